#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "support/strings.h"
#include "viewing/saved_run.h"
#include "viewing/viewing.h"

namespace absim::viewing {
namespace {

struct Difference {
  size_t row = 0;
  std::string text;
};

class Comparison {
 public:
  Comparison(const std::string& first, const std::string& second, double tolerance)
      : a_(first), b_(second), tolerance_(tolerance) {}

  std::string first_difference() const {
    // Of a snapshot and a series that differ, the earlier tells more.
    std::multimap<int64_t, std::string> by_step;
    for (const Frame& frame : a_.frames()) {
      if (!b_.file.has(frame.group) || !by_step.empty()) continue;
      for (const std::string& type : a_.children(frame.group)) {
        const std::string group = frame.group + "/" + type;
        if (a_.names(group) != b_.names(group))
          by_step.emplace(frame.timestep, type + " places have other names");
        if (const auto found = among(group, a_.children(group))) {
          by_step.emplace(frame.timestep,
                          fmt::format("after timestep {}, {} {}: {}", frame.timestep, type,
                                      who(group, found->row), found->text));
        }
      }
    }
    for (const std::string& name : a_.children("/series")) {
      std::optional<Difference> found = among("/series", {name});
      const std::optional<Difference> moved = among("/series_steps", {name});
      if (moved && (!found || moved->row < found->row))
        found = {moved->row, fmt::format("{} is logged in other timesteps: {}", name, moved->text)};
      if (!found) continue;
      const ir::Column steps = a_.column("/series_steps/" + name);
      const int64_t step =
          steps.rows() == 0 ? 0 : steps.get(std::min(found->row, steps.rows() - 1)).integer;
      by_step.emplace(step + 1, fmt::format("in timestep {}, series {}", step, found->text));
    }
    if (!by_step.empty()) return by_step.begin()->second;
    for (const std::string& name : a_.children("/records")) {
      const std::string group = "/records/" + name;
      if (const auto found = among(group, a_.children(group)))
        return fmt::format("records {}, row {}: {}", excerpt(name), found->row, found->text);
    }
    const std::string extra = only_in(a_, b_);
    return extra.empty() ? only_in(b_, a_) : extra;
  }

 private:
  static std::string only_in(const SavedRun& one, const SavedRun& other) {
    for (const char* group : {"/snapshots", "/final", "/series", "/records"}) {
      for (const std::string& name : one.file.datasets(group)) {
        if (!other.file.has(name)) return fmt::format("only {} has {}", one.file.path(), name);
      }
    }
    return "";
  }

  std::string who(const std::string& group, size_t row) const {
    const ir::Column ids =
        (static_cast<int64_t>(row) < a_.file.rows(group + "/_id") ? a_ : b_).column(group + "/_id");
    return row < ids.rows() ? fmt::format("with id {}", ids.get(row).integer) : "";
  }

  /// That of the lowest row. Once the ids differ, the members are of different agents.
  std::optional<Difference> among(const std::string& group, std::vector<std::string> names) const {
    std::stable_partition(names.begin(), names.end(),
                          [](const std::string& name) { return name == "_id"; });
    std::optional<Difference> first;
    for (const std::string& name : names) {
      const std::optional<Difference> found =
          b_.file.has(group + "/" + name) ? within(group + "/" + name, name) : std::nullopt;
      if (found && (!first || found->row < first->row)) first = found;
    }
    return first;
  }

  std::optional<Difference> within(const std::string& dataset, const std::string& name) const {
    const ir::Column a = a_.column(dataset);
    const ir::Column b = b_.column(dataset);
    if (a.width() != b.width() || is_real(a.type()) != is_real(b.type()))
      return Difference{0, name + " has another type"};
    const size_t rows = std::min(a.rows(), b.rows());
    for (size_t i = 0; i < rows * a.width(); ++i) {
      const double x = a.get(i).real();
      const double y = b.get(i).real();
      const bool is_close =
          is_real(a.type()) && tolerance_ > 0 && std::isfinite(x - y) &&
          std::abs(x - y) <= tolerance_ * std::max({1.0, std::abs(x), std::abs(y)});
      if (is_close || a.get(i).integer == b.get(i).integer) continue;
      return Difference{i / a.width(),
                        fmt::format("{}{} is {} and {}", name,
                                    a.width() > 1 ? fmt::format("[{}]", i % a.width()) : "",
                                    to_text(a.type(), a.get(i)), to_text(b.type(), b.get(i)))};
    }
    if (a.rows() == b.rows()) return std::nullopt;
    return Difference{rows, fmt::format("{} has {} and {} rows", name, a.rows(), b.rows())};
  }

  SavedRun a_;
  SavedRun b_;
  double tolerance_;
};

}  // namespace

std::string diff(const std::string& first, const std::string& second, double tolerance) {
  return Comparison(first, second, tolerance).first_difference();
}

}  // namespace absim::viewing
