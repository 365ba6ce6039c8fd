// The module absim._engine, on which the Python package is built. python/absim/_engine.pyi has its
// types.
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "control/steered_run.h"
#include "control/sweep_runner.h"
#include "python/engine_call.h"
#include "scenario/sweep.h"
#include "support/strings.h"
#include "viewing/saved_run.h"
#include "viewing/saved_sweep.h"
#include "viewing/viewing.h"

namespace absim::python {
namespace {

namespace py = pybind11;
using control::Rows;
using control::RunContents;
using ir::Column;
using ir::Scalar;
using Text = const std::string&;

/// Each is a text, or the items of a list.
using Settings = std::map<std::string, std::variant<std::string, std::vector<std::string>>>;

/// What the caller has asked for, before any file is read.
struct Request {
  std::string path;
  std::optional<std::string> model_text;
  Settings settings;
  std::string output;
  std::string branch;
  bool resume = false;
  bool overwrite = false;
  bool reference = false;
  std::optional<int> ranks;

  session::Request read(const cluster::Communicator& all) const {
    session::Request request{.scenario_path = path,
                             .model_text = model_text,
                             .result_path = output,
                             .branch = branch,
                             .resume = resume,
                             .overwrite = overwrite,
                             .reference = reference,
                             .quiet = true,
                             .is_interrupted = is_interrupted};
    all.together([&] {
      request.settings =
          model_text ? scenario::Settings{{"model", {path}}} : scenario::settings_of(path);
      for (const auto& [key, value] : settings) {
        const auto* items = std::get_if<std::vector<std::string>>(&value);
        request.settings[key] =
            items != nullptr ? scenario::Setting{"[" + join(*items, ", ") + "]", *items, true}
                             : scenario::Setting{std::get<std::string>(value)};
      }
      request.resolve();
    });
    return request;
  }
};

void run(const Request& given, bool is_sweep) {
  running_model([&] {
    control::CallersRanks caller(given.ranks, shared_modules());
    session::Request request = given.read(caller.ranks);
    if (scenario::has_sweep(request.settings) && !is_sweep)
      throw bad_file(given.path, 0, "the scenario has a [sweep], so run it with absim.sweep");
    if (is_sweep)
      return control::run_sweep(request, std::nullopt, caller.resources, caller.ranks) ==
             ExitCode::Done;
    const std::unique_ptr<FileLock> lock = session::lock_results(request.result_path, caller.ranks);
    request.lock = lock.get();
    return session::run_to_end(request, caller.resources, caller.ranks) == ExitCode::Done;
  });
}

class Simulation {
 public:
  explicit Simulation(const Request& request) {
    running_model([&] {
      open_ = std::make_unique<Open>(request);
      return true;
    });
  }
  ~Simulation() { release_in_engine(open_); }
  Simulation(const Simulation&) = delete;
  Simulation& operator=(const Simulation&) = delete;

  void close() { release_in_engine(open_); }

  /// Only within `in_engine`.
  control::SteeredRun& run() const {
    if (!open_) throw bad_input("the simulation has been closed");
    return open_->run;
  }

 private:
  struct Open {
    explicit Open(const Request& request)
        : caller(request.ranks, shared_modules()), run(request.read(caller.ranks), caller) {}

    control::CallersRanks caller;
    control::SteeredRun run;
  };

