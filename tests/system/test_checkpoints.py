"""Whatever happens to a run, resuming it gives the file of an unbroken one."""

import contextlib
import os
import random
import shutil
import signal
import subprocess
import time

import pytest
from harness import (
    GPU,
    REFERENCE,
    ROOT,
    VILLAGE,
    assert_same_bits,
    needs_root,
    ranks_of,
    read_results,
    wait_until,
)

SNAPSHOTS = "--set", "output.every=3"
OFTEN = "--set", "checkpoint.every=4"


def checkpoints(absim):
    return sorted((absim.folder / "out.h5.checkpoints").glob("checkpoint-*.h5"))


def assert_unbroken(absim, result, *args):
    log = (absim.folder / "log.csv").read_text()
    assert_same_bits(absim.run(*args, *REFERENCE).data, result.data)
    assert log == (absim.folder / "log.csv").read_text()


def start(absim, *args, ranks):
    command = absim.command(*args, "-o", "out.h5", "--resume", "-q", ranks=ranks)
    return subprocess.Popen(
        command, cwd=absim.folder, env=absim.environment, stderr=subprocess.DEVNULL
    )


def kill_with_ranks(process):
    for pid in [*ranks_of(process), process.pid]:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)


def test_a_run_killed_at_30_seeded_moments_resumes_on_other_rank_counts(absim):
    seeded = random.Random(1)
    kills = steps = 0
    while kills < 30:
        steps += 13
        assert steps < 2000
        before = checkpoints(absim)
        process = start(
            absim, VILLAGE, *SNAPSHOTS, *OFTEN, "--steps", steps, ranks=seeded.choice([0, 0, 2, 3])
        )
        # From its first checkpoint on, such a run does little but write files, to the final one.
        wait_until(lambda: checkpoints(absim)[-1:] != before[-1:], process)  # noqa: B023
        time.sleep(seeded.uniform(0, 0.3) ** 2)
        if process.poll() is None:
            kill_with_ranks(process)
        assert process.wait() in (0, -signal.SIGKILL)
        kills += process.returncode != 0
    args = VILLAGE, *SNAPSHOTS, "--steps", steps + 5
    result = absim.run(*args, "--resume", ranks=2)
    assert result.run["first_step"] >= 30 * 4 and len(result["final/Farmer/_id"]) > 0
    assert_unbroken(absim, result, *args)


@pytest.mark.parametrize("request_to_stop, ranks", [(signal.SIGTERM, 0), (signal.SIGUSR1, 2)])
def test_a_signal_gives_a_checkpoint_and_status_75(absim, request_to_stop, ranks):
    process = start(
        absim, VILLAGE, "--steps", 10**9, "--set", "checkpoint.minutes=0.001", ranks=ranks
    )
    try:
        wait_until(lambda: checkpoints(absim), process)
        os.kill(ranks_of(process)[-1] if ranks else process.pid, request_to_stop)
        assert process.wait(60) == 75
    finally:
        if process.poll() is None:
            kill_with_ranks(process)
    reached = int(checkpoints(absim)[-1].name.split("-")[1])
    args = VILLAGE, "--steps", reached + 3
    result = absim.run(*args, "--resume", *REFERENCE)
    assert result.run["first_step"] == reached
    assert_unbroken(absim, result, *args)


