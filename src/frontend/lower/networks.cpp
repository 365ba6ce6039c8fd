#include "frontend/lower/networks.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "frontend/lower/geometry.h"
#include "support/strings.h"

namespace absim::frontend {
namespace {

using ir::integer;
using Iteration = ir::Builder::Iteration;
using Kind = ir::Network::Kind;

std::string name_of_edge(const std::string& variable) { return "(edge to " + variable + ")"; }

/// The network that the call's second argument names, or the main one. Nothing if the space has no
/// edges.
std::optional<int> network_named(Call& call) {
  FunctionLowering& lowering = call.lowering;
  const std::vector<ir::Network>& networks = lowering.symbols.space().networks;
  std::vector<std::string> names;
  for (const ir::Network& network : networks) names.push_back(network.name);
  const auto usage = [&](const std::string& name) {
    return fmt::format("write {}(place{})", call.expr.name.text, name.empty() ? "" : ", " + name);
  };
  if (call.size() == 1) {
    if (networks.empty()) return std::nullopt;
    if (networks[0].is_main() || networks.size() == 1) return 0;
    lowering.fail(call.expr.range, "the model has several networks", usage(names[0]));
  }
  const ast::Expr& name = call.expr.operands[1];
  const auto found = std::ranges::find(names, name.name.text);
  if (name.kind == ast::Expr::Kind::Variable && found != names.end()) return found - names.begin();
  if (names.empty() || names.back() == ir::Network::kMain)
    lowering.fail(call.expr.range, "a graph has only edges to follow", usage(""));
  lowering.fail(name.range, "expected the name of a network", alternatives(name.name.text, names));
}

/// The loops over one network from one vertex.
class Neighbourhood {
 public:
  /// Takes the row of a neighbour, the members of the edge, and the loop's labels.
  using Body = std::function<void(const Expr&, const Value&, Activation::Loop)>;

  Neighbourhood(FunctionLowering& lowering, int index, Direction direction, const Expr& vertex)
      : lowering_(lowering),
        network_(lowering.symbols.space().networks[index]),
        list_(network_.kind == Kind::Directed && direction == Direction::Backward
                  ? ir::backward_list(index)
                  : ir::forward_list(index)),
        row_(locate_vertex(lowering, vertex)) {}

  void visit(const Body& body) {
    const Expr row = with_edges(row_);
    if (network_.kind != Kind::Groups) return each_edge(list_, row, body);
    each_edge(list_, row, [&](const Expr& group, const Value& /*own*/, Activation::Loop groups) {
      each_edge(ir::backward_list(ir::network_of(list_)), group,
                [&](const Expr& member, const Value& membership, Activation::Loop members) {
                  lowering_.when(~equal(member, row), [&] {
                    body(member, membership, {groups.exit, members.next});
                  });
                });
    });
  }

  Expr count() {
    if (network_.kind != Kind::Groups && !network_.is_timed()) {
      return row_->op == Op::Row
                 ? array(list_, ir::kStarts, row_ + integer(1)) - array(list_, ir::kStarts, row_)
                 : array(list_, ir::kDegrees, row_);
    }
    Expr count = lowering_.declare("degree", integer(0));
    visit([&](const Expr&, const Value&, Activation::Loop) {
      lowering_.assign(count, count + integer(1));
    });
    return count;
  }

  static Expr array(int list, int column, const Expr& offset, Scalar type = Scalar::Int) {
    return ir::make(
        {.op = Op::Network, .type = type, .index = list, .column = column, .operands = {offset}});
  }

 private:
  /// A rank has the edges of its own vertices from the start.
  Expr with_edges(const Expr& row) {
    if (row->op == Op::Row || !lowering_.on_device()) return row;
    Expr held = lowering_.variable({"edges_row", Scalar::Int});
    lowering_.add({.kind = ir::Stmt::Kind::LocateEdges, .variable = held->index, .args = {row}});
    return held;
  }

  void each_edge(int list, const Expr& row, const Body& body) {
    const ir::Stmt header{
        .kind = ir::Stmt::Kind::For,
        .index = row->op == Op::Row ? list : -1,
        .args = {array(list, ir::kStarts, row),
                 lowering_.let("edge_end", array(list, ir::kStarts, row + integer(1)))}};
    lowering_.loop(header, "edge", [&](const Iteration& edge) {
      const Value members = members_of(list, edge.variable);
      lowering_.when(exists(members), [&] {
        body(lowering_.let("other_row", array(list, ir::kTargets, edge.variable)), members,
             {edge.exit, edge.next});
      });
    });
  }

