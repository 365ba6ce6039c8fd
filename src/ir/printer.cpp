#include "ir/printer.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "support/strings.h"

namespace absim::ir {
namespace {

using Kind = Stmt::Kind;

const std::map<Op, const char*> kInfix = {
    {Op::Add, "+"},       {Op::Subtract, "-"},   {Op::Multiply, "*"},    {Op::Divide, "/"},
    {Op::Remainder, "%"}, {Op::ShiftLeft, "<<"}, {Op::ShiftRight, ">>"}, {Op::And, "&"},
    {Op::Or, "|"},        {Op::Xor, "^"},        {Op::Less, "<"},        {Op::LessEqual, "<="},
    {Op::Equal, "=="},    {Op::NotEqual, "!="}};

const std::map<Op, const char*> kNames = {{Op::Row, "row"},
                                          {Op::Timestep, "timestep"},
                                          {Op::FirstId, "first_id"},
                                          {Op::StencilX, "stencil_x"},
                                          {Op::StencilHas, "stencil_has"},
                                          {Op::Uniform, "uniform"},
                                          {Op::UpTo, "up_to"},
                                          {Op::Select, "select"},
                                          {Op::Not, "not"},
                                          {Op::Negate, "negate"},
                                          {Op::Offset, "offset"},
                                          {Op::InRange, "in_range"},
                                          {Op::Bounded, "bounded"},
                                          {Op::Popcount, "popcount"},
                                          {Op::Abs, "abs"},
                                          {Op::Sqrt, "sqrt"},
                                          {Op::Floor, "floor"},
                                          {Op::Ceil, "ceil"},
                                          {Op::Round, "round"},
                                          {Op::Exp, "exp"},
                                          {Op::Log, "log"},
                                          {Op::Cbrt, "cbrt"},
                                          {Op::Sin, "sin"},
                                          {Op::Cos, "cos"},
                                          {Op::Tan, "tan"},
                                          {Op::Asin, "asin"},
                                          {Op::Acos, "acos"},
                                          {Op::Atan, "atan"},
                                          {Op::Sinh, "sinh"},
                                          {Op::Cosh, "cosh"},
                                          {Op::Tanh, "tanh"},
                                          {Op::Atan2, "atan2"},
                                          {Op::Pow, "pow"},
                                          {Op::Wraparound, "wraparound"},
                                          {Op::Shortest, "shortest"}};

/// The name of an enumerator, from a list in the enum's order.
template <typename Enum>
const char* name_among(Enum value, std::initializer_list<const char*> names) {
  return std::data(names)[static_cast<size_t>(value)];
}

const char* name_of(Scalar type) { return name_among(type, {"bool", "int", "long", "f32", "f64"}); }

std::string literal_text(Scalar type, Cell value) {
  std::string text = to_text(type, value);
  if (is_real(type) && text.find_first_of(".en") == std::string::npos) text += ".0";
  return text + name_among(type, {"", "", "L", "f", ""});
}

class Printer {
 public:
  explicit Printer(const Program& program) : program_(program) {}

  std::string text;

  void whole_program() {
    declarations();
    line("prologue");
    indented([&] {
      for (const Definition& each : program_.prologue) definition(each);
    });
    for (const Step& each : program_.steps) step(each);
    for (const Function& each : program_.functions) function("function " + each.name, each);
    function("main", program_.main);
    if (!program_.called.empty()) line("called by main");
    nodes(program_.called);
    line("schedule");
    nodes(program_.schedule);
  }

  void step(const Step& step) {
    population_ = step.population;
    function(
        fmt::format("{} {} of {}", step.creates ? "create" : (step.handles ? "handle" : "step"),
                    step.code.name, program_.populations[step.population].name()),
        step.code);
  }

