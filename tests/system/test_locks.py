"""One run owns a result file and its checkpoints."""

import os
import signal
import subprocess
import threading

import pytest
from harness import CASE_FILES, REFERENCE, VILLAGE, assert_same_bits, read_results, wait_until

RECORDS = CASE_FILES / "many_records.abl"
ENDLESS = RECORDS, "--steps", 10**9, "--set", "checkpoint.every=50", *REFERENCE
REFUSAL = "another run is writing these results"


def start_endless(absim, *args):
    run = absim.start(*ENDLESS, *args)
    wait_until(lambda: any(absim.folder.rglob("checkpoint-*")), run)
    return run


def files_of(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path: path.read_bytes() for path in paths}


@pytest.mark.parametrize("flag, ranks", [("-q", 0), ("--overwrite", 2), ("--resume", 0)])
def test_a_second_run_is_refused_before_it_touches_anything(absim, flag, ranks):
    first = start_endless(absim, "-o", "out.h5")
    first.send_signal(signal.SIGSTOP)
    os.waitpid(first.pid, os.WUNTRACED)
    before = files_of(absim.folder)
    text = absim.fails(RECORDS, "-o", "out.h5", flag, ranks=ranks)
    assert text.count(f"out.h5: error: {REFUSAL} (process {first.pid} on ") == 1
    assert files_of(absim.folder) == before


def test_of_several_runs_that_find_a_killed_runs_lock_one_resumes(absim):
    absim.kill(start_endless(absim, "-o", "out.h5"))
    assert (absim.folder / "out.h5.lock").exists()
    runs = [absim.start(*ENDLESS, "-o", "out.h5", "--resume") for _ in range(4)]
    wait_until(
        lambda: sum(run.poll() is None for run in runs) <= 1, subprocess.Popen(["sleep", "5"])
    )
    (owner,) = (run for run in runs if run.poll() is None)
    assert sorted(run.returncode for run in runs if run is not owner) == [2, 2, 2]
    wait_until(lambda: "resuming" in owner.said(), owner)
    owner.terminate()
    assert owner.wait(60) == 75 and not any(absim.folder.glob("*.lock*"))


def test_a_lock_from_another_machine_holds_while_it_is_renewed(absim):
    lock = absim.folder / "out.h5.lock"
    stop = threading.Event()

    def renew():
        for count in range(10**6):
            with open(lock, "r+") as file:
                file.write(f"node7 1 2 another-boot 3\n{count}\n")
            if stop.wait(0.2):
                return

    lock.write_text("node7 1 2 another-boot 3\n")
    renewer = threading.Thread(target=renew)
    renewer.start()
    try:
        assert f"{REFUSAL} (process 1 on node7)" in absim.fails(VILLAGE, "-o", "out.h5", *REFERENCE)
    finally:
        stop.set()
        renewer.join()
    absim.run(VILLAGE, *REFERENCE)
    assert not lock.exists()


def test_a_run_that_has_lost_its_lock_leaves_the_files_alone(absim):
    run = start_endless(absim, "-o", "out.h5")
    absim.write("other", "node7 1 2 another-boot 3\n")
    (absim.folder / "other").rename(absim.folder / "out.h5.lock")
    assert run.wait(60) == 1 and "another run has taken over out.h5" in run.said()
    assert (absim.folder / "out.h5.lock").read_text().startswith("node7")


def test_a_sweep_is_refused_while_one_of_its_runs_is_under_way(absim):
    absim.write("s.toml", f'model = "{RECORDS}"\n[sweep]\nreplications = 2\n')
    run = absim.start("s.toml", *ENDLESS[1:], "--task", 1)
    wait_until(lambda: any(absim.folder.rglob("checkpoint-*")), run)
    for args in (), ("--overwrite",), ("--task", 1):
        assert REFUSAL in absim.fails("s.toml", *REFERENCE, *args)
    absim.call("s.toml", *REFERENCE, "--task", 0)
    assert run.poll() is None and not any(absim.folder.rglob("*.error"))


def test_nothing_needs_flock(absim):
    source = "#include <errno.h>\nint flock(int file, int how) { errno = 524; return -1; }\n"
    build = ["cc", "-shared", "-fPIC", absim.write("flock.c", source), "-o", "flock.so"]
    subprocess.run(build, cwd=absim.folder, check=True)
    env = {"LD_PRELOAD": str(absim.folder / "flock.so")}
    args = VILLAGE, "--set", "output.every=3", "--set", "checkpoint.every=4", *REFERENCE
    absim.run(*args, "--steps", 10, env=env)
    absim.call(*args, "-o", "out.h5", "--resume", env=env)
    absim.call("inspect", "out.h5", env=env)
    assert_same_bits(read_results(absim.folder / "out.h5"), absim.run(*args).data)
