#include "device/device.h"

#define CL_HPP_MINIMUM_OPENCL_VERSION 120
#define CL_HPP_TARGET_OPENCL_VERSION 120
#include <pthread.h>
#include <sys/resource.h>

#include <CL/opencl.hpp>
#include <algorithm>
#include <cstdlib>
#include <map>

#include "device/host_memory.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::device {
namespace {

// Smaller writes are copied aside and queued; larger ones are worth a wait.
constexpr size_t kLargestStagedWrite = size_t{1} << 20;

void check(cl_int status, const char* action) {
  if (status == CL_SUCCESS) return;
  const bool is_memory = status == CL_MEM_OBJECT_ALLOCATION_FAILURE ||
                         status == CL_OUT_OF_RESOURCES || status == CL_OUT_OF_HOST_MEMORY ||
                         status == CL_INVALID_BUFFER_SIZE;
  throw failure("the OpenCL device could not {}: {} ({})", action,
                is_memory ? "out of memory" : "error", status);
}

std::vector<cl::Device> all_devices() {
  std::vector<cl::Platform> platforms;
  cl::Platform::get(&platforms);
  std::vector<cl::Device> all;
  for (const cl::Platform& platform : platforms) {
    std::vector<cl::Device> devices;
    platform.getDevices(CL_DEVICE_TYPE_ALL, &devices);
    all.insert(all.end(), devices.begin(), devices.end());
  }
  return all;
}

Description describe(const cl::Device& device) {
  const cl_device_type type = device.getInfo<CL_DEVICE_TYPE>();
  const char* other = (type & CL_DEVICE_TYPE_GPU) != 0 ? "gpu" : "accelerator";
  const cl_device_fp_config exact = CL_FP_DENORM | CL_FP_FMA | CL_FP_CORRECTLY_ROUNDED_DIVIDE_SQRT;
  return {
      .name = std::string(trim(device.getInfo<CL_DEVICE_NAME>())),
      .platform = cl::Platform(device.getInfo<CL_DEVICE_PLATFORM>()).getInfo<CL_PLATFORM_NAME>(),
      .kind = (type & CL_DEVICE_TYPE_CPU) != 0 ? "cpu" : other,
      .compute_units = static_cast<int>(device.getInfo<CL_DEVICE_MAX_COMPUTE_UNITS>()),
      .memory = device.getInfo<CL_DEVICE_GLOBAL_MEM_SIZE>(),
      .largest_buffer = device.getInfo<CL_DEVICE_MAX_MEM_ALLOC_SIZE>(),
      .shares_host_memory = device.getInfo<CL_DEVICE_HOST_UNIFIED_MEMORY>() != 0,
      .has_doubles = device.getInfo<CL_DEVICE_DOUBLE_FP_CONFIG>() != 0,
      .rounds_singles_exactly = (device.getInfo<CL_DEVICE_SINGLE_FP_CONFIG>() & exact) == exact};
}

}  // namespace

struct Buffer::Impl {
  cl::Buffer buffer;
};

struct Kernel::Impl {
  cl::Kernel kernel;
  size_t largest_group = 1;
};

struct Program::Impl {
  cl::Program program;
  cl::Device device;
  std::map<std::string, std::shared_ptr<Kernel::Impl>> kernels;
};

struct Device::Impl {
  cl::Device device;
  cl::Context context;
  cl::CommandQueue queue;
  std::vector<std::vector<std::byte>> staged;
  double* account = nullptr;
  std::vector<std::pair<cl::Event, double*>> charges;
};

void limit_threads(int threads) {
  // PoCL would start a thread for every core of the machine, whatever this rank is bound to.
  for (const char* name : {"POCL_MAX_PTHREAD_COUNT", "POCL_CPU_MAX_CU_COUNT"}) {
    setenv(name, std::to_string(threads).c_str(), 0);
  }
  // With one core, its simplest device spares a thread switch for every launch.
  if (threads == 1) setenv("POCL_DEVICES", "basic", 0);
  // Its handler would hide a division by zero in absim itself; the kernels never divide by zero.
  setenv("POCL_SIGFPE_HANDLER", "0", 0);

  // A model's local arrays live on the stacks of those threads, or of this one.
  constexpr size_t kStackBytes = size_t{64} << 20;
  rlimit stack{};
  getrlimit(RLIMIT_STACK, &stack);
  stack.rlim_cur = std::max(stack.rlim_cur, std::min<rlim_t>(kStackBytes, stack.rlim_max));
  setrlimit(RLIMIT_STACK, &stack);
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, kStackBytes);
  pthread_setattr_default_np(&attributes);
  pthread_attr_destroy(&attributes);
}

std::vector<Description> list_devices() {
  std::vector<Description> descriptions;
  for (const cl::Device& device : all_devices()) descriptions.push_back(describe(device));
  return descriptions;
}

void Kernel::set(const Buffer& buffer) {
  check(impl_->kernel.setArg(next_++, buffer.impl_ ? buffer.impl_->buffer : cl::Buffer()),
        "take a buffer");
}

void Kernel::set_bytes(const void* data, size_t size) {
  check(impl_->kernel.setArg(next_++, size, data), "take an argument");
}

Kernel Program::kernel(const std::string& name) const {
  std::shared_ptr<Kernel::Impl>& made = impl_->kernels[name];
  if (!made) {
    cl_int status = CL_SUCCESS;
    const cl::Kernel kernel(impl_->program, name.c_str(), &status);
    check(status, "find a kernel");
    made = std::make_shared<Kernel::Impl>(
        Kernel::Impl{kernel, kernel.getWorkGroupInfo<CL_KERNEL_WORK_GROUP_SIZE>(impl_->device)});
  }
  Kernel kernel;
  kernel.impl_ = made;
  return kernel;
}

