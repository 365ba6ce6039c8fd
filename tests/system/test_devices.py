"""Several real devices on one rank, and the fpga shape."""

import os
import re
from pathlib import Path

import pytest
from harness import (
    FPGA,
    IS_EXHAUSTIVE,
    REFERENCE,
    ROOT,
    VILLAGE,
    assert_same_bits,
    require_program,
    scenario,
)

TWO = {"POCL_DEVICES": "basic pthread", "POCL_MAX_PTHREAD_COUNT": "1"}
POCL_CACHE = Path.home() / ".cache" / "pocl" / "kcache"
SMALL = {
    "circle": ["num_agents=600"],
    "boids": ["num_agents=400"],
    "epidemic": ["people=3000"],
    "life": ["size=70"],
    "heat2d": ["size=37"],
    "sugarscape": ["size=30"],
    "ants": ["size=40", "num_ants=300"],
    "predator_prey": ["size=24"],
    "crowd": ["num_agents=40"],
    "highway": ["vehicles=200"],
    "social_net": ["people=600"],
    "traffic": ["grid_size=3", "trips_per_second=9"],
}
CASES = {path.stem: [path] for path in sorted((ROOT / "tests" / "conformance").glob("*.abl"))}
CASES["village"] = [VILLAGE]
for name, params in SMALL.items():
    CASES[name] = [scenario(name), "--steps", 50, *(f"--param={param}" for param in params)]


def cases(*usual):
    """Each further case costs seconds of compiling."""
    return pytest.mark.parametrize("case", CASES if IS_EXHAUSTIVE else usual)


def setting(key, value):
    return "--set", f"dispatch.{key}={value}"


def devices_used(result, event="seconds"):
    return {row["device"] for row in result.decisions if row["event"] == event}


@cases("village", "merge")
def test_no_policy_changes_a_bit(absim, case):
    expected = absim.run(*CASES[case], *REFERENCE)
    for policy in "online", "leader", "static":
        for ranks in 0, 3:
            options = *setting("policy", policy), *setting("epoch_seconds", 0)
            options += setting("remember", "false")
            result = absim.run(*CASES[case], *options, ranks=ranks, env=TWO)
            assert_same_bits(expected.data, result.data)
            if policy != "static" and result.run["steps"] > 15:
                assert devices_used(result) == {"0", "1"}


@cases("village", "circle")
def test_the_fpga_shape_changes_no_bit(absim, case):
    expected = absim.run(*CASES[case], *REFERENCE)
    alone = absim.run(*CASES[case], *FPGA)
    assert_same_bits(expected.data, alone.data)
    assert alone.run["agent_steps"] == expected.run["agent_steps"]
    assert alone.per_rank["fused_launches"] > 0
    assert (alone.per_rank["on_chip_launches"] > 0) == absim.has_pocl_3()
    in_memory = absim.run(*CASES[case], *FPGA, *setting("on_chip_kb", 0))
    assert_same_bits(expected.data, in_memory.data)
    assert in_memory.per_rank["on_chip_launches"] == 0 < in_memory.per_rank["fused_launches"]
    if case == "circle":
        assert alone.per_rank["fused_launches"] < 25 and alone.per_rank["sorts"] == 0
    if IS_EXHAUSTIVE or case == "village":
        assert_same_bits(expected.data, absim.run(*CASES[case], *FPGA, ranks=3).data)


def test_a_prebuilt_binary_runs_and_one_of_another_model_is_refused(absim):
    absim.require_pocl_3("takes minutes to make a binary")
    absim.call("compile", *CASES["circle"], *FPGA, "--binary", "-o", "fpga")
    assert "aoc -board" in (absim.folder / "fpga" / "build.sh").read_text()
    kernels = (absim.folder / "fpga" / "kernels.txt").read_text().split()
    assert "timesteps" in kernels and len(kernels) <= 4  # Vitis connects 15 to one bank
    loading = *FPGA, *setting("binary", "fpga/model.bin")
    expected = absim.run(*CASES["circle"], *REFERENCE)
    assert_same_bits(expected.data, absim.run(*CASES["circle"], *loading).data)
    assert "made from another model" in absim.fails(*CASES["circle"], "-P", "push=0.1", *loading)
    assert "not a binary for" in absim.fails(VILLAGE, *FPGA, *setting("binary", "fpga/build.sh"))


