// The tables of signals, with their phases, lights, sensors and switches; and their columns in the
// table of lanes.
#include <algorithm>
#include <set>

#include "io/sumo/road_tables.h"
#include "support/strings.h"

namespace absim::sumo {
namespace {

enum Light { kRed, kYellow, kGiveWay, kGreen, kStop };

/// A program that is switched off has no states.
Light light_of(const Phase& phase, const Link& link) {
  if (phase.states.empty()) return link.rule == Link::Rule::Priority ? kGreen : kGiveWay;
  if (link.signal_index >= std::ssize(phase.states))
    throw bad_input("the plan of the signal {} has no state for its link {}", excerpt(link.signal),
                    link.signal_index);
  switch (phase.states[link.signal_index]) {
    case 'G':
    case 'O': return kGreen;
    case 'y':
    case 'Y': return kYellow;
    case 'g':
    case 'o': return kGiveWay;
    case 's': return kStop;
    default: return kRed;
  }
}

class SignalTables {
 public:
  SignalTables(RoadTables& tables, const Network& network, const Clock& clock)
      : tables_(tables),
        network_(network),
        clock_(clock),
        homes_(tables.loads.size(), -1),
        slots_(tables.loads.size()) {}

  void add() {
    std::map<std::string, std::vector<int>> controlled;
    for (int link = 0; link < std::ssize(network_.links); ++link) {
      if (network_.signals.contains(network_.links[link].signal))
        controlled[network_.links[link].signal].push_back(link);
    }
    // A made-up signal gives each table its first row and its columns.
    const Signal none{{{"", {.phases = {{1, ""}}}}}};
    add_sensor(0, 0);
    add_successor(0, 0);
    tables_["lights"].put("light", int{kGreen});
    add_switch(0, add_program(none.programs.at(""), {}), {0, 0});
    for (const char* name : {"pos.x", "pos.y", "since"})
      tables_["signals"].column(name, ir::Scalar::Float64);
    for (const auto& [id, links] : controlled) add_signal(id, links);
    tables_["run"].put("signals", static_cast<int>(controlled.size()));

    add_fixed_phase(0, kGreen);
    for (int row = 0; row < std::ssize(homes_); ++row) {
      tables_["lanes"].put("signal", homes_[row]);
      tables_["lanes"].put("slot", slots_[row]);
      add_fixed_plan(row);
    }
  }

 private:
  void add_signal(const std::string& id, const std::vector<int>& links) {
    const Signal& signal = network_.signals.at(id);
    const int home = tables_.first_link + links[0];
    for (int slot = 0; slot < std::ssize(links); ++slot) {
      homes_[tables_.first_link + links[slot]] = home;
      slots_[tables_.first_link + links[slot]] = slot;
      tables_.neighbours.push_back({home, tables_.first_link + links[slot]});
    }
    std::map<std::string, int> first_phases;
    for (const auto& [name, program] : signal.programs)
      first_phases[name] = add_program(program, links);

    const std::string& first = signal.program_at(clock_.start);
    const SignalProgram::Running running = signal.programs.at(first).at(clock_.start, clock_.begin);
    ir::NamedTable& signals = tables_["signals"];
    signals.put("number", signals.rows());
    signals.put("pos.x", static_cast<double>(home));
    signals.put("pos.y", 0.0);
    signals.put("program", first_phases[first]);
    signals.put("phase", running.phase);
    signals.put("since", running.since);
    tables_.list("signals", "switch", "switches", [&] {
      for (const auto& [time, name] : signal.switches) {
        if (time > clock_.start)
          add_switch(time, first_phases[name], signal.programs.at(name).at(time, clock_.begin));
      }
    });
    tables_.names["signals"] += id + "\n";
  }

  /// The lanes whose vehicles can all go on in a phase, so that they may prolong it. A lane that
  /// has green with priority in some phase does not count in the others.
  std::set<int> served_lanes(const SignalProgram& program, const Phase& phase,
                             const std::vector<int>& links) const {
    std::set<int> lanes;
    std::set<int> held;
    for (const int number :
         program.is_actuated&& phase.least < phase.most ? links : std::vector<int>()) {
      const Link& link = network_.links[number];
      const bool is_ever_green = std::ranges::any_of(
          program.phases, [&](const Phase& other) { return light_of(other, link) == kGreen; });
      const Light light = light_of(phase, link);
      (light == kGreen || (light == kGiveWay && !is_ever_green) ? lanes : held).insert(link.from);
    }
    std::erase_if(lanes, [&](int lane) { return held.contains(lane); });
    return lanes;
  }

