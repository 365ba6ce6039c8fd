// What can be done with result files. Each function is defined in the file of its name or format.
#pragma once

#include <string>
#include <vector>

namespace absim::viewing {

/// A summary of a result file or the folder of a sweep.
std::string inspect(const std::string& path);

/// The first difference outside /run, or nothing. Floats may differ by `tolerance`, as a share of
/// the greater or absolutely.
std::string diff(const std::string& first, const std::string& second, double tolerance);

// These return the files that they have written into the folder.
std::vector<std::string> export_csv(const std::string& path, const std::string& folder);
std::vector<std::string> export_sweep_csv(const std::string& path, const std::string& folder);
std::vector<std::string> export_xdmf(const std::string& path, const std::string& folder);
/// None unless the run was on roads.
std::vector<std::string> export_sumo(const std::string& path, const std::string& folder);

/// One page of HTML, for a result file or the folder of a sweep.
std::string report(const std::string& path);

}  // namespace absim::viewing
