#include "runtime/device/buffer.h"

#include <algorithm>
#include <cstring>

#include "runtime/device/opencl.h"
#include "support/stopwatch.h"

namespace absim::device {

Buffer::Buffer(size_t bytes)
    : impl_(std::make_shared<Impl>(Impl{std::make_shared<std::optional<HostMemory>>()})),
      size_(std::max<size_t>(bytes, 1)) {}

Buffer::Buffer(std::span<const std::byte> contents, std::shared_ptr<const void> owner)
    : Buffer(contents.size()) {
  if (contents.empty()) return;
  impl_->constant = contents.data();
  impl_->owner = std::move(owner);
}

Device* Buffer::holder() const {
  if (!impl_) return nullptr;
  const auto found = std::ranges::find(impl_->replicas, true, &Replica::is_current);
  return found == impl_->replicas.end() ? nullptr : found->device;
}

void Buffer::discard() const {
  for (Replica& replica : impl_->replicas) replica.is_current = false;
}

Buffer Buffer::twin() const {
  Buffer other(size_);
  other.impl_->memory = impl_->memory;
  return other;
}

Replica& Device::Impl::replica_of(Device& self, const Buffer& buffer) {
  std::vector<Replica>& replicas = buffer.impl_->replicas;
  const auto found = std::ranges::find(replicas, &self, &Replica::device);
  if (found != replicas.end()) return *found;

  if (buffer.size() > self.description_.largest_buffer)
    check(CL_INVALID_BUFFER_SIZE, "allocate a buffer");
  const auto& [memory, unused, constant, owner] = *buffer.impl_;
  const bool is_in_place =
      (self.description_.kind == "cpu" || self.description_.shares_host_memory) &&
      (buffer.size() >= HostMemory::kLeastBytes ||
       (self.description_.uses_host_threads && constant == nullptr));
  // Integrated GPUs also want whole cache lines.
  const size_t size =
      is_in_place && constant == nullptr ? (buffer.size() + 63) / 64 * 64 : buffer.size();
  void* data = const_cast<void*>(constant);
  if (data == nullptr && is_in_place) {
    std::optional<HostMemory>& mapped = *memory;
    data = (mapped ? *mapped : mapped.emplace(size)).data();
  }
  cl_mem_flags flags = constant != nullptr ? CL_MEM_READ_ONLY : CL_MEM_READ_WRITE;
  if (data != nullptr) flags |= is_in_place ? CL_MEM_USE_HOST_PTR : CL_MEM_COPY_HOST_PTR;
  cl_int status = CL_SUCCESS;
  cl::Buffer made(self.impl_->context, flags, size, data, &status);
  check(status, "allocate a buffer");
  if (is_in_place) {
    // Queued kernels may outlive the Buffer.
    using Owner = std::shared_ptr<const void>;
    const auto release = [](cl_mem /*buffer*/, void* kept) {
      const std::unique_ptr<Owner> gone(static_cast<Owner*>(kept));
    };
    check(made.setDestructorCallback(
              release, std::make_unique<Owner>(constant != nullptr ? owner : memory).release()),
          "allocate a buffer");
  }
  return replicas.emplace_back(Replica{&self, made, constant != nullptr,
                                       is_in_place && self.description_.uses_host_threads
                                           ? static_cast<std::byte*>(data)
                                           : nullptr});
}

// Replicas that share memory map to the same address, and then nothing is copied.
void Device::Impl::transfer(const Replica& from, const Replica& to, size_t offset, size_t bytes) {
  from.device->finish();
  to.device->finish();
  const Stopwatch watch;
  const auto map = [&](const Replica& replica, cl_map_flags flags) {
    cl_int status = CL_SUCCESS;
    void* data = replica.device->impl_->queue.enqueueMapBuffer(
        replica.buffer, CL_TRUE, flags, offset, bytes, nullptr, nullptr, &status);
    check(status, "map a buffer");
    return data;
  };
  const auto unmap = [](const Replica& replica, void* data) {
    const cl::CommandQueue& queue = replica.device->impl_->queue;
    check(queue.enqueueUnmapMemObject(replica.buffer, data), "unmap a buffer");
    check(queue.finish(), "unmap a buffer");
  };
  void* target = map(to, CL_MAP_WRITE_INVALIDATE_REGION);
  void* source = map(from, CL_MAP_READ);
  if (source != target) std::memcpy(target, source, bytes);
  unmap(from, source);
  unmap(to, target);
  to.device->received_.bytes += source != target ? static_cast<double>(bytes) : 0;
  to.device->received_.seconds += watch.seconds();
}

const cl::Buffer& Device::Impl::acquire(Device& self, const Buffer& buffer, bool writes) {
  if (!buffer.impl_) return self.impl_->unused;
  Replica& own = replica_of(self, buffer);
  if (own.transfer.get() != nullptr) {
    const std::vector before = {std::exchange(own.transfer, {})};
    check(self.impl_->queue.enqueueBarrierWithWaitList(&before), "wait for a transfer");
  }
  writes = writes && buffer.impl_->constant == nullptr;
  std::vector<Replica>& replicas = buffer.impl_->replicas;
  for (const Replica& other : replicas) {
    const bool is_in_the_way =
        (writes ? other.used : other.written) == other.device->impl_->finishes;
    if (&other != &own && is_in_the_way) other.device->finish();
  }
  const auto source = std::ranges::find(replicas, true, &Replica::is_current);
  if (!own.is_current && source != replicas.end()) transfer(*source, own, 0, buffer.size());
  if (writes) buffer.discard();
  own.is_current = self.impl_->is_busy = true;
  own.used = self.impl_->finishes;
  if (writes) own.written = own.used;
  return own.buffer;
}

std::byte* Device::Impl::acquire_on_host(Device& self, const Buffer& buffer, bool writes) {
  if (!self.description_.uses_host_threads || !buffer.impl_) return nullptr;
  acquire(self, buffer, writes);
  return replica_of(self, buffer).on_host;
}

Replica& Device::Impl::acquire_for_transfer(Device& self, const Buffer& buffer, bool writes,
                                            std::vector<cl::Event>& after) {
  Replica& own = replica_of(self, buffer);
  const bool is_in_use = (writes ? own.used : own.written) == self.impl_->finishes;
  // Transfers keep their order by themselves.
  own.transfer = cl::Event();
  acquire(self, buffer, writes);
  if (is_in_use) {
    check(self.impl_->queue.enqueueMarkerWithWaitList(nullptr, &after.emplace_back()),
          "wait for a kernel");
    self.flush();
  }
  return own;
}

void Device::take(const Buffer& from, const Buffer& to, size_t offset, size_t bytes) {
  if (bytes == 0) return;
  Impl::acquire(*this, to, true);
  Impl::transfer(Impl::replica_of(*from.holder(), from), Impl::replica_of(*this, to), offset,
                 bytes);
}

}  // namespace absim::device
