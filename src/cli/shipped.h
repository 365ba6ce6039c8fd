// The scenarios that come with absim.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "scenario/settings.h"

namespace absim::cli {

/// Where they are installed, or else in the checkout that holds the build.
std::filesystem::path shipped_folder();

/// In alphabetical order.
std::vector<std::string> shipped_names();

/// The shipped scenario of road traffic, with a .sumocfg as its input.
scenario::Settings settings_for_sumo(const std::string& configuration);

}  // namespace absim::cli
