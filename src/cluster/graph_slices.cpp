#include "cluster/graph_slices.h"

#include <algorithm>
#include <cstring>
#include <numeric>
#include <utility>

#include "cluster/route.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::cluster {
namespace {

/// Calls `visit(row, target, position in the table)` for each entry that the edges make in a list.
template <typename Visit>
void each_entry(std::span<const ir::Edge> edges, ListedAt listed_at, const Visit& visit) {
  for (size_t i = 0; i < edges.size(); ++i) {
    if (listed_at != ListedAt::Target) visit(edges[i].from, edges[i].to, i);
    if (listed_at != ListedAt::Source) visit(edges[i].to, edges[i].from, i);
  }
}

/// Rows are taken in blocks. Entries that are grouped by block are also grouped by rank, and the
/// entries of one block can be sorted within a processor's cache.
struct Blocks {
  Blocks(int32_t rows, int ranks) {
    while (rows >> shift >= std::max(512, 16 * ranks)) ++shift;
    counts.resize((rows >> shift) + 1);
  }

  int shift = 0;
  std::vector<int64_t> counts;  // of this rank's entries
};

ir::Slices balanced_slices(const Communicator& ranks, int32_t rows, const Blocks& blocks) {
  std::vector<int64_t> sizes = blocks.counts;
  ranks.sum(sizes);
  for (int64_t& size : sizes) size += int64_t{2} << blocks.shift;
  std::partial_sum(sizes.begin(), sizes.end(), sizes.begin());
  ir::Slices slices{{0}, ranks.rank()};
  for (int rank = 1; rank < ranks.size(); ++rank) {
    const int64_t block =
        std::ranges::upper_bound(sizes, sizes.back() / ranks.size() * rank) - sizes.begin();
    slices.firsts.push_back(static_cast<int32_t>(std::min<int64_t>(block << blocks.shift, rows)));
  }
  slices.firsts.push_back(rows);
  return slices;
}

/// The entries of a rank's rows, as edges from those rows.
struct Entries {
  EdgeTable arrived;
  /// Without members the order does not matter, so the rank's own entries need not be copied to
  /// stand among those.
  std::vector<ir::Edge> own;
};

Entries send_home(const Communicator& ranks, EdgeTable table, ListedAt listed_at,
                  const Blocks& blocks, const ir::Slices& slices) {
  std::vector<int64_t> counts(ranks.size());
  std::vector<int64_t> next;
  int64_t total = 0;
  for (size_t block = 0; block < blocks.counts.size(); ++block) {
    next.push_back(std::exchange(total, total + blocks.counts[block]));
    if (blocks.counts[block] > 0)
      counts[slices.home(static_cast<int32_t>(block << blocks.shift))] += blocks.counts[block];
  }
  if (total > INT32_MAX) throw bad_input("one rank can hold at most 2^30 edges; use more ranks");
  std::vector<ir::Edge> entries = large_vector<ir::Edge>(total);
  std::vector<int32_t> origins(table.members.columns.empty() ? 0 : total);
  each_entry(table.edges, listed_at,
             [&, shift = blocks.shift](int32_t row, int32_t target, size_t origin) {
               const int64_t at = next[row >> shift]++;
               entries[at] = {row, target};
               if (!origins.empty()) origins[at] = static_cast<int32_t>(origin);
             });
  discard(table.edges);
  if (table.members.columns.empty()) {
    const auto first_own =
        entries.begin() + std::reduce(counts.begin(), counts.begin() + ranks.rank());
    const auto end_own = first_own + std::exchange(counts[ranks.rank()], 0);
    std::vector<ir::Edge> foreign;
    reserve_large(foreign, entries.size() - (end_own - first_own));
    foreign.insert(foreign.end(), entries.begin(), first_own);
    foreign.insert(foreign.end(), end_own, entries.end());
    entries.erase(end_own, entries.end());
    entries.erase(entries.begin(), first_own);
    if (entries.size() < foreign.size()) entries.shrink_to_fit();
    return {{Route(ranks, std::move(counts)).send(std::move(foreign))}, std::move(entries)};
  }
  const Route route(ranks, std::move(counts));
  return {{route.send(std::move(entries)), route.send(table.members.gather(origins))}};
}

/// Fills the rows in the order of the entries, and returns the entry of each target if
/// `needs_origins`.
std::vector<int32_t> fill_rows(ir::GraphSlice& slice, const Entries& entries, bool needs_origins) {
  const std::array lists = {std::span(entries.own), std::span(entries.arrived.edges)};
  const int32_t first = slice.slices.first();
  // Each row's count, and then its next free position, stand one further on than its start will.
  std::vector<int32_t>& starts = slice.starts =
      large_vector<int32_t>(slice.slices.size() + size_t{2});
  for (const std::span list : lists) {
    for (const ir::Edge& entry : list) ++starts[entry.from - first + 1];
  }
  ir::counts_to_starts(starts);
  slice.targets = large_vector<int32_t>(starts.back());
  std::vector<int32_t> origins(needs_origins ? slice.targets.size() : 0);
  for (const std::span list : lists) {
    for (int32_t i = 0; i < std::ssize(list); ++i) {
      const int32_t at = starts[list[i].from - first + 1]++;
      slice.targets[at] = list[i].to;
      if (needs_origins) origins[at] = i;
    }
  }
  starts.pop_back();
  return origins;
}

/// Calls `merge(begin, end, kept)` for each row. That moves what stays of the row's targets to the
/// positions from `kept` on, and returns their end.
template <typename Merge>
void merge_rows(ir::GraphSlice& slice, const Merge& merge) {
  int32_t kept = 0;
  for (int32_t row = 0; row < slice.vertices(); ++row) {
    const int32_t begin = std::exchange(slice.starts[row], kept);
    kept = merge(begin, slice.starts[row + 1], kept);
  }
  slice.starts.back() = kept;
  slice.targets.resize(kept);
  // Files that list each edge in both directions would keep twice the memory.
  if (slice.targets.size() < slice.targets.capacity() / 4 * 3) slice.targets.shrink_to_fit();
}

/// Sorts a few numbers without a branch that depends on them, which could not be predicted.
void sort_few(std::span<int32_t> numbers) {
  for (size_t i = 1; i < numbers.size(); ++i) {
    int32_t greatest = numbers[i];
    if (greatest >= numbers[i - 1]) continue;
    for (size_t j = 0; j < i; ++j) {
      const int32_t other = numbers[j];
      numbers[j] = std::min(other, greatest);
      greatest = std::max(other, greatest);
    }
    numbers[i] = greatest;
  }
}

void sort_plain_rows(ir::GraphSlice& slice) {
  constexpr size_t kFew = 32;
  merge_rows(slice, [&](int32_t begin, int32_t end, int32_t kept) {
    const std::span row = std::span(slice.targets).subspan(begin, end - begin);
    row.size() <= kFew ? sort_few(row) : static_cast<void>(std::ranges::sort(row));
    int32_t last = -1;
    for (const int32_t target : row) {
      if (std::exchange(last, target) != target) slice.targets[kept++] = target;
    }
    return kept;
  });
}

int compare_rows(const ir::Table& table, size_t a, size_t b) {
  for (const ir::Column& column : table.columns) {
    const size_t size = column.row_bytes();
    if (const int order = std::memcmp(&column.bytes()[a * size], &column.bytes()[b * size], size);
        order != 0)
      return order;
  }
  return 0;
}

void sort_rows_with_members(ir::GraphSlice& slice, std::vector<int32_t> origins, ir::Table members,
                            Repeats repeats) {
  using Entry = std::pair<int32_t, int32_t>;  // the target and the origin
  const auto compare = [&](const Entry& a, const Entry& b) {
    if (a.first != b.first) return a.first - b.first;
    return repeats == Repeats::KeepDifferent ? compare_rows(members, a.second, b.second) : 0;
  };
  std::vector<Entry> row;
  merge_rows(slice, [&](int32_t begin, int32_t end, int32_t kept) {
    row.clear();
    for (int32_t at = begin; at < end; ++at) row.emplace_back(slice.targets[at], origins[at]);
    std::ranges::sort(row, [&](const Entry& a, const Entry& b) {
      const int order = compare(a, b);
      return order != 0 ? order < 0 : a.second < b.second;
    });
    size_t distinct = 0;
    for (const Entry& entry : row) {
      if (distinct == 0 || compare(row[distinct - 1], entry) != 0) {
        row[distinct++] = entry;
      } else if (repeats == Repeats::AddUp) {
        ir::Column& sums = members.columns[0];
        const int32_t first = row[distinct - 1].second;
        sums.set(first, {std::min<int64_t>(sums.get(first).integer + sums.get(entry.second).integer,
                                           INT32_MAX)});
      }
    }
    row.resize(distinct);
    if (repeats == Repeats::KeepDifferent) std::ranges::sort(row);
    for (const Entry& entry : row) {
      std::tie(slice.targets[kept], origins[kept]) = entry;
      ++kept;
    }
    return kept;
  });
  slice.members = members.gather(std::span(origins).first(slice.targets.size()));
}

std::vector<int32_t> degrees_of(const ir::GraphSlice& list, std::span<const int32_t> rows) {
  std::vector<int32_t> degrees = large_vector<int32_t>(rows.size());
  std::ranges::transform(rows, degrees.begin(), [&](int32_t row) { return list.degree(row); });
  return degrees;
}

}  // namespace

