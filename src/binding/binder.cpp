#include "binding/binder.h"

#include <algorithm>

#include "binding/params.h"
#include "binding/space_and_time.h"
#include "binding/tables.h"
#include "frontend/compile.h"
#include "interpreter/definitions.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::binding {
namespace {

using Kind = ir::Definition::Kind;

template <typename Given>
void require_known(const std::map<std::string, Given>& given, const std::vector<std::string>& known,
                   const std::string& kind) {
  for (const auto& [name, setting] : given) {
    if (std::ranges::count(known, name) > 0) continue;
    throw bad_file(setting.origin, 0, "the model has no {} {}; {}", kind, excerpt(name),
                   known.empty() ? "it has none at all" : alternatives(name, known));
  }
}

/// Networks, tables and rasters each have their own keys under [read.NAME].
void require_keys_of_their_kind(const Options& options, const ir::Program& program) {
  const std::vector<PlaceTable> tables = place_tables(program);
  for (const auto& [name, reading] : options.readings) {
    const bool is_network =
        std::ranges::count(program.space.networks, name, &ir::Network::name) > 0;
    for (const auto& entry : reading.keys) {
      if (entry.first == "missing") continue;
      const bool is_of_raster = entry.first == "member" || entry.first == "band" ||
                                entry.first == "no_data" || entry.first == "resample";
      const bool is_of_table = entry.first == "id" || entry.first == "unknown_ids";
      // One file may be both a network of groups and a table of places.
      if (is_of_table && std::ranges::count(tables, name, &PlaceTable::input) > 0) continue;
      if (is_network != (is_of_raster || is_of_table)) continue;
      throw bad_file(reading.origin, 0, "there is no scenario key 'read.{}.{}'; {}", name,
                     entry.first,
                     is_network ? "a network's columns are its 'source' and 'target'"
                                : "a table has only the keys 'id', 'unknown_ids' and 'missing', "
                                  "and a raster 'member', 'band', 'no_data' and 'resample'");
    }
  }
}

/// Carries out each definition once: early if the front end needs its result, or else in order.
class Binder : public frontend::StaticValues {
 public:
  Binder(const Options& options, const cluster::Communicator& ranks,
         std::vector<PlaceTable> place_tables)
      : context_{options, ranks}, place_tables_(std::move(place_tables)) {
    context_.bindings.seed = options.seed;
  }

  ir::Cell value_of(const ir::Program& so_far, const ir::Expr& invariant) override {
    adopt(so_far);
    for (const int needed : so_far.dependencies({.values = {invariant}})) bind(needed);
    return context_.bindings.value_of(invariant);
  }

  bool has_read_graph() const {
    return context_.bindings.space.has_vertices() && takes_vertices_from_files(context_);
  }

  ir::Bindings finish(const ir::Program& program, bool is_whole) {
    adopt(program);
    place_tables_ = place_tables(program);
    std::vector<std::string> params;
    for (const ir::Definition& definition : program.prologue) {
      if (definition.kind == Kind::Param) params.push_back(definition.name);
    }
    require_known(context_.options.params, params, "param");
    for (int index = 0; index < std::ssize(program.prologue); ++index) bind(index);
    for (size_t i = 0; i < program.globals.size(); ++i) {
      if (program.globals[i].definition < 0)
        context_.bindings.globals[i] = ir::Column(program.globals[i].type, 1, 1);
    }
    if (is_whole) {
      const std::vector inputs(context_.inputs.begin(), context_.inputs.end());
      require_known(context_.options.inputs, inputs, "input");
      require_known(context_.options.readings, inputs, "input");
      require_keys_of_their_kind(context_.options, program);
    }
    return std::move(context_.bindings);
  }

 private:
  void adopt(const ir::Program& program) {
    context_.program = &program;
    context_.bindings.constants.resize(program.constants.size());
    context_.bindings.globals.resize(program.globals.size());
    is_bound_.resize(program.prologue.size());
  }

  void bind(int index) {
    if (is_bound_[index]) return;
    is_bound_[index] = true;
    const std::deque<ir::Definition>& prologue = context_.program->prologue;
    const ir::Definition& definition = prologue[index];
    // Only a reader itself knows which tables it makes.
    const bool may_use_reader = definition.kind == Kind::Table || definition.kind == Kind::Space;
    for (int earlier = 0; may_use_reader && earlier < index; ++earlier) {
      if (prologue[earlier].kind == Kind::Reader) bind(earlier);
    }
    for (const int needed : context_.program->dependencies(definition)) bind(needed);
    carry_out(definition);
  }

  void carry_out(const ir::Definition& definition) {
    switch (definition.kind) {
      case Kind::Value:
      case Kind::Param: return bind_value(definition);
      case Kind::Zeros: return bind_zeros(context_, definition);
      case Kind::Table: return bind_table(context_, definition);
      case Kind::Narrow:
        context_.set(definition.results[0], context_.bindings.globals[definition.values[0]->index]);
        return context_.share(definition.results[0]);
      case Kind::Input: return bind_input(context_, definition);
      case Kind::Reader: return run_reader(context_, definition);
      case Kind::Space: return bind_space(context_, definition, place_tables_);

      case Kind::EventTimes: return bind_event_times(context_, definition);
    }
  }

  void bind_value(const ir::Definition& definition) {
    std::vector<ir::Column> leaves =
        interpreter::evaluate_definition(*context_.program, context_.bindings, definition);
    if (definition.kind == Kind::Param) apply_param(context_, definition, leaves);
    for (size_t i = 0; i < leaves.size(); ++i)
      context_.set(definition.results[i], std::move(leaves[i]));
  }

  BindingContext context_;
  std::vector<PlaceTable> place_tables_;
  std::vector<bool> is_bound_;
};

ir::BoundProgram compile_and_bind(const Source& source, const Options& options,
                                  const std::string& last_pass,
                                  const cluster::Communicator& ranks) {
  const frontend::CompileOptions compile_options{options.real, options.wants_colours,
                                                 options.wants_calls, last_pass};
  auto binder = std::make_unique<Binder>(options, ranks, std::vector<PlaceTable>());
  ir::BoundProgram bound{frontend::compile(source, compile_options, *binder)};
  // If the length of some array follows from the graph, the graph was read before main told which
  // tables add vertices to it. Both are then done again.
  if (binder->has_read_graph() && !place_tables(bound.program).empty()) {
    binder = std::make_unique<Binder>(options, ranks, place_tables(bound.program));
    bound.program = frontend::compile(source, compile_options, *binder);
  }
  bound.bindings = binder->finish(bound.program, last_pass.empty());
  return bound;
}

}  // namespace

ir::BoundProgram load(const Source& source, const Options& options, const std::string& last_pass,
                      const cluster::Communicator& ranks) {
  if (ranks.size() == 1) return compile_and_bind(source, options, last_pass, ranks);
  ir::BoundProgram bound;
  ranks.contain([&] { bound = compile_and_bind(source, options, last_pass, ranks); });
  return bound;
}

}  // namespace absim::binding
