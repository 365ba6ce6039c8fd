// Sends items to other ranks, and brings an answer back for each.
#pragma once

#include <span>
#include <string>
#include <utility>
#include <vector>

#include "cluster/communicator.h"
#include "ir/network.h"
#include "support/large_vector.h"

namespace absim::cluster {

/// The destination of each of a rank's items. Items arrive in the order of their senders, and then
/// in their own. Every member but the accessors is collective.
class Route {
 public:
  /// For items that are in order of destination already, with `counts` for each rank.
  Route(Communicator ranks, std::vector<int64_t> counts);

  template <typename RankOf>
  Route(Communicator ranks, size_t items, const RankOf& rank_of)
      : ranks_(std::move(ranks)), sent_(ranks_.size()) {
    bool is_grouped = true;
    if (ranks_.size() == 1) sent_[0] = static_cast<int64_t>(std::exchange(items, 0));
    for (size_t i = 0, last = 0; i < items; ++i) {
      const size_t rank = rank_of(i);
      is_grouped = is_grouped && std::exchange(last, rank) <= rank;
      ++sent_[rank];
    }
    if (!is_grouped) {
      order_ = large_vector<int32_t>(items);
      std::vector<int64_t> next = starts_of(sent_);
      for (size_t i = 0; i < items; ++i) order_[next[rank_of(i)]++] = static_cast<int32_t>(i);
    }
    received_ = ranks_.transposed(sent_);
  }

  /// By the other rank.
  const std::vector<int64_t>& sent() const { return sent_; }
  const std::vector<int64_t>& received() const { return received_; }

  template <typename T>
  std::vector<T> send(std::vector<T> items) const {
    if (!order_.empty()) {
      std::vector<T> grouped = large_vector<T>(items.size());
      for (size_t i = 0; i < items.size(); ++i) grouped[i] = items[order_[i]];
      items = std::move(grouped);
    }
    return carry(std::move(items), sent_, received_);
  }

  /// Takes an answer for each item that has arrived, and gives those for this rank's own items.
  template <typename T>
  std::vector<T> reply(std::vector<T> answers) const {
    answers = carry(std::move(answers), received_, sent_);
    if (order_.empty()) return answers;
    std::vector<T> ordered = large_vector<T>(answers.size());
    for (size_t i = 0; i < answers.size(); ++i) ordered[order_[i]] = answers[i];
    return ordered;
  }

  ir::Table send(ir::Table rows) const;
  ir::Table reply(ir::Table rows) const;
  std::vector<std::string> send(std::vector<std::string> texts) const;

  /// The route of the items' elements, where each item is a list. `starts` are those of this rank's
  /// own lists, and `lengths` those of the lists that arrive here.
  Route of_elements(std::span<const int32_t> starts, std::span<const int32_t> lengths) const;

 private:
  static std::vector<int64_t> starts_of(std::span<const int64_t> counts);
  ir::Column carry(const ir::Column& rows, std::span<const int64_t> from,
                   std::span<const int64_t> to) const;

  template <typename T>
  std::vector<T> carry(std::vector<T> items, std::span<const int64_t> from,
                       std::span<const int64_t> to) const {
    if (ranks_.size() == 1) return items;
    std::vector<T> arrived = large_vector<T>(starts_of(to).back());
    ranks_.all_to_all(std::as_bytes(std::span(items)), from,
                      std::as_writable_bytes(std::span(arrived)), to, sizeof(T));
    return arrived;
  }

  Route(Communicator ranks, std::vector<int64_t> sent, std::vector<int64_t> received)
      : ranks_(std::move(ranks)), sent_(std::move(sent)), received_(std::move(received)) {}

  Communicator ranks_;
  std::vector<int64_t> sent_;
  std::vector<int64_t> received_;
  std::vector<int32_t> order_;  // of the items by destination; empty if that is their own
};

/// This rank's part of some items that the ranks share evenly: the first, and the one after the
/// last.
std::pair<int64_t, int64_t> even_share(const Communicator& ranks, int64_t total);

/// Collective. Slices of about equal size, or of the size that each rank gives.
ir::Slices even_slices(const Communicator& ranks, int64_t total);
ir::Slices slices_of_sizes(const Communicator& ranks, int64_t own_size);

/// Collective. Moves a value for each number from one way of slicing the numbers to another.
template <typename T>
std::vector<T> resliced(const Communicator& ranks, std::vector<T> values, const ir::Slices& from,
                        const ir::Slices& to) {
  if (from.firsts == to.firsts) return values;
  std::vector<int64_t> counts;
  const auto within = [&](int32_t number) {
    return std::clamp(number, from.first(), from.first() + from.size());
  };
  for (int rank = 0; rank < ranks.size(); ++rank)
    counts.push_back(within(to.firsts[rank + 1]) - within(to.firsts[rank]));
  return Route(ranks, std::move(counts)).send(std::move(values));
}

/// A rank's questions about some numbers, which their homes answer. Every member is collective.
struct Lookup {
  Lookup(const Communicator& ranks, const ir::Slices& slices, std::vector<int32_t> numbers);

  /// The value of each number, where each home has `values` for its slice.
  template <typename T>
  std::vector<T> fetch(const std::vector<T>& values) const {
    std::vector<T> answers = large_vector<T>(asked.size());
    for (size_t i = 0; i < asked.size(); ++i) answers[i] = values[asked[i]];
    return route.reply(std::move(answers));
  }

  /// Adds an amount for each number to its home's `totals`.
  void add(std::vector<int64_t> amounts, std::vector<int64_t>& totals) const;

  Route route;
  std::vector<int32_t> asked;  // what the ranks ask of this one, as positions in its slice
};

}  // namespace absim::cluster
