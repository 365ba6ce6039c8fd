// The colours that a model's `getColor` gives its agents.
#pragma once

#include <optional>

#include "ir/bindings.h"
#include "viewing/saved_run.h"

namespace absim::viewing {

class Painter {
 public:
  /// Checks the run's model again. If its inputs have gone, there are no colours.
  explicit Painter(const SavedRun& run);

  /// 0xRRGGBB for each of the `rows`, or nothing if the type has no `getColor`.
  std::vector<double> colours(const Frame& frame, const std::string& type,
                              std::span<const int32_t> rows);

 private:
  const SavedRun& run_;
  std::optional<ir::BoundProgram> bound_;
};

}  // namespace absim::viewing
