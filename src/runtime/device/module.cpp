// Building programs, and finding their kernels.
#include "runtime/device/opencl.h"
#include "runtime/device/pocl.h"

#include <algorithm>
#include <array>

namespace absim::device {
namespace {

void compile(const cl::Program& program, const cl::Device& device) {
  const bool exact =
      (device.getInfo<CL_DEVICE_SINGLE_FP_CONFIG>() & CL_FP_CORRECTLY_ROUNDED_DIVIDE_SQRT) != 0;
  const std::string options = std::string("-w -cl-std=CL1.2 -cl-kernel-arg-info") +
                              (exact ? " -cl-fp32-correctly-rounded-divide-sqrt" : "");
  // PoCL can fail while another process puts the same program in its cache.
  for (int attempt = 0; attempt < 2; ++attempt) {
    if (program.build({device}, options.c_str()) == CL_SUCCESS)
      return explain_abort_without_linker();
  }
  throw Failure("the OpenCL device could not compile the kernels:\n" +
                program.getBuildInfo<CL_PROGRAM_BUILD_LOG>(device));
}

/// OpenCL does not tell the size of an argument, but it refuses a wrong one.
cl_int set_to_zero(cl::Kernel& kernel, cl_uint argument) {
  constexpr std::array<std::byte, 256> kZeros{};
  cl_int status = CL_INVALID_ARG_SIZE;
  for (size_t size = kZeros.size(); size > 0 && status == CL_INVALID_ARG_SIZE; size -= 4)
    status = kernel.setArg(argument, size, kZeros.data());
  return status;
}

}  // namespace

Module Device::build_uncached(const std::string& source) const {
  Module module;
  module.impl_ =
      std::make_shared<Module::Impl>(Module::Impl{{impl_->context, source}, impl_->device});
  compile(module.impl_->program, impl_->device);
  return module;
}

Module Device::build(const std::string& source) {
  std::map<std::string, cl::Program>& programs = impl_->cached->programs;
  if (!programs.contains(source)) programs[source] = build_uncached(source).impl_->program;
  Module module;
  module.impl_ = std::make_shared<Module::Impl>(Module::Impl{programs[source], impl_->device});
  return module;
}

void Device::launch_idle(const Module& module, const std::string& kernel, size_t group,
                         size_t bytes) {
  Kernel::Impl& idle = *module.kernel(kernel).impl_;
  cl_int status = CL_SUCCESS;
  std::vector<std::byte> contents(bytes);
  const cl::Buffer zeros(impl_->context, CL_MEM_COPY_HOST_PTR, bytes, contents.data(), &status);
  check(status, "make a buffer");
  for (cl_uint i = 0; i < idle.may_write.size(); ++i) {
    const bool is_pointer =
        idle.kernel.getArgInfo<CL_KERNEL_ARG_ADDRESS_QUALIFIER>(i) == CL_KERNEL_ARG_ADDRESS_GLOBAL;
    check(is_pointer ? idle.kernel.setArg(i, zeros) : set_to_zero(idle.kernel, i),
          "take an argument");
  }
  group = std::min(group, idle.largest_group);
  check(impl_->queue.enqueueNDRangeKernel(idle.kernel, impl_->offset(0, group), group, group),
        "start a kernel");
  check(impl_->queue.finish(), "finish its work");
}

Module Device::load(const std::string& binary) {
  cl_int status = CL_SUCCESS;
  const cl::Program::Binaries binaries = {{binary.begin(), binary.end()}};
  const cl::Program loaded(impl_->context, {impl_->device}, binaries, nullptr, &status);
  check(status, "load the binary");
  compile(loaded, impl_->device);
  Module program;
  program.impl_ = std::make_shared<Module::Impl>(Module::Impl{loaded, impl_->device});
  return program;
}

std::string Module::binary() const {
  const auto binaries = impl_->program.getInfo<CL_PROGRAM_BINARIES>();
  check(binaries.empty() || binaries[0].empty() ? CL_INVALID_BINARY : CL_SUCCESS, "make a binary");
  return {binaries[0].begin(), binaries[0].end()};
}

bool Module::has_kernel(const std::string& name) const {
  const std::string names = ";" + impl_->program.getInfo<CL_PROGRAM_KERNEL_NAMES>() + ";";
  return names.find(";" + name + ";") != std::string::npos;
}

void Module::set_joined(Joined joined) { impl_->joined = std::move(joined); }

size_t Kernel::largest_group() const { return impl_->largest_group; }

Kernel Kernel::for_joined() const {
  Bytes values;
  std::vector<Buffer> buffers;
  for (const auto& argument : arguments_) {
    if (const Buffer* buffer = std::get_if<Buffer>(&argument)) {
      buffers.push_back(*buffer);
    } else {
      values += std::get<Bytes>(argument);
      values.resize((values.size() + 7) / 8 * 8);
    }
  }
  values.resize(impl_->value_bytes);
  buffers.resize(impl_->may_write.size() - 2);
  Kernel joined = *this;
  joined.arguments_.clear();
  joined.add(impl_->number);
  joined.add_bytes(values.data(), values.size());
  joined.add(buffers);
  return joined;
}

Kernel Module::kernel(const std::string& name) const {
  std::shared_ptr<Kernel::Impl>& made = impl_->kernels[name];
  if (!made) {
    cl_int status = CL_SUCCESS;
    const Joined& joined = impl_->joined;
    const auto number = std::ranges::find(joined.names, name) - joined.names.begin();
    const bool is_joined = number < std::ssize(joined.names);
    const cl::Kernel kernel(impl_->program, (is_joined ? joined.kernel : name).c_str(), &status);
    check(status, "find a kernel");
    made = std::make_shared<Kernel::Impl>(
        Kernel::Impl{kernel, kernel.getWorkGroupInfo<CL_KERNEL_WORK_GROUP_SIZE>(impl_->device)});
    made->number = is_joined ? static_cast<int32_t>(number) : -1;
    made->value_bytes = joined.value_bytes;
    for (cl_uint i = 0; i < kernel.getInfo<CL_KERNEL_NUM_ARGS>(); ++i) {
      const auto qualifiers = kernel.getArgInfo<CL_KERNEL_ARG_TYPE_QUALIFIER>(i, &status);
      made->may_write.push_back(status != CL_SUCCESS ||
                                (qualifiers & CL_KERNEL_ARG_TYPE_CONST) == 0);
    }
  }
  Kernel kernel;
  kernel.impl_ = made;
  kernel.arguments_.reserve(made->may_write.size());
  return kernel;
}

}  // namespace absim::device
