#include "runtime/storage/mailboxes.h"

#include "cluster/ordering.h"
#include "cluster/route.h"

namespace absim::runtime {

using ir::Mail;

void Mailboxes::post(int outbox, const std::vector<device::Buffer>& columns, int32_t rows,
                     NearbyAt receivers) {
  if (!layouts_.contains(outbox)) {
    // Like places, messages have no column of states.
    const ir::Outbox& kind = context_.program.outboxes[outbox];
    layouts_[outbox] = {std::make_shared<ir::Type>(ir::Type{ir::Type::Kind::Place, "messages"}),
                        kind.columns};
  }
  auto spare = spares_.extract(outbox);
  batches_.push_back(
      {outbox,
       spare ? std::move(spare.mapped()) : std::make_unique<Store>(context_.pool, layouts_[outbox]),
       receivers, context_.migrations});
  Store& messages = *batches_.back().messages;
  messages.reuse(rows);
  for (int column = 0; column < std::ssize(columns); ++column)
    context_.pool.copy(columns[column], messages.column(column), 0,
                       rows * messages.row_bytes(column));
}

std::optional<int> Mailboxes::next() const {
  return batches_.empty() ? std::nullopt : std::optional(batches_.front().outbox);
}

void Mailboxes::pop() {
  spares_.emplace(batches_.front().outbox, std::move(batches_.front().messages));
  batches_.pop_front();
}

const Mail& Mailboxes::mail() const {
  return context_.program.outboxes[batches_.front().outbox].mail.value();
}

ir::Table Mailboxes::take_strays() {
  Store& messages = *batches_.front().messages;
  LocalPopulation& receivers = *populations_[mail().receiver];
  const device::Buffer& id_map = receivers.id_map();
  const device::Buffer listed =
      context_.sorter.scratch(std::max(messages.rows(), receivers.stepped_rows()))[0];
  context_.status.reset();
  context_.pool.over("list_strays", messages.rows(), messages.column(Mail::kReceiver), id_map,
                     context_.status.buffer(), listed);
  const int32_t count = context_.status.listed();
  ir::Table strays = messages.gather(listed, count, messages.all_columns());
  context_.pool.over("cancel_messages", count, listed, messages.column(Mail::kReceiver));
  return strays;
}

void Mailboxes::append(const ir::Table& arrived) {
  Store& messages = *batches_.front().messages;
  const int32_t first = messages.rows();
  messages.resize(first + static_cast<int32_t>(arrived.rows()));
  messages.write(first, arrived);
}

// Agents in space mostly write to those near them. Finding a receiver's rank would need a directory
// of all ids, built anew after every birth or move, so each neighbour simply gets all such
// messages.
bool Mailboxes::offer_to_neighbours(const ir::Table& strays) {
  Pause& pause = pauses_[batches_.front().outbox];
  const bool are_nearby = batches_.front().receivers == context_.migrations;
  if (!context_.decomposition || !context_.program.populations[mail().receiver].has_position() ||
      (!are_nearby && pause.left-- > 0))
    return false;
  const std::set<int>& neighbours = context_.decomposition->neighbours();
  cluster::Messages outgoing;
  for (const int rank : neighbours) outgoing[rank] = strays.pack();
  ir::Table arrived = strays.gather({});
  for (const auto& entry : context_.ranks.exchange_among(neighbours, std::move(outgoing), [] {}))
    arrived.append_packed(entry.second);

  Store& messages = *batches_.front().messages;
  const int32_t before = messages.rows();
  append(arrived);
  const size_t delivered = arrived.rows() == 0 ? 0 : arrived.rows() - take_strays().rows();
  if (are_nearby) return true;
  if (context_.ranks.total(static_cast<int64_t>(strays.rows() - delivered)) == 0) {
    pause = {};
    return true;
  }
  messages.resize(before);
  constexpr int64_t kLongestPause = 256;
  pause = {std::min(2 * pause.length + 1, kLongestPause), pause.length};
  return false;
}

// A message for an agent that no rank has stays here. The agent is dead, or else it is between two
// ranks, and then the handler will be run again.
void Mailboxes::forward() {
  ir::Table strays = take_strays();
  if (offer_to_neighbours(strays) || !context_.ranks.any(strays.rows() > 0)) return;
  batches_.front().senders.reset();
  const std::vector<int32_t> owners = populations_[mail().receiver]->owners_of_ids(
      cluster::from_bytes<int64_t>(strays.columns[Mail::kReceiver].bytes()));
  append(cluster::Route(context_.ranks, owners.size(), [&](size_t i) {
           return owners[i];
         }).send(std::move(strays)));
}

void Mailboxes::sort() {
  if (context_.is_distributed()) context_.on_halo([&] { forward(); });
  LocalPopulation& receivers = *populations_[mail().receiver];
  const device::Buffer& id_map = receivers.id_map();
  context_.on_device("index_seconds", [&] {
    context_.sorter.sort_messages(*batches_.front().messages, mail(), id_map,
                                  receivers.stepped_rows(), starts_, sequence_);
  });
}

device::Buffer Mailboxes::column(int column) const {
  if (column < 0) return column == Mail::kStarts ? starts_ : sequence_;
  return batches_.front().messages->column(column);
}

void Mailboxes::fold() {
  if (context_.is_distributed()) context_.on_halo([&] { forward(); });
  const Store& messages = *batches_.front().messages;
  LocalPopulation& receivers = *populations_[mail().receiver];
  const device::Buffer& id_map = receivers.id_map();
  context_.on_device("compute_seconds", [&] {
    context_.pool.over("fold_messages", messages.rows(), messages.column(Mail::kReceiver),
                       messages.column(mail().first_member()), id_map, mail().fold,
                       receivers.store.column(mail().column));
  });
  receivers.note_written({mail().column});
}

}  // namespace absim::runtime
