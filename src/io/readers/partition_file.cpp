#include "io/readers/partition_file.h"

#include <fmt/format.h>

#include <cstring>
#include <fstream>

#include "cluster/route.h"
#include "io/readers/sliced_text.h"
#include "io/readers/word_reader.h"
#include "support/strings.h"

namespace absim::readers {

std::optional<ir::Partition> read_partition(const InputFile& file, int32_t vertices,
                                            const cluster::Communicator& ranks) {
  const SlicedText text(file.path, ranks);
  ir::Partition partition;
  int64_t parts = 1;
  for (WordReader reader(file.path, text.own_lines(0)); reader.next_entry();) {
    if (reader.size() > 1)
      throw reader.error("a partition has one number in each line: the part of that vertex");
    partition.owners.push_back(static_cast<int32_t>(reader.integer(0, 0, INT32_MAX, "the part")));
    parts = std::max(parts, partition.owners.back() + int64_t{1});
  }
  partition.slices = cluster::slices_of_sizes(ranks, std::ssize(partition.owners));
  if (partition.slices.total() != vertices) {
    throw bad_file(file.path, 0, "this partition has {}, but the graph has {} vertices",
                   counted(partition.slices.total(), "line"), with_commas(vertices));
  }
  parts = ranks.greatest(parts);
  if (parts < std::min(ranks.size(), vertices)) {
    file.note(fmt::format("this partition has {}, too few for {} ranks, so a new one is made",
                          counted(parts, "part"), ranks.size()));
    return std::nullopt;
  }
  for (int32_t& owner : partition.owners)
    owner = static_cast<int32_t>(owner * std::min<int64_t>(ranks.size(), parts) / parts);
  return partition;
}

// The ranks write in turn, since some network file systems lose parts that are written at once.
void write_partition(const std::string& path, const ir::Partition& partition,
                     const cluster::Communicator& ranks) {
  std::string text;
  for (const int32_t owner : partition.owners)
    fmt::format_to(std::back_inserter(text), "{}\n", owner);
  for (int rank = 0; rank < ranks.size(); ++rank) {
    ranks.together([&] {
      if (rank == ranks.rank() &&
          !(std::ofstream(path, rank == 0 ? std::ios::trunc : std::ios::app) << text << std::flush))
        throw failure("cannot write {}: {}", path, std::strerror(errno));
    });
  }
}

}  // namespace absim::readers
