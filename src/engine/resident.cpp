#include "engine/resident.h"

#include <algorithm>

#include "engine/memory_budget.h"

namespace absim::engine {

void Site::on_device(const std::string& figure, const std::function<void()>& work) {
  processor.charge(&figures[figure]);
  work();
  processor.charge(nullptr);
}

void Site::on_halo(const std::function<void()>& work) {
  const auto elsewhere = [&] { return ranks.traffic().wait_seconds + overlapped_seconds; };
  processor.finish();
  const double start = processor.now() - elsewhere();
  work();
  figures["halo_seconds"] += processor.now() - elsewhere() - start;
}

void Site::overlap(const std::function<void()>& work) {
  const double start = processor.now();
  work();
  processor.device().flush();
  overlapped_seconds += processor.now() - start;
}

Resident::Resident(Site& site, int population)
    : store(site.processor, site.model.populations[population]),
      site_(site),
      id_(population),
      population_(site.model.populations[population]) {}

void Resident::prepare(const std::set<int>& columns, const cluster::Meanwhile& meanwhile) {
  settle();
  std::vector<int> refreshed;
  for (const int column : columns) {
    if (stale_.erase(column) > 0) refreshed.push_back(column);
  }
  if (refreshed.empty() || !site_.is_distributed()) return;
  site_.on_halo([&] {
    if (!border_) border_ = make_border();
    border_->refresh(store, refreshed, site_.ranks, [&] { site_.overlap(meanwhile); });
  });
}

void Resident::set_tiles(const std::vector<int32_t>& first_rows) {
  border_.reset();
  if (!site_.is_distributed()) return;
  tiles = site_.processor.upload(first_rows);
  wanted = site_.processor.upload(space::TileSet(first_rows.size()));
}

void require_room_for(const Site& site, const Residents& residents, int population, int64_t more,
                      int64_t newborn) {
  auto available = static_cast<double>(site.processor.memory());
  for (int other = 0; other < std::ssize(residents); ++other) {
    if (other != population)
      available -= bytes_needed(site.model.populations[other], residents[other]->owned());
  }
  require_room(site.model.populations[population], residents[population]->owned() + more, newborn,
               static_cast<size_t>(std::max(available, 0.0)));
}

}  // namespace absim::engine
