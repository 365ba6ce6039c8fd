// Graphs in HDF5 files. One form is a table of edges, with the datasets `source` and `target`. The
// other lists them by vertex, as SciPy's CSR matrices do, and needs no sorting if it is in order.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "cluster/route.h"
#include "io/readers/edge_columns.h"
#include "io/readers/graph_formats.h"
#include "io/readers/group_columns.h"
#include "io/readers/group_names.h"
#include "io/readers/hdf5_group.h"
#include "support/bytes.h"
#include "support/edge_hash.h"
#include "support/error.h"

namespace absim::readers {
namespace {

using ir::Scalar;

class Hdf5GraphReader {
 public:
  explicit Hdf5GraphReader(const NetworkFile& file)
      : file_(file),
        ranks_(file.ranks),
        group_(file.path, {"/" + file.network.name}),
        share_(file.has_groups() || file.flag("bipartite").value_or(false)) {}

  NetworkShare read() {
    if (group_.has("indptr")) return read_by_vertex();
    if (read_matrix()) return finish();
    find_ends();
    const bool is_by_row = file_.has_groups() && column("source") == kByRow && !group_.has(kByRow);
    const int64_t length =
        length_with_members({column(is_by_row ? "target" : "source"), column("target")});
    const auto [first, end] = cluster::even_share(ranks_, length);
    const RowRange own{first, end - first};
    const std::vector<EdgeShare::Key> from =
        is_by_row ? numbers_of(own) : read_keys(column("source"), own, 0);
    const std::vector<EdgeShare::Key> to =
        file_.has_groups() ? read_groups(own) : read_keys(column("target"), own, 1);
    share_.reserve(own.count);
    std::vector<int32_t> memberships;
    for (int64_t i = 0; i < own.count; ++i) {
      const bool is_in_no_group = file_.has_groups() && to[i] == -1;
      is_in_no_group ? share_.add_vertex(from[i]) : share_.add_edge(from[i], to[i]);
      if (file_.has_groups() && !is_in_no_group) memberships.push_back(static_cast<int32_t>(i));
    }
    share_.members = file_.has_groups() ? read_members(own).gather(memberships) : read_members(own);
    return finish();
  }

 private:
  Error error(const std::string& text) const { return bad_file(group_.file.path(), 0, "{}", text); }

  std::string column(const std::string& key) const {
    return file_.key(key).empty() ? key : file_.key(key);
  }

  NetworkShare finish() {
    const std::vector<double> flag = group_.file.attributes(group_.path_of("."))["undirected"];
    share_.is_undirected = !flag.empty() && flag[0] != 0;
    return std::move(share_).finish(file_);
  }

  static std::vector<EdgeShare::Key> numbers_of(RowRange rows) {
    std::vector<EdgeShare::Key> keys = large_vector<EdgeShare::Key>(rows.count);
    std::iota(keys.begin(), keys.end(), rows.first);
    return keys;
  }

  /// The datasets of the ends are known by the same names as the columns of a list of edges.
  void find_ends() {
    const Fields& names = group_.header().names;
    if (group_.has(column("source")) && group_.has(column("target"))) return;
    if (file_.has_groups()) find_group_columns(file_, names, sample());
    if (const std::optional<EdgeColumns> ends = named_ends(names))
      file_.keys.insert({{"source", names[ends->from]}, {"target", names[ends->to]}});
    if (!group_.has(column("target")))
      throw error(
          "a graph in an HDF5 file needs the datasets 'source' and 'target', or 'indptr' and "
          "'indices', or a square 'matrix'");
  }

  /// The first rows of all datasets.
  std::vector<Fields> sample() const {
    constexpr int64_t kMostRows = 20'000;
    std::vector<Fields> rows;
    for (size_t column = 0; const std::string& name : group_.header().names) {
      const int64_t count = std::min(group_.common_length({name}), kMostRows);
      rows.resize(std::max<size_t>(rows.size(), count), Fields(group_.header().names.size()));
      for (size_t row = 0; std::string & text : group_.read_as_texts(name, {0, count}))
        rows[row++][column] = std::move(text);
      ++column;
    }
    return rows;
  }