Device::Device(int index) : impl_(std::make_unique<Impl>()) {
  cl_int status = CL_SUCCESS;
  impl_->device = all_devices().at(index);
  impl_->context = cl::Context(impl_->device, nullptr, nullptr, nullptr, &status);
  check(status, "start");
  impl_->queue =
      cl::CommandQueue(impl_->context, impl_->device, CL_QUEUE_PROFILING_ENABLE, &status);
  check(status, "make a queue");
  description_ = describe(impl_->device);
}

Device::~Device() { impl_->queue.finish(); }

Program Device::build(const std::string& source) {
  const cl::Program built(impl_->context, source);
  const bool exact = (impl_->device.getInfo<CL_DEVICE_SINGLE_FP_CONFIG>() &
                      CL_FP_CORRECTLY_ROUNDED_DIVIDE_SQRT) != 0;
  const std::string options =
      exact ? "-w -cl-std=CL1.2 -cl-fp32-correctly-rounded-divide-sqrt" : "-w -cl-std=CL1.2";
  // PoCL can fail while another process puts the same program in its cache, so a build gets two
  // tries.
  const auto fails = [&] { return built.build({impl_->device}, options.c_str()) != CL_SUCCESS; };
  const bool failed_once = fails();
  if (failed_once && fails()) {
    throw failure("{} could not compile the kernels:\n{}", description_.name,
                  built.getBuildInfo<CL_PROGRAM_BUILD_LOG>(impl_->device));
  }
  Program program;
  program.impl_ = std::make_shared<Program::Impl>(Program::Impl{built, impl_->device});
  return program;
}

Buffer Device::allocate(size_t bytes) {
  Buffer buffer;
  buffer.size_ = std::max<size_t>(bytes, 1);
  cl_int status = CL_SUCCESS;
  std::unique_ptr<HostMemory> memory;
  if (description_.kind == "cpu" && bytes >= HostMemory::kLeastBytes)
    memory = std::make_unique<HostMemory>(bytes);
  const cl_mem_flags flags = CL_MEM_READ_WRITE | (memory ? CL_MEM_USE_HOST_PTR : 0);
  buffer.impl_ = std::make_shared<Buffer::Impl>(Buffer::Impl{
      {impl_->context, flags, buffer.size_, memory ? memory->data() : nullptr, &status}});
  check(status, "allocate a buffer");
  if (memory) {
    const auto release = [](cl_mem /*buffer*/, void* owned) {
      const std::unique_ptr<HostMemory> gone(static_cast<HostMemory*>(owned));
    };
    check(buffer.impl_->buffer.setDestructorCallback(release, memory.release()),
          "allocate a buffer");
  }
  return buffer;
}

void Device::write(const Buffer& buffer, size_t offset, std::span<const std::byte> bytes) {
  if (bytes.empty()) return;
  const bool waits = bytes.size() > kLargestStagedWrite;
  if (!waits) bytes = impl_->staged.emplace_back(bytes.begin(), bytes.end());
  check(impl_->queue.enqueueWriteBuffer(buffer.impl_->buffer, waits ? CL_TRUE : CL_FALSE, offset,
                                        bytes.size(), bytes.data()),
        "receive data");
}

void Device::read(const Buffer& buffer, size_t offset, std::span<std::byte> bytes) {
  start_read(buffer, offset, bytes);
  finish();
}

void Device::start_read(const Buffer& buffer, size_t offset, std::span<std::byte> bytes) {
  if (bytes.empty()) return;
  check(impl_->queue.enqueueReadBuffer(buffer.impl_->buffer, CL_FALSE, offset, bytes.size(),
                                       bytes.data()),
        "send data");
}

void Device::fill(const Buffer& buffer, size_t offset, size_t bytes, uint8_t value) {
  if (bytes == 0) return;
  // Some runtimes store one pattern at a time.
  const cl_uint word = value * 0x01010101U;
  const cl::Buffer& target = buffer.impl_->buffer;
  check((offset | bytes) % sizeof word == 0
            ? impl_->queue.enqueueFillBuffer(target, word, offset, bytes)
            : impl_->queue.enqueueFillBuffer(target, value, offset, bytes),
        "clear a buffer");
}

void Device::copy(const Buffer& from, const Buffer& to, size_t to_offset, size_t bytes) {
  if (bytes == 0) return;
  check(impl_->queue.enqueueCopyBuffer(from.impl_->buffer, to.impl_->buffer, 0, to_offset, bytes),
        "copy a buffer");
}

void Device::charge(double* seconds) { impl_->account = seconds; }

void Device::launch(const Kernel& kernel, size_t items, size_t group) {
  if (items == 0) return;
  group = std::min(group, kernel.impl_->largest_group);
  cl::Event* event = impl_->account == nullptr
                         ? nullptr
                         : &impl_->charges.emplace_back(cl::Event(), impl_->account).first;
  check(
      impl_->queue.enqueueNDRangeKernel(kernel.impl_->kernel, cl::NullRange,
                                        (items + group - 1) / group * group, group, nullptr, event),
      "start a kernel");
}

void Device::flush() { check(impl_->queue.flush(), "start its work"); }

void Device::finish() {
  check(impl_->queue.finish(), "finish its work");
  impl_->staged.clear();
  for (const auto& [event, account] : impl_->charges) {
    const cl_ulong nanoseconds = event.getProfilingInfo<CL_PROFILING_COMMAND_END>() -
                                 event.getProfilingInfo<CL_PROFILING_COMMAND_START>();
    *account += static_cast<double>(nanoseconds) / 1e9;
  }
  impl_->charges.clear();
}

}  // namespace absim::device
