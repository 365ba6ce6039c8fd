#include "runtime/simulation/statistics.h"

#include "cluster/quantile.h"

namespace absim::runtime {

using ir::Cell;
using Reduction = ir::Stmt::Reduction;

Reducing Statistics::begin(const ir::Statistic& of, Cell wanted) const {
  const ir::Scalar type = of.column < 0
                              ? ir::Scalar::Bool
                              : program_.populations[of.population].columns[of.column].type;
  return {of, std::vector(of.groups, ExactReduction(of.reduction, type, wanted))};
}

void Statistics::keep_values(World& world, int statistic) {
  const ir::Statistic& of = program_.statistics[statistic];
  const ir::Column values = world.own_values(of.population, of.column);
  const ir::Column keys = of.keys < 0 ? ir::Column() : world.own_values(of.population, of.keys);
  std::vector<std::vector<double>>& groups = values_[statistic];
  groups.assign(of.groups, {});
  for (size_t row = 0; row < values.rows(); ++row) {
    const int64_t group = of.keys < 0 ? 0 : keys.get(row).integer;
    if (group >= 0)
      groups[group].push_back(is_real(values.type())
                                  ? values.get(row).real()
                                  : static_cast<double>(values.get(row).integer));
  }
}

void Statistics::compute(World& world, const ir::Survey& survey, std::span<const Cell> wanted) {
  std::map<int, std::vector<int>> by_population;
  ExactReduction faults(Reduction::Count, ir::Scalar::Bool);
  std::vector<ExactReduction*> groups = {&faults};
  auto next_wanted = wanted.begin();
  for (const int statistic : survey.statistics) {
    const ir::Statistic& of = program_.statistics[statistic];
    by_population[of.population].push_back(statistic);
    if (of.reduction == Reduction::Quantile) continue;
    latest_[statistic] = begin(of, of.reduction == Reduction::CountEqual ? *next_wanted++ : Cell{});
    for (ExactReduction& group : latest_[statistic].groups) groups.push_back(&group);
  }

  // The next population's step may sort this one, which loses the values of its expressions.
  for (const auto& [population, statistics] : by_population) {
    if (survey.steps.contains(population)) {
      world.run(survey.steps.at(population));
      if (world.has_faulted()) {
        faults.count(1);
        continue;
      }
    }
    std::vector<Reducing*> in_pass;
    for (const int statistic : statistics) {
      const ir::Statistic& of = program_.statistics[statistic];
      if (of.reduction == Reduction::Quantile) {
        keep_values(world, statistic);
      } else if (of.column < 0 && of.keys < 0) {
        latest_[statistic].groups[0].count(world.size(population));
      } else {
        in_pass.push_back(&latest_[statistic]);
      }
    }
    if (!in_pass.empty()) world.reduce(in_pass);
  }
  ExactReduction::join(groups, ranks_);
  if (faults.result(Reduction::Count, ir::Scalar::Long).integer > 0) world.throw_fault();
}

Cell Statistics::read(const ir::Stmt& stmt, std::span<const Cell> args) const {
  const int64_t group = args[0].integer;
  const auto real = [&](double value) { return ir::number(program_.real, value)->value; };
  if (stmt.reduction == Reduction::Quantile)
    return real(cluster::quantile(ranks_, values_.at(stmt.index)[group], args[1].real()));
  const Reducing& reducing = latest_.at(stmt.index);
  if (stmt.reduction == Reduction::Variance)
    return real(reducing.groups[group].variance(latest_.at(stmt.index + 1).groups[group]));
  const bool is_float =
      stmt.reduction == Reduction::Mean ||
      (stmt.reduction == Reduction::Sum &&
       is_real(program_.populations[reducing.of.population].columns[reducing.of.column].type));
  return reducing.groups[group].result(stmt.reduction, is_float ? program_.real : ir::Scalar::Long);
}

int64_t Statistics::total(World& world, int population, int column) const {
  Reducing sum = begin({Reduction::Sum, population, column}, {});
  world.reduce(std::vector{&sum});
  ExactReduction::join(std::vector{sum.groups.data()}, ranks_);
  return sum.groups[0].result(Reduction::Sum, ir::Scalar::Long).integer;
}

}  // namespace absim::runtime
