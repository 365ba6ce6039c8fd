#include "engine/resident.h"

#include "support/stopwatch.h"

namespace absim::engine {

void Site::timed(const std::string& figure, int64_t rows, const std::function<void()>& work) {
  constexpr int64_t kManyRows = 16384;
  const auto elsewhere = [&] { return processor.compile_seconds() + ranks.traffic().wait_seconds; };
  const Stopwatch watch;
  const double before = elsewhere();
  work();
  if (rows >= kManyRows) processor.device.finish();
  figures[figure] += watch.seconds() - (elsewhere() - before);
}

Resident::Resident(Site& site, int population)
    : store(site.processor, site.model.populations[population]),
      site_(site),
      id_(population),
      population_(site.model.populations[population]) {}

void Resident::prepare(const std::set<int>& columns) {
  settle();
  std::vector<int> refreshed;
  for (const int column : columns) {
    if (stale_.erase(column) > 0) refreshed.push_back(column);
  }
  if (refreshed.empty() || !site_.is_distributed()) return;
  site_.timed("halo_seconds", 0, [&] {
    if (!border_) border_ = make_border();
    border_->refresh(store, refreshed, site_.ranks);
  });
}

void Resident::set_tiles(const std::vector<int32_t>& first_rows) {
  border_.reset();
  if (!site_.is_distributed()) return;
  tiles = site_.processor.upload(first_rows);
  wanted = site_.processor.upload(space::TileSet(first_rows.size()));
}

}  // namespace absim::engine
