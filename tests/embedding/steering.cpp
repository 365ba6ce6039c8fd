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
  {
    absim::Simulation run(argv[1], MPI_COMM_WORLD, {{"params.leaves", "3"}});
    run.set_member("Leaf", "pos", {10, 10, 50, 50, 90, 90});
    run.set_integer_member("Leaf", "tag", {1, 2, 3});
    run.remove("Leaf", {1});
    const auto added = run.add("Leaf", {{"pos", {70, 20}}, {"tag", {4}}});
    std::vector<double> tags = run.own_member("Leaf", "tag");
    for (double& tag : tags) tag *= 2;
    run.set_own_member("Leaf", "tag", tags);
    run.call("blow");
    run.step();
    std::printf("leaf %ld has the tag %g, and the mean is %g\n", static_cast<long>(added[0]),
                run.member("Leaf", "tag")[2], run.series("x")[0]);
  }
  MPI_Finalize();
}
