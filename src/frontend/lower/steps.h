// Functions that run once for each agent or place: the model's, and those that lowering adds.
#pragma once

#include "frontend/lower/function_lowering.h"

namespace absim::frontend {

/// Adds a step to the model and returns its index. `body` must set each column that it sets on
/// every path. The name keys the random draws, with a number if it was used before.
int build_step(Symbols& symbols, ir::Step header, Context context,
               const std::function<void(FunctionLowering&)>& body);

/// A step that lowering adds, in which the model's rules may be called.
int internal_step(Symbols& symbols, const std::string& name, int population,
                  const std::function<void(FunctionLowering&)>& body);

/// A step function, with the steps that its choices, claims and migrations need around it.
ir::ScheduleNode lower_step(Symbols& symbols, const ast::Function& function,
                            std::optional<int> placement);
/// Lowers the body of a step function or handler each time that it is called, given any event or
/// message.
using Turn = std::function<void(const std::optional<Value>&)>;

/// All of a step that takes any number of turns. In each, `in` is what the last has left in `out`.
void step_in_turns(FunctionLowering& lowering, const ast::Function& function,
                   const std::function<void(const Turn&)>& turns);

/// A step function, or a handler with its `event`.
void step_body(FunctionLowering& lowering, const ast::Function& function,
               const std::optional<Value>& event = {});

/// Code for the host in a timestep. `body` may give a result.
int host_function(Symbols& symbols, const std::string& name,
                  const std::function<Expr(FunctionLowering&)>& body);
ir::ScheduleNode lower_sequential(Symbols& symbols, const ast::Function& function);
int lower_creation(Symbols& symbols, const ast::Expr& function_name, bool of_places);

/// The one plain function that `name` names; `usage` shows what is expected.
const ast::Function& function_named(Symbols& symbols, const ast::Expr& name,
                                    const std::string& usage);

/// Counts the events that a place has sent and the numbers that its handlers have drawn.
int serial_column(FunctionLowering& lowering);

/// A column of the stepped agent as the step starts, or of another row.
Expr column_of(FunctionLowering& lowering, int column, const Expr& row = ir::builtin(Op::Row));
void set_column(FunctionLowering& lowering, int column, const Expr& value);

/// Sets a column to another one of the stepped row where the condition holds, and else keeps it.
void replace_column_if(FunctionLowering& lowering, const Expr& condition, int column, int source);

/// Sets every member of the stepped agent, after checking its position.
void set_members(FunctionLowering& lowering, Value value, SourceRange range);

/// Makes the outbox of `kind` if need be, with `kind.columns` before the leaves of `type`.
int outbox_for(FunctionLowering& lowering, ir::Outbox kind, const ir::Type& type);
void append_to_outbox(FunctionLowering& lowering, ir::Outbox kind, const Value& value);

}  // namespace absim::frontend