  std::string expression(const Expr& expr, bool is_operand = false) const {
    const std::vector<Expr>& in = expr->operands;
    if (kInfix.contains(expr->op)) {
      const std::string plain = fmt::format("{} {} {}", expression(in[0], true),
                                            kInfix.at(expr->op), expression(in[1], true));
      return is_operand ? "(" + plain + ")" : plain;
    }
    const auto offset = [&] {
      return is_literal(in.back(), 0) ? "" : "[" + expression(in.back()) + "]";
    };
    switch (expr->op) {
      case Op::Literal: return literal_text(expr->type, expr->value);
      case Op::Constant:
        return fmt::format("${}.{}", identifier(program_.constants[expr->index].name), expr->index);
      case Op::Variable: return variable(expr->index);
      case Op::Element: return fmt::format("{}[{}]", variable(expr->index), expression(in[0]));
      case Op::Global: return "@" + identifier(program_.globals[expr->index].name) + offset();
      case Op::Network: return network_array(*expr) + "[" + expression(in[0]) + "]";
      case Op::Member:
      case Op::Distant:
        return fmt::format("{}[{}]{}", program_.populations[expr->index].name(), expression(in[0]),
                           column(expr->index, expr->column)) +
               offset();
      case Op::Inbox:
        if (expr->column < 0)
          return fmt::format("inbox.{}[{}]",
                             expr->column == Mail::kStarts ? "_starts" : "_sequence",
                             expression(in[0]));
        return fmt::format("inbox[{}].{}{}", expression(in[0]),
                           program_.outboxes[expr->index].columns[expr->column].name, offset());
      case Op::Roster: {
        const Roster& roster = program_.rosters[expr->index];
        return fmt::format("roster({}{})[{}]", program_.populations[roster.population].name(),
                           column(roster.population, roster.column), expression(in[0]));
      }
      case Op::Result:
        return "next." + program_.populations[population_].columns[expr->column].name + offset();
      case Op::Coordinate: return {"xyz"[expr->index]};
      case Op::Event: return "event." + event_column(*expr);
      case Op::Convert: return fmt::format("{}({})", name_of(expr->type), list(in));
      default: return kNames.at(expr->op) + (in.empty() ? "" : "(" + list(in) + ")");
    }
  }

 private:
  static std::string identifier(std::string name) {
    std::erase_if(name, [](char c) { return c == '(' || c == ')'; });
    std::ranges::replace(name, ' ', '_');
    return name;
  }

  void line(const std::string& content) { text += std::string(2 * depth_, ' ') + content + "\n"; }

  template <typename Body>
  void indented(const Body& body) {
    ++depth_;
    body();
    --depth_;
  }

  std::string list(std::span<const Expr> items) const {
    std::vector<std::string> texts;
    for (const Expr& item : items) texts.push_back(expression(item));
    return join(texts, ", ");
  }

  /// Variables of one name are numbered as they appear, so a change elsewhere renames few of them.
  std::string variable(int index) const {
    const auto [entry, is_new] =
        variables_.try_emplace(index, identifier(function_->variables[index].name));
    if (const int earlier = is_new ? uses_of_name_[entry->second]++ : 0; earlier > 0)
      entry->second += fmt::format("'{}", earlier);
    return entry->second;
  }

  std::string event_column(const Node& node) const {
    if (node.index >= 0) return program_.outboxes[node.index].columns[node.column].name;
    return node.column < 0 ? "_kind" : (node.column == Outbox::kTime ? "_time" : "_depth");
  }

  std::string network_array(const Node& node) const {
    if (node.column == kVertices) return "vertices";
    const Network& network = program_.space.networks[network_of(node.index)];
    const std::string list =
        network.name + (node.index == forward_list(network_of(node.index)) ? "." : ".back.");
    if (node.column >= 0) return list + network.members->leaves[node.column].path;
    return list + std::array{"_degrees", "_starts", "_targets"}.at(node.column - kDegrees);
  }

  std::string column(int population, int index) const {
    return index < 0 ? "" : "." + program_.populations[population].columns[index].name;
  }