  /// False if there is no adjacency matrix. Python saves a plain array as "raster", and one of two
  /// or three columns as edges too, so a small square one may be either.
  bool read_matrix() {
    const std::string name = group_.has("matrix") ? "matrix" : "raster";
    const std::vector<int64_t> shape = group_.file.shape(group_.path_of(name));
    if (shape.size() != 2 || shape[0] != shape[1] || file_.has_groups() ||
        !file_.needs_only_weights() || file_.key("format") == "edge_list")
      return false;
    const int64_t size = shape[0];
    const auto read_row = [&](int64_t row) {
      return cluster::from_bytes<double>(
          group_.file.read(group_.path_of(name), Scalar::Float64, row, 1).bytes());
    };
    if (group_.has("source") && file_.key("format") != "matrix") {
      bool has_loops = false;
      bool has_weights = false;
      for (int64_t row = 0; row < size; ++row) {
        has_loops |= read_row(row)[row] != 0;
        has_weights |= std::ranges::any_of(read_row(row),
                                           [](double entry) { return entry != 0 && entry != 1; });
      }
      const bool is_matrix = !has_loops || (size == 3 && !has_weights);
      file_.note(fmt::format("read as {}; to say otherwise, add '{}'",
                             is_matrix ? "an adjacency matrix" : "a list of edges",
                             file_.option("format", is_matrix ? "edge_list" : "matrix")));
      if (!is_matrix) return false;
    }

    for (auto [row, end] = cluster::even_share(ranks_, size); row < end; ++row) {
      share_.add_vertex(row);
      for (int64_t to = 0; const double entry : read_row(row)) {
        if (!std::isfinite(entry))
          throw error(fmt::format("row {} of the matrix has {}", row, entry));
        if (entry != 0) share_.add_edge(row, to, entry);
        ++to;
      }
    }
    return true;
  }

  /// -1 for no group. Numbers stay numbers, so that their groups come in ascending order.
  std::vector<EdgeShare::Key> read_groups(RowRange rows) {
    const std::string dataset = column("target");
    const std::string name = group_.path_of(dataset);
    GroupNames names(file_);
    std::vector<EdgeShare::Key> keys;
    if (group_.file.is_text(name) || file_.flag("names").value_or(false)) {
      for (const std::string& text : group_.read_as_texts(dataset, rows)) {
        const std::optional<std::string> group = names.name_of(trim(text), 0);
        keys.push_back(group ? share_.named(*group, 1) : -1);
      }
    } else {
      // A missing group is -1, just as a missing reference is.
      MemberRows numbers;
      numbers.rows.columns = {ir::Column(Scalar::Long, 1, rows.count)};
      group_.read_field({dataset}, {dataset},
                        {ValueRules({.scalar = Scalar::Long, .referent = 0}, file_)}, rows,
                        numbers);
      keys = cluster::from_bytes<int64_t>(numbers.rows.columns[0].bytes());
      for (EdgeShare::Key& key : keys) key = names.is_group(key, 0) ? key : -1;
    }
    names.refuse_markers();
    return keys;
  }

  std::vector<std::string> datasets_of(const ir::Field& field) const {
    std::vector<std::string> datasets = group_.datasets_of(*file_.network.members, field);
    if (datasets.empty())
      throw error(fmt::format("there is no dataset '{}'", group_.path_of(field.name)));
    return datasets;
  }

  /// The graph's weights are optional, and a network's members are not.
  std::vector<std::string> member_datasets() const {
    if (!file_.network.is_main()) {
      std::vector<std::string> datasets;
      for (const ir::Field& field : fields_of(*file_.network.members))
        std::ranges::copy(datasets_of(field), std::back_inserter(datasets));
      return datasets;
    }
    if (file_.key("weight") == "none" || (file_.key("weight").empty() && !group_.has("weight")))
      return {};
    return {column("weight")};
  }

