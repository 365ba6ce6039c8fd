#include "cli/summary.h"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "cli/console.h"
#include "cluster/figures.h"
#include "support/strings.h"

namespace absim::cli {
namespace {

std::string row(const char* label, const std::string& text) {
  return fmt::format("  {:<11}{}\n", label, text);
}

std::string rank_rows(const results::RunRecord& run, const cluster::Communicator& ranks) {
  if (!run.figures.contains("compute_seconds")) return "";
  std::vector<std::string> parts;
  for (const std::string phase : {"compute", "index", "halo", "wait", "output"}) {
    if (ranks.size() == 1 && (phase == "halo" || phase == "wait")) continue;
    parts.push_back(phase + " " +
                    duration_text(std::ranges::max(
                        cluster::of_all_ranks(ranks, run.figures.at(phase + "_seconds")))));
  }
  if (ranks.size() == 1) return row("of which", join(parts, ", "));
  const std::vector<double> sent = cluster::of_all_ranks(ranks, run.figures.at("bytes_sent"));
  return row("slowest", join(parts, ", ")) +
         row("traffic", fmt::format("{} sent in all, edge cut {}, {}",
                                    human_bytes(std::accumulate(sent.begin(), sent.end(), 0.0)),
                                    with_commas(static_cast<int64_t>(run.figures.at("edge_cut"))),
                                    counted(static_cast<int64_t>(run.figures.at("repartitions")),
                                            "repartition")));
}

}  // namespace

std::string summarise(const engine::Simulation& simulation, const results::RunRecord& run,
                      const cluster::Communicator& ranks) {
  const ir::Model& model = simulation.model();
  const auto seconds = [&](const char* name) { return std::get<double>(run.attributes.at(name)); };
  const engine::Counts counts = simulation.counts();
  const std::string& devices = run.texts.at("devices");
  std::string text = fmt::format(
      "{}: {} on {} ({})\n", model.source.path, counted(simulation.timestep(), "timestep"),
      counted(ranks.size(), "rank"), devices.substr(0, devices.find('\n')));
  std::vector<std::string> sizes;
  for (int population = 0; population < std::ssize(model.populations); ++population) {
    sizes.push_back(with_commas(simulation.size(population)) + " " +
                    model.populations[population].name());
  }
  text += row("at the end", join(sizes, ", "));
  if (model.space.graph.vertices() > 0) {
    text +=
        row("graph", fmt::format("{} vertices, {} edges", with_commas(model.space.graph.vertices()),
                                 with_commas(model.space.graph.edges())));
  }
  if (model.conflicts) {
    text += row(
        "conflicts",
        fmt::format("{}, {}, {} standing", counted(counts.conflict_rounds, "round"),
                    counted(counts.rollbacks, "rollback"), with_commas(counts.standing_conflicts)));
  }
  const double each = 1e9 * seconds("simulate_seconds") /
                      static_cast<double>(std::max<int64_t>(counts.agent_steps, 1));
  text +=
      row("time", fmt::format("set up {}, compile {}, simulate {} ({:.{}f} ns per agent-step)",
                              duration_text(seconds("setup_seconds")),
                              duration_text(seconds("compile_seconds")),
                              duration_text(seconds("simulate_seconds")), each, each < 10 ? 2 : 0));
  return text + rank_rows(run, ranks);
}

}  // namespace absim::cli
