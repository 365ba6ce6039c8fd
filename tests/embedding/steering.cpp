// Splits its ranks into two teams, each of which steers a simulation of its own.
#include <absim/simulation.h>

#include <cstdio>
#include <stdexcept>

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm team = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, rank % 2, rank, &team);
  {
    absim::Simulation run(argv[1], team, {{"params.leaves", "40"}});
    run.step(2);
    run.set_global("wind.x", {10.0 + rank % 2});
    run.step(1000);
    std::printf("team %d: timestep %d, leaf %ld is at %g, the mean was %g, the wind is %g\n",
                rank % 2, run.timestep(), static_cast<long>(run.ids("Leaf").back()),
                run.member("Leaf", "pos")[2 * 39], run.series("x").front(),
                run.global("wind.x")[0]);
    std::printf("the tag is %ld\n", static_cast<long>(run.integer_member("Leaf", "tag")[0]));
    for (const char* name : {"poss", "tag"}) {
      try {
        run.member("Leaf", name);
      } catch (const std::runtime_error& error) {
        std::puts(error.what());
      }
    }
  }
  MPI_Finalize();
}
