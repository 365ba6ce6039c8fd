// A reader turns the files of another program into tables that a model declares as inputs. A model
// calls one in its environment, as `key: name { setting: number, ... }`. docs/extending.md shows
// how to add one.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "cluster/communicator.h"
#include "ir/bindings.h"

namespace absim::readers {

struct ReaderSetting {
  std::string name;
  bool is_integer = false;
  double least = 0;
  double most = 0;
};

struct ReaderRequest {
  std::map<std::string, double> settings;                 // those that the model gives, in range
  std::map<std::string, std::vector<std::string>> paths;  // for each input; perhaps none
  uint64_t seed = 0;
  cluster::Communicator ranks;  // all of which read, and may share the work
  /// The run continues a checkpoint that needs the tables as the first release made them.
  bool is_of_first_release = false;
};

struct ReaderResult {
  ir::ReaderOutput output;
  std::vector<std::string> warnings;
  /// The table whose rows must be the model's `env` array, if there is one.
  std::string elements;
  ir::Graph links;             // between those rows, for partitioning
  std::vector<int64_t> loads;  // the work expected on each
};

class Reader {
 public:
  virtual ~Reader() = default;

  virtual std::string name() const = 0;
  virtual std::string key() const = 0;
  virtual std::vector<ReaderSetting> settings() const = 0;

  /// The names under [inputs] for which a scenario can give files.
  virtual std::vector<std::string> inputs() const = 0;

  /// Throws an Error that names the file and line of any mistake.
  virtual ReaderResult read(const ReaderRequest& request) const = 0;
};

}  // namespace absim::readers
