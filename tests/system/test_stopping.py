"""Runs that never end, run out of memory, or are stopped in the middle of a long timestep."""

import os
import signal

import h5py
import pytest
from harness import (
    CASE_FILES,
    FPGA,
    REFERENCE,
    ROOT,
    assert_same_bits,
    ranks_of,
    read_results,
    wait_until,
)

THREADS = {"POCL_DEVICES": "pthread", "POCL_MAX_PTHREAD_COUNT": "1"}
EVENTS = ROOT / "tests" / "formats" / "events.abl"


def send(process, number):
    for pid in ranks_of(process) if "mpirun" in process.args[0] else [process.pid]:
        os.kill(pid, number)


LOOP = "int n = 1; while (n != 0) n = n * 3 | 1;"
STUCK = {
    "step": (CASE_FILES / "endless_loop.abl", (), {}, "in step function 'f', timestep 0"),
    "threads": (CASE_FILES / "endless_loop.abl", (), {"env": THREADS}, "in step function 'f'"),
    "ranks": (CASE_FILES / "endless_loop.abl", (), {"ranks": 2}, "in step function 'f'"),
    "fpga": (CASE_FILES / "endless_loop.abl", FPGA, {}, "in step function 'f'"),
    "interpreter": (CASE_FILES / "endless_loop.abl", REFERENCE, {}, "in step function 'f'"),
    "cycle": (CASE_FILES / "zero_delay_cycle.abl", (), {}, "in handler 'h', whose events follow"),
    "main": (f"void main() {{ {LOOP} simulate(1) {{}} }}", REFERENCE, {}, "in main"),
    "handler": (
        """place N { int n; } event A { int n; } event B { int n; } environment { places: 2 }
        handler calm(N in -> out, A a) { send(1, 2, B { n: 1 }); }
        handler spin(N in -> out, B b) { while (randomInt(5) < 9 * b.n) out.n += 1; }
        void main() { send(0, 0, A { n: 1 }); simulate(until: 9, every: 9, lookahead: 1) {} }""",
        (),
        {"env": THREADS},
        "in handler 'spin', at time 2",
    ),
}


def test_a_stuck_run_says_where_it_is_and_a_second_sigterm_ends_it(absim):
    # They wait for the clock, so they all do so at once.
    runs = {}
    for name, (model, args, options, _) in STUCK.items():
        model = absim.write(f"{name}.abl", model) if isinstance(model, str) else model
        runs[name] = absim.start(
            model, "-o", f"{name}.h5", *args, prefix=["nice"] * ("ranks" not in options), **options
        )
    for name, run in runs.items():
        where = STUCK[name][-1]
        wait_until(lambda run=run: "a loop that never ends" in run.said(), run)
        assert f"s the run has been {where}" in run.said(), name
        send(run, signal.SIGTERM)
        wait_until(lambda run=run: "a second SIGTERM ends it" in run.said(), run)
        send(run, signal.SIGTERM)
        assert run.wait(60) == 1, name
        assert run.said().count(f"ended by a second SIGTERM, {where}") == 1, run.said()


@pytest.mark.parametrize("way, ranks", [((), 0), ((), 2), (REFERENCE, 0)])
@pytest.mark.parametrize("kind, what", [("agent", "Cell agents"), ("event", "pending E events")])
def test_running_out_of_memory_names_what_grew_and_keeps_the_series(absim, kind, what, way, ranks):
    text = (CASE_FILES / f"{kind}_explosion.abl").read_text()
    if kind == "event":
        text = 'sequential step c() { log_series("n", sum(N.n)); }' + text.replace(
            "{ } }", "{ c } }"
        )
    limit = 500_000 if way else 1_400_000
    prefix = ["sh", "-c", f'ulimit -v {limit}; exec "$@"', "sh"]
    absim.run(absim.model(text), "--steps", 1, *way, ranks=ranks)  # compiling needs memory too
    error = absim.fails("model.abl", "-o", "big.h5", *way, ranks=ranks, prefix=prefix, code=1)
    series = read_results(absim.folder / "big.h5")["series/n"]
    assert error.count("error") == 1 and f"{what} on one rank" in error
    assert len(series) > 3 and f"(in timestep {len(series)})" in error


@pytest.mark.parametrize(
    "first, ranks",
    [
        (REFERENCE, 0),
        (["--set=dispatch.engine=conservative"], 0),
        (["--set=dispatch.engine=optimistic"], 2),
    ],
)
def test_one_long_interval_of_events_still_checkpoints_on_a_signal(absim, first, ranks):
    def lasting(until):
        return absim.model(EVENTS.read_text().replace("100000", str(until)))

    # The run pauses ten times a second, so on any machine it is made to last about a second.
    trials = [absim.run(lasting(20000), *first, ranks=ranks) for _ in range(2)]
    model = lasting(round(20000 / min(trial.run["simulate_seconds"] for trial in trials)))
    expected = absim.run(model, *REFERENCE).data
    run = absim.start(
        model, "-o", "cut.h5", "--set", "checkpoint.minutes=1e-9", *first, ranks=ranks
    )
    wait_until(lambda: any(absim.folder.glob("cut.h5.checkpoints/checkpoint-*")), run)
    send(run, signal.SIGUSR1)
    assert run.wait(60) == 75 and "stopped by a signal in timestep 0" in run.said()
    done = absim.call(model, "-o", "cut.h5", "--resume", *(() if first == REFERENCE else REFERENCE))
    assert "resuming" in done.stderr
    assert_same_bits(expected, read_results(absim.folder / "cut.h5"))


def test_no_cancellation_is_left_unsent_at_a_checkpoint(absim):
    # In each chain, a straggler undoes an event, which cancels one on the other rank, which had
    # sent an event beyond the interval. With 4,096 chains the queue drops all the cancelled events
    # at once, and then nothing before the end of the interval is left to wait for.
    model = absim.model("""
        place P { bool is_warned; int ghosts; }
        event E { int stage; }
        int half = 8192;
        environment { places: 2 * half }
        handler h(P in -> out, E e) {
          int other = (id(in) + half) % (2 * half);
          if (e.stage == 0) send(id(in), 2.5, E { stage: 1 });
          if (e.stage == 1) send(other, 0.25, E { stage: 2 });
          if (e.stage == 2) out.is_warned = true;
          if (e.stage == 3 && !in.is_warned) send(other, 1, E { stage: 4 });
          if (e.stage == 4) send(other, 1.5e7, E { stage: 5 });
          if (e.stage == 5) out.ghosts += 1;
        }
        void main() {
          for (int i : 0..4096) {
            send(half + i, 1, E { stage: 0 });
            send(i, 4, E { stage: 3 });
          }
          simulate(until: 2e7, every: 1e7) { }
        }
    """)
    engine = "--set", "dispatch.engine=optimistic", "--set", "checkpoint.every=1"
    absim.run(model, *engine, "--steps", 1, ranks=2)
    with h5py.File(next((absim.folder / "out.h5.checkpoints").iterdir())) as file:
        assert len(file["events/E/stage"]) == 0
    assert absim.run(model, "--resume", *REFERENCE)["final/P/ghosts"].sum() == 0
