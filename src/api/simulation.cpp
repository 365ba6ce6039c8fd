#include "absim/simulation.h"

#include "control/steered_run.h"

namespace absim {
namespace {

using control::Rows;
using ir::Scalar;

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

std::vector<int64_t> integers_of(const ir::Column& column, const std::string& name = "_id") {
  if (is_real(column.type())) throw bad_input("'{}' is a float, not a whole number", name);
  return cluster::from_bytes<int64_t>(column.converted(Scalar::Long).bytes());
}

session::Request request_for(const std::string& path,
                             const std::map<std::string, std::string>& given, const Files& files,
                             const cluster::Communicator& ranks) {
  session::Request request{.scenario_path = path,
                           .result_path = files.output,
                           .branch = files.branch,
                           .resume = files.resume,
                           .overwrite = files.overwrite,
                           .quiet = true};
  ranks.together([&] {
    request.settings = scenario::settings_of(path);
    for (const auto& [key, value] : given)
      request.settings[key] = scenario::parse_assignment(key + "=" + value, "a setting").second;
  });
  return request;
}

}  // namespace

struct Simulation::State {
  State(const std::string& path, MPI_Comm callers, const std::map<std::string, std::string>& given,
        const Files& files)
      : caller(MPI_Comm_c2f(callers), nullptr),
        run(request_for(path, given, files, caller.ranks), caller) {}

  ir::Column member(const std::string& type, const std::string& name, Rows rows) {
    return std::move(run.contents().members(type, {name}, rows).at(name));
  }

  control::CallersRanks caller;
  control::SteeredRun run;
};

Simulation::Simulation(const std::string& path, MPI_Comm ranks,
                       const std::map<std::string, std::string>& settings)
    : Simulation(path, ranks, settings, {}) {}

Simulation::Simulation(const std::string& path, MPI_Comm ranks,
                       const std::map<std::string, std::string>& settings, const Files& files) {
  const control::BorrowedProcess process;
  state_ = std::make_unique<State>(path, ranks, settings, files);
}

Simulation::~Simulation() = default;

void Simulation::step(int count) {
  const control::BorrowedProcess process;
  state_->run.step(count);
}

void Simulation::call(const std::string& step_function) {
  const control::BorrowedProcess process;
  state_->run.call(step_function);
}

std::string Simulation::checkpoint() { return state_->run.checkpoint(); }
int Simulation::timestep() const { return state_->run.timestep(); }
bool Simulation::is_done() const { return state_->run.is_done(); }

std::vector<int64_t> Simulation::ids(const std::string& type) {
  return integers_of(state_->run.contents().members(type, {}, Rows::All).at("_id"));
}

std::vector<int64_t> Simulation::own_ids(const std::string& type) {
  return integers_of(state_->run.contents().members(type, {}, Rows::Own).at("_id"));
}

std::vector<double> Simulation::member(const std::string& type, const std::string& name) {
  return numbers_of(state_->member(type, name, Rows::All), name);
}

std::vector<double> Simulation::own_member(const std::string& type, const std::string& name) {
  return numbers_of(state_->member(type, name, Rows::Own), name);
}

std::vector<int64_t> Simulation::integer_member(const std::string& type, const std::string& name) {
  return integers_of(state_->member(type, name, Rows::All), name);
}

void Simulation::set_member(const std::string& type, const std::string& name,
                            const std::vector<double>& values) {
  state_->run.contents_to_change().set_member(type, name, ir::column_of(Scalar::Float64, values),
                                              Rows::All);
}

void Simulation::set_integer_member(const std::string& type, const std::string& name,
                                    const std::vector<int64_t>& values) {
  state_->run.contents_to_change().set_member(type, name, ir::column_of(Scalar::Long, values),
                                              Rows::All);
}

void Simulation::set_own_member(const std::string& type, const std::string& name,
                                const std::vector<double>& values) {
  state_->run.contents_to_change().set_member(type, name, ir::column_of(Scalar::Float64, values),
                                              Rows::Own);
}

std::vector<int64_t> Simulation::add(const std::string& type,
                                     const std::map<std::string, std::vector<double>>& members) {
  control::Members columns;
  for (const auto& [name, values] : members) columns[name] = ir::column_of(Scalar::Float64, values);
  return integers_of(state_->run.contents_to_change().add(type, columns, Rows::All));
}

void Simulation::remove(const std::string& type, const std::vector<int64_t>& ids) {
  state_->run.contents_to_change().remove(type, ids);
}

std::vector<double> Simulation::series(const std::string& name) const {
  return numbers_of(state_->run.contents().series(name).columns[1], name);
}

std::vector<int64_t> Simulation::integer_series(const std::string& name) const {
  return integers_of(state_->run.contents().series(name).columns[1], name);
}

std::vector<double> Simulation::global(const std::string& name) const {
  return numbers_of(state_->run.contents().global(name), name);
}

void Simulation::set_global(const std::string& name, const std::vector<double>& values) {
  state_->run.contents().set_global(name, ir::column_of(Scalar::Float64, values));
}

}  // namespace absim
