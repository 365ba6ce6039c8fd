#include "cluster/communicator.h"

#include <mpi.h>

#include <algorithm>
#include <cstdlib>
#include <exception>
#include <numeric>
#include <utility>

#include "support/bytes.h"
#include "support/error.h"
#include "support/stopwatch.h"
#include "support/strings.h"

namespace absim::cluster {
namespace {

constexpr int64_t kLargestPiece = int64_t{1} << 30;

int64_t wanted_piece_bytes() {
  const char* setting = std::getenv("ABSIM_PIECE_BYTES");
  if (setting == nullptr) return kLargestPiece;
  return std::clamp<int64_t>(parse_integer(setting).value_or(0), 0, kLargestPiece);
}

/// Of ranks, requests or tiles, all of which number less than 2^31.
int count_of(size_t items) { return static_cast<int>(items); }

/// Calls `move(data, size)` for each piece of a message. The last piece is shorter than the others,
/// even if that leaves it empty, so that the receiver can tell where the message ends.
template <typename Byte, typename Move>
void in_pieces(std::span<Byte> message, size_t piece, const Move& move) {
  for (size_t at = 0; at <= message.size(); at += piece)
    move(message.data() + at, static_cast<int>(std::min(piece, message.size() - at)));
}

/// `send` is MPI_Isend or MPI_Issend.
void start_sending(decltype(MPI_Isend)* send, std::span<const std::byte> message, int to, int tag,
                   const Communicator& ranks, std::vector<MPI_Request>& requests,
                   MessageCounts& message_counts) {
  in_pieces(message, ranks.piece_bytes(), [&](const std::byte* data, int size) {
    send(data, size, MPI_BYTE, to, tag, MPI_Comm_f2c(ranks.handle()), &requests.emplace_back());
    message_counts.bytes += size;
    ++message_counts.messages;
  });
}

MPI_Comm native(int handle) { return MPI_Comm_f2c(handle); }

void start_receiving(std::span<std::byte> message, int from, int tag, const Communicator& ranks,
                     std::vector<MPI_Request>& requests) {
  in_pieces(message, ranks.piece_bytes(), [&](std::byte* data, int size) {
    MPI_Irecv(data, size, MPI_BYTE, from, tag, native(ranks.handle()), &requests.emplace_back());
  });
}

void add_and_keep_greatest(void* others, void* own, int* /*items*/, MPI_Datatype* type) {
  int bytes = 0;
  MPI_Type_size(*type, &bytes);
  const std::span from(static_cast<const int64_t*>(others), bytes / sizeof(int64_t));
  const std::span to(static_cast<int64_t*>(own), from.size());
  for (int64_t i = 1; i < std::ssize(to); ++i)
    to[i] = i <= to[0] ? to[i] + from[i] : std::max(to[i], from[i]);
}

/// Another rank has failed.
struct Withdrawn {};

bool has_any_failed(int handle, bool own) {
  int failed = own ? 1 : 0;
  MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_MAX, native(handle));
  return failed != 0;
}

std::string report_of(const Error& error) {
  return static_cast<char>(error.code()) + std::string(error.what());
}

/// Messages that are under way must arrive before an exception may free their buffers.
std::exception_ptr deferring_failure(const Meanwhile& meanwhile) {
  try {
    meanwhile();
    return nullptr;
  } catch (...) {
    return std::current_exception();
  }
}

/// Appends a piece to its sender's message, and returns its size. MPI keeps the pieces in order.
size_t receive(const MPI_Status& probed, Messages& incoming, MPI_Comm ranks) {
  int count = 0;
  MPI_Get_count(&probed, MPI_BYTE, &count);
  Bytes& bytes = incoming[probed.MPI_SOURCE];
  const size_t before = bytes.size();
  bytes.resize(before + count);
  MPI_Recv(bytes.data() + before, count, MPI_BYTE, probed.MPI_SOURCE, probed.MPI_TAG, ranks,
           MPI_STATUS_IGNORE);
  return count;
}

void receive_whole(int from, int tag, const Communicator& ranks, Messages& incoming) {
  MPI_Status status;
  do {
    MPI_Probe(from, tag, native(ranks.handle()), &status);
  } while (receive(status, incoming, native(ranks.handle())) == ranks.piece_bytes());
}

}  // namespace