  /// Returns the row of its first phase.
  int add_program(const SignalProgram& program, const std::vector<int>& links) {
    constexpr double kCarWithGap = 7.5;
    ir::NamedTable& phases = tables_["signal_phases"];
    const int first = phases.rows();
    for (int number = 0; number < std::ssize(program.phases); ++number) {
      const Phase& phase = program.phases[number];
      phases.put("phases", static_cast<int>(program.phases.size()));
      phases.put("least", program.is_actuated ? phase.least : phase.seconds);
      phases.put("most", program.is_actuated ? phase.most : phase.seconds);
      phases.put("max_gap", program.max_gap);
      phases.put("first_light", tables_["lights"].rows());
      for (const int link : links)
        tables_["lights"].put("light", int{light_of(phase, network_.links[link])});
      tables_.list("signal_phases", "sensor", "sensors", [&] {
        for (const int lane : served_lanes(program, phase, links)) {
          // No further back than the queue that the shortest green can clear.
          const double distance =
              std::min(program.detector_gap * network_.lanes[lane].speed,
                       (phase.least / program.passing_time + 0.5) * kCarWithGap);
          add_sensor(lane, std::max(network_.lanes[lane].length - distance, 0.0));
        }
      });
      tables_.list("signal_phases", "successor", "successors", [&] {
        for (const int next : program.is_actuated && !phase.next.empty()
                                  ? phase.next
                                  : std::vector{program.after(number)})
          add_successor(next, green_from(program, next));
      });
    }
    return first;
  }

  /// The first actuated phase from this one on.
  static int green_from(const SignalProgram& program, int phase) {
    for (size_t i = 0;
         i < program.phases.size() && program.phases[phase].least == program.phases[phase].most;
         ++i)
      phase = program.after(phase);
    return phase;
  }

  void add_sensor(int lane, double offset) {
    tables_["sensors"].put("lane", lane);
    tables_["sensors"].put("offset", offset);
  }

  void add_successor(int phase, int green) {
    tables_["successors"].put("phase", phase);
    tables_["successors"].put("green", green);
  }

  void add_switch(double time, int program, SignalProgram::Running running) {
    ir::NamedTable& switches = tables_["switches"];
    switches.put("time", time);
    switches.put("program", program);
    switches.put("phase", running.phase);
    switches.put("since", running.since);
  }

  void add_fixed_phase(double until, Light light) {
    tables_["phases"].put("until", until);
    tables_["phases"].put("light", int{light});
  }

  /// A link's lights as a fixed cycle, for models that have no agents for signals. Phases in a row
  /// that show the link one light are joined.
  void add_fixed_plan(int row) {
    double until = 0;
    double offset = 0;
    tables_.list("lanes", "phase", "phases", [&] {
      if (homes_[row] < 0) return;
      const Link& link = network_.links[row - tables_.first_link];
      const Signal& signal = network_.signals.at(link.signal);
      const SignalProgram& program = signal.programs.at(signal.program_at(clock_.start));
      offset = program.offset;
      const auto light = [&](size_t phase) {
        const Light shown = light_of(program.phases[phase], link);
        return shown == kStop ? kGiveWay : shown;
      };
      for (size_t i = 0; i < program.phases.size(); ++i) {
        until += program.phases[i].seconds;
        if (i + 1 == program.phases.size() || light(i + 1) != light(i))
          add_fixed_phase(until, light(i));
      }
    });
    tables_["lanes"].put("cycle", until);
    tables_["lanes"].put("shift", offset);
  }

  RoadTables& tables_;
  const Network& network_;
  Clock clock_;
  std::vector<int> homes_;  // for each row of "lanes": the link on which its signal stands
  std::vector<int> slots_;  // and its number among that signal's links
};

}  // namespace

void add_signal_tables(RoadTables& tables, const Network& network, const Clock& clock) {
  SignalTables(tables, network, clock).add();
}

}  // namespace absim::sumo
