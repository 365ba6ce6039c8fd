// The kernels and the report's page, which are part of the binary.
#pragma once

#include <string_view>

namespace absim {

/// `name` is without its folder.
std::string_view embedded_file(std::string_view name);

}  // namespace absim
