// The `timesteps` kernel of the fpga shape. It runs the schedule's step functions round and round,
// sorting agents and swapping buffers itself, until it has done `count` of them from stage `first`.
// It returns early after a birth or a record, and before a fault or a full outbox takes effect.
//
// Its parameters are, in order:
// - the Launch, the Status, `first`, `count`, the Progress, a RowCounts for each population, a
//   flag for each column that has ended in its second buffer, the room in each step's outboxes,
//   the globals, the constant tables, the rank's lines, and three buffers of scratch;
// - for each population its Index, its starts, and two buffers for each column and for the states;
// - the columns of each outbox of each of the `fused_steps`.
#pragma once

#include "codegen/signature.h"

namespace absim::codegen {

/// Those of the schedule, ascending.
std::set<int> fused_steps(const ir::Program& program);

/// Not if the engine has work to do between them.
bool can_fuse(const ir::Program& program, const std::vector<StepKernel>& kernels);

/// The arrays of networks that the kernel takes, as its last arguments.
std::vector<Argument> fused_edge_arrays(const std::vector<StepKernel>& kernels);

/// How many agents of each type fit in that memory beside the places. Nothing if hardly any do.
std::optional<int32_t> rows_that_fit(const ir::Program& program, size_t bytes);

/// With `on_chip_rows` the kernel is `timesteps_on_chip`, which copies all columns to local memory
/// as it starts, and back as it ends.
std::string write_timesteps(const ir::Program& program, const std::vector<StepKernel>& kernels,
                            std::optional<int32_t> on_chip_rows);

}  // namespace absim::codegen
