"""The traffic scenario and the readers of SUMO's files."""

import gzip
import re
import subprocess

import numpy as np
import pytest
from harness import REFERENCE, ROOT, scenario

TRAFFIC = scenario("traffic")
RUSH = "-P", "grid_size=3", "-P", "num_trips=150", "-P", "trips_per_second=3"


def inputs(**files):
    return [f"--set=inputs.{name}={path}" for name, path in files.items()]


def snapshots(result):
    members = "_id", "pos", "map", "speed", "length", "entered", "link"
    for step in range(result.run["steps"] + 1):
        yield {name: result[f"snapshots/{step}/Vehicle/{name}"] for name in members}


def test_the_same_bits_on_two_ranks_and_nobody_lost_or_doubled(absim):
    result = absim.agree(TRAFFIC, *RUSH, "-P", "dt=0.5", "--set", "output.every=100", ranks=(2,))
    assert sorted(result["records/trip/vehicle"]) == list(range(150))
    # Both are the distance that was driven; links are not on any edge.
    flow, begin, end = (result[f"records/edge/{name}"] for name in ("flow", "begin", "end"))
    on_edges = (flow / 3600 * (end - begin)).sum() * (200 - 6 * 3.2)
    assert 0.85 < on_edges / result["records/trip/length"].sum() < 1


@pytest.mark.parametrize("ahmed", ["false", "true"])
def test_no_vehicles_overlap_or_run_a_red_light_in_a_rush(absim, ahmed):
    options = "-P", f"ahmed={ahmed}", "--set", "output.every=1", "--steps", 500
    states = list(snapshots(absim.run(TRAFFIC, *RUSH, *options, *REFERENCE)))
    lanes, lane_length, crossings, changes = 48, 200 - 6 * 3.2, 0, 0
    for step, (before, after) in enumerate(zip(states, states[1:], strict=False)):
        lane, offset = after["pos"][after["entered"] > 0].T
        order = np.lexsort((offset, lane))
        rears = (offset - after["length"][after["entered"] > 0])[order]
        assert (rears[1:] >= offset[order][:-1])[np.diff(lane[order]) == 0].all()

        _, old, new = np.intersect1d(before["_id"], after["_id"], return_indices=True)
        was, now = before["pos"][old], after["pos"][new]
        changes += ((was[:, 0] < lanes) & (now[:, 0] < lanes) & (was[:, 0] != now[:, 0])).sum()
        for i in np.flatnonzero((was[:, 0] < lanes) & (now[:, 0] >= lanes)):
            x, y = before["map"][old[i]]
            if round(x / 200) != 1 and round(y / 200) != 1:
                continue  # a corner has no signal
            crossings += 1
            goes_east_or_west = abs(x - round(x / 200) * 200) > abs(y - round(y / 200) * 200)
            is_red = (step / 4 % 60 >= 30) == goes_east_or_west
            speed = before["speed"][old[i]]
            assert not is_red or speed**2 / (2 * 9) > lane_length - was[i, 1]
    assert crossings > 100 and changes > 30


def ring(sides=4):
    edges = "".join(
        f'<edge id="e{i}"><lane id="e{i}_0" speed="20" length="99.9" shape="0,{i} 9,{i}"/></edge>\n'
        for i in range(sides)
    )
    links = "".join(
        f'<connection from="e{i}" to="e{(i + 1) % sides}" fromLane="0" toLane="0" state="M"/>\n'
        for i in range(sides)
    )
    far = '<edge id="far"><lane id="far_0" speed="9" length="9"/></edge>'
    return f"<net>\n{edges}{far}\n{links}</net>"


