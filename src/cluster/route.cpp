#include "cluster/route.h"

#include <numeric>
#include <utility>

#include "support/error.h"

namespace absim::cluster {

Route::Route(Communicator ranks, std::vector<int64_t> counts)
    : ranks_(std::move(ranks)), sent_(std::move(counts)), received_(ranks_.transposed(sent_)) {}

std::vector<int64_t> Route::starts_of(std::span<const int64_t> counts) {
  std::vector<int64_t> starts(counts.size() + 1);
  std::partial_sum(counts.begin(), counts.end(), starts.begin() + 1);
  return starts;
}

ir::Column Route::carry(const ir::Column& rows, std::span<const int64_t> from,
                        std::span<const int64_t> to) const {
  ir::Column arrived(rows.type(), rows.width(), starts_of(to).back());
  ranks_.all_to_all(rows.bytes(), from, arrived.bytes(), to, rows.row_bytes());
  return arrived;
}

ir::Table Route::send(ir::Table rows) const {
  if (ranks_.size() == 1) return rows;
  for (ir::Column& column : rows.columns) {
    if (!order_.empty()) column = column.gather(order_);
    column = carry(column, sent_, received_);
  }
  return rows;
}

ir::Table Route::reply(ir::Table rows) const {
  if (ranks_.size() == 1 || rows.columns.empty()) return rows;
  std::vector<int32_t> positions(order_.size());
  for (int32_t i = 0; i < std::ssize(order_); ++i) positions[order_[i]] = i;
  for (ir::Column& column : rows.columns) {
    column = carry(column, received_, sent_);
    if (!order_.empty()) column = column.gather(positions);
  }
  return rows;
}

std::vector<std::string> Route::send(std::vector<std::string> texts) const {
  if (ranks_.size() == 1) return texts;
  std::vector<int32_t> starts;
  std::vector<char> letters;
  for (const std::string& text : std::exchange(texts, {})) {
    starts.push_back(static_cast<int32_t>(text.size()));
    letters.insert(letters.end(), text.begin(), text.end());
  }
  if (letters.size() > INT32_MAX)
    throw failure("one rank can hold at most 2 GB of names; use more ranks");
  const std::vector<int32_t> lengths = send(starts);
  starts.push_back(0);
  ir::counts_to_starts(starts);
  letters = of_elements(starts, lengths).send(std::move(letters));
  const char* next = letters.data();
  for (const int32_t length : lengths)
    texts.emplace_back(std::exchange(next, next + length), length);
  return texts;
}

Route Route::of_elements(std::span<const int32_t> starts, std::span<const int32_t> lengths) const {
  Route elements(ranks_, std::vector<int64_t>(sent_.size()), std::vector<int64_t>(sent_.size()));
  size_t own = 0;
  size_t arrived = 0;
  for (size_t rank = 0; rank < sent_.size(); ++rank) {
    for (const size_t end = own + sent_[rank]; own < end; ++own) {
      const size_t list = order_.empty() ? own : order_[own];
      elements.sent_[rank] += starts[list + 1] - starts[list];
      for (int32_t i = starts[list]; !order_.empty() && i < starts[list + 1]; ++i)
        elements.order_.push_back(i);
    }
    for (const size_t end = arrived + received_[rank]; arrived < end; ++arrived)
      elements.received_[rank] += lengths[arrived];
  }
  return elements;
}

std::pair<int64_t, int64_t> even_share(const Communicator& ranks, int64_t total) {
  return {total * ranks.rank() / ranks.size(), total * (ranks.rank() + 1) / ranks.size()};
}

ir::Slices even_slices(const Communicator& ranks, int64_t total) {
  ir::Slices slices{{}, ranks.rank()};
  for (int rank = 0; rank <= ranks.size(); ++rank)
    slices.firsts.push_back(static_cast<int32_t>(total * rank / ranks.size()));
  return slices;
}

ir::Slices slices_of_sizes(const Communicator& ranks, int64_t own_size) {
  ir::Slices slices{{0}, ranks.rank()};
  int64_t total = 0;
  for (const int64_t size : ranks.joined(std::vector{own_size}))
    slices.firsts.push_back(static_cast<int32_t>(total += size));
  if (total > ir::kMostPlaces)
    throw bad_input("a graph or a table has fewer than 2^31 rows, not {}", total);
  return slices;
}

Lookup::Lookup(const Communicator& ranks, const ir::Slices& slices, std::vector<int32_t> numbers)
    : route(ranks, numbers.size(), [&](size_t i) { return slices.home(numbers[i]); }),
      asked(route.send(std::move(numbers))) {
  const int32_t first = slices.first();
  for (int32_t& number : asked) number -= first;
}

void Lookup::add(std::vector<int64_t> amounts, std::vector<int64_t>& totals) const {
  amounts = route.send(std::move(amounts));
  for (size_t i = 0; i < asked.size(); ++i) totals[asked[i]] += amounts[i];
}

}  // namespace absim::cluster
