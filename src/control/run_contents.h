// The agents, places, globals and output of a run between its timesteps, by their names in the
// model. Values are laid out as in a result file. Every member that is not const is collective.
#pragma once

#include "io/checkpoint/record_files.h"
#include "runtime/simulation/simulation.h"

namespace absim::control {

/// Rows are in ascending id either way.
enum class Rows {
  All,  // every rank takes or gives those of all ranks
  Own,  // each has its own only
};

/// By the member's name. Columns that are given may have any type and width.
using Members = std::map<std::string, ir::Column>;

class RunContents {
 public:
  RunContents(runtime::Simulation& simulation, const checkpoint::RecordFiles& record_files)
      : simulation_(simulation), record_files_(record_files) {}

  const ir::Program& program() const { return simulation_.program(); }
  const ir::Bindings& bindings() const { return simulation_.bindings(); }
  const ir::Type& type(const std::string& name) const {
    return *program().populations[population(name)].type;
  }

  int64_t count(const std::string& type) { return simulation_.size(population(type)); }

  /// With the `names`, and "_id".
  Members members(const std::string& type, const std::vector<std::string>& names, Rows rows);

  /// Of the places of a graph, in ascending id. Empty unless its file calls them by name.
  std::vector<std::string> names_of_places();

  /// The numbers that `texts` stand for in a table's column for that member. A row has one for each
  /// of a vector's components, since their defaults may differ.
  ir::Column read_texts(const std::string& type, const std::string& name,
                        const std::vector<std::string>& texts) const;

  void set_member(const std::string& type, const std::string& name, const ir::Column& values,
                  Rows rows);

  /// A member that is left out must have a default. Returns the new agents' ids.
  ir::Column add(const std::string& type, const Members& members, Rows rows);

  /// Any rank may name any agent.
  void remove(const std::string& type, std::vector<int64_t> ids);

  /// Timesteps, then values.
  const ir::Table& series(const std::string& name) const;
  Members records(const std::string& name);

  std::vector<std::string> global_names() const;
  const ir::Column& global(const std::string& name) const;
  void set_global(const std::string& name, const ir::Column& values);

 private:
  int population(const std::string& type) const;
  int agents(const std::string& type) const;
  int global_index(const std::string& name) const;

  /// The engine's ids, then the `columns`.
  ir::Table collect(int population, const std::vector<int>& columns, Rows rows);
  ir::Column joined(const ir::Column& own) const;

  runtime::Simulation& simulation_;
  const checkpoint::RecordFiles& record_files_;
  const cluster::Communicator& ranks_ = simulation_.ranks();
};

}  // namespace absim::control
