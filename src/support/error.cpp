#include "support/error.h"

namespace absim {
namespace {

constexpr std::string_view kFolderOfArguments = "/absim-arguments/";

}  // namespace

bool is_argument(const std::string& file) {
  return file.find(kFolderOfArguments) != std::string::npos;
}

std::string origin_of(const std::string& file, int64_t line) {
  if (!is_argument(file)) return line > 0 ? fmt::format("{}:{}", file, line) : file;
  std::string name = file.substr(file.rfind(kFolderOfArguments) + kFolderOfArguments.size());
  // Rows count from 0, below the header that a CSV file has.
  const int64_t row = line - (name.ends_with(".csv") ? 2 : 1);
  name = name.substr(0, name.rfind('.'));
  return row >= 0 ? fmt::format("{}, row {}", name, row) : name;
}

}  // namespace absim
