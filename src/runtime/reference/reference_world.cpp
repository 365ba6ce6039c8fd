#include "runtime/reference/reference_world.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <unordered_map>

#include "cluster/graph_slices.h"
#include "cluster/ordering.h"
#include "runtime/reference/reference_events.h"
#include "runtime/space/neighbour_order.h"
#include "runtime/world/memory_budget.h"
#include "support/error.h"
#include "support/large_vector.h"
#include "support/memory.h"
#include "support/watchdog.h"

namespace absim::runtime {
namespace {

using ir::Cell;

/// One step function, run for each row in turn against tables that do not change meanwhile.
class StepExecution : public interpreter::Surroundings {
 public:
  StepExecution(interpreter::Context& context, const std::vector<ir::Table>& tables,
                const std::vector<space::NeighbourOrder>& orders, const ir::Step& step)
      : next(tables[step.population]),
        context_(context),
        program_(context.program),
        bindings_(context.bindings),
        tables_(tables),
        orders_(orders),
        step_(step) {}

  ir::Table next;
  OutboxRows appended;
  std::vector<int32_t> survivors;

  /// For a step that handles them.
  void receive(ir::Table messages) {
    using ir::Mail;
    const Mail& mail = program_.outboxes[step_.inbox].mail.value();
    messages_ = std::move(messages);
    std::vector<std::tuple<int64_t, double, int64_t, int64_t, int32_t>> keys;
    for (int32_t i = 0; i < static_cast<int32_t>(messages_.rows()); ++i) {
      const auto at = [&](int column) {
        return column < mail.first_member() ? messages_.columns[column].get(i) : Cell{};
      };
      const int64_t row = fetch(mail.receiver, at(Mail::kReceiver).integer);
      if (row >= 0)
        keys.emplace_back(row, -at(Mail::kPriority).real(), at(Mail::kSender).integer,
                          at(Mail::kSerial).integer, i);
    }
    std::ranges::sort(keys);
    starts_.resize(
        (program_.populations[mail.receiver].is_place() ? bindings_.space.places() : next.rows()) +
        1);
    for (const auto& key : keys) {
      ++starts_[std::get<0>(key)];
      sequence_.push_back(std::get<4>(key));
    }
    ir::counts_to_starts(starts_);
  }

  void run(int64_t first, int64_t end) {
    const bool is_place = program_.populations[step_.population].is_place();
    const auto id = [&](int64_t row) { return id_of(step_.population, row); };
    first_id_ = first < end ? id(first) : 0;
    context_.surroundings = this;
    interpreter::Frame frame(context_, step_.code);
    const Activity activity([this] { return describe(step_, context_.variables.timestep); });
    std::optional<std::pair<int64_t, ir::Fault>> lowest;
    for (row_ = first; row_ < end; ++row_) {
      removed_ = false;
      try {
        if (!lowest || id(row_) < lowest->first) frame.run();
      } catch (const interpreter::FaultRaised& raised) {
        lowest = {id(row_), raised.fault};
      }
      if (!removed_) survivors.push_back(static_cast<int32_t>(row_));
    }
    if (!lowest) return;
    const std::string which = is_place
                                  ? cluster::identify({}, bindings_.space.vertices, lowest->first)
                                  : cluster::identify({}, {}, lowest->first);
    throw ModelFault(describe(program_, bindings_, lowest->second,
                              describe(program_, step_, context_.variables.timestep, which)));
  }

  Cell self(const ir::Node& node) const override {
    if (node.op != ir::Op::Coordinate) return {node.op == ir::Op::Row ? row_ : first_id_};
    return {bindings_.space.coordinate(row_, node.index)};
  }

  Cell member(int population, int column, int64_t row, int64_t offset) const override {
    const ir::Column& values = tables_[population].columns[column];
    return values.get(row * values.width() + offset);
  }