  // A graph without weights stores a single 1, which every edge reads.
  Value members_of(int list, const Expr& edge) const {
    Value members{network_.members};
    for (const ir::Leaf& leaf : network_.members->leaves) {
      const Expr stride =
          network_.is_main() ? lowering_.symbols.space().has_weights : integer(leaf.length);
      members.leaves.push_back(array(list, static_cast<int>(members.leaves.size()), edge * stride,
                                     lowering_.scalar_of(leaf)));
    }
    return members;
  }

  Expr exists(const Value& members) const {
    const Expr now = ir::builtin(Op::Timestep);
    Expr exists = ir::boolean(true);
    if (network_.from >= 0) exists = exists & at_most(members.leaves[network_.from], now);
    if (network_.until >= 0) exists = exists & less(now, members.leaves[network_.until]);
    if (network_.at >= 0) exists = exists & equal(now, members.leaves[network_.at]);
    return exists;
  }

  FunctionLowering& lowering_;
  const ir::Network& network_;
  int list_;
  Expr row_;
};

Expr centre_of(Call& call) {
  return required_coordinates(call.lowering, call.lowering.frozen("centre", call.place(0)))[0];
}

}  // namespace

ir::Network declare_network(Symbols& symbols, const ast::Record& record) {
  using Declared = ast::Record::Network;
  ir::Network network{
      .name = record.name.text, .members = symbols.type(record.name), .range = record.name.range};
  if (record.network != Declared::Undirected)
    network.kind = record.network == Declared::Directed ? Kind::Directed : Kind::Groups;
  for (const ast::Variable& variable : record.members) {
    const std::string& word = variable.qualifier.text;
    if (word.empty()) continue;
    const ir::Type::Member& member = *network.members->find_member(variable.name.text);
    if (member.type->kind != TypeKind::Int)
      symbols.diagnostics.fail(variable.type.range, "a timestep is an int");
    int& leaf = word == "from" ? network.from : (word == "until" ? network.until : network.at);
    if (std::exchange(leaf, member.first_leaf) >= 0)
      symbols.diagnostics.fail(
          variable.qualifier.range,
          fmt::format("{} already has a member that is marked '{}'", network.name, word));
  }
  return network;
}

void visit_neighbours(Call& call, const QueryLoop& loop, Direction direction) {
  FunctionLowering& lowering = call.lowering;
  const Expr centre = centre_of(call);
  const std::optional<int> network = network_named(call);
  const auto visit = [&](const Expr& row, const Value& members, Activation::Loop labels) {
    const Expr vertex = lowering.declare("vertex", Neighbourhood::array(0, ir::kVertices, row));
    lowering.rows_of_vertices[vertex->index] = row;
    Value place = place_value(lowering, loop.population, {vertex, integer(0), integer(0)}, row);
    const ir::Type::Member* weight = members.type->find_member("weight");
    if (weight != nullptr && weight->type->is_number())
      place.leaves.back() = lowering.number(members.member(*weight).scalar());
    const NameScope scope(lowering);
    lowering.define({name_of_edge(loop.variable)}, members);
    loop.visit(place, labels);
  };
  if (network) return Neighbourhood(lowering, *network, direction, centre).visit(visit);
  // The body is still checked, and then dropped.
  lowering.capture([&] {
    lowering.count("edge", integer(0), integer(0), [&](const Iteration& none) {
      visit(none.variable, {}, {none.exit, none.next});
    });
  });
}

Expr count_neighbours(Call& call, Direction direction) {
  const Expr centre = centre_of(call);
  const std::optional<int> network = network_named(call);
  if (!network) return integer(0);
  call.require(
      {Context::Step, Context::Rule, Context::Handler, Context::Finish, Context::Statistic},
      "a step function");
  return Neighbourhood(call.lowering, *network, direction, centre).count();
}

// The edge stands in the scope just outside that of the loop's variable.
Value edge_to(FunctionLowering& lowering, const ast::Expr& variable) {
  const std::string& name = variable.name.text;
  const auto& scopes = lowering.call().scopes;
  const auto own = std::find_if(scopes.rbegin(), scopes.rend(),
                                [&](const auto& scope) { return scope.contains(name); });
  if (variable.kind == ast::Expr::Kind::Variable && scopes.rend() - own > 1 &&
      own[1].contains(name_of_edge(name)))
    return own[1].at(name_of_edge(name));
  lowering.fail(variable.range, "'edge' takes the variable of a loop over a network",
                "as in 'for (Person other : adjacent(in, work)) hours += edge(other).hours;'");
}

}  // namespace absim::frontend
