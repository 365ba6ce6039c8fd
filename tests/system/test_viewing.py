"""inspect, diff, export, report and new."""

import base64
import csv
import html
import json
import re
import subprocess
import xml.etree.ElementTree as ElementTree

import h5py
import numpy as np
import pytest
from harness import REFERENCE, ROOT, VILLAGE, assert_same_bits, require_program, scenario

HOSTILE = "=1+<script>alert(`&`), 'x'"
SNAPSHOTS = "--set", "output.every=5", "--steps", 20


@pytest.fixture
def village(absim):
    absim.model(VILLAGE.read_text().replace('"stores"', f'"{HOSTILE}"') + "// </script><b id=harm>")
    return absim.run("model.abl", *SNAPSHOTS, *REFERENCE)


def test_inspect_gives_the_figures_of_numpy(absim, village):
    text = absim.call("inspect", "out.h5").stdout
    crop = village["final/Plot/crop"]
    assert f"from {crop.min():.6g} to {crop.max():.6g}, mean {crop.mean():.6g}" in text
    assert (
        "5 snapshots, from timestep 0 to 20" in text and "Plot after timestep 20: 480 rows" in text
    )
    assert "error: cannot read" in absim.fails("inspect", "model.abl")


def test_a_file_of_format_1_can_be_looked_at(absim):
    old = ROOT / "tests" / "formats" / "results-1.h5"
    assert "by absim 0.1.0" in absim.call("inspect", old).stdout
    assert "final-" in absim.call("export", old).stdout
    absim.call("report", old)


def test_diff_names_the_first_step_agent_and_member(absim, village):
    (absim.folder / "other.h5").write_bytes(village.path.read_bytes())
    assert "the same" in absim.call("diff", "out.h5", "other.h5").stdout
    with h5py.File(absim.folder / "other.h5", "r+") as file:
        file["snapshots/10/Farmer/stores"][7] += 1e-9
        file["snapshots/10/Farmer/pos"][3, 1] += 1e-9
        file["snapshots/15/Plot/room"][0] = 2
    who = village["snapshots/10/Farmer/_id"][3]
    text = absim.call("diff", "out.h5", "other.h5", code=1).stdout
    assert f"after timestep 10, Farmer with id {who}: pos[1] is" in text
    text = absim.call("diff", "out.h5", "other.h5", "--tolerance", "1e-6", code=1).stdout
    assert "after timestep 15, Plot with id 0: room is 1 and 2" in text


def test_export_writes_csv_that_reads_back_and_xdmf_that_fits_the_file(absim, village):
    absim.call("export", "out.h5", "-o", "tables")
    with open(absim.folder / "tables" / f"series-{HOSTILE}.csv") as file:
        header, *rows = csv.reader(file)
    assert header == ["timestep", "'" + HOSTILE]
    assert [float(row[1]) for row in rows] == village[f"series/{HOSTILE}"].tolist()
    absim.model("""
        agent Farmer { position float2 pos; float stores; bool content; }
        environment { max: float2(30) }
        void main() { load(Farmer, "farmers"); simulate(0) {} }
    """)
    expected = {k: v for k, v in village.data.items() if re.match("final/Farmer/[a-z]", k)}

    for kind in "Farmer", "Plot":
        tree = ElementTree.parse(absim.folder / "tables" / f"{kind}.xmf")
        assert [time.get("Value") for time in tree.iter("Time")] == ["0", "5", "10", "15", "20"]
        for item in tree.iterfind(".//DataItem[@Format='HDF']"):
            path, name = item.text.split(":/")
            assert path == "../out.h5" and village[name].itemsize == int(item.get("Precision"))
            assert village[name].size == np.prod([*map(int, item.get("Dimensions").split())])

    again = absim.run("model.abl", "--set", "inputs.farmers=tables/final-Farmer.csv", *REFERENCE)
    assert_same_bits(expected, {name: again[name] for name in expected})


# Plays one frame on, zooms, and leaves a checksum of the canvas after each.
PROBE = """<script>
  const image = () => byId("view").getContext("2d").getImageData(0, 0, 1000, 560);
  const pixels = () => image().data.reduce((a, b) => (31 * a + b) | 0);
  const seen = [pixels()];
  byId("view").dispatchEvent(new WheelEvent("wheel", { deltaY: -300 }));
  seen.push(pixels());
  byId("play").click();
  setTimeout(() => add(document.body, "output", [...seen, pixels()].join(" ")), 150);
</script>"""


def rendered(absim, source, first_probe="", plays=True):
    """The page as Chromium has it after the probe, and its data."""
    absim.call("report", source, "-o", "report.html")
    page = (absim.folder / "report.html").read_text()
    assert not re.search(r"(src|href)=|url\(|fetch\(|import ", page)
    absim.write("probed.html", page + first_probe + PROBE)
    options = "--headless --no-sandbox --disable-gpu --virtual-time-budget=1000 --dump-dom"
    offline = "--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={absim.folder}/profile"
    require_program("chromium")
    command = ["chromium", *options.split(), *offline, (absim.folder / "probed.html").as_uri()]
    dom = subprocess.run(command, check=True, capture_output=True, text=True, timeout=100).stdout
    checksums = re.search(r"<output>([-\d ]+)</output>", dom)[1].split()
    assert not plays or len({"0", *checksums}) == 4
    return dom, json.loads(re.search(r'id="data">(.*?)</script>', page)[1])


def floats(text):
    return np.frombuffer(base64.b64decode(text + "=="), np.float32)