  std::vector<int32_t> query(const ir::Stmt& loop, std::span<const Cell> args) override {
    const bool is_near = loop.kind == ir::Stmt::Kind::Near;
    if (!is_near && bindings_.space.kind == ir::Space::Kind::Graph) return on_element(loop, args);
    const space::Lattice cells = space::cells_of_grid(bindings_.space);
    std::vector<int32_t> rows;
    for (const int32_t row : in_order(loop.index)) {
      bool wanted = true;
      if (is_near) {
        // Only what is plainly too far is left out; the step function's own test decides the rest.
        const double offset = std::abs(coordinate(loop.index, row, 0) - args[1].real());
        wanted = bindings_.space.periodic || !(offset > 2 * std::abs(args[0].real()) + 1);
      }
      if (!is_near) {
        const auto at = [&](int axis) {
          return coordinate(loop.index, row, bindings_.space.position_axis(axis));
        };
        wanted =
            cells.cell_of(program_.real, {at(0), at(1), at(2)}) ==
            args[0].integer + cells.count[0] * (args[1].integer + cells.count[1] * args[2].integer);
      }
      if (wanted) rows.push_back(row);
    }
    return rows;
  }

  std::vector<int32_t> on_element(const ir::Stmt& loop, std::span<const Cell> args) {
    const auto& all = in_order(loop.index);
    const auto element = [&](int32_t row) {
      return static_cast<int64_t>(coordinate(loop.index, row, 0));
    };
    std::vector<int32_t> rows(std::ranges::lower_bound(all, args[0].integer, {}, element),
                              std::ranges::upper_bound(all, args[0].integer, {}, element));
    if (!loop.starts_at_offset()) return rows;
    const bool is_backwards = args[4].integer != 0;
    std::erase_if(rows, [&](int32_t row) {
      return (coordinate(loop.index, row, 1) < args[3].real()) != is_backwards;
    });
    if (is_backwards) std::ranges::reverse(rows);
    return rows;
  }

  void set_result(int column, int64_t offset, Cell value) override {
    next.columns[column].set(row_ * next.columns[column].width() + offset, value);
  }

  void append(int outbox, std::span<const Cell> row) override {
    if (!appended.contains(outbox))
      appended[outbox] = ir::empty_table(program_.outboxes[outbox].columns);
    appended[outbox].push(row);
    const auto rows = static_cast<int64_t>(appended[outbox].rows());
    const int population = program_.outboxes[outbox].population;
    if (population >= 0 && rows % 4096 == 0) {
      require_room(program_.populations[population],
                   static_cast<int64_t>(tables_[population].rows()), rows, memory_for_agents(1));
    }
  }

  void remove() override { removed_ = true; }

  int64_t fetch(int population, int64_t id) override {
    if (program_.populations[population].is_place()) return id;
    const auto [rows, is_new] = rows_by_id_.try_emplace(population);
    for (int64_t row = 0; is_new && row < static_cast<int64_t>(tables_[population].rows()); ++row)
      rows->second[id_of(population, row)] = row;
    const auto found = rows->second.find(id);
    return found == rows->second.end() ? -1 : found->second;
  }

  Cell inbox(int column, int64_t message, int64_t offset) const override {
    if (column < 0) return {(column == ir::Mail::kStarts ? starts_ : sequence_)[message]};
    return messages_.columns[column].get(message * messages_.columns[column].width() + offset);
  }

  // The ids are always listed here, even if they are consecutive.
  Cell roster(int index, int64_t offset) override {
    const auto [population, column] = program_.rosters[index];
    const auto [entry, is_new] = rosters_.try_emplace(index);
    std::vector<int64_t>& ids = entry->second;
    for (int64_t row = 0; is_new && row < static_cast<int64_t>(tables_[population].rows()); ++row) {
      const bool is_being_created = step_.creates && population == step_.population &&
                                    !program_.populations[population].is_place() &&
                                    id_of(population, row) >= first_id_;
      if (!is_being_created && (column < 0 || member(population, column, row, 0).integer != 0))
        ids.push_back(id_of(population, row));
    }
    if (is_new) std::ranges::sort(ids);
    if (offset >= ir::Roster::kIds) return {ids[offset - ir::Roster::kIds]};
    return {offset == 0 ? std::ssize(ids) : -1};
  }

