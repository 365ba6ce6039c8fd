// ESRI's ASCII grids: a header of keys and values, then the rows from north to south.
#include <algorithm>
#include <charconv>
#include <cmath>

#include "io/readers/raster.h"
#include "support/error.h"
#include "support/strings.h"
#include "support/text_file.h"

namespace absim::readers {
namespace {

const std::vector<std::string> kKeys = {"ncols",     "nrows",       "xllcorner", "yllcorner",
                                        "xllcenter", "yllcenter",   "cellsize",  "dx",
                                        "dy",        "nodata_value"};

/// Removes the first word from the line.
std::string_view take_word(std::string_view& line) {
  line = trim(line);
  const std::string_view word = line.substr(0, line.find_first_of(" \t"));
  line.remove_prefix(word.size());
  return word;
}

/// ArcGIS writes a decimal comma where the user's language has one.
std::optional<double> number_in(std::string_view word) {
  double value = 0;
  const auto [end, error] = std::from_chars(word.begin(), word.end(), value);
  if (error == std::errc() && end == word.end()) return value;
  std::string text(word);
  std::ranges::replace(text, ',', '.');
  return parse_real(text);
}

bool starts_with_header(std::string_view text) {
  const std::string start = lower_case(text.substr(0, 1000));
  std::string_view rest = start;
  return std::ranges::count(kKeys, take_word(rest)) > 0 && start.find("nrows") != std::string::npos;
}

class EsriAscii : public Raster {
 public:
  explicit EsriAscii(std::string path) : path_(std::move(path)), text_(read_text_file(path_)) {
    read_header();
    for (const int axis : {0, 1}) {
      const double length = required(axis == 0 ? "ncols" : "nrows");
      if (!(length >= 1 && length <= INT32_MAX) || length != std::floor(length))
        throw bad_file(path_, 0, "'ncols' and 'nrows' must be whole numbers from 1, not {}",
                       length);
      size[axis] = static_cast<int64_t>(length);
    }
    const bool is_square = !header_.contains("dx");
    const std::array sides = {required(is_square ? "cellsize" : "dx"),
                              required(is_square ? "cellsize" : "dy"), 1.0};
    const auto corner = [&](const std::string& axis, double side) {
      return header_.contains(axis + "llcenter") ? header_[axis + "llcenter"] - side / 2
                                                 : required(axis + "llcorner");
    };
    cell = sides;
    min = {corner("x", sides[0]), corner("y", sides[1]), 0};
    if (header_.contains("nodata_value")) no_data = header_["nodata_value"];
  }

  // A row may run over several lines of text.
  void read(int64_t first, int64_t end, const TakeLine& take) const override {
    std::vector<double> values;
    int64_t y = size[1] - 1;
    for (Lines lines = below_header_; lines.next();) {
      std::string_view rest = lines.text();
      for (std::string_view word = take_word(rest); !word.empty(); word = take_word(rest)) {
        const std::optional<double> value = number_in(word);
        if (!value)
          throw bad_file(path_, lines.number(), "expected a number, not {}", excerpt(word));
        if (y < 0)
          throw bad_file(path_, lines.number(), "there are more values than {} rows of {}", size[1],
                         size[0]);
        values.push_back(*value);
        if (std::ssize(values) < size[0]) continue;
        if (y >= first && y < end) take(y, values);
        values.clear();
        --y;
      }
    }
    if (y >= 0)
      throw bad_file(path_, count_lines(text_),
                     "the file ends in row {} of {}, with {} of its {} values", size[1] - y,
                     size[1], values.size(), size[0]);
  }

 private:
  void read_header() {
    for (Lines lines = below_header_; lines.next(); below_header_ = lines) {
      std::string_view rest = lines.text();
      const std::string key = lower_case(take_word(rest));
      if (key.empty()) continue;
      if (number_in(key)) return;
      if (std::ranges::count(kKeys, key) == 0)
        throw bad_file(path_, lines.number(), "the header of a grid has no key {}; {}",
                       excerpt(key), alternatives(key, kKeys));
      const std::optional<double> value = number_in(trim(rest));
      if (!value)
        throw bad_file(path_, lines.number(), "'{}' must be a number, not {}", key,
                       excerpt(trim(rest)));
      header_[key] = *value;
    }
  }

  double required(const std::string& key) const {
    if (!header_.contains(key)) throw bad_file(path_, 0, "the header lacks '{}'", key);
    return header_.at(key);
  }

  std::string path_;
  std::string text_;
  Lines below_header_{text_};
  std::map<std::string, double> header_;
};

}  // namespace

std::unique_ptr<Raster> open_esri_ascii(const InputFile& file) {
  const std::optional<std::string> start = read_lines(file.path, 0, 1000);
  if (!starts_with_header(start ? *start : read_text_file(file.path))) return nullptr;
  return std::make_unique<EsriAscii>(file.path);
}

}  // namespace absim::readers
