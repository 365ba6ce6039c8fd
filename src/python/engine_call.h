// How Python enters the engine: without the GIL, one thread at a time, and open to Ctrl-C.
#pragma once

#include <pybind11/pybind11.h>

#include <functional>
#include <memory>
#include <mutex>

#include "runtime/device/device.h"

namespace absim::python {

/// Whether this process was forked from one that had used the engine. Its devices' threads are
/// gone.
bool is_forked();

/// HDF5 and the compiled kernels belong to the whole process, so threads take turns.
class EngineTurn {
 public:
  EngineTurn();

 private:
  pybind11::gil_scoped_release without_gil_;
  std::unique_lock<std::recursive_mutex> lock_;
};

template <typename Work>
auto in_engine(const Work& work) {
  const EngineTurn turn;
  return work();
}

/// A forked process must leave what it has inherited to its parent.
template <typename T>
void release_in_engine(std::unique_ptr<T>& owned) {
  if (is_forked()) static_cast<void>(owned.release());  // NOLINT(bugprone-unused-return-value)
  in_engine([&] { owned.reset(); });
}

/// For `work` that compiles or runs kernels, and is false if it was interrupted. That raises what
/// the signal's handler has raised, or on the other ranks KeyboardInterrupt.
void running_model(const std::function<bool()>& work);

/// Within `running_model`: runs Python's signal handlers, and tells whether one has raised.
bool is_interrupted();

/// Every run of this process uses the same devices and kernels.
std::shared_ptr<device::ModuleCache> shared_modules();

/// Raises an Error as the exception of its exit status.
void translate_error(std::exception_ptr thrown);

}  // namespace absim::python
