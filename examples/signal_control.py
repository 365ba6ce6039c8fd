"""Controls a traffic signal from Python: green goes to the road with the longer queue.

The junction is in crossing/. Most traffic comes from the west, which its fixed program ignores.
"""

from pathlib import Path

import absim

CROSSING = Path(__file__).with_name("crossing")
INPUTS = {"network": CROSSING / "crossing.net.xml", "routes": CROSSING / "crossing.rou.xml"}
GREEN = {"west": 0, "south": 2}  # the phases of its program; yellow follows each
STEPS_PER_SECOND = 4


def queues(town: absim.Simulation) -> dict[str, int]:
    """The junction is at (200, 200)."""
    x, y = town.member("Vehicle", "map").T
    is_slow = (town.member("Vehicle", "speed") < 8) & (town.member("Vehicle", "entered") > 0)
    return {"west": (is_slow & (x < 195)).sum(), "south": (is_slow & (y < 195)).sum()}


def show(town: absim.Simulation, phase: int, seconds: int) -> None:
    if not town.is_done:
        town.set_global("ordered_phase", [phase])
        town.step(seconds * STEPS_PER_SECOND)


def mean_delay(town: absim.Simulation) -> str:
    trips = town.records("trip")
    return f"{(trips['time_loss'] + trips['delay']).mean():.1f} s for each of {len(trips)} trips"


with absim.Simulation("traffic", inputs=INPUTS) as fixed:
    fixed.run()
    print("fixed times:", mean_delay(fixed))

with absim.Simulation("traffic", inputs=INPUTS) as town:
    road, other = "west", "south"
    while not town.is_done:
        show(town, GREEN[road], seconds=10)
        waiting = queues(town)
        if waiting[other] > waiting[road]:
            show(town, GREEN[road] + 1, seconds=4)
            road, other = other, road
    print("controlled:", mean_delay(town))
