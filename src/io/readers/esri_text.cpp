#include "io/readers/esri_text.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <map>

#include "support/error.h"
#include "support/strings.h"
#include "support/text_file.h"

namespace absim::readers {
namespace {

const std::vector<std::string> kKeys = {"ncols",     "nrows",       "xllcorner", "yllcorner",
                                        "xllcenter", "yllcenter",   "cellsize",  "dx",
                                        "dy",        "nodata_value"};

using Header = std::map<std::string, std::string>;

/// Removes the first word from the line.
std::string_view take_word(std::string_view& line) {
  line = trim(line);
  const std::string_view word = line.substr(0, line.find_first_of(" \t"));
  line.remove_prefix(word.size());
  return word;
}

/// ArcGIS writes a decimal comma where the user's language has one, and GRASS "null" for no data.
std::optional<double> number_in(std::string_view word) {
  double value = 0;
  const auto [end, error] = std::from_chars(word.begin(), word.end(), value);
  if (error == std::errc() && end == word.end()) return value;
  if (word == "null") return NAN;
  std::string text(word);
  std::ranges::replace(text, ',', '.');
  return parse_real(text);
}

/// Leaves `lines` at its last line.
Header read_header(const std::string& path, Lines& lines) {
  Header header;
  for (Lines ahead = lines; ahead.next(); lines = ahead) {
    std::string_view rest = ahead.text();
    const std::string key = lower_case(take_word(rest));
    if (key.empty()) continue;
    if (number_in(key)) break;
    if (std::ranges::count(kKeys, key) == 0)
      throw bad_file(path, ahead.number(), "the header of a grid has no key {}; {}", excerpt(key),
                     alternatives(key, kKeys));
    if (!number_in(trim(rest)))
      throw bad_file(path, ahead.number(), "'{}' must be a number, not {}", key,
                     excerpt(trim(rest)));
    header[key] = trim(rest);
  }
  return header;
}

// A row may run over several lines of text.
void check_cells(const std::string& path, Lines lines, int64_t columns, int64_t rows,
                 bool has_nulls) {
  int64_t cells = 0;
  while (lines.next()) {
    std::string_view rest = lines.text();
    for (std::string_view word = take_word(rest); !word.empty(); word = take_word(rest)) {
      if (!number_in(word) || (word == "null" && !has_nulls))
        throw bad_file(path, lines.number(), "expected a number, not {}", excerpt(word));
      if (++cells > columns * rows)
        throw bad_file(path, lines.number(), "there are more values than {} rows of {}", rows,
                       columns);
    }
  }
  if (cells < columns * rows)
    throw bad_file(path, lines.number(), "the file ends in row {} of {}, with {} of its {} values",
                   cells / columns + 1, rows, cells % columns, columns);
}

}  // namespace

bool is_esri_grid(std::string_view start) {
  const std::string text = lower_case(start.substr(0, 1000));
  std::string_view rest = text;
  return std::ranges::count(kKeys, take_word(rest)) > 0 && text.find("nrows") != std::string::npos;
}

EsriText read_esri_text(const std::string& path) {
  std::string text = read_text_file(path);
  Lines lines(text);
  const Header header = read_header(path, lines);
  const auto number = [&](const std::string& key) {
    if (!header.contains(key)) throw bad_file(path, 0, "the header lacks '{}'", key);
    return number_in(header.at(key)).value_or(NAN);
  };
  const auto length = [&](const std::string& key) {
    if (!(number(key) >= 1 && number(key) <= INT32_MAX) || number(key) != std::floor(number(key)))
      throw bad_file(path, 0, "'ncols' and 'nrows' must be whole numbers from 1, not {}",
                     number(key));
    return static_cast<int64_t>(number(key));
  };
  const auto side = [&](const std::string& axis) {
    return number(header.contains("dx") ? "d" + axis : "cellsize");
  };
  const auto corner = [&](const std::string& axis) {
    return header.contains(axis + "llcenter") ? number(axis + "llcenter") - side(axis) / 2
                                              : number(axis + "llcorner");
  };

  const std::string no_data = header.contains("nodata_value") ? header.at("nodata_value") : "";
  const std::string usual =
      fmt::format("ncols {}\nnrows {}\nxllcorner {}\nyllcorner {}\ndx {}\ndy {}\n{} ",
                  length("ncols"), length("nrows"), corner("x"), corner("y"), side("x"), side("y"),
                  no_data.empty() ? "" : "NODATA_value " + no_data + "\n");
  check_cells(path, lines, length("ncols"), length("nrows"), no_data == "null");
  text.replace(0, text.size() - lines.rest().size(), usual);
  return {std::move(text), {corner("x"), corner("y"), 0}};
}

}  // namespace absim::readers
