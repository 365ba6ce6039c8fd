"""`absim selftest`."""

from harness import ROOT


def test_a_sound_device_passes_on_two_ranks(absim):
    absim.write("selftest.txt", "an earlier report")
    absim.call("selftest", "--steps", 3, ranks=2)
    report = (absim.folder / "selftest.txt").read_text()
    scenarios = len(list(ROOT.glob("scenarios/*/selftest.toml")))
    assert report.count("the interpreter's bits") == scenarios > 0
    assert "on 2 ranks" in report and "All passed" in report
    assert {path.name for path in absim.folder.iterdir()} == {"selftest.txt", "selftest.1.txt"}


def test_a_device_that_gives_other_bits_fails(absim):
    env = {
        "XDG_CACHE_HOME": str(absim.folder / "cache"),
        "POCL_EXTRA_BUILD_FLAGS": "-cl-fast-relaxed-math",
    }
    # Only one of the scenarios has this param, which spares compiling the others.
    args = "-P", "regrowth_time=20", "--set", "dispatch.allow_inexact=true"
    absim.call("selftest", *args, env=env, code=1)
    report = (absim.folder / "selftest.txt").read_text()
    assert "predator_prey: absim: error: it differs from the interpreter" in report
    assert "All passed" not in report
    assert (absim.folder / "selftest.txt.runs/predator_prey-0.h5").exists()
