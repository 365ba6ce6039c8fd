#include "io/sumo/departures.h"

#include <algorithm>
#include <cmath>

#include "numerics/maths.h"
#include "support/strings.h"

namespace absim::sumo {

Error too_many_vehicles(const Element& traveller) {
  return traveller.error("a run has at most {} vehicles", with_commas(kMostTrips));
}

std::vector<Departure> Departures::of(const Element& traveller, double scale) {
  std::vector<Departure> all;
  if (traveller.is("flow")) {
    if (scale > 0) all = of_flow(traveller, scale);
  } else {
    if (scale > kMostTrips) throw too_many_vehicles(traveller);
    const std::string id = traveller.text("id");
    const double time =
        traveller["depart"] == "begin" ? configuration_.begin : traveller.time("depart");
    for (owed_ += scale; owed_ >= 1; --owed_)
      all.push_back(
          {all.empty() ? id : fmt::format("{}{}{}", id, configuration_.scale_suffix, all.size()),
           time});
  }
  std::erase_if(all, [&](const Departure& each) {
    return each.time < configuration_.begin || each.time >= configuration_.end.value_or(INFINITY);
  });
  for (Departure& each : all) {
    if (configuration_.random_depart_offset > 0)
      each.time += configuration_.random_depart_offset * random_.uniform();
  }
  return all;
}

std::function<double()> Departures::random_gaps(const Element& flow, double scale) {
  if (const std::string period = flow["period"]; period.starts_with("exp(")) {
    const double rate = parse_real(words(period.substr(3) + " ?", "( )")[0]).value_or(0) * scale;
    if (!(rate > 0)) throw flow.error("a random period is written exp(RATE), with a rate above 0");
    return [this, rate] { return random_.exponential() / rate; };
  }
  if (!flow.has("probability")) return nullptr;
  // Seconds pass in a geometric number until the next vehicle.
  const double chance = std::clamp(flow.number("probability") * scale, 1e-12, 1.0);
  return [this, rate = -numerics::Binary64::exact_log(1 - chance)] {
    return 1 + std::floor(random_.exponential() / rate);
  };
}

std::vector<Departure> Departures::of_flow(const Element& flow, double scale) {
  constexpr double kDay = 86400;
  const char* hourly = flow.has("perHour") ? "perHour" : "vehsPerHour";
  const bool has_number = flow.has("number");
  const bool has_rate = flow.has("period") || flow.has(hourly) || flow.has("probability");
  if (!has_rate && !has_number)
    throw flow.error("a flow needs 'number', 'period', 'vehsPerHour' or 'probability'");
  const double begin = flow["begin"] == "begin"
                           ? configuration_.begin
                           : flow.time("begin", flow.parent().time("begin", configuration_.begin));
  const double usual_end = has_rate && has_number ? 1e9 : configuration_.end.value_or(begin + kDay);
  const double end = flow.time("end", flow.parent().time("end", usual_end));
  const double number =
      has_number ? std::round(flow.index("number", kMostTrips) * scale) : INFINITY;

  const std::function<double()> random_gap = random_gaps(flow, scale);
  double spacing = (end - begin) / number;
  if (has_rate && !random_gap)
    spacing =
        (flow.has("period") ? flow.time("period") : 3600 / std::max(flow.number(hourly), 1e-9)) /
        scale;
  const double last = std::min(has_rate ? end : INFINITY, configuration_.end.value_or(INFINITY));
  if (!random_gap &&
      std::min(spacing > 0 ? (last - begin) / spacing : INFINITY, number) > kMostTrips)
    throw too_many_vehicles(flow);

  const std::string id = flow.text("id");
  std::vector<Departure> all;
  for (double time = begin + (random_gap ? random_gap() : 0);
       static_cast<double>(all.size()) < number && time < last;) {
    if (std::ssize(all) == kMostTrips) throw too_many_vehicles(flow);
    all.push_back({fmt::format("{}.{}", id, all.size()), time, time - begin});
    time = random_gap ? time + random_gap() : begin + spacing * static_cast<double>(all.size());
  }
  return all;
}

}  // namespace absim::sumo