PAIR = """
    agent Hare { position float2 pos; float x; }
    agent Tortoise { float x; int divisor; }
    environment { max: float2(100) }
    step hop(Hare in -> out) {
      for (Hare other : near(in, 4.0)) out.x = sin(out.x + other.x);
      out.pos = clamp(in.pos + random(float2(-1), float2(1)), environment.max);
    }
    step plod(Tortoise in -> out) { out.divisor -= 1; out.x += 1 / in.divisor; }
    Hare hare(int i) { return Hare { pos: random(environment.max), x: i }; }
    Tortoise tortoise(int i) { return Tortoise { x: 0, divisor: i == 9000 ? 70 : 999 }; }
    void main() { create(10000, hare); create(10000, tortoise); simulate(60) { hop(0), plod(1) } }
"""


@pytest.mark.two_cores
def test_sub_devices_copy_no_column(absim):
    # The one column changes hands twenty times.
    model = absim.model("""
        agent A { float x; }
        step f(A in -> out) { out.x += 1; }
        step g(A in -> out) { out.x *= 2; }
        A make(int i) { return A { x: 0 }; }
        void main() { create(200000, make); simulate(10) { f(0), g(1) } }
    """)
    halves = {"POCL_DEVICES": "pthread", "POCL_MAX_PTHREAD_COUNT": "2"}
    result = absim.run(model, *setting("subdevices", 2), *setting("policy", "static"), env=halves)
    assert "f on 0" in result.stdout and "g on 1" in result.stdout
    assert (result["final/A/x"] == 2046).all()
    assert result.per_rank["bytes_between_devices"] < result["final/A/x"].nbytes


@pytest.mark.two_cores
def test_sub_devices_share_the_work(absim):
    model = absim.model(PAIR)
    halves = {"POCL_DEVICES": "pthread", "POCL_MAX_PTHREAD_COUNT": "2"}
    expected = absim.run(model)
    placed = absim.run(model, *setting("subdevices", 2), *setting("policy", "static"), env=halves)
    assert "plod on 1 since timestep 0: the model's placement" in placed.stdout
    assert_same_bits(expected.data, placed.data)
    # A challenge by both devices together splits the hares, unless the clock says 100 to 0.
    contest = *setting("subdevices", 2), *setting("policy", "leader"), *setting("epoch_seconds", 0)
    shared = absim.run(model, *contest, env=halves)
    assert "several" in devices_used(shared, "speed")
    assert_same_bits(expected.data, shared.data)
    fault = absim.fails(model, "--steps", 80, *contest, env=halves, code=1)
    assert "timestep 70, Tortoise agent with id 19000" in fault


COLONY = """
    param int work = 1;
    global int limit = 5;
    agent Cell { int age; float x; }
    agent Clock { int ticks; }
    message Poke { int age; }
    Death { float x; }
    step live(Cell in -> out) {
      for (int i : 0..work) out.x = sin(out.x + 1);
      out.age += 1;
      if (chance(0.2)) add(Cell { age: 0, x: out.x });
      if (out.age > limit) { emit("deaths", Death { x: out.x }); removeCurrent(); }
    }
    step poke(Cell in -> out) { send(one_of(Cell), Poke { age: in.age }); }
    handler poked(Cell in -> out, Poke poke) { out.x = out.x / 2 + poke.age; }
    sequential step look() { log_series("ticks", sum(Clock.ticks)); }
    step tick(Clock in -> out) { out.ticks += 1; }
    sequential step steer() { limit = 4 + timestep % 2; }
    step wind(Clock in -> out) { out.ticks += limit; }
    Cell cell(int i) { return Cell { age: i % 5, x: i }; }
    Clock clock(int i) { return Clock { ticks: i }; }
    void main() {
      create(20000, cell); create(5, clock);
      simulate(60) { poke, live(0), look, tick(1), steer, wind(1) }
    }
"""


def splits(result):
    return {row["step"] for row in result.decisions if "%" in row["device"]}


def test_steps_overlap_across_a_sequential_step_that_leaves_them_alone(absim):
    model = absim.model(COLONY)
    overlaps = re.findall(r"overlap +(.*)", absim.call("explain", model).stdout)
    assert overlaps == ["must follow poke", "can overlap live", "must follow tick"]
    args = model, "--steps", 6
    for ranks in 0, 2:
        result = absim.run(*args, *setting("policy", "static"), env=TWO, ranks=ranks)
        assert_same_bits(absim.run(*args, *REFERENCE).data, result.data)


@pytest.mark.two_cores
def test_a_short_run_splits_steps_that_add_remove_and_emit_without_profiling(absim):
    args = absim.model(COLONY), "--steps", 6
    result = absim.run(*args, *setting("remember", "false"), env=TWO)
    assert {row["event"] for row in result.decisions} == {"choice"} and "live" in splits(result)
    assert_same_bits(absim.run(*args, *REFERENCE).data, result.data)