  std::string reduction(const Stmt& stmt) const {
    const Statistic& of = program_.statistics[stmt.index];
    return fmt::format(
        "{} of {}{}{}",
        name_among(stmt.reduction, {"count", "count_equal", "sum", "sum_fits", "mean", "min", "max",
                                    "squares", "variance", "quantile"}),
        program_.populations[of.population].name(), column(of.population, of.column),
        of.keys < 0 ? "" : " by " + column(of.population, of.keys));
  }

  std::string outbox(int index) const {
    const Outbox& box = program_.outboxes[index];
    if (box.mail) return identifier(box.mail->name);
    if (box.requested >= 0) return "request " + program_.populations[box.requested].name();
    if (box.printed >= 0) return "print";
    if (box.population >= 0) return program_.populations[box.population].name();
    return box.record >= 0 ? program_.records[box.record].name : box.event;
  }

  void declarations() {
    const SpaceDeclaration& space = program_.space;
    const auto axes = [&](const std::array<Expr, 3>& all) {
      return list(std::span(all).first(space.dimensions));
    };
    const char* wraps = space.periodic ? ", periodic" : "";
    if (space.kind == Space::Kind::Continuous)
      line(fmt::format("space from ({}) to ({}){}", axes(space.min), axes(space.max), wraps));
    if (space.kind == Space::Kind::Grid)
      line(fmt::format("grid of ({}){}", axes(space.size), wraps));
    if (space.kind == Space::Kind::Graph) line("graph of " + expression(space.size[0]));
    for (const Network& network : space.networks)
      line(std::array{"network ", "directed network ", "groups "}.at(
               static_cast<size_t>(network.kind)) +
           network.name);
    for (const Population& population : program_.populations) {
      line((population.is_place() ? "place " : "agent ") + population.name());
      indented([&] {
        for (const ColumnSpec& column : population.columns)
          line(fmt::format("{} {}{}", name_of(column.type), column.name,
                           column.width > 1 ? fmt::format("[{}]", column.width) : ""));
      });
    }
  }

  void definition(const Definition& definition) {
    using Defines = Definition::Kind;
    enter(definition.code);
    indented([&] { block(definition.code.body); });
    std::vector<std::string> operands;
    if (!definition.values.empty()) operands.push_back(list(definition.values));
    for (const Setting& setting : definition.settings)
      operands.push_back(setting.key + ": " + list(setting.values));
    std::string right = join(operands, ", ");
    if (definition.kind != Defines::Value) {
      right = fmt::format("{}{}{}({})",
                          name_among(definition.kind, {"", "param", "zeros", "table", "narrow",
                                                       "input", "reader", "space", "event_times"}),
                          definition.name.empty() ? "" : " ", definition.name, right);
    }
    line(definition.results.empty() ? right : list(definition.results) + " = " + right);
  }

  void nodes(const Schedule& schedule) {
    indented([&] {
      for (const ScheduleNode& node : schedule) {
        line(head_of(node));
        nodes(node.children);
      }
    });
  }

  std::string head_of(const ScheduleNode& node) const {
    using Is = ScheduleNode::Kind;
    switch (node.kind) {
      case Is::Step: return "step " + program_.steps[node.index].code.name;
      case Is::Handlers: return "handle messages";
      case Is::Sequential: return "sequential " + program_.functions[node.index].name;
      case Is::Events: return "handle events";
      case Is::Conflicts: return "resolve conflicts";
      case Is::StepFunction: return "step function " + program_.steps[node.index].code.name;
      case Is::Side: return fmt::format("side {}", node.index);
      case Is::Repeat: return "repeat";
    }
    return "";
  }

  void enter(const Function& function) {
    function_ = &function;
    variables_.clear();
    uses_of_name_.clear();
  }

  void function(const std::string& head, const Function& function) {
    enter(function);
    line(head);
    indented([&] { block(function.body); });
  }

