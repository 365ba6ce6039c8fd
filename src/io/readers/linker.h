// Makes the references in the tables that main loads follow those tables' own ids.
//
// A table may refer to one that is loaded later, so references are linked once all have been read.
// Until then, each holds the id that its file has.
#pragma once

#include <deque>
#include <unordered_map>

#include "io/readers/population_file.h"

namespace absim::readers {

/// Every member is collective.
class Linker {
 public:
  /// New values for one column of some rows: their ids as longs, and then the values.
  struct Links {
    int population;
    int column;
    ir::Table rows;
  };

  Linker(const ir::Program& program, const ir::Bindings& bindings, cluster::Communicator ranks)
      : program_(program), bindings_(bindings), ranks_(std::move(ranks)) {}

  /// The rows of `read_population`, made storable. Agents are to get the ids from `first_id` on.
  /// Places get theirs as a first column.
  TableFile load(int population, InputFile file, int64_t first_id);

  /// The references that must change. One whose target has died gets an id that no agent will have,
  /// which is taken from `next_id`.
  std::vector<Links> link(int64_t& next_id);

 private:
  struct Loaded {
    int population;
    InputFile file;
    TableFile table;           // of its members, only the references
    std::vector<int64_t> ids;  // the engine's, for this rank's rows
    std::optional<KeyColumn> own_ids;
    bool is_renumbered = false;  // its own ids differ from the engine's

    // The own ids that this rank looks after, and one that two rows have.
    std::optional<std::unordered_map<std::string, int64_t>> by_own_id;
    std::string repeated;
  };

  /// The references of one column that are not empty.
  struct Wanted {
    std::vector<size_t> indices;
    std::vector<std::string> texts;
  };

  /// False for the places of a graph whose files give the vertices their ids.
  bool follows_tables(int referent) const;
  bool is_referred_to(int population) const;

  /// The engine's id for each text, or -1.
  std::vector<int64_t> find(Loaded& target, const std::vector<std::string>& texts) const;
  std::optional<Links> link(Loaded& source, int column, int64_t& next_id);
  std::vector<int64_t> find_in_all(Loaded& source, int column, const Wanted& wanted,
                                   std::span<Loaded* const> targets) const;
  void refuse_if_ids(Loaded& target, const Loaded& source, int column, const Wanted& wanted) const;
  bool are_row_numbers(const Wanted& wanted, const Loaded& target) const;
  void settle_unknown(const Loaded& source, int column, const Wanted& wanted, const Loaded& target,
                      std::vector<int64_t>& ids, int64_t& next_id);
  Error error(const Loaded& source, int column, size_t index, const std::string& text) const;

  const ir::Program& program_;
  const ir::Bindings& bindings_;
  cluster::Communicator ranks_;
  std::deque<Loaded> loaded_;
  std::unordered_map<std::string, int64_t>
      dead_;  // by type and own id, where this rank looks after it
};

}  // namespace absim::readers