def test_a_measured_choice_is_remembered_for_the_same_work(absim):
    env = TWO | {"XDG_CACHE_HOME": str(absim.folder), "POCL_CACHE_DIR": str(POCL_CACHE)}
    args = absim.model(COLONY), "-P", "work=60"
    first, second = absim.run(*args, env=env), absim.run(*args, env=env)
    assert "earlier run" not in first.stdout and devices_used(first) == {"0", "1"}
    assert second.decisions[0]["reason"] == "measured in an earlier run"
    assert_same_bits(first.data, second.data)
    assert "earlier run" not in absim.run(*args, "-P", "work=2", "--steps", 1, env=env).stdout
    (memory,) = absim.folder.glob("absim/choice-*")
    memory.write_text("1 0.1 1 7 1\n")
    assert "predicted" in absim.run(*args, "--steps", 1, env=env).stdout


@pytest.fixture
def two_platforms(absim):
    require_program("oclgrind")
    absim.write("vendors/pocl.icd", Path("/etc/OpenCL/vendors/pocl.icd").read_text())
    absim.write("vendors/oclgrind.icd", "/usr/lib/oclgrind/liboclgrind-rt-icd.so")
    return {"OCL_ICD_VENDORS": str(absim.folder / "vendors")}


def test_work_moves_between_two_platforms_and_a_hopeless_one_is_left_out(absim, two_platforms):
    case = CASES["merge"]
    expected = absim.run(*case, *REFERENCE)
    placed = absim.run(*case, *setting("policy", "static"), env=two_platforms)
    assert "Oclgrind" in placed.stdout and placed.per_rank["bytes_between_devices"] > 0
    assert_same_bits(expected.data, placed.data)
    chosen = absim.run(*case, *setting("device", '["oclgrind", "basic"]'), env=two_platforms)
    assert "device 0: " in chosen.stdout and "times slower" in chosen.stdout
    assert devices_used(chosen) == {"1"}


@pytest.mark.parametrize(
    "sabotage", [{"OCLGRIND_BUILD_OPTIONS": "-Dint=?"}, {"OCLGRIND_GLOBAL_MEM_SIZE": "300"}]
)
def test_a_device_that_fails_to_build_or_allocate_is_dropped(absim, two_platforms, sabotage):
    case = *CASES["merge"], *setting("policy", "static")
    both = setting("device", '["basic", "oclgrind"]')
    result = absim.run(*case, *both, env=two_platforms | sabotage)
    assert "Oclgrind Simulator is dropped, and the run goes on" in result.stderr
    assert_same_bits(absim.run(*case, *REFERENCE).data, result.data)
    absim.fails(*case, *setting("device", "oclgrind"), env=two_platforms | sabotage, code=1)


@pytest.mark.skipif("ABSIM_OTHER_VENDOR" not in os.environ, reason="see docs/development.md")
@pytest.mark.parametrize("case", CASES)
def test_another_vendor_gives_the_same_bits(absim, case):
    absim.write("vendors/other.icd", os.environ["ABSIM_OTHER_VENDOR"])
    result = absim.run(*CASES[case], env={"OCL_ICD_VENDORS": str(absim.folder / "vendors")})
    assert_same_bits(absim.run(*CASES[case], *REFERENCE).data, result.data)


def test_a_device_with_wrong_arithmetic_is_used_only_on_insistence(absim):
    model = absim.model("void main() { simulate(1) {} }")
    cache = {"XDG_CACHE_HOME": str(absim.folder / "cache")}
    unfused = cache | {"POCL_EXTRA_BUILD_FLAGS": "-cl-fast-relaxed-math"}
    text = absim.fails(model, env=unfused, code=1)
    assert "fails the check of its arithmetic" in text and "dispatch.allow_inexact=true" in text
    insisted = absim.run(model, *setting("allow_inexact", "true"), env=unfused)
    assert "warning:" in insisted.stderr and "fails the check of its arithmetic" in insisted.stderr
    assert not any(absim.folder.glob("cache/absim/arithmetic-*"))
    assert absim.run(model, env=cache).remarks == ""
    assert len(list(absim.folder.glob("cache/absim/arithmetic-*"))) == 1


def test_a_device_with_wrong_arithmetic_gives_way_to_another(absim, two_platforms):
    env = two_platforms | {"POCL_EXTRA_BUILD_FLAGS": "-cl-fast-relaxed-math"}
    result = absim.run(*CASES["merge"], env=env)
    assert "is dropped" in result.stderr and "fails the check of its arithmetic" in result.stderr
    assert_same_bits(absim.run(*CASES["merge"], *REFERENCE).data, result.data)