void remove_loops(EdgeTable& table) {
  const auto is_loop = [](const ir::Edge& edge) { return edge.from == edge.to; };
  if (!table.members.columns.empty() && std::ranges::any_of(table.edges, is_loop)) {
    std::vector<int32_t> kept;
    for (int32_t i = 0; i < std::ssize(table.edges); ++i) {
      if (!is_loop(table.edges[i])) kept.push_back(i);
    }
    table.members = table.members.gather(kept);
  }
  std::erase_if(table.edges, is_loop);
}

ir::GraphSlice make_slice(const Communicator& ranks, int32_t rows, EdgeTable table,
                          ListedAt listed_at, Repeats repeats) {
  Blocks blocks(rows, ranks.size());
  each_entry(table.edges, listed_at,
             [&, shift = blocks.shift](int32_t row, int32_t /*target*/, size_t /*origin*/) {
               ++blocks.counts[row >> shift];
             });
  ir::GraphSlice slice;
  slice.slices = balanced_slices(ranks, rows, blocks);
  const bool has_members = !table.members.columns.empty();
  Entries entries = send_home(ranks, std::move(table), listed_at, blocks, slice.slices);
  std::vector<int32_t> origins = fill_rows(slice, entries, has_members);
  ir::Table members = std::move(entries.arrived.members);
  discard(entries);
  has_members ? sort_rows_with_members(slice, std::move(origins), std::move(members), repeats)
              : sort_plain_rows(slice);
  slice.all_targets = ranks.total(std::ssize(slice.targets));
  return slice;
}