 private:
  int64_t id_of(int population, int64_t row) const {
    return program_.populations[population].is_place()
               ? row
               : member(population, ir::Population::kId, row, 0).integer;
  }

  double coordinate(int population, int32_t row, int axis) const {
    return member(population, program_.populations[population].position + axis, row, 0).real();
  }

  const std::vector<int32_t>& in_order(int population) {
    const auto [entry, is_new] = sorted_.try_emplace(population);
    if (!is_new) return entry->second;
    const space::Lattice& strips = orders_[population].strips;
    entry->second = numbers_from(0, tables_[population].rows());
    std::ranges::sort(entry->second, {}, [&](int32_t row) {
      std::array<double, 3> point{};
      for (int axis = 0; axis < 3; ++axis)
        point[axis] = coordinate(population, row, bindings_.space.position_axis(axis));
      return std::tuple(strips.cell_of(program_.real, point), point[0],
                        member(population, ir::Population::kId, row, 0).integer);
    });
    return entry->second;
  }

  interpreter::Context& context_;
  const ir::Program& program_;
  const ir::Bindings& bindings_;
  const std::vector<ir::Table>& tables_;
  const std::vector<space::NeighbourOrder>& orders_;
  const ir::Step& step_;
  std::map<int, std::vector<int32_t>>
      sorted_;  // the rows of each population that has been searched
  std::map<int, std::unordered_map<int64_t, int64_t>> rows_by_id_;
  std::map<int, std::vector<int64_t>> rosters_;
  ir::Table messages_;
  std::vector<int32_t> starts_;
  std::vector<int32_t> sequence_;
  int64_t row_ = 0;
  int64_t first_id_ = 0;
  bool removed_ = false;
};

ir::Column numbers(int64_t first, int64_t count) {
  ir::Column ids(ir::Scalar::Long, 1, count);
  for (int64_t i = 0; i < count; ++i) ids.set(i, {first + i});
  return ids;
}

class ReferenceWorld : public World {
 public:
  explicit ReferenceWorld(interpreter::Context& context)
      : context_(context), program_(context.program), bindings_(context.bindings) {
    for (const ir::Population& population : program_.populations)
      tables_.push_back(ir::empty_table(population.columns));
  }

  void insert(int population, const ir::Table& rows, bool /*local*/) override {
    tables_[population].append(rows);
  }

  void create(int step, int64_t first_id, int64_t count) override {
    const int population = program_.steps[step].population;
    const int64_t before = size(population);
    require_room(program_.populations[population], before + count, 0, memory_for_agents(1));
    tables_[population].append({{numbers(first_id, count)}});
    StepExecution execution(context_, tables_, orders_, program_.steps[step]);
    execution.run(before, before + count);
    tables_[population] = std::move(execution.next);
  }

  void open(const std::vector<space::NeighbourOrder>& orders) override {
    orders_ = orders;
    for (size_t i = 0; i < tables_.size(); ++i) {
      if (!program_.populations[i].is_place()) continue;
      require_room(program_.populations[i], bindings_.space.places(), 0, memory_for_agents(1));
      tables_[i].resize(bindings_.space.places());
    }
  }

  void set_orders(const std::vector<space::NeighbourOrder>& orders) override { orders_ = orders; }

  void set_places(int population, ir::Table rows) override {
    tables_[population] = cluster::sorted_by_id({}, std::move(rows)).rows;
    tables_[population].columns.erase(tables_[population].columns.begin());
  }

  void update(int population, std::span<const int> columns, ir::Table rows) override {
    const std::vector<int32_t> found = rows_of(population, rows.columns[0]);
    for (size_t i = 0; i < columns.size(); ++i) {
      ir::Column& column = tables_[population].columns[columns[i]];
      const auto width = static_cast<size_t>(column.width());
      for (size_t k = 0; k < found.size() * width; ++k)
        column.set(found[k / width] * width + k % width, rows.columns[i + 1].get(k));
    }
  }

