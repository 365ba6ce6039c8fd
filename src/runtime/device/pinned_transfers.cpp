#include "runtime/device/pinned_transfers.h"

#include <algorithm>

#include "support/bytes.h"

namespace absim::device {

PinnedTransfers::PinnedTransfers(const cl::Context& context, const cl::Device& device,
                                 Description description)
    : description_(std::move(description)) {
  const size_t bytes = std::min(size_t{32} << 20, description_.largest_buffer / 8 * 8);
  cl_int status = CL_SUCCESS;
  queue_ = cl::CommandQueue(context, device, 0, &status);
  check(status, "make a queue");
  buffer_ = cl::Buffer(context, CL_MEM_ALLOC_HOST_PTR, bytes, nullptr, &status);
  check(status, "pin memory");
  memory_ = {
      static_cast<std::byte*>(queue_.enqueueMapBuffer(buffer_, CL_TRUE, CL_MAP_READ | CL_MAP_WRITE,
                                                      0, bytes, nullptr, nullptr, &status)),
      bytes};
  check(status, "pin memory");
}

PinnedTransfers::~PinnedTransfers() {
  queue_.enqueueUnmapMemObject(buffer_, memory_.data());
  queue_.finish();
}

std::span<std::byte> PinnedTransfers::take(size_t bytes) {
  if (used_ == memory_.size()) finish();
  const std::span room = memory_.subspan(used_, std::min(bytes, memory_.size() - used_));
  used_ += (room.size() + 7) / 8 * 8;
  return room;
}

cl::Event PinnedTransfers::write(const cl::Buffer& buffer, size_t offset,
                                 std::span<const std::byte> bytes, const Events& after) {
  cl::Event end;
  for (size_t done = 0; done < bytes.size();) {
    const std::span room = take(bytes.size() - done);
    copy_bytes(bytes.subspan(done, room.size()), room.data());
    check(queue_.enqueueWriteBuffer(buffer, CL_FALSE, offset + done, room.size(), room.data(),
                                    &after, &end),
          "receive data");
    done += room.size();
  }
  check(queue_.flush(), "receive data");
  return end;
}

cl::Event PinnedTransfers::start_read(const cl::Buffer& buffer, size_t offset,
                                      std::span<std::byte> bytes, const Events& after) {
  cl::Event end;
  for (size_t done = 0; done < bytes.size();) {
    const std::span room = take(bytes.size() - done);
    check_work(queue_.enqueueReadBuffer(buffer, CL_FALSE, offset + done, room.size(), room.data(),
                                        &after, &end),
               "send data", description_);
    reads_.emplace_back(room, bytes.data() + done);
    done += room.size();
  }
  check(queue_.flush(), "send data");
  return end;
}

void PinnedTransfers::finish() {
  const auto reads = std::exchange(reads_, {});
  used_ = 0;
  check_work(queue_.finish(), "finish its work", description_);
  for (const auto& [bytes, destination] : reads) copy_bytes(bytes, destination);
}

}  // namespace absim::device