EdgeTable edges_of(const ir::GraphSlice& slice) {
  EdgeTable table{.members = slice.members};
  reserve_large(table.edges, slice.targets.size());
  for (int32_t row = 0; row < slice.vertices(); ++row) {
    for (const int32_t target : slice.adjacent(row))
      table.edges.push_back({slice.slices.first() + row, target});
  }
  return table;
}

EdgeRows fetch_edges(const Communicator& ranks, const ir::GraphSlice& list,
                     std::vector<int32_t> rows) {
  const Lookup lookup(ranks, list.slices, std::move(rows));
  const std::vector<int32_t> degrees = degrees_of(list, lookup.asked);
  EdgeRows fetched;
  fetched.starts = lookup.route.reply(degrees);
  fetched.starts.push_back(0);
  ir::counts_to_starts(fetched.starts);

  std::vector<int32_t> targets;
  std::vector<int32_t> positions;
  reserve_large(targets, std::reduce(degrees.begin(), degrees.end(), size_t{0}));
  // Rows that follow one another are copied together.
  for (auto first = lookup.asked.begin(); first != lookup.asked.end();) {
    auto last = first;
    while (last + 1 != lookup.asked.end() && last[1] == *last + 1) ++last;
    const int32_t begin = list.starts[*first];
    const int32_t end = list.starts[*last + 1];
    targets.insert(targets.end(), list.targets.begin() + begin, list.targets.begin() + end);
    for (int32_t at = begin; at < end && !list.members.columns.empty(); ++at)
      positions.push_back(at);
    first = last + 1;
  }
  const Route edges = lookup.route.of_elements(fetched.starts, degrees);
  fetched.targets = edges.reply(std::move(targets));
  fetched.members = edges.reply(list.members.gather(positions));
  return fetched;
}

std::vector<int32_t> fetch_degrees(const Communicator& ranks, const ir::GraphSlice& list,
                                   std::vector<int32_t> rows) {
  const Lookup lookup(ranks, list.slices, std::move(rows));
  return lookup.route.reply(degrees_of(list, lookup.asked));
}

ir::Column ids_of(const Communicator& ranks, const ir::Vertices& vertices, ir::Column numbers) {
  if (vertices.called != ir::Vertices::Called::ById) return numbers;
  const Lookup lookup(ranks, vertices.slices,
                      from_bytes<int32_t>(numbers.converted(ir::Scalar::Int).bytes()));
  return ir::column_of(ir::Scalar::Long, lookup.fetch(vertices.ids));
}

std::string identify(const Communicator& ranks, const ir::Vertices& vertices, int64_t number) {
  if (vertices.called == ir::Vertices::Called::ByNumber) return fmt::format("with id {}", number);
  const auto vertex = static_cast<int32_t>(number);
  std::string text;
  if (vertices.slices.is_own(vertex)) {
    const int32_t row = vertex - vertices.slices.first();
    text = vertices.called == ir::Vertices::Called::ById
               ? fmt::format("with id {}", vertices.ids[row])
               : "named " + excerpt(vertices.names[row]);
  }
  ranks.broadcast(text, vertices.slices.home(vertex));
  return text;
}

}  // namespace absim::cluster
