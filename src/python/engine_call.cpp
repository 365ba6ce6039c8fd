#include "python/engine_call.h"

#include <unistd.h>

#include <optional>

#include "control/caller.h"
#include "support/error.h"
#include "support/stopwatch.h"

namespace absim::python {
namespace {

namespace py = pybind11;

struct Process {
  std::recursive_mutex mutex;  // a signal's handler may call the engine again
  pid_t first_user = 0;
  Stopwatch since_signals;
  std::optional<py::error_already_set> interruption;
  std::shared_ptr<device::ModuleCache> modules = std::make_shared<device::ModuleCache>();
};

/// It is never destroyed, since the OpenCL drivers may have shut down by then.
Process& process() {
  static Process& only = *new Process;
  return only;
}

}  // namespace

bool is_forked() { return process().first_user != 0 && process().first_user != getpid(); }

EngineTurn::EngineTurn() : lock_(process().mutex) {}

void running_model(const std::function<bool()>& work) {
  if (is_forked())
    throw failure(
        "this process was forked from one that has run a model, and OpenCL does not survive that; "
        "start workers with multiprocessing.get_context(\"spawn\"), or use absim.sweep");
  std::optional<py::error_already_set> interruption;
  const bool is_whole = in_engine([&] {
    const control::BorrowedProcess borrowed;
    process().first_user = getpid();
    process().since_signals.lap();
    process().interruption.reset();
    const bool result = work();
    interruption.swap(process().interruption);
    return result;
  });
  if (interruption) throw std::move(*interruption);
  if (is_whole) return;
  PyErr_SetNone(PyExc_KeyboardInterrupt);
  throw py::error_already_set();
}

// Taking the GIL from a busy thread costs milliseconds, so it is not done at every call.
bool is_interrupted() {
  constexpr double kSecondsBetweenLooks = 0.05;
  if (!process().interruption && process().since_signals.seconds() >= kSecondsBetweenLooks) {
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) process().interruption.emplace();
    process().since_signals.lap();
  }
  return process().interruption.has_value();
}

std::shared_ptr<device::ModuleCache> shared_modules() { return process().modules; }

void translate_error(std::exception_ptr thrown) {
  try {
    if (thrown) std::rethrow_exception(std::move(thrown));
  } catch (const Error& error) {
    const py::object kind =
        py::module_::import("absim.errors")
            .attr(error.code() == ExitCode::BadInput ? "InputError" : "RunError");
    PyErr_SetObject(kind.ptr(), py::bytes(error.what()).attr("decode")("utf-8", "replace").ptr());
  }
}

}  // namespace absim::python