  void block(const Block& statements) {
    for (const Stmt& stmt : statements) {
      line(head_of(stmt));
      indented([&] { block(stmt.body); });
      if (stmt.otherwise.empty()) continue;
      line("else");
      indented([&] { block(stmt.otherwise); });
    }
  }

  std::string head_of(const Stmt& stmt) const {
    const std::string args = list(stmt.args);
    const std::string name = stmt.variable >= 0 ? variable(stmt.variable) : "";
    const auto population = [&] { return program_.populations[stmt.index].name(); };
    switch (stmt.kind) {
      case Kind::Declare: {
        const Variable& declared = function_->variables[stmt.variable];
        return fmt::format("{} {}{}{}", name_of(declared.type), name,
                           declared.length > 0 ? fmt::format("[{}]", declared.length) : "",
                           args.empty() ? "" : " = " + args);
      }
      case Kind::Assign: return expression(stmt.args[0]) + " = " + expression(stmt.args[1]);
      case Kind::If: return "if " + args;
      case Kind::Scope: return fmt::format("L{}: scope", stmt.label);
      case Kind::Leave: return fmt::format("leave L{}", stmt.label);
      case Kind::Check:
        return fmt::format("check {}, or fault \"{}\" with {}", expression(stmt.args[0]),
                           program_.faults[stmt.index].message, expression(stmt.args[1]));
      case Kind::Loop: return fmt::format("L{}: loop", stmt.label);
      case Kind::For: return fmt::format("L{}: for {} in range({})", stmt.label, name, args);
      case Kind::Near:
      case Kind::On:
        return fmt::format("L{}: for {} in {} {}({})", stmt.label, name, population(),
                           stmt.kind == Kind::On ? "on" : "near", args);
      case Kind::Locate: return fmt::format("int {} = locate {}({})", name, population(), args);
      case Kind::LocateVertex: return fmt::format("int {} = locate vertex({})", name, args);
      case Kind::LocateEdges: return fmt::format("int {} = locate edges({})", name, args);
      case Kind::Fetch: return fmt::format("int {} = fetch {}({})", name, population(), args);
      case Kind::Append: return fmt::format("append {}({})", outbox(stmt.index), args);
      case Kind::Remove: return "remove";
      case Kind::Call: return fmt::format("call {}({})", program_.functions[stmt.index].name, args);
      case Kind::Add: return fmt::format("add {}({})", population(), args);
      case Kind::Create:
        return fmt::format("create {}({})", program_.steps[stmt.index].code.name, args);
      case Kind::Load: return fmt::format("load {} from {}", population(), stmt.text);
      case Kind::Run: return "run " + head_of(program_.called[stmt.index]);
      case Kind::Survey: return fmt::format("survey {}({})", stmt.index, args);
      case Kind::Reduce: return fmt::format("{} = {}({})", name, reduction(stmt), args);
      case Kind::Print: return fmt::format("print({})", args);
      case Kind::ExecTime: return name + " = exec_time";
      case Kind::LogCsv: return fmt::format("log_csv({})", args);
      case Kind::LogSeries:
        return fmt::format("log_series {}({})", program_.series[stmt.index].name, args);
      case Kind::Send: return fmt::format("send {}({})", outbox(stmt.index), args);
      case Kind::Save: return "save " + stmt.text;
      case Kind::Stop: return "stop";
    }
    return "";
  }

  const Program& program_;
  const Function* function_ = nullptr;
  int population_ = -1;
  size_t depth_ = 0;
  mutable std::map<int, std::string> variables_;
  mutable std::map<std::string, int> uses_of_name_;
};

}  // namespace

std::string print(const Program& program) {
  Printer printer(program);
  printer.whole_program();
  return printer.text;
}

std::string print(const Program& program, const Step& step) {
  Printer printer(program);
  printer.step(step);
  return printer.text;
}

std::string print(const Program& program, const Expr& invariant) {
  return Printer(program).expression(invariant);
}

}  // namespace absim::ir
