// The ranks of a run, and the operations by which they communicate. A lone rank makes no MPI call.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

namespace absim::cluster {

using Bytes = std::vector<std::byte>;

/// By the other rank.
using Messages = std::map<int, Bytes>;

/// Work to do while messages are on their way.
using Meanwhile = std::function<void()>;

template <typename T>
Bytes to_bytes(const std::vector<T>& items) {
  const auto bytes = std::as_bytes(std::span(items));
  return {bytes.begin(), bytes.end()};
}

template <typename T>
std::vector<T> from_bytes(std::span<const std::byte> bytes) {
  std::vector<T> items(bytes.size() / sizeof(T));
  if (!items.empty()) std::memcpy(items.data(), bytes.data(), items.size() * sizeof(T));
  return items;
}

/// What one rank has sent.
struct MessageCounts {
  int64_t bytes = 0;
  int64_t messages = 0;
  int64_t collectives = 0;
  double wait_seconds = 0;

  void add(const MessageCounts& from, const MessageCounts& to) {
    bytes += to.bytes - from.bytes;
    messages += to.messages - from.messages;
    collectives += to.collectives - from.collectives;
    wait_seconds += to.wait_seconds - from.wait_seconds;
  }
};

/// All but the accessors are collective. Copies share their counts of messages.
class Communicator {
 public:
  /// This rank alone.
  Communicator();

  /// `handle` is an MPI communicator in its Fortran form, which keeps mpi.h out of this header.
  /// Any int can be one: those of MPICH are often negative.
  explicit Communicator(int handle);

  int rank() const { return rank_; }
  int size() const { return size_; }
  bool is_root() const { return rank_ == 0; }
  bool uses_mpi() const { return uses_mpi_; }
  /// Only if `uses_mpi`.
  int handle() const { return handle_; }
  /// The most bytes that one call of MPI or HDF5 may move, since both count in 32 bits. It is the
  /// least ABSIM_PIECE_BYTES of any rank, or 1 GiB.
  size_t piece_bytes() const;
  const MessageCounts& message_counts() const { return state_->message_counts; }

  /// The ranks that share this rank's memory.
  Communicator node() const;

  /// The ranks that give the same `group`.
  Communicator split(int group) const;

  /// The same ranks, with messages of their own, until `free` is called.
  static Communicator duplicate(int handle);
  void free() const;

  void barrier() const { total(0); }
  void sum(std::span<int64_t> values) const;
  void max(std::span<int64_t> values) const;
  /// Both in one collective.
  void sum_and_max(std::span<int64_t> sums, std::span<int64_t> maxima) const;
  int64_t total(int64_t value) const;
  int64_t total_before(int64_t value) const;
  int64_t greatest(int64_t value) const;
  int64_t least(int64_t value) const { return ~greatest(~value); }
  bool any(bool value) const { return total(value ? 1 : 0) > 0; }
  void broadcast(Bytes& bytes, int root = 0) const;
  void broadcast(std::string& text, int root = 0) const;
  std::vector<Bytes> all_gather(const Bytes& bytes) const;
  /// `all` has a part for each rank, of so many items. Each rank gives its own, and gets the
  /// others.
  void all_gather_in_place(std::span<std::byte> all, std::span<const int64_t> counts,
                           size_t item_bytes) const;

  /// The `items` of all ranks, end to end.
  template <typename T>
  std::vector<T> joined(const std::vector<T>& items) const {
    Bytes all;
    for (const Bytes& bytes : all_gather(to_bytes(items)))
      all.insert(all.end(), bytes.begin(), bytes.end());
    return from_bytes<T>(all);
  }

  /// Given a number for each rank, the number that each rank has given for this one.
  std::vector<int64_t> transposed(std::vector<int64_t> numbers) const;
  /// Sends each rank its part of `outgoing`, and fills `incoming` with theirs, both in order of
  /// rank. The counts are of items of `item_bytes` each.
  void all_to_all(std::span<const std::byte> outgoing, std::span<const int64_t> sent,
                  std::span<std::byte> incoming, std::span<const int64_t> received,
                  size_t item_bytes) const;

  /// Delivers messages to ranks that do not know that they will get one.
  Messages exchange(Messages outgoing) const;

  /// The same for many small messages. They are passed on from rank to rank, so that each sends
  /// only log2(size) of them.
  Messages relay(Messages outgoing) const;

  /// Involves only the `peers`, each of which must name this rank too, and gets a message even if
  /// there is none for it.
  Messages exchange_among(const std::set<int>& peers, Messages outgoing,
                          const Meanwhile& meanwhile) const;

  /// Involves only the ranks named. `incoming` holds buffers of the sizes to come.
  void exchange(const Messages& outgoing, Messages& incoming, const Meanwhile& meanwhile) const;

  /// If `action` throws an Error on any rank, every rank throws the first of them.
  void together(const std::function<void()>& action) const;
  /// Like `together`, for an `action` that itself communicates. While it runs, every operation of
  /// these ranks or of their nodes starts with a small collective, the roll call. A rank that has
  /// failed alone uses it to tell the others, which would otherwise wait for ever.
  void contain(const std::function<void()>& action) const;

 private:
  struct State {
    MessageCounts message_counts;
    int round = 0;
    std::shared_ptr<Communicator> node;  // made once for all the runs of a sweep
    std::optional<int> roll;             // the handle of the ranks that answer roll calls
  };

  void collective(const std::function<void()>& call) const;
  void roll_call() const;
  /// Throws the first of the ranks' errors, each given as its exit code and then its text.
  void throw_first(std::string report) const;
  int next_tag() const;
  /// Does not start with a roll call.
  void broadcast_in_pieces(std::span<std::byte> bytes, int root) const;

  bool uses_mpi_ = false;
  int handle_ = 0;
  int64_t piece_bytes_;  // 0 if the setting is not valid
  int rank_ = 0;
  int size_ = 1;
  std::shared_ptr<State> state_ = std::make_shared<State>();
};

}  // namespace absim::cluster
