#include "absim/simulation.h"

#include <utility>

#include "cluster/graph_slices.h"
#include "io/readers/text_value.h"
#include "session/session.h"
#include "support/strings.h"

namespace absim {
namespace {

/// Keeps absim's messages apart from the caller's.
struct OwnRanks {
  explicit OwnRanks(MPI_Comm callers) { MPI_Comm_dup(callers, &handle); }
  ~OwnRanks() { MPI_Comm_free(&handle); }
  OwnRanks(const OwnRanks&) = delete;
  OwnRanks& operator=(const OwnRanks&) = delete;

  MPI_Comm handle = MPI_COMM_NULL;
};

template <typename Items, typename NameOf>
int index_of(const Items& items, const std::string& name, const char* what, const NameOf& name_of) {
  std::vector<std::string> names;
  for (const auto& item : items) names.push_back(std::invoke(name_of, item));
  const auto found = std::ranges::find(names, name);
  if (found != names.end()) return static_cast<int>(found - names.begin());
  std::erase(names, "");
  throw bad_input("the model has no {} {}; {}", what, excerpt(name), alternatives(name, names));
}

std::vector<double> numbers_of(const ir::Column& column, const std::string& name) {
  std::vector<double> numbers(column.rows() * column.width());
  for (size_t i = 0; i < numbers.size(); ++i) {
    const ir::Cell cell = column.get(i);
    numbers[i] = is_real(column.type()) ? cell.real() : static_cast<double>(cell.integer);
    if (!is_real(column.type()) &&
        (numbers[i] >= 0x1p63 || static_cast<int64_t>(numbers[i]) != cell.integer))
      throw bad_input("'{}' holds {}, which a double would round", name, cell.integer);
  }
  return numbers;
}

std::vector<int64_t> integers_of(const ir::Column& column, const std::string& name) {
  if (is_real(column.type())) throw bad_input("'{}' is a float, not a whole number", name);
  return cluster::from_bytes<int64_t>(column.converted(ir::Scalar::Long).bytes());
}

}  // namespace

struct Simulation::State {
  State(const std::string& path, MPI_Comm callers, const std::map<std::string, std::string>& given,
        const Files& files)
      : own(callers),
        ranks(MPI_Comm_c2f(own.handle)),
        resources(ranks),
        lock(files.output.empty() ? nullptr : session::lock_results(files.output, ranks)),
        session(request(path, given, files), resources, ranks) {}

  session::Request request(const std::string& path, const std::map<std::string, std::string>& given,
                           const Files& files) const {
    if (files.resume && files.output.empty())
      throw bad_input("name the result file of the run to resume");
    session::Request request{.scenario_path = path,
                             .result_path = files.output,
                             .lock = lock.get(),
                             .branch = files.branch,
                             .resume = files.resume,
                             .overwrite = files.overwrite,
                             .quiet = true};
    ranks.together([&] {
      request.settings = scenario::settings_of(path);
      for (const auto& [key, value] : given)
        request.settings[key] = scenario::parse_assignment(key + "=" + value, "a setting").second;
      scenario::resolve(request.settings, path);  // so that the ranks meet any mistake together
    });
    return request;
  }

  int population(const std::string& type) const {
    return index_of(program.populations, type, "type", &ir::Population::name);
  }

  int global(const std::string& name) const {
    return index_of(program.globals, name, "global", [](const ir::Global& each) {
      return each.is_constant || each.name[0] == '(' ? "" : each.name;
    });
  }

  const ir::Column& series(const std::string& name) const {
    return run.output_log()
        .series[index_of(program.series, name, "series", &ir::ColumnSpec::name)]
        .columns[1];
  }

  /// The numbers of all ranks' rows, one after another.
  ir::Column member(const std::string& type, const std::string& name) const {
    const int index = population(type);
    const std::vector<ir::Field> fields = fields_of(*program.populations[index].type);
    const ir::Field& field = fields[index_of(fields, name, "member", &ir::Field::name)];
    const ir::Table rows = run.collect(index).rows;
    const auto leaves =
        std::span(rows.columns)
            .subspan(field.first_leaf + (program.populations[index].is_place() ? 1 : 0),
                     field.leaves);
    ir::Column own_numbers(leaves[0].type());
    for (size_t i = 0; i < rows.rows() * leaves[0].width(); ++i) {
      for (const ir::Column& leaf : leaves) own_numbers.push(leaf.get(i));
    }
    ir::Column all(own_numbers.type());
    all.append(ranks.joined(cluster::from_bytes<std::byte>(own_numbers.bytes())));
    return all;
  }

  OwnRanks own;
  cluster::Communicator ranks;
  session::RankResources resources;
  std::unique_ptr<FileLock> lock;
  session::Session session;
  runtime::Simulation& run = session.simulation();
  const ir::Program& program = run.program();
  bool has_finished = false;
};

Simulation::Simulation(const std::string& path, MPI_Comm ranks,
                       const std::map<std::string, std::string>& settings)
    : Simulation(path, ranks, settings, {}) {}

Simulation::Simulation(const std::string& path, MPI_Comm ranks,
                       const std::map<std::string, std::string>& settings, const Files& files)
    : state_(std::make_unique<State>(path, ranks, settings, files)) {}

Simulation::~Simulation() = default;

void Simulation::step(int count) {
  const auto until =
      static_cast<int32_t>(std::min<int64_t>(int64_t{timestep()} + count, INT32_MAX));
  state_->session.advance(until);
  if (!is_done() || std::exchange(state_->has_finished, true)) return;
  state_->session.finish();
  state_->lock.reset();
}

std::string Simulation::checkpoint() {
  if (state_->has_finished)
    throw bad_input("the run has finished, so it can write no more checkpoints");
  return state_->session.write_checkpoint();
}

int Simulation::timestep() const { return state_->run.timestep(); }

bool Simulation::is_done() const { return state_->run.is_done(); }

std::vector<int64_t> Simulation::ids(const std::string& type) {
  const int population = state_->population(type);
  ir::Column ids = state_->run.owners(population).rows.columns[0];
  if (state_->program.populations[population].is_place())
    ids = cluster::ids_of(state_->ranks, state_->run.bindings().space.vertices, std::move(ids));
  return state_->ranks.joined(cluster::from_bytes<int64_t>(ids.bytes()));
}

std::vector<double> Simulation::member(const std::string& type, const std::string& name) {
  return numbers_of(state_->member(type, name), name);
}

std::vector<int64_t> Simulation::integer_member(const std::string& type, const std::string& name) {
  return integers_of(state_->member(type, name), name);
}

std::vector<double> Simulation::series(const std::string& name) const {
  return numbers_of(state_->series(name), name);
}

std::vector<int64_t> Simulation::integer_series(const std::string& name) const {
  return integers_of(state_->series(name), name);
}

std::vector<double> Simulation::global(const std::string& name) const {
  return numbers_of(state_->run.state().variables.globals[state_->global(name)], name);
}

void Simulation::set_global(const std::string& name, const std::vector<double>& values) {
  ir::Column& column = state_->run.global_to_change(state_->global(name));
  if (values.size() != column.rows())
    throw bad_input("'{}' has {}, not {}", name,
                    counted(static_cast<int64_t>(column.rows()), "number"), values.size());
  ir::Column next(column.type());
  for (const double value : values) {
    const std::optional<ir::Cell> cell = readers::value_of(value, column.type());
    if (!cell)
      throw bad_input("'{}' must be {}, not {}", name, readers::expectation(column.type()), value);
    next.push(*cell);
  }
  column = next;
}

}  // namespace absim
