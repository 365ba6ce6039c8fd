// The files of several networks over the same vertices, which are numbered once for all of them.
#pragma once

#include <deque>
#include <functional>
#include <optional>

#include "io/readers/edge_share.h"

namespace absim::readers {

/// This rank's share of a network, between the vertices' numbers.
struct NetworkEdges {
  cluster::EdgeTable table;
  std::optional<ir::GraphSlice> list;  // in place of the table, if the file had it ready
  int32_t groups = 0;                  // of all ranks
};

class NetworkFiles {
 public:
  using Progress = std::function<void(const std::string&)>;

  /// Without a `vertex_count`, the vertices are those that the files have.
  NetworkFiles(const cluster::Communicator& ranks, std::optional<int32_t> vertex_count,
               Progress on_progress)
      : ranks_(ranks), vertex_count_(vertex_count), on_progress_(std::move(on_progress)) {}

  void add_network(const InputFile& file, const ir::Network& network) {
    networks_.push_back({{file, network, ranks_, vertex_count_}});
  }
  /// A table of places, which may have vertices without edges.
  void add_table(const InputFile& file, const ir::TypePtr& type) {
    tables_.emplace_back(file, type);
  }
  bool has(const ir::Network& network) const;

  // These are collective.
  ir::Vertices read();
  /// No edges for a network that has no file.
  NetworkEdges take_edges(const ir::Network& network);

 private:
  struct Network {
    NetworkFile file;
    NetworkShare share;
    std::array<std::vector<int32_t>, 2> numbers;  // of its keys
  };

  void read_networks();
  ir::Vertices use_own_vertices();
  ir::Vertices number_vertices();
  /// False if no table has further vertices.
  bool read_tables(const ir::Vertices& vertices);

  const cluster::Communicator& ranks_;
  std::optional<int32_t> vertex_count_;
  Progress on_progress_;
  std::deque<Network> networks_;
  std::vector<std::pair<InputFile, ir::TypePtr>> tables_;
  Keys without_edges_;
  bool has_names_ = false;
  int32_t vertices_ = 0;
};

}  // namespace absim::readers
