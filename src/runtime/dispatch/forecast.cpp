#include "runtime/dispatch/forecast.h"

#include <nlopt.h>

#include <array>
#include <cmath>
#include <memory>

namespace absim::dispatch {
namespace {

constexpr double kDamping = 0.9;

struct Fit {
  double next;
  double squared_errors;
};

Fit smooth(std::span<const double> series, double alpha, double gamma) {
  double level = series.front();
  double trend = 0;
  double squared_errors = 0;
  for (const double x : series.subspan(1)) {
    const double expected = level + kDamping * trend;
    squared_errors += (x - expected) * (x - expected);
    const double next = alpha * x + (1 - alpha) * expected;
    trend = gamma * (next - level) + (1 - gamma) * kDamping * trend;
    level = next;
  }
  return {level + kDamping * trend, squared_errors};
}

}  // namespace

Forecast forecast(std::span<const double> series) {
  const std::unique_ptr<nlopt_opt_s, decltype(&nlopt_destroy)> search(
      nlopt_create(NLOPT_LN_NELDERMEAD, 2), nlopt_destroy);
  const auto error = [](unsigned /*count*/, const double* x, double* /*gradient*/, void* data) {
    return smooth(*static_cast<std::span<const double>*>(data), x[0], x[1]).squared_errors;
  };
  nlopt_set_min_objective(search.get(), error, &series);
  nlopt_set_lower_bounds1(search.get(), 0);
  nlopt_set_upper_bounds1(search.get(), 1);
  nlopt_set_xtol_abs1(search.get(), 1e-3);
  nlopt_set_maxeval(search.get(), 200);
  std::array<double, 2> best = {0.5, 0.1};
  double least = 0;
  if (series.size() > 2) nlopt_optimize(search.get(), best.data(), &least);

  const Fit fit = smooth(series, best[0], best[1]);
  // One extra error of a fixed size is counted, so that a short series does not look certain.
  constexpr double kUsualError = 0.1;
  const double variance =
      (fit.squared_errors + kUsualError * kUsualError) / static_cast<double>(series.size());
  return {fit.next, 1 - std::erfc(std::abs(fit.next) / std::sqrt(2 * variance)) / 2};
}

}  // namespace absim::dispatch