def test_a_report_plays_zooms_and_keeps_names_as_text(absim, village):
    absim.run("model.abl", *SNAPSHOTS, "--set", "output.ranks=true", ranks=2)
    dom, data = rendered(absim, "out.h5")
    assert f">{html.escape(HOSTILE, quote=False)}</text>" in dom and '<b id="harm"' not in dom
    assert "rank 1</text>" in dom and "What ran where" in dom and '<p id="sampled"></p>' in dom
    farmers, plots = (layer["frames"][2] for layer in data["scene"]["layers"])
    assert np.allclose(floats(farmers["axes"][1]), village["snapshots/10/Farmer/pos"][:, 1])
    assert set(floats(plots["values"]["owning rank"])) == {0, 1}


def test_a_large_run_in_3d_is_sampled_and_coloured_by_the_model(absim):
    model = absim.model("""
        agent Star { position float3 pos; int kind; }
        environment { max: float3(9) }
        int getColor(Star star) { return 0x010000 * star.kind + 0xff; }
        step fall(Star in -> out) { out.pos *= 0.9; }
        Star make(int i) { return Star { pos: random(environment.max), kind: i % 200 }; }
        void main() { create(50000, make); simulate(3) { fall } }
    """)
    absim.run(model, "--set", "output.every=1", *REFERENCE)
    dom, data = rendered(absim, "out.h5")
    assert "This page shows a sample: one Star in 2." in dom
    values = data["scene"]["layers"][0]["frames"][0]["values"]
    assert (floats(values["getColor"]) == 0x010000 * floats(values["kind"]) + 0xFF).all()


def test_a_report_draws_an_agent_in_the_middle_of_its_cell_between_axes(absim):
    model = absim.model("""
        enum Soil { DRY, WET }
        place Plot { Soil soil; }
        agent Mole { position float2 pos; }
        environment { grid: float2(3) }
        step rain(Plot in -> out) { if (id(in) == 0) out.soil = 1 - in.soil; }
        void main() { add(Mole { pos: float2(1, 1) }); simulate(1) { rain } }
    """)
    absim.run(model, "--set", "output.every=1", *REFERENCE)
    probe = """<script>
      const pen = byId("view").getContext("2d"), labels = [];
      const colours = new Map(), all = pen.getImageData(0, 0, 1000, 560).data;
      for (let i = 0; i < all.length; i += 4) {
        const key = all.slice(i, i + 4).join();
        (colours.get(key) ?? colours.set(key, []).get(key)).push([(i / 4) % 1000,
          Math.floor(i / 4000)]);
      }
      const middleOf = (key) => [0, 1].map((k) => extent([colours.get(key).map((at) =>
        at[k])])).map(([a, b]) => (a + b) / 2);
      pen.fillText = (text) => labels.push(text);
      byId("time").oninput();
      delete pen.fillText;
      add(document.body, "samp", JSON.stringify([middleOf("120,200,255,255"),
        middleOf("43,90,117,255"), labels]));
    </script>"""
    dom, _ = rendered(absim, "out.h5", probe, plays=False)
    mole, grid, labels = json.loads(re.search("<samp>(.*)</samp>", dom)[1])
    assert np.allclose(mole, grid, atol=1.5) and labels.count("2") == 2
    assert re.findall('"category">(\\w+)<', dom) == ["DRY", "WET"]


def test_a_report_draws_a_ring_as_a_circle_with_its_edges(absim):
    absim.write("ring.txt", "".join(f"p{i} p{(i + 1) % 60}\n" for i in range(60)))
    options = "--set", "inputs.graph=ring.txt", "-P", "initially_infectious=0.5"
    absim.run(scenario("epidemic"), *options, "--steps", 20, "--set", "output.every=5", ranks=2)
    dom, data = rendered(absim, "out.h5")
    assert "edges of graph" in dom
    assert re.findall('"category">(\\w+)<', dom) == ["SUSCEPTIBLE", "INFECTIOUS", "RECOVERED"]
    ends = floats(data["scene"]["networks"][0]["ends"]).reshape(60, 2, 2)
    assert np.allclose(np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1), 1, atol=0.3)
    points = np.stack([*map(floats, data["scene"]["layers"][0]["frames"][0]["axes"])], 1)
    radii = np.linalg.norm(points - points.mean(axis=0), axis=1)
    assert radii.min() > 0.9 * radii.max()


def test_a_sweep_gets_a_band_for_each_combination(absim):
    sweep = "--set", "sweep.replications=3", "--set", "sweep.params.growth=[0.1, 0.3]"
    absim.call(VILLAGE, *sweep, *SNAPSHOTS, *REFERENCE)
    dom, _ = rendered(absim, "village.sweep")
    assert dom.split('id="charts"')[1].count("<polygon") == 2 and "growth = 0.3" in dom


def test_new_copies_a_scenario_and_overwrites_nothing(absim):
    absim.call("new", "mine", "--from", "heat2d")
    assert_same_bits(
        *(
            absim.run(path, "-P", "size=9", "--steps", 3, *REFERENCE).data
            for path in (scenario("heat2d"), "mine/scenario.toml")
        )
    )
    assert "exists already" in absim.fails("new", "mine")
    assert "did you mean 'boids'?" in absim.fails("new", "other", "--from", "boid")


def test_the_manual_reads_results_with_h5py_and_pandas(absim):
    absim.call(scenario("boids"), "-P", "num_agents=50", "--steps", 5, "-o", "run.h5", *REFERENCE)
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/viewing.md").read_text(), re.S)
    text = subprocess.check_output(["/usr/bin/python3", "-c", code], cwd=absim.folder, text=True)
    assert re.search(r"count +50\.0", text)