def truncate(path):
    os.truncate(path, path.stat().st_size // 2)


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[-100] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize("damage", [truncate, flip_a_bit])
def test_a_damaged_checkpoint_is_named_and_the_one_before_is_used(absim, damage):
    absim.run(VILLAGE, *SNAPSHOTS, *OFTEN, "--steps", 22, *REFERENCE)
    _, newest = checkpoints(absim)
    damage(newest)
    result = absim.run(VILLAGE, *SNAPSHOTS, "--resume", *GPU, ranks=3)
    assert result.stderr.count(f"{newest.name}: warning: this file is damaged") == 1
    assert result.run["first_step"] == 16
    assert_unbroken(absim, result, VILLAGE, *SNAPSHOTS)


def test_a_changed_run_is_refused_with_the_difference_but_can_branch(absim):
    model = absim.model(VILLAGE.read_text())
    first = absim.run(model, *OFTEN, "--steps", 20, *REFERENCE)
    changed = model, "-P", "growth=0.2", "--seed", 5, *REFERENCE
    text = absim.fails(*changed, "-o", "out.h5", "--resume")
    assert "params.growth was 0.1, and is now 0.2" in text and "seed was 1, and is now 5" in text

    absim.call(*changed, "--branch", "out.h5", "-o", "other.h5")
    absim.call(model, *REFERENCE, "--branch", checkpoints(absim)[0], "-o", "same.h5")
    other, same = (read_results(absim.folder / f"{name}.h5") for name in ("other", "same"))
    assert (other["series/stores"][:20] == first["series/stores"]).all()
    assert (other["series/stores"][22:] != same["series/stores"][22:]).all()

    assert "cannot end at 10" in absim.fails(
        model, *REFERENCE, "-o", "out.h5", "--resume", "--steps", 10
    )
    absim.model(VILLAGE.read_text().replace("- 0.3", "- 0.4"))
    text = absim.fails(model, *REFERENCE, "-o", "out.h5", "--resume")
    assert "line 20" in text and "now: out.stores += place_at(in.pos).crop - 0.4;" in text
    assert_same_bits(same, absim.run(VILLAGE, *REFERENCE).data)


def test_a_fresh_run_sets_the_old_checkpoints_aside_with_their_result(absim):
    absim.run(VILLAGE, *OFTEN, *REFERENCE)
    absim.call(VILLAGE, "-o", "out.h5", "--seed", 2, *REFERENCE)
    assert not checkpoints(absim)
    assert len(list((absim.folder / "out.1.h5.checkpoints").iterdir())) == 2


@needs_root
@pytest.mark.parametrize("ranks", [0, 3])
def test_a_full_disk_gives_one_error_and_leaves_the_last_checkpoint_whole(absim, ranks):
    (absim.folder / "small").mkdir()
    script = (
        'mount -t tmpfs -o size=600k none small && "$@"; s=$?; cp -r small/*.checkpoints .; exit $s'
    )
    args = VILLAGE, *SNAPSHOTS, "--steps", 150
    prefix = ["unshare", "--mount", "sh", "-c", script, "sh"]
    text = absim.fails(*args, *OFTEN, "-o", "small/out.h5", ranks=ranks, prefix=prefix, code=1)
    assert text.count("error") == 1 and "No space left on device" in text
    result = absim.run(*args, "--resume", *REFERENCE)
    assert result.run["first_step"] > 0 and "damaged" not in result.stderr
    assert_unbroken(absim, result, *args)


def test_a_checkpoint_of_format_1_still_resumes(absim):
    formats = ROOT / "tests" / "formats"
    shutil.copytree(formats / "checkpoints-1", absim.folder / "out.h5.checkpoints")
    result = absim.run(formats / "model.abl", "--set", "output.every=2", "--resume", *REFERENCE)
    assert result.run["first_step"] == 3
    assert_same_bits(read_results(formats / "results-1.h5"), result.data)


def test_a_run_that_the_first_release_began_reads_its_road_files_as_that_did(absim):
    """That release ignored the configuration's begin and scale, the include and the stop."""
    folder = ROOT / "tests" / "formats" / "roads-1"
    args = folder / "scenario.toml", *REFERENCE
    assert len(absim.run(*args)["final/Vehicle/_id"]) == 8
    shutil.copytree(folder / "checkpoints", absim.folder / "out.h5.checkpoints")
    absim.run(*args, "--resume", "--steps", 2, "--set", "checkpoint.every=2", ranks=2)
    result = absim.run(*args, "--resume")
    assert result.run["first_step"] == 2 and "the first release began this run" in result.stderr
    assert result["final/Vehicle/pos"][:, 0].tolist() == [4, 3, 2, 2]
    first_link, second_link = 5 + 7 + 16, 7 + 13 + 16
    changes = [first_link + second_link, second_link, first_link, first_link]
    assert result["final/Vehicle/changes"].tolist() == changes


def test_a_checkpoint_on_roads_still_finds_its_routes(absim):
    """The lanes are those on which the program that wrote the checkpoint ended."""
    formats = ROOT / "tests" / "formats"
    shutil.copytree(formats / "checkpoints-roads", absim.folder / "out.h5.checkpoints")
    result = absim.run(formats / "routes.abl", "--resume", *REFERENCE)
    assert result.run["first_step"] == 2
    assert result["final/Vehicle/pos"][:, 0].tolist() == [
        28,
        30,
        8,
        40,
        14,
        4,
        16,
        14,
        16,
        38,
        12,
        4,
    ]


def test_a_checkpoint_of_format_2_still_resumes_within_its_timestep(absim):
    formats = ROOT / "tests" / "formats"
    shutil.copytree(formats / "checkpoints-2", absim.folder / "out.h5.checkpoints")
    result = absim.run(formats / "events.abl", "--resume")
    assert "resuming" in result.stderr and len(result["records/visits/desk"]) > 0
    assert_same_bits(absim.run(formats / "events.abl").data, result.data)
