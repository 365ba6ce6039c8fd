"""Runs Covasim's hybrid population. Prints the seconds of set-up and of the run, and infections."""

import sys
import time

import covasim


def main(people: int, days: int) -> None:
    start = time.perf_counter()
    sim = covasim.Sim(
        pop_type="hybrid",
        pop_size=people,
        pop_infected=people // 1000,
        n_days=days,
        use_waning=False,
        verbose=0,
    )
    sim.initialize()
    ready = time.perf_counter()
    sim.run()
    print(ready - start, time.perf_counter() - ready, sim.results["cum_infections"][-1])


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
