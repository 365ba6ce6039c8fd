#include "interpreter/interpreter.h"

#include <algorithm>

#include "ir/evaluate.h"
#include "support/error.h"

namespace absim::interpreter {
namespace {

using ir::Cell;
using ir::Op;
using Kind = ir::Stmt::Kind;

// Half of the usual stack, which is room for several thousand levels of recursion.
constexpr uintptr_t kStackBudget = uintptr_t{4} << 20;

uintptr_t stack_pointer() { return reinterpret_cast<uintptr_t>(__builtin_frame_address(0)); }

/// The interpreter follows edges only on a lone rank. Its slice is the whole graph, and a vertex's
/// row is its number.
Cell network_value(const ir::Space& space, const ir::Node& array, int64_t offset) {
  if (array.column == ir::kVertices) return {offset};
  const ir::GraphSlice& list = space.edge_lists[array.index];
  switch (array.column) {
    case ir::kDegrees:
      return {offset < list.vertices() ? list.degree(static_cast<int32_t>(offset)) : 0};
    case ir::kStarts: return {list.starts[offset]};
    case ir::kTargets: return {list.targets[offset]};
    default:
      return list.members.columns.empty() ? Cell::of_real(1)
                                          : list.members.columns[array.column].get(offset);
  }
}

}  // namespace

Frame::Frame(Context& context, const ir::Function& function)
    : context_(context), function_(function), stack_base_(stack_pointer()) {
  size_t size = 0;
  for (const ir::Variable& variable : function.variables) {
    starts_.push_back(size);
    size += std::max(variable.length, 1);
  }
  cells_.resize(size);
}

Cell Frame::evaluate(const ir::Node& node) {
  if (node.op == Op::Literal) return node.value;
  if (node.op == Op::Constant) return context_.bindings.constants[node.index];
  if (node.op == Op::Variable) return slot(node.index);
  if (ir::is_storage(node.op)) return load(node, 0);
  if (!ir::is_computed(node.op)) return from_engine(node);
  const size_t count = node.operands.size();
  return ir::evaluate(node, evaluate(*node.operands[0]),
                      count > 1 ? evaluate(*node.operands[1]) : Cell{},
                      count > 2 ? evaluate(*node.operands[2]) : Cell{});
}

Cell Frame::from_engine(const ir::Node& node) {
  const auto operand = [&](size_t i) { return static_cast<int32_t>(integer(node.operands[i])); };
  switch (node.op) {
    case Op::Timestep: return {context_.variables.timestep};
    case Op::Uniform:
    case Op::UpTo: {
      const ir::Draw draw{context_.variables.seed,
                          node.index == ir::kSameInAllTimesteps ? 0 : context_.variables.timestep,
                          integer(node.operands[0]), operand(1), operand(2)};
      return node.op == Op::UpTo ? draw_up_to(operand(3), draw) : draw_uniform(node.type, draw);
    }
    case Op::StencilX:
    case Op::StencilHas: {
      const int64_t x = context_.surroundings->self({.op = Op::Coordinate}).integer + operand(0);
      const int64_t wrapped = (x % operand(1) + operand(1)) % operand(1);
      return {node.op == Op::StencilX ? wrapped : static_cast<int64_t>(wrapped == x)};
    }
    default: return context_.surroundings->self(node);
  }
}

Cell Frame::load(const ir::Node& storage, int64_t further) {
  if (further == 0 && (storage.op == Op::Variable || !ir::is_storage(storage.op)))
    return evaluate(storage);
  const int64_t offset = integer(storage.operands.back()) + further;
  if (storage.op == Op::Element) return slot(storage.index, offset);
  if (storage.op == Op::Global) return context_.global(storage.index).get(offset);
  if (storage.op == Op::Network) return network_value(context_.bindings.space, storage, offset);
  if (storage.op == Op::Roster) return context_.surroundings->roster(storage.index, offset);
  if (storage.op == Op::Inbox)
    return context_.surroundings->inbox(storage.column, integer(storage.operands[0]), offset);
  return context_.surroundings->member(storage.index, storage.column, integer(storage.operands[0]),
                                       offset);
}

void Frame::store(const ir::Node& storage, int64_t further, Cell value) {
  const int64_t offset = storage.op == Op::Variable ? 0 : integer(storage.operands[0]) + further;
  if (storage.op == Op::Global) {
    context_.variables.globals[storage.index].set(offset, value);
    context_.variables.changed[storage.index] = true;
  } else if (storage.op == Op::Result) {
    context_.surroundings->set_result(storage.column, offset, value);
  } else {
    slot(storage.index, offset) = value;
  }
}

int Frame::execute(std::span<const ir::Stmt> block) {
  for (const ir::Stmt& stmt : block) {
    const int left = execute(stmt);
    if (left != kCarryOn) return left;
  }
  return kCarryOn;
}

int Frame::execute(const ir::Stmt& stmt) {
  switch (stmt.kind) {
    case Kind::Declare: declare(stmt); break;
    case Kind::Assign: store(*stmt.args[0], 0, evaluate(*stmt.args[1])); break;
    case Kind::If: return execute(integer(stmt.args[0]) != 0 ? stmt.body : stmt.otherwise);
    case Kind::Scope: {
      const int left = execute(stmt.body);
      return left == stmt.label ? kCarryOn : left;
    }
    case Kind::Leave: return stmt.label;
    case Kind::Check:
      if (integer(stmt.args[0]) != 0) break;
      throw FaultRaised(
          {stmt.index, static_cast<int>(integer(stmt.args[2])), evaluate(*stmt.args[1])});
    case Kind::Loop:
    case Kind::For:
    case Kind::Near:
    case Kind::On: {
      const int left = loop(stmt);
      return left == stmt.label ? kCarryOn : left;
    }
    case Kind::Locate:
      slot(stmt.variable) = {integer(stmt.args[0]) * context_.bindings.space.line_length()};
      break;
    case Kind::LocateVertex:
    case Kind::LocateEdges: slot(stmt.variable) = evaluate(*stmt.args[0]); break;
    case Kind::Fetch:
      slot(stmt.variable) = {context_.surroundings->fetch(stmt.index, integer(stmt.args[0]))};
      break;
    case Kind::Append: context_.surroundings->append(stmt.index, arguments(stmt)); break;
    case Kind::Remove: context_.surroundings->remove(); break;
    case Kind::Call: call(stmt); break;
    default: {
      const Cell result = context_.host->perform(stmt, arguments(stmt));
      if (stmt.variable >= 0) slot(stmt.variable) = result;
    }
  }
  return kCarryOn;
}

int Frame::loop(const ir::Stmt& stmt) {
  int left = kCarryOn;
  const auto iterate = [&](int64_t value) {
    if (--context_.iterations_left < 0) throw Exhausted();
    if (stmt.variable >= 0) slot(stmt.variable) = {value};
    left = execute(stmt.body);
    if (left == stmt.label + 1) left = kCarryOn;
  };
  if (stmt.kind == Kind::Loop) {
    while (left == kCarryOn) iterate(0);
  } else if (stmt.kind == Kind::For) {
    const int64_t end = integer(stmt.args[1]);
    for (int64_t i = integer(stmt.args[0]); i < end && left == kCarryOn; ++i) iterate(i);
  } else {
    const std::vector<int32_t> rows = context_.surroundings->query(stmt, arguments(stmt));
    for (size_t i = 0; i < rows.size() && left == kCarryOn; ++i) iterate(rows[i]);
  }
  return left;
}

void Frame::declare(const ir::Stmt& stmt) {
  const Cell value = stmt.args.empty() ? Cell{} : evaluate(*stmt.args[0]);
  std::fill_n(&slot(stmt.variable), std::max(function_.variables[stmt.variable].length, 1), value);
}

void Frame::call(const ir::Stmt& stmt) {
  const ir::Function& function = context_.program.functions[stmt.index];
  if (stack_pointer() + kStackBudget < stack_base_) {
    throw ModelFault(stmt.text);
  }
  if (--context_.iterations_left < 0) throw Exhausted();
  Frame callee(context_, function);
  callee.stack_base_ = stack_base_;
  auto arg = stmt.args.begin();
  const auto each_scalar = [&](const std::vector<int>& variables, const auto& transfer) {
    for (const int variable : variables) {
      const int length = std::max(function.variables[variable].length, 1);
      for (int i = 0; i < length; ++i) transfer(**arg, i, callee.slot(variable, i));
      ++arg;
    }
  };
  each_scalar(function.parameters, [&](auto& from, int i, Cell& to) { to = load(from, i); });
  callee.run();
  each_scalar(function.results, [&](auto& to, int i, Cell& from) { store(to, i, from); });
}

std::span<const Cell> Frame::arguments(const ir::Stmt& stmt) {
  const ir::Program& program = context_.program;
  const auto width = [&](size_t arg) {
    if (stmt.kind == Kind::Append) return program.outboxes[stmt.index].columns[arg].width;
    return stmt.kind == Kind::Add ? program.populations[stmt.index].columns[arg].width : 1;
  };
  arguments_.clear();
  for (size_t arg = 0; arg < stmt.args.size(); ++arg) {
    for (int i = 0; i < width(arg); ++i) arguments_.push_back(load(*stmt.args[arg], i));
  }
  return arguments_;
}

}  // namespace absim::interpreter
