#include "io/sumo/signal_reader.h"

#include <algorithm>

#include "support/strings.h"

namespace absim::sumo {
namespace {

constexpr double kShortestPhase = 0.001;

Phase read_phase(const Element& element, size_t phases) {
  Phase phase{element.time("duration"), element.text("state")};
  if (phase.seconds < kShortestPhase)
    throw element.error("a phase must last longer than 0 seconds");
  phase.least = std::max(element.time("minDur", phase.seconds), kShortestPhase);
  phase.most =
      std::max(element.time("maxDur", element.has("minDur") ? 1e9 : phase.seconds), phase.least);
  for (const std::string& word : words(element["next"])) {
    const int64_t next = parse_integer(word).value_or(-1);
    if (next < 0 || next >= static_cast<int64_t>(phases))
      throw element.error("'next' must name phases from 0 and below {}, not {}", phases,
                          excerpt(word));
    phase.next.push_back(static_cast<int>(next));
  }
  return phase;
}

void read_parameters(const Element& logic, SignalProgram& program, Unmodelled& unmodelled) {
  const std::map<std::string, double*> known = {{"max-gap", &program.max_gap},
                                                {"detector-gap", &program.detector_gap},
                                                {"passing-time", &program.passing_time}};
  for (const Element& param : logic.children("param")) {
    const std::string key = param["key"];
    if (known.contains(key)) {
      *known.at(key) = param.number("value");
    } else if (key != "show-detectors" && key != "file" && key != "freq") {
      ++unmodelled[fmt::format("<tlLogic> param {}", excerpt(key))];
    }
  }
}

}  // namespace

void read_signal(const Element& logic, Network& network, Unmodelled& unmodelled) {
  const std::string id = logic.text("id");
  const std::string name = logic["programID"];
  const std::vector<Element> phases = logic.children("phase");
  if (phases.empty() && !network.signals.contains(id)) return;
  Signal& signal = network.signals[id];
  if (name == "off" && phases.empty()) {
    signal.programs[signal.first = name] = {.phases = {{1e9, ""}}};
    return;
  }

  // A program without phases only changes the offset and the params of one that is known.
  if (!phases.empty()) signal.programs[signal.first = name] = {};
  SignalProgram& program = signal.programs.at(signal.programs.contains(name) ? name : signal.first);
  program.offset = logic["offset"] == "begin" ? 0 : logic.time("offset", program.offset);
  if (logic["offset"] == "begin") ++unmodelled["<tlLogic offset='begin'>"];
  read_parameters(logic, program, unmodelled);
  if (phases.empty()) return;

  const std::string type = logic.has("type") ? logic["type"] : "static";
  program.is_actuated = type == "actuated" || type == "delay_based";
  if (type != "static" && type != "actuated")
    ++unmodelled[fmt::format("signals of type {}, which run as {} ones", excerpt(type),
                             program.is_actuated ? "actuated" : "static")];
  for (const Element& phase : phases) {
    program.phases.push_back(read_phase(phase, phases.size()));
    if (program.phases.back().states.size() != program.phases.front().states.size())
      throw phase.error("this phase has another number of states than the first");
  }
}

void read_switches(const Element& junction, const Element& schedule, double until,
                   Network& network) {
  const std::string id = junction.text("junctionID");
  if (!network.signals.contains(id)) throw junction.error("there is no signal {}", excerpt(id));
  Signal& signal = network.signals.at(id);
  const auto program_in = [&](const Element& element, const char* attribute) {
    std::string name = element.text(attribute);
    if (name == "off") signal.programs[name] = {.phases = {{1e9, ""}}};
    if (!signal.programs.contains(name))
      throw element.error("the signal {} has no program {}", excerpt(id), excerpt(name));
    return name;
  };
  signal.first = program_in(schedule, "startProg");
  const double period = schedule.time("period", 0);
  if (period > 0 && until / period > 1e5)
    throw schedule.error("this period is too short for so long a run");
  for (const Element& each : schedule.children("wautSwitch")) {
    const double time = schedule.time("refTime", 0) + each.time("time");
    for (int turn = 0; turn == 0 || (period > 0 && time + turn * period < until); ++turn)
      signal.switches.push_back({time + turn * period, program_in(each, "to")});
  }
  std::ranges::stable_sort(signal.switches, {}, &Signal::Switch::time);
}

}  // namespace absim::sumo
