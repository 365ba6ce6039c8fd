#include "runtime/device/description.h"

#include <pthread.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>

#include "runtime/device/driver_settings.h"
#include "runtime/device/opencl.h"
#include "support/strings.h"

namespace absim::device {
namespace {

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

}  // namespace

void check(cl_int status, const char* action) {
  if (status == CL_SUCCESS) return;
  const bool is_memory = status == CL_MEM_OBJECT_ALLOCATION_FAILURE ||
                         status == CL_OUT_OF_RESOURCES || status == CL_OUT_OF_HOST_MEMORY ||
                         status == CL_INVALID_BUFFER_SIZE;
  throw Failure(fmt::format("the OpenCL device could not {}: {} ({})", action,
                            is_memory ? "out of memory" : "error", status));
}

void check_work(cl_int status, const char* action, const Description& device) {
  constexpr cl_int kLostOnNvidia = -9999;
  const bool is_lost = status == CL_OUT_OF_RESOURCES || status == CL_INVALID_COMMAND_QUEUE ||
                       status == CL_EXEC_STATUS_ERROR_FOR_EVENTS_IN_WAIT_LIST ||
                       status == kLostOnNvidia;
  if (!is_lost || device.kind != "gpu") return check(status, action);
  throw Failure(
      fmt::format("the OpenCL device could not {}: its driver has stopped a kernel ({}). A GPU "
                  "that drives a display allows a kernel only a few seconds, so look for a very "
                  "long loop, or use another GPU",
                  action, status));
}

cl::Device find_device(Address address) {
  cl::Device whole = all_devices().at(address.index);
  if (address.parts == 1 || describe(whole).uses_host_threads) return whole;
  const cl_uint units = whole.getInfo<CL_DEVICE_MAX_COMPUTE_UNITS>() / address.parts;
  const std::array<cl_device_partition_property, 3> equally = {CL_DEVICE_PARTITION_EQUALLY, units,
                                                               0};
  std::vector<cl::Device> parts;
  check(whole.createSubDevices(equally.data(), &parts), "be divided");
  return parts.at(address.part);
}

/// PoCL 7 compiles loops that swap arrays in local memory wrongly, and PoCL 3 rightly. A CPU gains
/// nothing from that memory, so the versions between go without it too.
size_t usable_local_memory(const cl::Device& device) {
  const std::string platform =
      cl::Platform(device.getInfo<CL_DEVICE_PLATFORM>()).getInfo<CL_PLATFORM_NAME>();
  const std::string version = device.getInfo<CL_DRIVER_VERSION>();
  const bool is_doubtful = platform == "Portable Computing Language" &&
                           parse_integer(version.substr(0, version.find('.'))).value_or(0) > 3;
  return is_doubtful ? 0 : device.getInfo<CL_DEVICE_LOCAL_MEM_SIZE>();
}

Description describe(const cl::Device& device) {
  const cl_device_type type = device.getInfo<CL_DEVICE_TYPE>();
  const char* other = (type & CL_DEVICE_TYPE_GPU) != 0 ? "gpu" : "accelerator";
  const cl_device_fp_config exact = CL_FP_DENORM | CL_FP_FMA | CL_FP_CORRECTLY_ROUNDED_DIVIDE_SQRT;
  const std::string name(trim(device.getInfo<CL_DEVICE_NAME>()));
  const bool uses_host_threads = (type & CL_DEVICE_TYPE_CPU) != 0 &&
                                 (name.starts_with("basic-") || name.starts_with("cpu-minimal"));
  return {
      .name = name,
      .platform = cl::Platform(device.getInfo<CL_DEVICE_PLATFORM>()).getInfo<CL_PLATFORM_NAME>(),
      .driver = fmt::format(
          "{}; {}; {}",
          cl::Platform(device.getInfo<CL_DEVICE_PLATFORM>()).getInfo<CL_PLATFORM_VERSION>(),
          device.getInfo<CL_DEVICE_VERSION>(), device.getInfo<CL_DRIVER_VERSION>()),
      .kind = (type & CL_DEVICE_TYPE_CPU) != 0 ? "cpu" : other,
      .compute_units = uses_host_threads
                           ? host_threads()
                           : static_cast<int>(device.getInfo<CL_DEVICE_MAX_COMPUTE_UNITS>()),
      .memory = device.getInfo<CL_DEVICE_GLOBAL_MEM_SIZE>(),
      .local_memory = usable_local_memory(device),
      .largest_buffer = device.getInfo<CL_DEVICE_MAX_MEM_ALLOC_SIZE>(),
      .largest_arguments = device.getInfo<CL_DEVICE_MAX_PARAMETER_SIZE>(),
      .uses_host_threads = uses_host_threads,
      // AMD's XRT claims this of cards with memory of their own.
      .shares_host_memory = (type & (CL_DEVICE_TYPE_CPU | CL_DEVICE_TYPE_GPU)) != 0 &&
                            device.getInfo<CL_DEVICE_HOST_UNIFIED_MEMORY>() != 0,
      .has_doubles = device.getInfo<CL_DEVICE_DOUBLE_FP_CONFIG>() != 0,
      .rounds_singles_exactly = (device.getInfo<CL_DEVICE_SINGLE_FP_CONFIG>() & exact) == exact};
}

std::vector<Description> list_devices() {
  std::vector<Description> descriptions;
  for (const cl::Device& device : all_devices()) descriptions.push_back(describe(device));
  return descriptions;
}

}  // namespace absim::device