  int64_t length_with_members(std::vector<std::string> datasets) const {
    std::ranges::copy(member_datasets(), std::back_inserter(datasets));
    return group_.common_length(datasets);
  }

  ir::Table read_members(RowRange rows) const {
    if (!file_.network.is_main()) {
      MemberRows members(*file_.network.members);
      members.rows.resize(rows.count);
      std::vector<ValueRules> rules = ValueRules::of_edges(file_.network, file_);
      for (const ir::Field& field : fields_of(*file_.network.members))
        group_.read_field(field, datasets_of(field), rules, rows, members);
      return std::move(members.rows);
    }
    ir::Table weights;
    for (const std::string& name : member_datasets()) {
      const ir::Column& values =
          weights.columns.emplace_back(group_.read(name, Scalar::Float64, rows));
      for (int64_t i = 0; i < rows.count; ++i) {
        if (!std::isfinite(values.get(i).real()))
          throw error(
              fmt::format("row {} of '{}' must be finite", rows.first + i, group_.path_of(name)));
      }
    }
    return weights;
  }

  std::vector<EdgeShare::Key> read_keys(const std::string& dataset, RowRange rows, int side) {
    if (!group_.file.is_text(group_.path_of(dataset)) && !file_.flag("names").value_or(false))
      return cluster::from_bytes<int64_t>(group_.read(dataset, Scalar::Long, rows).bytes());
    std::vector<EdgeShare::Key> keys;
    for (const std::string& name : group_.read_as_texts(dataset, rows))
      keys.push_back(share_.named(name, side));
    return keys;
  }

  int64_t start_of(int64_t row) const {
    return group_.read("indptr", Scalar::Long, {row, 1}).get(0).integer;
  }

  /// Slices with about equally many rows and edges.
  ir::Slices choose_slices(int64_t rows, int64_t targets) const {
    const auto first_row = [&](int64_t rank) {
      if (rank == 0 || rank == ranks_.size()) return rank == 0 ? 0 : rows;
      const int64_t load_before = (targets + 2 * rows) / ranks_.size() * rank;
      int64_t low = 0;
      for (int64_t high = rows; low < high;) {
        const int64_t middle = (low + high) / 2;
        if (start_of(middle) + 2 * middle < load_before) {
          low = middle + 1;
        } else {
          high = middle;
        }
      }
      return low;
    };
    const int64_t size = first_row(ranks_.rank() + 1) - first_row(ranks_.rank());
    if (size < 0) throw error("the entries of 'indptr' must ascend");
    return cluster::slices_of_sizes(ranks_, size);
  }

  ir::GraphSlice read_slice() const {
    const int64_t rows = group_.common_length({"indptr"}) - 1;
    ir::GraphSlice slice;
    slice.all_targets = length_with_members({"indices"});
    if (rows < 1 || rows > most_vertices(ranks_) || start_of(0) != 0 ||
        start_of(rows) != slice.all_targets)
      throw error(
          "'indptr' needs an entry for each vertex and one more, from 0 up to the length of "
          "'indices'");
    slice.slices = choose_slices(rows, slice.all_targets);

    const ir::Column starts =
        group_.read("indptr", Scalar::Long, {slice.slices.first(), slice.slices.size() + 1});
    const RowRange own{starts.get(0).integer,
                       starts.get(slice.slices.size()).integer - starts.get(0).integer};
    slice.starts = large_vector<int32_t>(starts.rows());
    for (size_t row = 1; row < starts.rows(); ++row) {
      const int64_t start = starts.get(row).integer;
      if (own.first < 0 || start < starts.get(row - 1).integer || start > slice.all_targets)
        throw error("the entries of 'indptr' must ascend");
      if (start - own.first > INT32_MAX)
        throw error("one rank can hold at most 2^30 edges; use more ranks");
      slice.starts[row] = static_cast<int32_t>(start - own.first);
    }
    read_targets(own, slice);
    slice.members = read_members(own);
    return slice;
  }