Communicator::Communicator() : piece_bytes_(wanted_piece_bytes()) {}

Communicator::Communicator(int handle)
    : uses_mpi_(true), handle_(handle), piece_bytes_(wanted_piece_bytes()) {
  MPI_Comm_rank(native(handle), &rank_);
  MPI_Comm_size(native(handle), &size_);
  MPI_Allreduce(MPI_IN_PLACE, &piece_bytes_, 1, MPI_INT64_T, MPI_MIN, native(handle));
}

size_t Communicator::piece_bytes() const {
  if (piece_bytes_ == 0) throw bad_input("ABSIM_PIECE_BYTES must be a whole number from 1");
  return piece_bytes_;
}

Communicator Communicator::node() const {
  if (!uses_mpi_) return {};
  if (!state_->node) {
    MPI_Comm part = MPI_COMM_NULL;
    MPI_Comm_split_type(native(handle_), MPI_COMM_TYPE_SHARED, rank_, MPI_INFO_NULL, &part);
    state_->node = std::make_shared<Communicator>(MPI_Comm_c2f(part));
  }
  return *state_->node;
}

Communicator Communicator::split(int group) const {
  if (size_ == 1) return {};
  MPI_Comm part = MPI_COMM_NULL;
  MPI_Comm_split(native(handle_), group, rank_, &part);
  return Communicator(MPI_Comm_c2f(part));
}

Communicator Communicator::duplicate(int handle) {
  int has_started = 0;
  MPI_Initialized(&has_started);
  if (has_started == 0)
    throw bad_input(
        "MPI has not been started, or the communicator is of another MPI than absim was built "
        "with");
  if (native(handle) == MPI_COMM_NULL) throw bad_input("this rank is not in the communicator");
  MPI_Comm copy = MPI_COMM_NULL;
  MPI_Comm_dup(native(handle), &copy);
  return Communicator(MPI_Comm_c2f(copy));
}

void Communicator::free() const {
  int has_ended = 0;
  if (uses_mpi_) MPI_Finalized(&has_ended);
  if (!uses_mpi_ || has_ended != 0) return;
  if (state_->node) state_->node->free();
  MPI_Comm own = native(handle_);
  MPI_Comm_free(&own);
}

void Communicator::roll_call() const {
  const std::optional<int> roll = state_->roll;
  if (roll && has_any_failed(*roll, false)) throw Withdrawn();
}

void Communicator::collective(const std::function<void()>& call) const {
  roll_call();
  if (size_ == 1) return;
  const Stopwatch watch;
  call();
  ++state_->message_counts.collectives;
  state_->message_counts.wait_seconds += watch.seconds();
}

void Communicator::sum(std::span<int64_t> values) const {
  collective([&] {
    MPI_Allreduce(MPI_IN_PLACE, values.data(), count_of(values.size()), MPI_INT64_T, MPI_SUM,
                  native(handle_));
  });
}

void Communicator::max(std::span<int64_t> values) const {
  collective([&] {
    MPI_Allreduce(MPI_IN_PLACE, values.data(), count_of(values.size()), MPI_INT64_T, MPI_MAX,
                  native(handle_));
  });
}

// The values travel as one item, so that MPI does not split them. The first counts the sums.
void Communicator::sum_and_max(std::span<int64_t> sums, std::span<int64_t> maxima) const {
  if (maxima.empty()) return sum(sums);
  collective([&] {
    std::vector<int64_t> all = {std::ssize(sums)};
    for (const std::span<int64_t> part : {sums, maxima})
      all.insert(all.end(), part.begin(), part.end());
    MPI_Datatype whole = MPI_DATATYPE_NULL;
    MPI_Type_contiguous(count_of(all.size()), MPI_INT64_T, &whole);
    MPI_Type_commit(&whole);
    MPI_Op operation = MPI_OP_NULL;
    MPI_Op_create(add_and_keep_greatest, 1, &operation);
    MPI_Allreduce(MPI_IN_PLACE, all.data(), 1, whole, operation, native(handle_));
    MPI_Op_free(&operation);
    MPI_Type_free(&whole);
    std::ranges::copy(std::span(all).subspan(1, sums.size()), sums.begin());
    std::ranges::copy(std::span(all).last(maxima.size()), maxima.begin());
  });
}

