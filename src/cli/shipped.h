// The scenarios that come with absim.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace absim::cli {

/// Where they are installed, or else in the checkout that holds the build.
std::filesystem::path shipped_folder();

/// In alphabetical order.
std::vector<std::string> shipped_names();

}  // namespace absim::cli