def test_a_ring_settles_at_the_analytic_gap_of_the_idm(absim):
    vehicles = "".join(
        f'<vehicle id="{i}" depart="0" departPos="{80 - i // 4 * 25}" type="car">'
        f'<route edges="{" ".join(f"e{(i + leg) % 4}" for leg in range(200))}"/></vehicle>'
        for i in range(16)
    )
    absim.write("ring.rou.xml", f'<routes><vType id="car" speedDev="0"/>{vehicles}</routes>')
    files = inputs(network=absim.write("ring.net.xml", ring()), routes="ring.rou.xml")
    speed = absim.run(TRAFFIC, *files, "--steps", 2000, *REFERENCE)["final/Vehicle/speed"]
    assert len(speed) == 16
    assert np.allclose(
        (2.5 + speed * 1.0) / np.sqrt(1 - (speed / 20) ** 4), 400 / 16 - 5, rtol=1e-3
    )


DEMAND = """
    <routes>
      <route id="half" edges=" e0 e1 "/>
      <trip id="late" depart="1:00:10" from="e3 " to="e2" via="e1" type="mixed"/>
      <flow id="three" begin="3600" end="3630" number="3" route="half" arrivalPos="-9.9"/>
      <flow id="hourly" begin="3600" end="3620" vehsPerHour="360" from="e2" to="e2" departPos="0"/>
      <vehicle id="bus" depart="3605" route="half"><stop lane="e1_0" duration="9"/></vehicle>
      <person id="walker" depart="0"/>
    </routes>
"""
TYPES = """
    <additional>
      <vTypeDistribution id="mixed">
        <vType id="never" length="3" probability="0"/>
        <vType id="lorry" vClass="truck"/>
      </vTypeDistribution>
    </additional>
"""


def test_a_configuration_names_zipped_files_of_every_kind_of_demand(absim):
    absim.write("città/demand.xml", DEMAND)
    (absim.folder / "città" / "types.xml").write_text(TYPES, encoding="utf-16")
    (absim.folder / "città" / "ring.net.xml.gz").write_bytes(gzip.compress(ring().encode()))
    configuration = absim.write(
        "città/run.sumocfg",
        """<configuration><input>
             <net-file value="ring.net.xml.gz"/><route-files value="demand.xml"/>
             <additional-files value="types.xml"/>
           </input></configuration>""",
    )
    result = absim.run(TRAFFIC, *inputs(network=configuration), *REFERENCE)
    assert result.stderr.count("warning") == 1 and "model: 1 <person>\n" in result.stderr
    names = np.array(result["map/vehicles"].decode().split())[result["records/trip/vehicle"]]
    lengths = dict(zip(names, result["records/trip/length"], strict=True))
    assert sorted(lengths) == [
        "bus",
        "hourly.0",
        "hourly.1",
        "late",
        "three.0",
        "three.1",
        "three.2",
    ]
    for name, metres in ("late", 399.85 - 7.2), ("three.1", 190 - 5.1), ("hourly.1", 99.85):
        assert abs(lengths[name] - metres) < 0.1
    assert result["records/trip/depart"].min() == 3600

    listed = inputs(
        network="città/ring.net.xml.gz", routes='["città/demand.xml", "città/types.xml"]'
    )
    again = absim.run(TRAFFIC, *listed, *REFERENCE)
    assert (again["records/trip/arrival"] == result["records/trip/arrival"]).all()


@pytest.mark.parametrize(
    "old, new, message",
    [
        (" e0 e1 ", "e0 e2", "demand.xml:4: error: the route of flow 'three' is broken: it has no"),
        (
            'via="e1"',
            'via="far"',
            "trip 'late' is broken: no road leads from the edge 'e3' to 'far'",
        ),
        ('to="e2" via', 'to="e9" via', "demand.xml:3: error: the route of trip 'late' is broken"),
        ("mixed", "mixd", "trip 'late' names the type 'mixd'"),
        ("1:00:10", "noon", "demand.xml:3: error: 'depart' of this <trip> must be seconds"),
        ('vehsPerHour="360"', 'period="0"', "demand.xml:5: error: a run has at most"),
        ("</vehicle>", "", "demand.xml:8: error: this is not well-formed XML"),
    ],
)
def test_bad_demand_is_blamed_by_line(absim, old, new, message):
    absim.write("demand.xml", DEMAND.replace(old, new))
    files = inputs(routes="demand.xml", additional=absim.write("types.xml", TYPES))
    assert message in absim.fails(
        "check", TRAFFIC, *files, *inputs(network=absim.write("n.xml", ring()))
    )