int64_t Communicator::total(int64_t value) const {
  sum({&value, 1});
  return value;
}

int64_t Communicator::greatest(int64_t value) const {
  max({&value, 1});
  return value;
}

int64_t Communicator::total_before(int64_t value) const {
  int64_t through = value;
  collective([&] { MPI_Scan(&value, &through, 1, MPI_INT64_T, MPI_SUM, native(handle_)); });
  return through - value;
}

void Communicator::broadcast_in_pieces(std::span<std::byte> bytes, int root) const {
  in_pieces(bytes, piece_bytes(), [&](std::byte* data, int size) {
    MPI_Bcast(data, size, MPI_BYTE, root, native(handle_));
  });
}

void Communicator::broadcast(Bytes& bytes, int root) const {
  collective([&] {
    uint64_t size = bytes.size();
    MPI_Bcast(&size, 1, MPI_UINT64_T, root, native(handle_));
    bytes.resize(size);
    broadcast_in_pieces(bytes, root);
  });
}

std::vector<Bytes> Communicator::all_gather(const Bytes& bytes) const {
  std::vector<Bytes> parts(size_);
  parts[rank_] = bytes;
  collective([&] {
    const uint64_t own = bytes.size();
    std::vector<uint64_t> sizes(size_);
    MPI_Allgather(&own, 1, MPI_UINT64_T, sizes.data(), 1, MPI_UINT64_T, native(handle_));
    if (std::reduce(sizes.begin(), sizes.end()) > piece_bytes()) {
      for (int root = 0; root < size_; ++root) {
        parts[root].resize(sizes[root]);
        broadcast_in_pieces(parts[root], root);
      }
      return;
    }
    const std::vector<int> counts(sizes.begin(), sizes.end());
    std::vector<int> starts(size_ + 1);
    std::partial_sum(counts.begin(), counts.end(), starts.begin() + 1);
    Bytes all(starts.back());
    MPI_Allgatherv(bytes.data(), counts[rank_], MPI_BYTE, all.data(), counts.data(), starts.data(),
                   MPI_BYTE, native(handle_));
    for (int i = 0; i < size_; ++i)
      parts[i].assign(all.begin() + starts[i], all.begin() + starts[i + 1]);
  });
  return parts;
}

void Communicator::all_gather_in_place(std::span<std::byte> all, std::span<const int64_t> counts,
                                       size_t item_bytes) const {
  collective([&] {
    const size_t own = counts[rank_] * item_bytes;
    state_->message_counts.bytes += static_cast<int64_t>(own) * (size_ - 1);
    if (all.size() > piece_bytes())
      state_->message_counts.messages +=
          static_cast<int64_t>(own / piece_bytes() + 1) * (size_ - 1);
    std::vector<int> sizes;
    std::vector<int> starts;
    size_t start = 0;
    for (int root = 0; root < size_; ++root) {
      const std::span part = all.subspan(start, counts[root] * item_bytes);
      if (all.size() > piece_bytes()) broadcast_in_pieces(part, root);
      sizes.push_back(static_cast<int>(part.size()));
      starts.push_back(static_cast<int>(std::exchange(start, start + part.size())));
    }
    if (all.size() <= piece_bytes())
      MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_BYTE, all.data(), sizes.data(), starts.data(), MPI_BYTE,
                     native(handle_));
  });
}

std::vector<int64_t> Communicator::transposed(std::vector<int64_t> numbers) const {
  collective([&] {
    MPI_Alltoall(MPI_IN_PLACE, 1, MPI_INT64_T, numbers.data(), 1, MPI_INT64_T, native(handle_));
  });
  return numbers;
}

