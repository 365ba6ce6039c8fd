"""What users type, and what they are told."""

import re
import shutil
import subprocess

import h5py
import pytest
from harness import BINARY, REFERENCE, ROOT, assert_same_bits, read_results, scenario

MODEL = """
    agent A { float x; }
    param int agents = 3;
    param float2 wind = float2(0);
    step drift(A in -> out) { out.x += wind.y + random(1.0); }
    void main() { for (int i : 0..agents) add(A { x: 0 }); simulate(4) { drift } }
"""


@pytest.mark.parametrize(
    "args, message",
    [
        (["model.abl", "--step", "3"], "there is no option '--step'; did you mean '--steps'?"),
        (["chek", "model.abl"], "did you mean 'check'?"),
        ([], "name a scenario or a model"),
        (["missing.toml"], "missing.toml: error: "),
        (["model.abl", "-P", "agent=3"], "no param 'agent'; did you mean 'agents'?"),
        (["model.abl", "-P", "agents=2.5"], "param 'agents' has type int, so it cannot be '2.5'"),
        (["model.abl", "-P", "agents"], "-P takes NAME=VALUE"),
        (["model.abl", "--steps=-1"], "'steps' must be a whole number from 0"),
        (["model.abl", "--set", "output.evry=1"], "did you mean 'output.every'?"),
        (["model.abl", "--set", "inputs.graph=x"], "the model has no input 'graph'"),
        (["model.abl", "--set", "precision=half"], "must be 'double' or 'single'"),
        (["model.abl", "--set", "dispatch.device=99"], "no OpenCL device matches '99'"),
        (["model.abl", "-o", "nowhere/out.h5"], "cannot write results in this folder"),
        (["model.abl", "-o", "model.abl"], "the run reads this file"),
    ],
)
def test_a_bad_command_line_says_what_is_wrong(absim, args, message):
    absim.model(MODEL)
    assert message in absim.fails(*args)


@pytest.mark.parametrize(
    "text, message",
    [
        (
            'model = "model.abl"\nsed = 1\n',
            "s.toml:2: error: there is no scenario key 'sed'; did you mean 'seed'?",
        ),
        (
            'model = "model.abl"\n[params]\n\nagent = 1\n',
            "s.toml:4: error: the model has no param 'agent'",
        ),
        (
            'model = "model.abl"\n[output]\nsteps = 1\n',
            "s.toml:3: error: there is no scenario key 'output.steps'; did you mean 'steps'?",
        ),
        ("seed = 1\nmodel = model.abl\n", "s.toml:2: error: "),
        ("seed = 1\n", "s.toml: error: the scenario names no model"),
    ],
)
def test_a_bad_scenario_is_blamed_by_line(absim, text, message):
    absim.model(MODEL)
    assert message in absim.fails(absim.write("s.toml", text))


def test_an_error_is_printed_once_however_many_ranks_there_are(absim):
    text = absim.fails(absim.model(MODEL.replace("out.x", "out.y")), ranks=4)
    assert text.count("model.abl:4:31: error: A has no member 'y'") == 1


def test_a_result_file_describes_its_run_well_enough_to_repeat_it(absim):
    absim.write("study/model.abl", MODEL)
    absim.write(
        "study/s.toml",
        'model = "model.abl"\nseed = 9\n[params]\nwind = [0, 2]\n[output]\nevery = 3\n',
    )
    first = absim.run("study/s.toml", "-P", "agents=5", "--steps", 7, ranks=2)
    assert sorted({name.split("/")[1] for name in first.data if "snapshots" in name}) == [
        "0",
        "3",
        "6",
    ]
    assert ((first["final/A/x"] > 14) & (first["final/A/x"] < 21)).all()
    assert [first.run[key] for key in ("ranks", "seed", "steps", "agent_steps")] == [2, 9, 7, 35]
    assert all(first.run[f"{phase}_seconds"] > 0 for phase in ("setup", "compile", "simulate"))
    with h5py.File(first.path) as file:
        assert file.attrs["format_version"] == 1
        assert file["run/model"][()].decode() == (absim.folder / "study/model.abl").read_text()
        absim.write("again.toml", file["run/scenario"][()].decode())
    shutil.copy(first.path, absim.folder / "first.h5")
    absim.run("again.toml", *REFERENCE)
    subprocess.run(
        ["h5diff", "--exclude-path", "/run", "first.h5", "out.h5"], cwd=absim.folder, check=True
    )
    other = absim.run("again.toml", "--seed", 10, *REFERENCE)
    assert (other["final/A/x"] != first["final/A/x"]).all()


def test_an_earlier_result_is_kept_unless_overwritten(absim):
    for agents in 1, 2, 3:
        done = absim.call(absim.model(MODEL), "-P", f"agents={agents}", "-q", *REFERENCE)
        assert done.stdout + done.stderr == ""
    absim.call("model.abl", "-P", "agents=4", "--overwrite", *REFERENCE)
    sizes = {path.name: len(read_results(path)["final/A/x"]) for path in absim.folder.glob("*.h5")}
    assert sizes == {"model.1.h5": 1, "model.2.h5": 2, "model.h5": 4}