  std::unique_ptr<Open> open_;
};

/// A method of Simulation that passes its arguments on to a function of its SteeredRun.
template <typename... Args, typename Work>
auto method(Work work) {
  return [work](Simulation& simulation, Args... args) {
    return in_engine([&] { return std::invoke(work, simulation.run(), args...); });
  };
}

Rows rows_of(bool is_own) { return is_own ? Rows::Own : Rows::All; }

const std::map<Scalar, std::string> kFormats = {{Scalar::Bool, "?"},
                                                {Scalar::Int, "i"},
                                                {Scalar::Long, "q"},
                                                {Scalar::Float32, "f"},
                                                {Scalar::Float64, "d"}};

void add_column(py::module_& module) {
  py::class_<Column>(module, "Column", py::buffer_protocol())
      .def(py::init([](const py::buffer& numbers) {
        const py::buffer_info given = numbers.request();
        if (given.ndim != 1 || given.itemsize != 8 || (given.size > 1 && given.strides[0] != 8))
          throw py::type_error("expected contiguous numbers of 64 bits");
        Column column(given.format == "d" ? Scalar::Float64 : Scalar::Long);
        column.append(
            {static_cast<const std::byte*>(given.ptr), static_cast<size_t>(8 * given.size)});
        return column;
      }))
      .def_buffer([](Column& column) {
        const auto size = static_cast<py::ssize_t>(size_of(column.type()));
        return py::buffer_info(
            column.bytes().data(), size, kFormats.at(column.type()), 2,
            {static_cast<py::ssize_t>(column.rows()), py::ssize_t{column.width()}},
            {size * column.width(), size});
      });
}

/// For each member: its name, whether it is one number, and whether it is a vector.
auto describe(const ir::Type& type) {
  std::vector<std::tuple<std::string, bool, bool>> members;
  for (const ir::Field& field : fields_of(type))
    members.emplace_back(field.name, field.is_scalar,
                         !field.is_scalar && !type.leaves[field.first_leaf].is_array);
  return members;
}

/// The names of what a run holds, by their kind.
std::map<std::string, std::vector<std::string>> names_in(const RunContents& contents) {
  std::map<std::string, std::vector<std::string>> names = {
      {"types", {}}, {"places", {}}, {"series", {}}, {"globals", contents.global_names()}};
  for (const ir::Population& population : contents.program().populations) {
    names["types"].push_back(population.name());
    if (population.is_place()) names["places"].push_back(population.name());
  }
  for (const ir::ColumnSpec& series : contents.program().series)
    names["series"].push_back(series.name);
  return names;
}

std::vector<int32_t> shape_of_grid(const ir::Space& space) {
  return {space.kind == ir::Space::Kind::Grid ? space.size.rend() - space.dimensions
                                              : space.size.rend(),
          space.size.rend()};
}

void add_simulation(py::module_& module) {
  using Run = control::SteeredRun;
  py::class_<Simulation>(module, "Simulation")
      .def(py::init<const Request&>())
      .def("close", &Simulation::close)
      .def("step", [](Simulation& self,
                      int64_t count) { running_model([&] { return self.run().step(count); }); })
      .def("call",
           [](Simulation& self, Text name) {
             running_model([&] {
               self.run().call(name);
               return true;
             });
           })
      .def("checkpoint", method(&Run::checkpoint))
      .def("timestep", method(&Run::timestep))
      .def("timesteps", method(&Run::timesteps))
      .def("is_done", method(&Run::is_done))
      .def("has_finished", method(&Run::has_finished))
      .def("names", method([](Run& run) { return names_in(run.contents()); }))
      .def("params", method([](Run& run) { return run.contents().bindings().params; }))
      .def("shape", method([](Run& run) { return shape_of_grid(run.contents().bindings().space); }))
      .def("names_of_places", method([](Run& run) { return run.contents().names_of_places(); }))
      .def("describe",
           method<Text>([](Run& run, Text type) { return describe(run.contents().type(type)); }))
      .def("count", method<Text>([](Run& run, Text type) { return run.contents().count(type); }))
      .def("members", method<Text, const std::vector<std::string>&, bool>(
                          [](Run& run, Text type, const auto& names, bool own) {
                            return run.contents().members(type, names, rows_of(own));
                          }))
      .def("read_texts", method<Text, Text, const std::vector<std::string>&>(
                             [](Run& run, Text type, Text name, const auto& texts) {
                               return run.contents().read_texts(type, name, texts);
                             }))
      .def("set_member", method<Text, Text, const Column&, bool>(
                             [](Run& run, Text type, Text name, const Column& values, bool own) {
                               run.contents_to_change().set_member(type, name, values,
                                                                   rows_of(own));
                             }))
      .def("add", method<Text, const control::Members&, bool>(
                      [](Run& run, Text type, const auto& members, bool own) {
                        return run.contents_to_change().add(type, members, rows_of(own));
                      }))
      .def("remove", method<Text, const Column&>([](Run& run, Text type, const Column& ids) {
             run.contents_to_change().remove(type, cluster::from_bytes<int64_t>(ids.bytes()));
           }))
      .def("series",
           method<Text>([](Run& run, Text name) { return run.contents().series(name).columns; }))
      .def("records",
           method<Text>([](Run& run, Text name) { return run.contents().records(name); }))
      .def("get_global",
           method<Text>([](Run& run, Text name) { return Column(run.contents().global(name)); }))
      .def("set_global", method<Text, const Column&>([](Run& run, Text name, const Column& values) {
             run.contents_to_change().set_global(name, values);
           }));
}

void add_files(py::module_& module) {
  module.def("report", [](Text path) { return in_engine([&] { return viewing::report(path); }); });
  module.def("inspect",
             [](Text path) { return in_engine([&] { return viewing::inspect(path); }); });
  module.def("outcomes", [](Text path) {
    return in_engine([&] { return viewing::SavedSweep(path).to_csv(); });
  });
  module.def("vector_members", [](Text path) {
    return in_engine([&] { return viewing::SavedRun(path).vectors(); });
  });
}

}  // namespace
}  // namespace absim::python

PYBIND11_MODULE(_engine, module) {
  using namespace absim::python;
  module.attr("version") = ABSIM_VERSION;
  py::register_exception_translator(translate_error);
  py::class_<Request>(module, "Request")
      .def(py::init<std::string, std::optional<std::string>, Settings, std::string, std::string,
                    bool, bool, bool, std::optional<int>>());
  module.def("run", &run);
  add_column(module);
  add_simulation(module);
  add_files(module);
}
