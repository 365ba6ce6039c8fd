#include "runtime/device/compile_helper.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <sched.h>
#include <spawn.h>
#include <sys/auxv.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <filesystem>

#include "runtime/device/device.h"
#include "runtime/device/driver_settings.h"

namespace absim::device {
namespace {

/// The source and the kernel's name follow it. One byte comes back when the work is done.
struct RequestHead {
  int64_t device;
  size_t source_size;
  size_t kernel_size;
  size_t group;
  size_t bytes;
};

bool send_all(int socket, const void* data, size_t size) {
  for (const char* next = static_cast<const char*>(data); size > 0;) {
    const ssize_t sent = TEMP_FAILURE_RETRY(send(socket, next, size, MSG_NOSIGNAL));
    if (sent <= 0) return false;
    next += sent;
    size -= sent;
  }
  return true;
}

bool receive_all(int socket, void* data, size_t size) {
  for (char* next = static_cast<char*>(data); size > 0;) {
    const ssize_t received = TEMP_FAILURE_RETRY(recv(socket, next, size, 0));
    if (received <= 0) return false;
    next += received;
    size -= received;
  }
  return true;
}

/// This code is in the command itself, or in the library that is built or installed beside it.
std::string command_path() {
  namespace fs = std::filesystem;
  Dl_info own{};
  Dl_info program{};
  // NOLINTNEXTLINE(performance-no-int-to-ptr): the system gives this address as a number
  dladdr(reinterpret_cast<void*>(getauxval(AT_ENTRY)), &program);
  if (dladdr(reinterpret_cast<void*>(&command_path), &own) == 0) return "";
  if (own.dli_fbase == program.dli_fbase) return "/proc/self/exe";
  const fs::path folder = fs::path(own.dli_fname).parent_path();
  for (const fs::path& path : {folder / "absim", folder / "../bin/absim", folder / "bin/absim"}) {
    if (std::error_code ignored; fs::is_regular_file(path, ignored)) return path;
  }
  return "";
}

/// In a process group of its own, so that Ctrl-C reaches only the run. 0 if that fails.
pid_t start_helper(int input) {
  std::string path = command_path();
  std::string option = kCompileHelperOption;
  const std::array<char*, 3> arguments = {path.data(), option.data(), nullptr};
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, input, STDIN_FILENO);
  for (const int output : {STDOUT_FILENO, STDERR_FILENO})
    posix_spawn_file_actions_addopen(&files, output, "/dev/null", O_WRONLY, 0);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
  std::vector<std::string> variables = environment_of_drivers();
  std::vector<char*> environment(variables.size() + 1);
  std::ranges::transform(variables, environment.begin(),
                         [](std::string& text) { return text.data(); });
  pid_t process = 0;
  if (posix_spawn(&process, path.c_str(), &files, &attributes, arguments.data(),
                  environment.data()) != 0)
    process = 0;
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  return process;
}

}  // namespace

bool shares_compiled_kernels(const Description& device) {
  const char* caches = std::getenv("POCL_KERNEL_CACHE");
  return device.platform == "Portable Computing Language" &&
         (caches == nullptr || caches[0] == '1');
}

CompileHelper::CompileHelper(const std::vector<int>& cores) {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) return;
  socket_ = ends[0];
  process_ = start_helper(ends[1]);
  close(ends[1]);
  if (process_ == 0 || cores.empty()) return;
  cpu_set_t allowed;
  CPU_ZERO(&allowed);
  for (const int core : cores) CPU_SET(core, &allowed);
  sched_setaffinity(process_, sizeof allowed, &allowed);
}

CompileHelper::~CompileHelper() {
  cancel();
  if (process_ != 0) TEMP_FAILURE_RETRY(waitpid(process_, nullptr, 0));
  close(socket_);
}

// PoCL gives a file its name only once it is whole, so this leaves the cache sound.
void CompileHelper::cancel() const {
  if (process_ != 0) kill(process_, SIGKILL);
  shutdown(socket_, SHUT_RDWR);
}

bool CompileHelper::compile(int device, const std::string& source, const std::string& kernel,
                            size_t group, size_t bytes) const {
  const RequestHead head{device, source.size(), kernel.size(), group, bytes};
  char done = 0;
  return send_all(socket_, &head, sizeof head) && send_all(socket_, source.data(), source.size()) &&
         send_all(socket_, kernel.data(), kernel.size()) && receive_all(socket_, &done, 1);
}

int serve_compile_requests() try {
  // The run's files and connections must close when it does, not when this process does.
  for (int file = STDERR_FILENO + 1; file < 1024; ++file) close(file);
  setenv("POCL_AFFINITY", "0", 1);
  enlarge_stacks();
  ModuleCache cache;
  for (RequestHead head{}; receive_all(STDIN_FILENO, &head, sizeof head);) {
    std::string source(head.source_size, ' ');
    std::string kernel(head.kernel_size, ' ');
    if (!receive_all(STDIN_FILENO, source.data(), source.size()) ||
        !receive_all(STDIN_FILENO, kernel.data(), kernel.size()))
      return 1;
    Device device({static_cast<int>(head.device)}, cache);
    const Module module = device.build(source);
    if (!kernel.empty()) device.launch_idle(module, kernel, head.group, head.bytes);
    send_all(STDIN_FILENO, "", 1);
  }
  return 0;
} catch (const std::exception&) {
  return 1;  // the run compiles the same code itself, and reports what is wrong
}

}  // namespace absim::device