def test_a_file_of_format_1_holds_what_a_run_writes_today(absim):
    fixture = ROOT / "tests" / "formats" / "results-1.h5"
    today = absim.run(fixture.with_name("model.abl"), "--set", "output.every=2", *REFERENCE)
    assert_same_bits(read_results(fixture), today.data)


def test_a_machine_without_opencl_is_told_what_to_install(absim):
    (absim.folder / "vendors").mkdir()
    nothing = {"OCL_ICD_VENDORS": str(absim.folder / "vendors")}
    assert "apt install pocl-opencl-icd" in absim.fails(absim.model(MODEL), env=nothing, code=1)
    absim.run("model.abl", *REFERENCE, env=nothing)


def test_devices_says_which_rank_uses_which(absim):
    text = absim.call("devices", ranks=2).stdout
    assert re.search(r"device 0: .* \(cpu, Portable Computing Language\)", text)
    assert len(re.findall(r"rank \d on .* would use device 0", text)) == 2


@pytest.mark.two_cores
def test_threads_follow_the_binding_and_idle_cores_are_pointed_out(absim):
    bound = ["mpirun", "-np", "1", "--bind-to", "hwthread"]
    threaded = {"POCL_DEVICES": "pthread"}
    result = absim.run(absim.model(MODEL), prefix=bound, env=threaded)
    assert "1 thread)" in result.stdout and "cores will be idle" in result.stderr
    result = absim.run("model.abl", ranks=1, env=threaded)
    assert " threads)" in result.stdout and "idle" not in result.stderr


@pytest.mark.parametrize("shape, sign", [("cpu", "double8 shift_x_1"), ("gpu", "double shift_x_1")])
def test_compile_writes_opencl_with_the_names_of_the_model(absim, shape, sign):
    wide = {"ABSIM_NARROW_VECTORS": "0"}
    absim.call("compile", scenario("circle"), "--shape", shape, "-o", "kernels", env=wide)
    assert sign in (absim.folder / "kernels" / "steps.cl").read_text()
    assert "philox" in (absim.folder / "kernels" / "library.h").read_text()


def test_explain_shows_members_overlap_and_shapes(absim):
    text = absim.call("explain", scenario("predator_prey")).stdout
    names = "graze: claim", "graze", "regrow", "wolf_life"
    claim, graze, regrow, wolves = (text.split(f"\n{name} (")[1].split("\n\n")[0] for name in names)
    assert "neighbours  Grass: pos, regrowth" in claim and "writes      energy\n" in graze
    assert "sends       raise_to regrowth to Grass" in graze and "must follow graze" in regrow
    assert "adds        Wolf" in wolves and "lanes: agents that lie apart search" in claim
    assert "can overlap grow" in absim.call("explain", scenario("sugarscape")).stdout


def test_the_architecture_page_lists_the_folders_in_the_order_of_their_includes():
    page = (ROOT / "docs/architecture.md").read_text().split("## Folders")[1].split("##")[0]
    folders = re.findall(r"^\| `([\w/]+)` \|", page, re.M)
    sources = [path.relative_to(ROOT / "src") for path in ROOT.glob("src/**/*.[hc]*")]
    sources = [path for path in sources if path.suffix in (".h", ".cpp")]
    assert sorted(folders) == sorted({str(path.parent) for path in sources})
    for path in sources:
        for folder in re.findall(r'#include "(.*)/\w+\.h"', (ROOT / "src" / path).read_text()):
            assert folder == "absim" or folders.index(folder) <= folders.index(
                str(path.parent)
            ), path


PAGES = "tutorial", "events", "interaction", "statistics", "netlogo-and-mesa", "ir"


@pytest.mark.parametrize("page", ["README.md", *(f"docs/{name}.md" for name in PAGES)])
def test_the_code_of_the_manual_runs(absim, page):
    """A block after a file's name in backticks is saved under it; `absim` lines are run."""
    pattern = r"(?:`([\w.]+)`:\n\n)?```(\w+)\n(.*?)```"
    (absim.folder / "build").mkdir()
    (absim.folder / "build" / "absim").symlink_to(BINARY)
    commands = 0
    for name, language, code in re.findall(pattern, (ROOT / page).read_text(), re.S):
        if name:
            absim.write(name, code)
        elif language == "python":
            absim.python(code)
        elif language == "sh" and "scripts/" not in code:
            environment = absim.environment | {"OMPI_MCA_rmaps_base_oversubscribe": "1"}
            subprocess.run(["sh", "-ec", code], cwd=absim.folder, env=environment, check=True)
            commands += 1
    assert commands > 0
