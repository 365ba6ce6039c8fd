// Checks an ESRI ASCII grid before GDAL reads it. GDAL takes a word that is no number for 0, passes
// over surplus values, and knows neither the line of a mistake nor any encoding but ASCII.
#pragma once

#include <array>
#include <string>

namespace absim::readers {

/// `start` is the start of a file's text.
bool is_esri_grid(std::string_view start);

struct EsriText {
  std::string text;  // with the header in its usual form

  /// GDAL keeps only the upper corner, from which this one would come back rounded.
  std::array<double, 3> lower_corner;
};

EsriText read_esri_text(const std::string& path);

}  // namespace absim::readers
