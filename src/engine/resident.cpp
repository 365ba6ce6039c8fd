#include "engine/resident.h"

#include "support/stopwatch.h"

namespace absim::engine {

void Site::on_device(const std::string& figure, const std::function<void()>& work) {
  processor.device.charge(&figures[figure]);
  work();
  processor.device.charge(nullptr);
}

void Site::on_halo(const std::function<void()>& work) {
  const auto elsewhere = [&] { return processor.compile_seconds() + ranks.traffic().wait_seconds; };
  processor.device.finish();
  const Stopwatch watch;
  const double before = elsewhere();
  work();
  figures["halo_seconds"] += watch.seconds() - (elsewhere() - before);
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
  site_.on_halo([&] {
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
