"""Discrete events: both engines against the interpreter's one priority queue, and closed forms."""

import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from harness import FPGA, GPU, IS_EXHAUSTIVE, REFERENCE, assert_same_bits, scenario

GOSSIP = Path(__file__).with_name("gossip.abl")
ENGINES = "conservative", "optimistic"
CONTEST = "--set", "dispatch.policy=leader", "--set", "dispatch.epoch_seconds=0"


def engine(name):
    return "--set", f"dispatch.engine={name}"


@pytest.mark.parametrize("lookahead", [0, 0.5])
def test_both_engines_commit_the_bits_of_the_interpreter(absim, lookahead):
    args = GOSSIP, "-P", f"lookahead={lookahead}", "--set", "output.every=3"
    expected = absim.run(*args, *REFERENCE)
    assert expected["series/time"].tolist() == [*range(4, 39, 4), 39]
    for ranks in 0, 2, 5:
        for options in *map(engine, ENGINES), CONTEST:
            result = absim.run(*args, *options, ranks=ranks)
            assert_same_bits(expected.data, result.data)
            assert result.per_rank["events"].sum() == expected.per_rank["events"] > 5000
            if options == CONTEST:
                assert result.per_rank["hand_overs"].min() > 3
            else:
                assert (result.per_rank["events_undone"].sum() > 0) == ("optimistic" in options[1])


def test_other_shapes_and_devices_commit_them_too(absim):
    expected = absim.run(GOSSIP, *REFERENCE)
    two = {"POCL_DEVICES": "basic pthread", "POCL_MAX_PTHREAD_COUNT": "2"}
    result = absim.run(GOSSIP, *GPU, *CONTEST, env=two)
    assert_same_bits(expected.data, result.data)
    runners = {row["device"] for row in result.decisions if row["event"] == "speed"}
    places = "0", "1", "0 with lists", "1 with lists"
    assert runners == {f"{name} {place}" for name in ENGINES for place in places}
    if IS_EXHAUSTIVE:
        assert_same_bits(expected.data, absim.run(GOSSIP, *FPGA).data)


@pytest.mark.parametrize("lookahead", [0, 0.5])
@pytest.mark.parametrize("name", ENGINES)
def test_event_lists_on_the_device_commit_them_too(absim, name, lookahead):
    args = GOSSIP, "-P", f"lookahead={lookahead}"
    expected = absim.run(*args, *REFERENCE)
    for ranks in 0, 3:
        result = absim.run(*args, *GPU, *engine(name), ranks=ranks)
        assert f"{name} 0 with lists" in result.stdout
        assert_same_bits(expected.data, result.data)
        assert result.per_rank["events"].sum() == expected.per_rank["events"]
        assert (result.per_rank["events_undone"].sum() > 0) == (name == "optimistic")
    failing = *args, "-P", "fails_after=21", "-q"
    fault = absim.fails(*failing, *REFERENCE, code=1)
    assert fault in absim.fails(*failing, *GPU, *engine(name), code=1)


@pytest.mark.two_cores
def test_a_follower_with_a_core_of_its_own_runs_beside_the_leader(absim):
    two = {"POCL_DEVICES": "basic pthread", "POCL_MAX_PTHREAD_COUNT": "1"}
    args = scenario("phold"), "-P", "places=2000", "-P", "until=300", *engine("conservative")
    result = absim.run(*args, *CONTEST, env=two)
    assert_same_bits(absim.run(*args).data, result.data)
    reasons = {row["reason"] for row in result.decisions if row["event"] == "speed"}
    assert reasons == {"leading", "beside the leader"} and result.per_rank["follower_runs"] > 0


@pytest.mark.parametrize("shape", [(), GPU])
def test_places_move_to_even_out_the_events(absim, shape):
    model = absim.model("""
        place Node { float sum; }
        event Tick {}
        environment { places: 400 }
        handler tick(Node in -> out, Tick tick) {
          for (int i : 0..20000) out.sum = 0.999 * out.sum + now();
          send(randomInt(99), 1 + random(1.0), tick);
        }
        void main() {
          for (int i : 0..200) send(i % 100, 0, Tick {});
          simulate(until: 150, every: 1, lookahead: 1) {}
        }
    """)
    result = absim.run(model, *shape, ranks=2)
    assert_same_bits(absim.run(model).data, result.data)
    assert result.per_rank["repartitions"].min() > 0 and result.per_rank["events"].min() > 1000


def test_ties_go_by_depth_then_sender_then_the_order_of_sending(absim):
    model = absim.model("""
        place Ear { int digits; }
        event Say { int digit; bool echoes; }
        environment { places: 3 }
        handler hear(Ear in -> out, Say say) {
          out.digits = 10 * in.digits + say.digit;
          if (say.echoes) send(2, 0, Say { digit: 9, echoes: false });
        }
        Ear speak(int i) {
          for (int n : 1..3) send(2, 1, Say { digit: 2 * i + n, echoes: false });
          return Ear { digits: 0 };
        }
        void main() {
          create(speak);
          send(0, 1, Say { digit: 7, echoes: true });
          simulate(until: 2) {}
        }
    """)
    assert absim.run(model, *REFERENCE)["final/Ear/digits"].tolist() == [7, 0, 1234569]


