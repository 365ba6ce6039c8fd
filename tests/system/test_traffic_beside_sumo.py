"""The traffic scenario on networks that SUMO's tools make, beside SUMO itself."""

import csv
import os
import random
import subprocess
import xml.etree.ElementTree as Xml
from pathlib import Path

import numpy as np
import pytest
from harness import CASE_FILES, REFERENCE, ROOT

CASES = Path(os.environ.get("ABSIM_SUMO_CASES", "/nonexistent"))
EXPECTED = CASES / "expected.csv"


def run_tool(absim, command):
    subprocess.run(
        [*command.split(), "-X", "never"], cwd=absim.folder, check=True, capture_output=True
    )


def town(absim, options, demand="", trips=0, period=1, settings=""):
    """A 3 by 3 grid with a road leading out at each side, and trips between those."""
    grid = "--grid --grid.number 3 --grid.length 120 --grid.attach-length 120"
    run_tool(absim, f"netgenerate {grid} -o town.net.xml {options}")
    edges = [
        edge for edge in Xml.parse(absim.folder / "town.net.xml").iter("edge") if edge.get("to")
    ]
    entries, exits = (
        [edge.get("id") for edge in edges if edge.get(end).islower()] for end in ("from", "to")
    )
    dice = random.Random(1)
    for trip in range(trips):
        ends = f'from="{dice.choice(entries)}" to="{dice.choice(exits)}"'
        demand += f'<trip id="{trip}" depart="{trip * period}" {ends} departLane="best"/>\n'
    absim.write("town.rou.xml", f"<routes>{demand}</routes>")
    files = '<net-file value="town.net.xml"/><route-files value="town.rou.xml"/>'
    return absim.write("town.sumocfg", f"<configuration>{files}{settings}</configuration>")


def durations(result):
    return result["records/trip/arrival"] - result["records/trip/depart"]


@pytest.mark.skipif(not EXPECTED.exists(), reason="ABSIM_SUMO_CASES names no folder of cases")
def test_small_cases_have_sumos_arrivals_trips_and_delays(absim):
    for row in csv.DictReader(EXPECTED.read_text().splitlines()):
        result = absim.run(CASES / row["case"] / "run.sumocfg")
        seconds, arrived = durations(result), int(row["arrived"])
        assert abs(len(seconds) / arrived - 1) <= (0.15 if arrived > 20 else 0), row
        assert abs(seconds.mean() / float(row["trip_seconds"]) - 1) <= (
            0.25 if arrived > 50 else 0.04
        ), row
        assert result["records/trip/delay"].mean() <= 2 * float(row["delay_seconds"]) + 10, row


def distances_to_segments(points, starts, ends):
    along = (ends - starts)[None]
    share = ((points[:, None] - starts) * along).sum(-1) / (along**2).sum(-1)
    return np.linalg.norm(starts + share.clip(0, 1)[..., None] * along - points[:, None], axis=-1)


@pytest.mark.parametrize(
    "junction", ["priority", "right_before_left", "allway_stop", "traffic_light"]
)
@pytest.mark.parametrize("model", [(), ("-P", "krauss=true", "-P", "dt=1")])
def test_no_vehicles_overlap_within_a_junction(absim, junction, model):
    """A body runs from the front back along the positions that the vehicle has had."""
    configuration = town(absim, f"-j {junction} --no-turnarounds", trips=150, period=0.8)
    result = absim.run(
        configuration, *model, "--set=output.every=1", "--steps", 200 if model else 600
    )
    trails, near = {}, 0
    for step in range(result.run["steps"] + 1):
        ids, places, driven = (
            result[f"snapshots/{step}/Vehicle/{name}"] for name in ("_id", "map", "driven")
        )
        bodies = []
        for vehicle, place, metres in zip(ids, places, driven, strict=True):
            if metres == 0:
                continue
            trail = trails.setdefault(vehicle, [])
            trail.append((metres, *place))
            if metres > 20:
                way, x, y = np.array(trail).T
                marks = metres - np.linspace(0, 5, 6)
                bodies.append(np.stack([np.interp(marks, way, x), np.interp(marks, way, y)], -1))
        if len(bodies) < 2:
            continue
        bodies = np.array(bodies)
        apart = distances_to_segments(bodies.reshape(-1, 2), bodies[:, 0], bodies[:, -1])
        apart = apart.reshape(len(bodies), 6, -1).min(1) + 99 * np.eye(len(bodies))
        headings = bodies[:, 0] - bodies[:, -1]
        near += ((apart < 4) & (abs(headings @ headings.T) < 15)).sum()
        assert apart.min() > 0.6, step
    assert near > 5


