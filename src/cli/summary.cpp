#include "cli/summary.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "cluster/metrics.h"
#include "session/console.h"
#include "support/strings.h"

namespace absim::cli {
namespace {

std::string labelled_line(const std::string& label, const std::string& text) {
  return fmt::format("  {:<10} {}\n", label, text);
}

/// What the first rank ran where in the end, and why.
std::string device_lines(const std::vector<std::string>& devices, const dispatch::Log& log) {
  std::string text;
  for (size_t i = 0; i < devices.size() && devices.size() > 1; ++i)
    text += labelled_line(fmt::format("device {}", i), devices[i]);
  std::map<std::string, const dispatch::Entry*> latest;  // by step
  for (const dispatch::Entry& entry : log.entries) {
    if (entry.event == "dropped")
      text += labelled_line("left out", fmt::format("device {}: {}", entry.device, entry.reason));
    if (entry.event == "choice" && !entry.step.empty() && devices.size() > 1)
      latest[entry.step] = &entry;
  }
  for (const auto& [step, entry] : latest) {
    text += labelled_line("ran", fmt::format("{} on {} since timestep {}: {}", step, entry->device,
                                             entry->timestep, entry->reason));
  }
  return text;
}

std::string event_lines(const results::RunRecord& run, const dispatch::Log& log,
                        const cluster::Communicator& ranks) {
  if (!run.metrics.contains("events")) return "";
  const auto own = [&](const char* name) {
    return static_cast<int64_t>(run.metrics.contains(name) ? run.metrics.at(name) : 0);
  };
  const int64_t events = ranks.total(own("events"));
  std::string text = labelled_line(
      "events",
      fmt::format("{} handled ({:.0f} ns each), {} undone, {}, {}", with_commas(events),
                  1e9 * std::get<double>(run.attributes.at("simulate_seconds")) /
                      static_cast<double>(std::max<int64_t>(events, 1)),
                  with_commas(ranks.total(own("events_undone"))),
                  counted(own("event_rounds"), "round"), counted(own("hand_overs"), "hand-over")));
  const auto choice = std::find_if(
      log.entries.rbegin(), log.entries.rend(),
      [](const dispatch::Entry& entry) { return entry.event == "choice" && entry.step.empty(); });
  if (choice == log.entries.rend()) return text;
  return text + labelled_line("ran", fmt::format("{} since timestep {}: {}", choice->device,
                                                 choice->timestep, choice->reason));
}

std::string energy_line(const results::RunRecord& run, const cluster::Communicator& ranks) {
  std::vector<std::string> parts;
  for (const std::string kind : {"cpu", "gpu"}) {
    if (!run.metrics.contains(kind + "_joules")) continue;
    const std::vector<double> joules =
        cluster::of_all_ranks(ranks, run.metrics.at(kind + "_joules"));
    parts.push_back(
        fmt::format("{} {:.0f} J", kind, std::accumulate(joules.begin(), joules.end(), 0.0)));
  }
  return parts.empty() ? "" : labelled_line("energy", join(parts, ", "));
}

std::string rank_lines(const results::RunRecord& run, const cluster::Communicator& ranks) {
  if (!run.metrics.contains("compute_seconds")) return "";
  std::vector<std::string> parts;
  for (const std::string phase : {"compute", "index", "halo", "wait", "output"}) {
    if (ranks.size() == 1 && (phase == "halo" || phase == "wait")) continue;
    parts.push_back(phase + " " +
                    session::duration_text(std::ranges::max(
                        cluster::of_all_ranks(ranks, run.metrics.at(phase + "_seconds")))));
  }
  if (ranks.size() == 1) return labelled_line("of which", join(parts, ", "));
  const std::vector<double> sent = cluster::of_all_ranks(ranks, run.metrics.at("bytes_sent"));
  return labelled_line("slowest", join(parts, ", ")) +
         labelled_line("traffic",
                       fmt::format("{} sent in all, edge cut {}, {}",
                                   human_bytes(std::accumulate(sent.begin(), sent.end(), 0.0)),
                                   with_commas(static_cast<int64_t>(run.metrics.at("edge_cut"))),
                                   counted(static_cast<int64_t>(run.metrics.at("repartitions")),
                                           "repartition")));
}

}  // namespace

std::string summarise(runtime::Simulation& simulation, const results::RunRecord& run,
                      const std::vector<std::string>& devices, const cluster::Communicator& ranks) {
  const ir::Program& program = simulation.program();
  const ir::Bindings& bindings = simulation.bindings();
  const auto seconds = [&](const char* name) { return std::get<double>(run.attributes.at(name)); };
  const runtime::Counts counts = simulation.counts();

  std::string text =
      fmt::format("{}: {} on {} ({})\n", program.source.path,
                  counted(simulation.timestep(), "timestep"), counted(ranks.size(), "rank"),
                  devices.size() == 1 ? devices.front()
                                      : counted(std::ssize(devices), "device") + " on the first");
  std::vector<std::string> sizes;
  for (int population = 0; population < std::ssize(program.populations); ++population) {
    sizes.push_back(with_commas(simulation.size(population)) + " " +
                    program.populations[population].name());
  }
  text += labelled_line("at the end", join(sizes, ", "));
  std::vector<std::string> records;
  for (size_t i = 0; i < program.records.size(); ++i)
    records.push_back(with_commas(simulation.state().output_log.record_counts()[i]) + " " +
                      program.records[i].name);
  if (!records.empty()) text += labelled_line("records", join(records, ", "));
  for (const auto& [name, size] : graph_sizes(bindings.space)) text += labelled_line(name, size);
  if (program.conflicts) {
    text += labelled_line(
        "conflicts",
        fmt::format("{}, {}, {} standing", counted(counts.conflict_rounds, "round"),
                    counted(counts.rollbacks, "rollback"), with_commas(counts.standing_conflicts)));
  }
  const double each = 1e9 * seconds("simulate_seconds") /
                      static_cast<double>(std::max<int64_t>(counts.agent_steps, 1));
  text += labelled_line(
      "time",
      fmt::format("set up {}, compile {}, simulate {} ({:.{}f} ns per agent-step)",
                  session::duration_text(seconds("setup_seconds")),
                  session::duration_text(seconds("compile_seconds")),
                  session::duration_text(seconds("simulate_seconds")), each, each < 10 ? 2 : 0));
  text += rank_lines(run, ranks);
  text += event_lines(run, simulation.decisions(), ranks);
  return text + energy_line(run, ranks) + device_lines(devices, simulation.decisions());
}

std::vector<std::pair<std::string, std::string>> graph_sizes(const ir::Space& space) {
  if (!space.has_vertices()) return {};
  std::vector<std::pair<std::string, std::string>> sizes = {
      {ir::Network::kMain, with_commas(space.size[0]) + " vertices"}};
  if (space.networks.empty()) sizes[0].second += ", 0 edges";
  for (int index = 0; index < std::ssize(space.networks); ++index) {
    const ir::Network& network = space.networks[index];
    if (network.is_main()) {
      sizes[0].second += fmt::format(", {} edges", with_commas(space.edges(index)));
    } else if (network.kind == ir::Network::Kind::Groups) {
      sizes.emplace_back(
          network.name,
          counted(space.edge_lists[ir::backward_list(index)].slices.total(), "group") + ", " +
              counted(space.edges(index), "membership"));
    } else {
      sizes.emplace_back(
          network.name,
          counted(space.edges(index),
                  network.kind == ir::Network::Kind::Directed ? "directed edge" : "edge"));
    }
  }
  return sizes;
}

}  // namespace absim::cli