  void remove(int population, ir::Column ids) override {
    std::vector<int32_t> kept = numbers_from(0, size(population));
    for (const int32_t row : rows_of(population, ids)) kept[row] = -1;
    std::erase(kept, -1);
    tables_[population] = tables_[population].gather(kept);
  }

  ir::Partition partition() const override {
    return {bindings_.space.vertices.slices, std::vector<int32_t>(bindings_.space.size[0])};
  }

  OutboxRows run(int step) override {
    const int population = program_.steps[step].population;
    StepExecution execution(context_, tables_, orders_, program_.steps[step]);
    if (program_.steps[step].inbox >= 0) {
      execution.receive(std::move(messages_.front().second));
      messages_.pop_front();
    }
    execution.run(0, size(population));
    tables_[population] = execution.next.gather(execution.survivors);
    OutboxRows others;
    for (auto& [outbox, rows] : execution.appended) {
      const std::optional<ir::Mail>& mail = program_.outboxes[outbox].mail;
      (mail ? messages_.emplace_back(mail->step, ir::Table()).second : others[outbox]) =
          std::move(rows);
    }
    return others;
  }

  std::optional<int> next_handler() const override {
    return messages_.empty() ? std::nullopt : std::optional(messages_.front().first);
  }

  StagesRun run_stages(size_t first, int64_t /*most*/) override {
    return {1, 0, {run(program_.stages[first].index)}};
  }

  void post(const events::Batch& events) override { events_.post(events); }
  EventProgress run_events(double /*from*/, double to, double seconds) override {
    return events_.run(to, seconds);
  }
  events::Batch pending() const override { return events_.pending(); }
  int64_t pending_count() const override { return events_.pending_count(); }

  // Every agent is judged in every round here. Comparing with the devices shows whether they skip
  // too many.
  void mark_rivals(const ir::Conflicts& /*conflicts*/) override {}

  void reduce(std::span<Reducing* const> all) override {
    for (Reducing* each : all) {
      const std::vector<ir::Column>& columns = tables_[each->of.population].columns;
      for (int64_t row = 0; row < size(each->of.population); ++row) {
        const int64_t group = each->of.keys < 0 ? 0 : columns[each->of.keys].get(row).integer;
        if (group >= 0)
          each->groups[group].add(each->of.column < 0 ? Cell{} : columns[each->of.column].get(row));
      }
    }
  }

  ir::Column own_values(int population, int column) override {
    return tables_[population].columns[column];
  }

  void balance(double /*threshold*/, double /*left*/) override {}
  void synchronise() override {}

  ir::Table collect(int population, int columns) override {
    ir::Table table;
    if (program_.populations[population].is_place())
      table.columns.push_back(numbers(0, size(population)));
    std::copy_n(tables_[population].columns.begin(), columns, std::back_inserter(table.columns));
    return table;
  }

  int64_t size(int population) const override {
    return program_.populations[population].is_place()
               ? bindings_.space.places()
               : static_cast<int64_t>(tables_[population].rows());
  }

  Metrics metrics() const override {
    return program_.events ? Metrics{{"events", events_.handled()}} : Metrics();
  }

 private:
  std::vector<int32_t> rows_of(int population, const ir::Column& ids) {
    return cluster::positions_of(
        cluster::from_bytes<int64_t>(ids.bytes()),
        cluster::from_bytes<int64_t>(collect(population, 1).columns[0].bytes()));
  }

  interpreter::Context& context_;
  const ir::Program& program_;
  const ir::Bindings& bindings_;
  std::vector<ir::Table> tables_;
  std::vector<space::NeighbourOrder> orders_;
  std::deque<std::pair<int, ir::Table>> messages_;  // each batch after the step that handles it
  ReferenceEvents events_{context_, tables_};
};

}  // namespace

std::unique_ptr<World> make_reference_world(interpreter::Context& context) {
  return std::make_unique<ReferenceWorld>(context);
}

}  // namespace absim::runtime