void Communicator::all_to_all(std::span<const std::byte> outgoing, std::span<const int64_t> sent,
                              std::span<std::byte> incoming, std::span<const int64_t> received,
                              size_t item_bytes) const {
  const auto take = [&](auto& bytes, int64_t items) {
    return std::exchange(bytes, bytes.subspan(items * item_bytes)).first(items * item_bytes);
  };
  roll_call();
  const int tag = next_tag();
  std::vector<MPI_Request> requests;
  for (int other = 0; other < size_; ++other) {
    const std::span from = take(outgoing, sent[other]);
    const std::span to = take(incoming, received[other]);
    if (other == rank_) {
      copy_bytes(from, to.data());
      continue;
    }
    if (!from.empty())
      start_sending(MPI_Isend, from, other, tag, *this, requests, state_->message_counts);
    if (!to.empty()) start_receiving(to, other, tag, *this, requests);
  }
  if (requests.empty()) return;
  const Stopwatch watch;
  MPI_Waitall(count_of(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  state_->message_counts.wait_seconds += watch.seconds();
}

// A rank may start the next exchange while another still probes for this one.
int Communicator::next_tag() const {
  state_->round = (state_->round + 1) % 30000;
  return state_->round;
}

// The non-blocking consensus of Hoefler, Siebert and Lumsdaine (PPoPP 2010): a rank enters the
// barrier once its own messages have been received, and listens until the barrier completes.
Messages Communicator::exchange(Messages outgoing) const {
  Messages incoming;
  if (auto own = outgoing.extract(rank_)) incoming.insert(std::move(own));
  if (size_ == 1) return incoming;
  roll_call();
  const int tag = next_tag();
  std::vector<MPI_Request> sends;
  for (const auto& [to, bytes] : outgoing)
    start_sending(MPI_Issend, bytes, to, tag, *this, sends, state_->message_counts);
  collective([&] {
    MPI_Request barrier = MPI_REQUEST_NULL;
    for (int sent = 0, done = 0; done == 0;) {
      int arrived = 0;
      MPI_Status status;
      MPI_Iprobe(MPI_ANY_SOURCE, tag, native(handle_), &arrived, &status);
      if (arrived != 0) {
        receive(status, incoming, native(handle_));
      } else if (sent != 0) {
        MPI_Test(&barrier, &done, MPI_STATUS_IGNORE);
      } else {
        MPI_Testall(count_of(sends.size()), sends.data(), &sent, MPI_STATUSES_IGNORE);
        if (sent != 0) MPI_Ibarrier(native(handle_), &barrier);
      }
    }
  });
  return incoming;
}

// The algorithm of Bruck and others (IEEE TPDS, 1997): in round k, a message moves on by 2^k ranks
// if that bit is set in the distance that it still has to go.
Messages Communicator::relay(Messages outgoing) const {
  struct Address {
    int64_t from;
    int64_t to;
    size_t size;
  };
  std::vector<std::pair<Address, Bytes>> held;
  for (auto& message : outgoing)
    held.emplace_back(Address{rank_, message.first, message.second.size()},
                      std::move(message.second));
  collective([&] {
    for (int stride = 1; stride < size_; stride *= 2) {
      Bytes passed;
      std::erase_if(held, [&](const auto& message) {
        if (((message.first.to - rank_ + size_) % size_ & stride) == 0) return false;
        for (const std::span part : {std::as_bytes(std::span<const Address>(&message.first, 1)),
                                     std::span(message.second)})
          passed.insert(passed.end(), part.begin(), part.end());
        return true;
      });
      const int tag = next_tag();
      const int source = (rank_ - stride + size_) % size_;
      std::vector<MPI_Request> sends;
      start_sending(MPI_Isend, passed, (rank_ + stride) % size_, tag, *this, sends,
                    state_->message_counts);
      Messages incoming;
      receive_whole(source, tag, *this, incoming);
      MPI_Waitall(count_of(sends.size()), sends.data(), MPI_STATUSES_IGNORE);
      for (std::span rest(incoming[source]); !rest.empty();) {
        const Address address = from_bytes<Address>(rest.first(sizeof(Address)))[0];
        const std::span bytes = rest.subspan(sizeof address, address.size);
        held.emplace_back(address, Bytes(bytes.begin(), bytes.end()));
        rest = rest.subspan(sizeof address + address.size);
      }
    }
  });
  Messages incoming;
  for (auto& [address, bytes] : held) incoming[static_cast<int>(address.from)] = std::move(bytes);
  return incoming;
}

void Communicator::exchange(const Messages& outgoing, Messages& incoming,
                            const Meanwhile& meanwhile) const {
  if (size_ == 1) return;
  roll_call();
  const int tag = next_tag();
  std::vector<MPI_Request> requests;
  for (auto& [from, bytes] : incoming) start_receiving(bytes, from, tag, *this, requests);
  for (const auto& [to, bytes] : outgoing)
    start_sending(MPI_Isend, bytes, to, tag, *this, requests, state_->message_counts);
  const std::exception_ptr failed = deferring_failure(meanwhile);
  const Stopwatch watch;
  MPI_Waitall(count_of(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  state_->message_counts.wait_seconds += watch.seconds();
  if (failed) std::rethrow_exception(failed);
}

Messages Communicator::exchange_among(const std::set<int>& peers, Messages outgoing,
                                      const Meanwhile& meanwhile) const {
  roll_call();
  const int tag = next_tag();
  std::vector<MPI_Request> sends;
  for (const int peer : peers)
    start_sending(MPI_Isend, outgoing[peer], peer, tag, *this, sends, state_->message_counts);
  const std::exception_ptr failed = deferring_failure(meanwhile);
  const Stopwatch watch;
  Messages incoming;
  for (const int peer : peers) receive_whole(peer, tag, *this, incoming);
  MPI_Waitall(count_of(sends.size()), sends.data(), MPI_STATUSES_IGNORE);
  state_->message_counts.wait_seconds += watch.seconds();
  if (failed) std::rethrow_exception(failed);
  std::erase_if(incoming, [](const auto& message) { return message.second.empty(); });
  return incoming;
}

void Communicator::broadcast(std::string& text, int root) const {
  Bytes bytes = to_bytes(std::vector(text.begin(), text.end()));
  broadcast(bytes, root);
  text.assign(reinterpret_cast<const char*>(bytes.data()), bytes.size());
}

void Communicator::throw_first(std::string report) const {
  int64_t first = report.empty() ? 0 : size_ - rank_;
  max({&first, 1});
  if (first == 0) return;
  // Other nodes may know nothing of this, so there must be no further roll call.
  Communicator uncounted = *this;
  uncounted.state_ = std::make_shared<State>();
  uncounted.broadcast(report, static_cast<int>(size_ - first));
  throw CollectiveError(static_cast<ExitCode>(report.front()), report.substr(1));
}

void Communicator::together(const std::function<void()>& action) const {
  roll_call();
  std::string report;
  try {
    action();
  } catch (const Error& error) {
    report = report_of(error);
  }
  throw_first(report);
}

void Communicator::contain(const std::function<void()>& action) const {
  if (state_->roll) return action();  // an outer call contains this one too
  const Communicator neighbours = node();

  if (size_ > 1) state_->roll = neighbours.state_->roll = handle_;
  std::string report;
  try {
    action();
    roll_call();
  } catch (const Error& error) {
    report = report_of(error);
  } catch (const std::bad_alloc&) {
    report = report_of(failure("out of memory"));
  } catch (const std::exception& error) {
    report = report_of(failure("{}", error.what()));
  } catch (const Withdrawn&) {
    // The rank that failed gives the report.
  }
  if (!report.empty() && size_ > 1) has_any_failed(handle_, true);
  state_->roll = neighbours.state_->roll = std::nullopt;
  throw_first(report);
}

}  // namespace absim::cluster