def test_gridlock_is_broken_and_reported(absim):
    red = '<tlLogic id="t"><phase duration="9" state="r"/></tlLogic></net>'
    network = ring().replace('to="e1"', 'to="e1" tl="t" linkIndex="0"').replace("</net>", red)
    absim.write("one.xml", '<routes><trip id="v" depart="0" from="e0" to="e2"/></routes>')
    files = inputs(network=absim.write("n.xml", network), routes="one.xml")
    result = absim.run(TRAFFIC, *files, "-P", "gridlock_after=60", *REFERENCE)
    assert "1 gridlock, 1 trip" in result.stdout
    assert 60 < result["records/gridlock/time"][0] < 90 < result["records/trip/arrival"][0] + 10


def test_acosta_takes_about_as_long_as_in_sumo(absim, public_data):
    city = public_data / "sumo" / "bologna-acosta"
    files = inputs(
        network=city / "acosta_buslanes.net.xml",
        routes=city / "acosta.rou.xml",
        additional=f'["{city}/acosta_vtypes.add.xml", "{city}/acosta_tls.add.xml"]',
    )
    result = absim.run(TRAFFIC, *files)
    seconds = result["records/trip/arrival"] - result["records/trip/depart"]
    assert len(seconds) == 8622 and abs(seconds.mean() / 259 - 1) < 0.1
    assert abs(result["records/trip/length"].mean() / 1631 - 1) < 0.01


def test_wildau_takes_about_as_long_as_in_sumo(absim, public_data):
    town = public_data / "sumo" / "wildau"
    files = inputs(network=town / "Netzmodell2.net.xml", routes=town / "flows_SUMOV2.2.rou.xml")
    result = absim.run(TRAFFIC, *files)
    assert "1 <personFlow>" in result.stderr
    seconds = result["records/trip/arrival"] - result["records/trip/depart"]
    assert len(seconds) == 2502 and abs(seconds.mean() / 602 - 1) < 0.2


def test_the_manual_brings_in_openstreetmap(absim, public_data):
    page = (ROOT / "docs" / "traffic.md").read_text()
    (commands,) = re.findall(r"```sh\n(osmium.*?)mpirun", page, re.DOTALL)
    (absim.folder / "city.osm.pbf").symlink_to(public_data / "osm" / "monaco.osm.pbf")
    subprocess.run(["bash", "-ec", commands], cwd=absim.folder, check=True, capture_output=True)
    result = absim.run(TRAFFIC, *inputs(network="city.net.xml"), "-P", "num_trips=300")
    assert len(result["records/trip/length"]) == 300 and result["records/trip/length"].mean() > 1000


def test_on_and_behind_visit_a_lane_from_an_offset(absim):
    model = absim.model("""
        Lane { float length; }
        environment { roads: sumo { grid_size: 2 }, env: Lane lanes[] }
        agent Car { position float2 pos; int ahead; float next; int before; float last; }
        step look(Car in -> out) {
          for (Car c : on(lanes[in.pos.x], in.pos.y + id(in) % 2)) {
            if (out.ahead == 0) out.next = c.pos.y;
            out.ahead += 1;
          }
          for (Car c : behind(lanes[in.pos.x], in.pos.y)) {
            if (out.before == 0) out.last = c.pos.y;
            out.before += 1;
          }
        }
        void main() {
          for (int i : 0..300) add(Car { pos: float2(randomInt(15), randomInt(30)), .. });
          simulate(1) { look }
        }
    """)
    result = absim.agree(model)
    ids, pos, *seen = (
        result[f"final/Car/{name}"] for name in ("_id", "pos", "ahead", "next", "before", "last")
    )
    for car, (lane, offset), *found in zip(ids, pos, *seen, strict=True):
        others = pos[pos[:, 0] == lane, 1]
        ahead, behind = others[others >= offset + car % 2], others[others < offset]
        assert found == [len(ahead), min(ahead, default=0), len(behind), max(behind, default=0)]
