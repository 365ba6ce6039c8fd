// The records of a run on roads as SUMO's tripinfo, edgeData and induction loop outputs.
#include <algorithm>
#include <pugixml.hpp>

#include "support/error.h"
#include "support/strings.h"
#include "viewing/saved_run.h"
#include "viewing/viewing.h"

namespace absim::viewing {
namespace {

/// A field that a model has left out reads as 0.
class Records {
 public:
  Records(const SavedRun& run, const std::string& name) {
    const std::string group = "/records/" + name + "/";
    for (const std::string& field : run.children("/records/" + name))
      fields_[field] = run.numbers(group + field);
  }

  size_t size() const { return fields_.empty() ? 0 : fields_.begin()->second.size(); }
  double operator()(size_t row, const char* field) const {
    return fields_.contains(field) && row < fields_.at(field).size() ? fields_.at(field)[row] : 0;
  }

 private:
  std::map<std::string, std::vector<double>> fields_;
};

class Names {
 public:
  Names(const SavedRun& run, const std::string& table)
      : names_(split_lines(run.text("/map/" + table))) {}

  std::string operator[](double number) const {
    return number >= 0 && number < static_cast<double>(names_.size())
               ? names_[static_cast<size_t>(number)]
               : fmt::format("{}", number);
  }

 private:
  std::vector<std::string> names_;
};

struct Element {
  Element& text(const char* name, const std::string& value) {
    node.append_attribute(name) = value.c_str();
    return *this;
  }
  Element& real(const char* name, double value) { return text(name, fmt::format("{:.2f}", value)); }
  Element& whole(const char* name, double value) {
    return text(name, fmt::format("{:.0f}", value));
  }

  pugi::xml_node node;
};

void add_trips(const SavedRun& run, pugi::xml_node root) {
  const Records trips(run, "trip");
  const Records departures(run, "departure");
  const Names vehicles(run, "vehicles");
  const Names edges(run, "edges");
  const Names kinds(run, "kinds");
  std::map<double, size_t> departure_of;
  for (size_t row = 0; row < departures.size(); ++row)
    departure_of[departures(row, "vehicle")] = row;
  const auto lane = [&](const Records& records, size_t row) {
    return fmt::format("{}_{}", edges[records(row, "edge")], records(row, "lane"));
  };
  for (size_t row = 0; row < trips.size(); ++row) {
    const std::string id = vehicles[trips(row, "vehicle")];
    const size_t start = departure_of[trips(row, "vehicle")];
    Element trip{root.append_child("tripinfo")};
    trip.text("id", id)
        .real("depart", trips(row, "depart"))
        .text("departLane", lane(departures, start));
    trip.real("departPos", departures(start, "offset"))
        .real("departSpeed", departures(start, "speed"));
    trip.real("departDelay", trips(row, "delay"))
        .real("arrival", trips(row, "arrival"))
        .text("arrivalLane", lane(trips, row));
    trip.real("arrivalPos", trips(row, "offset")).real("arrivalSpeed", trips(row, "speed"));
    trip.real("duration", trips(row, "arrival") - trips(row, "depart"))
        .real("routeLength", trips(row, "length"));
    trip.real("waitingTime", trips(row, "waiting")).whole("waitingCount", trips(row, "waits"));
    trip.real("stopTime", trips(row, "stopped"))
        .real("timeLoss", trips(row, "time_loss"))
        .whole("rerouteNo", 0);
    trip.text("devices", "tripinfo_" + id)
        .text("vType", kinds[departures(start, "kind")])
        .real("speedFactor", departures(start, "factor"));
  }
}

void add_edges(const SavedRun& run, pugi::xml_node root) {
  const Records counts(run, "edge");
  const Records trips(run, "trip");
  const Names edges(run, "edges");
  std::map<double, std::vector<double>> arrivals;  // by edge, in order of time
  for (size_t row = 0; row < trips.size(); ++row)
    arrivals[trips(row, "edge")].push_back(trips(row, "arrival"));
  Element interval;
  for (size_t row = 0; row < counts.size(); ++row) {
    const double begin = counts(row, "begin");
    const double end = counts(row, "end");
    if (row == 0 || begin != counts(row - 1, "begin"))
      (interval = {root.append_child("interval")})
          .real("begin", begin)
          .real("end", end)
          .text("id", "absim");
    const std::vector<double>& times = arrivals[counts(row, "edge")];
    // A vehicle is missed on its edge in the timestep after its arrival.
    const auto arrived = static_cast<double>(std::ranges::upper_bound(times, end) -
                                             std::ranges::upper_bound(times, begin));
    Element edge{interval.node.append_child("edge")};
    edge.text("id", edges[counts(row, "edge")]).real("sampledSeconds", counts(row, "seconds"));
    edge.real("traveltime", counts(row, "travel_time")).real("density", counts(row, "density"));
    edge.real("laneDensity", counts(row, "lane_density"))
        .real("occupancy", counts(row, "occupancy"));
    edge.real("waitingTime", counts(row, "waiting")).real("speed", counts(row, "speed"));
    edge.whole("departed", counts(row, "departed")).whole("arrived", arrived);
    edge.whole("entered", counts(row, "entered"))
        .whole("left", std::max(counts(row, "gone") - arrived, 0.0));
  }
}

void add_loops(const SavedRun& run, pugi::xml_node root) {
  const Records counts(run, "loop");
  const Names loops(run, "loops");
  for (size_t row = 0; row < counts.size(); ++row) {
    Element loop{root.append_child("interval")};
    loop.real("begin", counts(row, "begin"))
        .real("end", counts(row, "end"))
        .text("id", loops[counts(row, "loop")]);
    loop.whole("nVehContrib", counts(row, "vehicles"))
        .real("flow", counts(row, "flow"))
        .real("occupancy", counts(row, "occupancy"));
    loop.real("speed", counts(row, "speed"))
        .real("length", counts(row, "length"))
        .whole("nVehEntered", counts(row, "vehicles"));
  }
}

}  // namespace

std::vector<std::string> export_sumo(const std::string& path, const std::string& folder) {
  const SavedRun run(path);
  std::vector<std::string> written;
  const auto write = [&](const char* name, const char* root,
                         void (*add)(const SavedRun&, pugi::xml_node)) {
    pugi::xml_document document;
    add(run, document.append_child(root));
    const std::string& target = written.emplace_back(folder + "/" + name);
    if (!document.save_file(target.c_str(), "    ")) throw failure("cannot write {}", target);
  };
  if (!run.file.has("/map/vehicles")) return written;
  write("tripinfo.xml", "tripinfos", add_trips);
  write("edgedata.xml", "meandata", add_edges);
  if (run.file.has("/map/loops")) write("detectors.xml", "detector", add_loops);
  return written;
}

}  // namespace absim::viewing