def test_only_the_first_fault_that_commits_counts(absim):
    args = GOSSIP, "-P", "fails_after=21"
    expected = absim.fails(*args, *REFERENCE, "-q", code=1)
    assert (
        "the delay is -1, but must be finite and not negative (handling a Rumour at time 22"
        in expected
    )
    for name in ENGINES:
        assert expected in absim.fails(*args, *engine(name), "-q", ranks=3, code=1)


def test_a_fault_that_is_only_met_out_of_order_is_undone(absim):
    model = absim.model("""
        place Till { int float_; }
        event Fill { bool is_passed_on; }
        event Share {}
        environment { places: 1 }
        handler fill(Till in -> out, Fill fill) {
          out.float_ = int(!fill.is_passed_on);
          if (fill.is_passed_on) send(in, 0, Fill { is_passed_on: false });
        }
        handler share(Till in -> out, Share share) { out.float_ = 12 / in.float_; }
        void main() {
          for (int day : 0..50) {
            send(0, day, Fill { is_passed_on: true });
            send(0, day + 1e-9, Share {});
          }
          simulate(until: 50) {}
        }
    """)
    result = absim.run(model, *engine("optimistic"))
    assert result["final/Till/float_"] == 12 and result.per_rank["events_undone"] > 0


def test_a_killed_run_resumes_on_the_other_engine_and_other_ranks(absim):
    args = GOSSIP, "-P", "lookahead=0.5", "--set", "output.every=3", "--set", "checkpoint.every=1"
    expected = absim.run(*args, *REFERENCE)
    command = absim.command(*args, *engine("optimistic"), "-o", "cut.h5", "-q")
    with subprocess.Popen(command, cwd=absim.folder, env=absim.environment) as run:
        while run.poll() is None and not list(absim.folder.glob("cut.h5.checkpoints/checkpoint-*")):
            time.sleep(0.001)
        run.send_signal(signal.SIGKILL)
    done = absim.call(*args, *engine("conservative"), "-o", "cut.h5", "--resume", ranks=2)
    assert "resuming from timestep" in done.stderr
    assert_same_bits(expected.data, type(expected)(absim.folder / "cut.h5", "", "").data)


def test_a_queue_has_the_mean_wait_of_m_m_1(absim):
    model = absim.model("""
        place Desk { int queue; float since; float waiting; int served; }
        event Arrival {}
        event Departure {}
        environment { places: 200 }
        Desk counted(Desk desk) {
          desk.waiting += max(desk.queue - 1, 0) * (now() - desk.since);
          desk.since = now();
          return desk;
        }
        handler arrive(Desk in -> out, Arrival arrival) {
          out = counted(in);
          out.queue += 1;
          send(in, randomExponential(1 / 0.6), Arrival {});
          if (in.queue == 0) send(in, randomExponential(1), Departure {});
        }
        handler depart(Desk in -> out, Departure departure) {
          out = counted(in);
          out.queue -= 1;
          out.served += 1;
          if (out.queue > 0) send(in, randomExponential(1), Departure {});
        }
        void main() { for (int i : 0..200) send(i, 0, Arrival {}); simulate(until: 4000) {} }
    """)
    result = absim.run(model)
    waits = result["final/Desk/waiting"] / result["final/Desk/served"]
    half_width = 2.6 * waits.std(ddof=1) / np.sqrt(200)  # 99%
    assert abs(waits.mean() - 0.6 / (1 - 0.6)) < half_width < 0.05


def test_phold_keeps_its_rate_and_heats_its_hot_places(absim):
    args = scenario("phold"), "-P", "places=400", "-P", "load=2", "-P", "work=3"
    result = absim.agree(*args, ranks=(2,), shapes=[engine(name) for name in ENGINES])
    handled = result["final/Node/handled"]
    assert abs(handled.sum() / (400 * 50 / 1.1) - 1) < 0.03
    assert abs(handled[::100].sum() / handled.sum() - 0.9 * 2 / 5) < 0.03


def test_in_an_outbreak_everybody_is_infected_once_and_by_somebody_earlier(absim):
    result = absim.agree(scenario("outbreak"), "-P", "people=2000")
    who, source, when = (result[f"records/infections/{name}"] for name in ("who", "source", "time"))
    assert len(set(who)) == len(who) == result["series/recovered"][-1] > 1000
    times = dict(zip(who, when, strict=True))
    assert all(times[s] < t for s, t in zip(source, when, strict=True) if s >= 0)


@pytest.mark.parametrize(
    "old, new, message",
    [
        (
            "(in.heard & 15)",
            "place_at(float2(0)).heard",
            "cannot read the members of another place",
        ),
        ("handler nap(", "handler nap2(Gossip a -> b, Nap n) {} handler nap(", "already has a"),
        ("event Nap", "Nap", "expected an event, found Nap"),
        ("every: 4", "evry: 4", "did you mean 'every'?"),
        ("until: 39, every: 4, lookahead: lookahead", "39", "needs simulated time"),
    ],
)
def test_mistakes_with_events_are_explained(absim, old, new, message):
    assert message in absim.fails("check", absim.model(GOSSIP.read_text().replace(old, new)))
