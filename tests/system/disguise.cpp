// Preloaded into absim, this makes a CPU's OpenCL device pass for a GPU or an accelerator, with
// their quirks, and logs how it is used. DISGUISE is "discrete", "integrated", "display" or "xrt".
#define CL_TARGET_OPENCL_VERSION 120
#include <CL/cl.h>
#include <dlfcn.h>

#include <cstdio>
#include <cstdlib>
#include <string>

namespace {

bool is(const char* disguise) { return std::string(std::getenv("DISGUISE")) == disguise; }

template <typename Function>
Function* real(Function* /*own*/, const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
cl_int clGetDeviceInfo(cl_device_id device, cl_device_info name, size_t size, void* value,
                       size_t* written) {
  const cl_int status = real(clGetDeviceInfo, __func__)(device, name, size, value, written);
  if (value != nullptr && name == CL_DEVICE_TYPE)
    *static_cast<cl_device_type*>(value) =
        is("xrt") ? CL_DEVICE_TYPE_ACCELERATOR : CL_DEVICE_TYPE_GPU;
  if (value != nullptr && name == CL_DEVICE_HOST_UNIFIED_MEMORY)
    *static_cast<cl_bool*>(value) = is("integrated") || is("xrt") ? CL_TRUE : CL_FALSE;
  if (value != nullptr && name == CL_DEVICE_GLOBAL_MEM_SIZE)
    *static_cast<cl_ulong*>(value) = 1 << 30;
  return status;
}

cl_mem clCreateBuffer(cl_context context, cl_mem_flags flags, size_t size, void* host,
                      cl_int* status) {
  if ((flags & CL_MEM_ALLOC_HOST_PTR) != 0) std::puts("pinned memory");
  if ((flags & CL_MEM_USE_HOST_PTR) != 0)
    std::printf("in place, %zu bytes off\n", reinterpret_cast<size_t>(host) % 4096 + size % 64);
  return real(clCreateBuffer, __func__)(context, flags, size, host, status);
}

cl_int clSetKernelArg(cl_kernel kernel, cl_uint index, size_t size, const void* value) {
  cl_kernel_arg_address_qualifier space = 0;
  clGetKernelArgInfo(kernel, index, CL_KERNEL_ARG_ADDRESS_QUALIFIER, sizeof space, &space, nullptr);
  if (is("xrt") && space == CL_KERNEL_ARG_ADDRESS_GLOBAL &&
      *static_cast<const cl_mem*>(value) == nullptr)
    std::abort();
  return real(clSetKernelArg, __func__)(kernel, index, size, value);
}

cl_int clEnqueueNDRangeKernel(cl_command_queue queue, cl_kernel kernel, cl_uint dimensions,
                              const size_t* offset, const size_t* items, const size_t* group,
                              cl_uint count, const cl_event* after, cl_event* event) {
  if (offset != nullptr) std::puts("a later part of a launch");
  if (is("display") && *items > 100'000) setenv("DISGUISE", "stopped", 1);
  return real(clEnqueueNDRangeKernel, __func__)(queue, kernel, dimensions, offset, items, group,
                                                count, after, event);
}

cl_int clFinish(cl_command_queue queue) {
  const cl_int status = real(clFinish, __func__)(queue);
  return is("stopped") ? CL_OUT_OF_RESOURCES : status;
}
// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
