#include "runtime/storage/interactions.h"

namespace absim::runtime {

Interactions::Interactions(RankContext& context, const LocalPopulations& populations)
    : mailboxes(context, populations), context_(context), populations_(populations) {
  for (int population = 0; population < std::ssize(populations); ++population)
    distant.emplace_back(context, population, *populations[population]);
}

void Interactions::prepare_rosters(const analysis::Effects& effects) {
  for (const int index : effects.rosters) {
    const auto [population, column] = context_.program.rosters[index];
    LocalPopulation& local = *populations_[population];
    const std::pair versions(local.versions().members,
                             column < 0 ? 0 : local.versions().columns[column]);
    if (rosters_.contains(index) && rosters_[index].versions == versions) continue;
    std::vector<int64_t> ids = local.own_ids();
    if (column >= 0) {
      const ir::Column is_listed = local.own_values(column);
      size_t kept = 0;
      for (size_t row = 0; row < ids.size(); ++row) {
        ids[kept] = ids[row];
        kept += is_listed.get(row).integer;
      }
      ids.resize(kept);
    }
    rosters_[index] = {versions, context_.pool.upload(cluster::roster_of(context_.ranks, ids))};
  }
}

void Interactions::prepare(const ir::Step& step, const analysis::Effects& effects) {
  for (const auto& [population, columns] : effects.distant_reads)
    distant[population].prepare(columns);
  if (step.inbox >= 0) mailboxes.sort();
}

device::Buffer Interactions::buffer(const codegen::Argument& argument) const {
  using Kind = codegen::Argument::Kind;
  switch (argument.kind) {
    case Kind::Messages: return mailboxes.column(argument.column);
    case Kind::Distant: return distant[argument.index].column(argument.column);
    case Kind::IdMap: return distant[argument.index].id_map();
    default: return rosters_.at(argument.index).ids;
  }
}

}  // namespace absim::runtime
