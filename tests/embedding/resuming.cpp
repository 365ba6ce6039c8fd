// Runs a model for some timesteps with a result file, from its newest checkpoint if it has one.
// Usage: resuming MODEL RESULT TIMESTEPS
#include <absim/simulation.h>

#include <cstdio>
#include <string>

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  {
    absim::Files files;
    files.output = argv[2];
    files.resume = true;
    absim::Simulation run(argv[1], MPI_COMM_WORLD, {{"output.every", "2"}}, files);
    std::printf("starting at timestep %d\n", run.timestep());
    run.step(std::stoi(argv[3]));
    if (!run.is_done()) std::printf("wrote %s\n", run.checkpoint().c_str());
  }
  MPI_Finalize();
}
