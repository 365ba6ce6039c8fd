#include "cluster/job.h"

#include <mpi.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <thread>

#include "support/stopwatch.h"
#include "support/strings.h"

namespace absim::cluster {
namespace {

bool has_launcher() {
  const std::array variables = {"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK"};
  return std::ranges::any_of(variables,
                             [](const char* name) { return std::getenv(name) != nullptr; });
}

/// Open MPI would spend 0.2 s looking for network adapters, of which one node has no need.
void prefer_shared_memory_on_one_node() {
  const char* all = std::getenv("OMPI_COMM_WORLD_SIZE");
  const char* here = std::getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
  if (all != nullptr && here != nullptr && std::string_view(all) == here &&
      std::getenv("OMPI_MCA_mtl") == nullptr)
    setenv("OMPI_MCA_pml", "ob1", 0);
}

}  // namespace

std::optional<UnconnectedTask> unconnected_task(const Communicator& world) {
  const auto number = [](const char* variable) {
    const char* text = std::getenv(variable);
    return text == nullptr ? std::nullopt : parse_integer(text);
  };
  // mpirun may itself run in a step of Slurm's, so its variables come first.
  for (const auto& [size, rank] :
       {std::pair("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
        std::pair("PMI_SIZE", "PMI_RANK"), std::pair("SLURM_STEP_NUM_TASKS", "SLURM_PROCID")}) {
    const std::optional<int64_t> tasks = number(size);
    if (!tasks) continue;
    if (*tasks <= 1 || world.size() > 1) break;
    return UnconnectedTask{number(rank).value_or(0), *tasks, size};
  }
  return std::nullopt;
}

Job::Job() : uses_mpi_(has_launcher()) {
  if (!uses_mpi_) return;
  prefer_shared_memory_on_one_node();
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  world_ = Communicator(MPI_Comm_c2f(MPI_COMM_WORLD));
  failures_ = world_.split(0);
}

Job::~Job() {
  if (uses_mpi_) MPI_Finalize();
}

void Job::report(const Error& error) const {
  int all_failed = 1;
  if (world_.size() > 1) {
    // Lower ranks stop waiting sooner, so that only one of several prints the error.
    const double patience = 5 + 0.5 * std::min(world_.rank(), 20);
    MPI_Request barrier = MPI_REQUEST_NULL;
    MPI_Ibarrier(MPI_Comm_f2c(failures_.handle()), &barrier);
    const Stopwatch watch;
    do {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
      MPI_Test(&barrier, &all_failed, MPI_STATUS_IGNORE);
    } while (all_failed == 0 && watch.seconds() < patience);
  }
  if (world_.is_root() || all_failed == 0) fmt::print(stderr, "{}\n", error.what());
  if (all_failed == 0) MPI_Abort(MPI_COMM_WORLD, static_cast<int>(error.code()));
  if (world_.size() == 1) return;
  // Finalising MPI would have HDF5 close a file that could not be written, which can hang.
  failures_.barrier();
  // Over TCP, Open MPI 5 aborts a rank that is still in the barrier when another exits.
  std::this_thread::sleep_for(std::chrono::milliseconds(100));
  std::fflush(nullptr);
  std::_Exit(static_cast<int>(error.code()));
}

}  // namespace absim::cluster
