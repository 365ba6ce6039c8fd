#include "cluster/shared_folder.h"

#include <unistd.h>

#include <array>
#include <filesystem>
#include <random>

#include "support/error.h"
#include "support/text_file.h"

namespace absim::cluster {

void require_shared_folder(const std::string& path, const Communicator& ranks) {
  if (ranks.size() == 1) return;
  // A name that nobody has asked for before cannot be in a network file system's cache.
  std::string name = fmt::format(".absim-probe-{:08x}", std::random_device()());
  ranks.broadcast(name);
  const std::string probe = std::filesystem::path(path).replace_filename(name);
  ranks.together([&] {
    if (ranks.is_root()) write_text_file(probe, "");
  });
  const bool is_seen = access(probe.c_str(), F_OK) == 0;
  ranks.barrier();
  if (ranks.is_root()) unlink(probe.c_str());

  ranks.together([&] {
    if (is_seen) return;
    std::array<char, 256> host{};
    gethostname(host.data(), host.size() - 1);
    throw bad_file(
        path, 0,
        "all ranks must see this folder, and rank {} on {} does not; choose one on a file "
        "system that the nodes share, as /tmp and $TMPDIR seldom are",
        ranks.rank(), host.data());
  });
}

}  // namespace absim::cluster