ACTUATED = "-L 2 -j traffic_light --tls.default-type actuated"
STOPPING = """
    <flow id="bus" end="200" period="50" from="left1A1" to="C1right1">
      <stop lane="A1B1_0" endPos="50" duration="20"/>
    </flow>
"""


def test_the_same_bits_on_1_2_and_5_ranks_with_actuated_signals_stops_and_dawdling(absim):
    configuration = town(absim, ACTUATED, STOPPING, trips=150)
    result = absim.agree(configuration, "-P", "krauss=true", "-P", "dt=1", ranks=(1, 2, 5))
    assert sorted(result["records/trip/stopped"])[-5:] == [0, 20, 20, 20, 20]


def test_exported_trips_edges_and_loops_agree_with_sumos(absim):
    absim.write(
        "counts.add.xml",
        """<additional>
             <inductionLoop id="loop" lane="left1A1_0" pos="50" period="200" file="loops.xml"/>
             <edgeData id="all" period="10000" file="edges.xml"/>
           </additional>""",
    )
    settings = '<additional-files value="counts.add.xml"/><step-length value="1"/>'
    configuration = town(
        absim, "-j traffic_light", STOPPING, trips=400, period=2.5, settings=settings
    )
    run_tool(absim, "sumo -c town.sumocfg --tripinfo-output trips.xml")
    assert absim.run(configuration, "-P", "krauss=true").remarks == ""
    absim.call("export", "out.h5", "-o", "ours", "--format", "sumo")

    def both(ours, theirs, tag):
        return (
            [node.attrib for node in Xml.parse(absim.folder / name).iter(tag)]
            for name in (f"ours/{ours}", theirs)
        )

    for files, tag, tolerances in [
        (
            ("tripinfo.xml", "trips.xml"),
            "tripinfo",
            {"duration": 0.1, "routeLength": 0.03, "stopTime": 0.01, "timeLoss": 0.2},
        ),
        (
            ("edgedata.xml", "edges.xml"),
            "edge",
            {"departed": 0, "arrived": 0, "left": 0.03, "entered": 0.03, "sampledSeconds": 0.15},
        ),
        (("detectors.xml", "loops.xml"), "interval", {"nVehContrib": 0}),
    ]:
        ours, theirs = both(*files, tag)
        assert {row["id"] for row in ours} <= {row["id"] for row in theirs}
        assert ours[0].keys() <= {name for row in theirs for name in row}
        for name, tolerance in tolerances.items():
            mine, other = (sum(float(row[name]) for row in rows) for rows in (ours, theirs))
            assert abs(mine / other - 1) <= tolerance, name


def test_a_controller_in_the_language_holds_a_signal(absim):
    town(absim, "--tls.set A1", '<trip id="v" depart="0" from="left1A1" to="A1B1"/>')
    absim.call("new", "mine", "--from", "traffic")
    model = (ROOT / "scenarios" / "traffic" / "model.abl").read_text()
    order = "  ordered_phase[0] = now() < 200 ? 0 : 2;\n  if (is_over) stop();"
    absim.write("mine/model.abl", model.replace("  if (is_over) stop();", order))
    result = absim.run("mine/scenario.toml", "--set=inputs.network=town.sumocfg", *REFERENCE)
    assert 205 < result["records/trip/arrival"][0] < 220


def test_a_later_trip_goes_round_a_jam(absim):
    ends = 'from="left1A1" to="C1right1"'
    demand = f"""
        <trip id="early" depart="0" {ends}/>
        <trip id="parked" depart="10" {ends}><stop lane="B1C1_0" endPos="50" duration="900"/></trip>
        <trip id="late" depart="600" {ends}/>
    """
    result = absim.run(town(absim, "", demand), *REFERENCE)
    assert result["records/trip/vehicle"].tolist() == [0, 2, 1]
    early, late, parked = result["records/trip/length"]
    assert abs(early - parked) < 0.01 and 200 < late - early < 260


@pytest.mark.parametrize("seconds", [0.25, 1])
@pytest.mark.parametrize(
    "case, arrivals, trip", [("stop_at_lane_end", 10, 132.8), ("courtesy_deadlock", 2, 119.5)]
)
def test_nobody_misses_a_stop_or_waits_for_ever(absim, case, arrivals, trip, seconds):
    """The figures are those of SUMO 1.15."""
    result = absim.run(CASE_FILES / case / "run.sumocfg", "-P", f"dt={seconds}")
    assert len(durations(result)) == arrivals
    assert durations(result).mean() == pytest.approx(trip, rel=0.04)
