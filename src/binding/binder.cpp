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

/// Carries out each definition once: early if the front end needs its result, or else in order.
class Binder : public frontend::StaticValues {
 public:
  Binder(const Options& options, std::vector<PlaceTable> place_tables)
      : context_{options}, place_tables_(std::move(place_tables)) {
    context_.bindings.seed = options.seed;
  }

  ir::Cell value_of(const ir::Program& so_far, const ir::Expr& invariant) override {
    adopt(so_far);
    for (const int needed : so_far.dependencies({.values = {invariant}})) bind(needed);
    return context_.bindings.value_of(invariant);
  }

  bool has_read_graph() const {
    return context_.inputs.contains("graph") && context_.options.inputs.contains("graph");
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
        return context_.set(definition.results[0],
                            context_.bindings.globals[definition.values[0]->index]);
      case Kind::Input: return bind_input(context_, definition);
      case Kind::Reader: return run_reader(context_, definition);
      case Kind::Space: return bind_space(context_, definition, place_tables_);
      case Kind::GraphArray: return bind_graph_array(context_, definition);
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

}  // namespace

ir::BoundProgram load(const Source& source, const Options& options, const std::string& last_pass) {
  const frontend::CompileOptions compile_options{options.real, options.wants_colours, last_pass};
  auto binder = std::make_unique<Binder>(options, std::vector<PlaceTable>());
  ir::BoundProgram bound{frontend::compile(source, compile_options, *binder)};
  // If the length of some array follows from the graph, the graph was read before main told which
  // tables add vertices to it. Both are then done again.
  if (binder->has_read_graph() && !place_tables(bound.program).empty()) {
    binder = std::make_unique<Binder>(options, place_tables(bound.program));
    bound.program = frontend::compile(source, compile_options, *binder);
  }
  bound.bindings = binder->finish(bound.program, last_pass.empty());
  return bound;
}

}  // namespace absim::binding