  // Reading in pieces keeps each piece in the cache until it has been checked.
  void read_targets(RowRange own, ir::GraphSlice& slice) const {
    constexpr int64_t kPiece = 1 << 18;
    const std::string name = group_.path_of("indices");
    if (is_real(group_.file.type(name)) || group_.file.width(name) != 1)
      throw error("'" + name + "' must be a list of whole numbers");
    const int64_t limit = file_.has_groups() ? INT32_MAX : slice.slices.total();
    slice.targets = large_vector<int32_t>(own.count);
    for (int64_t at = 0; at < own.count; at += kPiece) {
      // HDF5 turns a number that is too great for an int into the greatest.
      const ir::Column piece =
          group_.file.read(name, Scalar::Int, own.first + at, std::min(kPiece, own.count - at));
      copy_bytes(piece.bytes(),
                 std::as_writable_bytes(std::span(slice.targets).subspan(at)).data());
      const auto targets = std::span(slice.targets).subspan(at, piece.rows());
      const auto is_invalid = [end = static_cast<uint32_t>(limit)](uint32_t target) {
        return target >= end;
      };

      const auto first = std::ranges::find_if(targets, is_invalid);
      if (first == targets.end()) continue;
      throw error(fmt::format("row {} of '{}' must be from 0 to {}, not {}",
                              own.first + at + (first - targets.begin()), name, limit - 1, *first));
    }
  }

  /// Whether each row ascends, without loops or repeats, and an undirected edge is at both its
  /// ends.
  bool is_in_final_form(const ir::GraphSlice& slice) const {
    // Where all edges are at both ends, each adds to this sum what its twin takes away.
    uint64_t balance = 0;
    bool is_ordered = true;
    for (int32_t row = 0; row < slice.vertices(); ++row) {
      const int32_t vertex = slice.slices.first() + row;
      int32_t last = -1;
      for (const int32_t target : slice.adjacent(row)) {
        is_ordered &= std::exchange(last, target) < target && target != vertex;
        const uint64_t mark = hash_of_edge(vertex, target);
        balance += vertex < target ? mark : -mark;
      }
    }
    const std::vector<uint64_t> balances = ranks_.joined(std::vector{balance});
    return !ranks_.any(!is_ordered) && (file_.network.kind == ir::Network::Kind::Directed ||
                                        std::reduce(balances.begin(), balances.end()) == 0);
  }

  /// What the file calls each row of the slice.
  std::vector<EdgeShare::Key> keys_of_rows(const ir::Slices& slices) {
    const RowRange own{slices.first(), slices.size()};
    for (const std::string dataset : {"names", "ids", "/names", "/ids"}) {
      if (!group_.has(dataset)) continue;
      if (group_.common_length({dataset}) != slices.total())
        throw error(fmt::format("'{}' needs a row for each of the {} vertices",
                                group_.path_of(dataset), slices.total()));
      return read_keys(dataset, own, 0);
    }
    return numbers_of(own);
  }

  NetworkShare read_by_vertex() {
    share_ = EdgeShare(file_.has_groups());
    ir::GraphSlice slice = read_slice();
    const std::vector<EdgeShare::Key> keys = keys_of_rows(slice.slices);
    for (const EdgeShare::Key key : keys) share_.add_vertex(key);
    if (file_.has_groups()) {
      for (const ir::Edge& edge : cluster::edges_of(slice).edges)
        share_.add_edge(keys[edge.from - slice.slices.first()], edge.to);
      share_.members = std::move(slice.members);
      return finish();
    }
    NetworkShare share = finish();
    share.rows.erase(share.rows.begin(), share.rows.end() - slice.vertices());
    share.is_in_final_form = is_in_final_form(slice);
    share.by_vertex = std::move(slice);
    return share;
  }

  NetworkFile file_;
  const cluster::Communicator& ranks_;
  Hdf5Group group_;
  EdgeShare share_;
};

}  // namespace

NetworkShare read_hdf5_graph(const NetworkFile& file) { return Hdf5GraphReader(file).read(); }

}  // namespace absim::readers
