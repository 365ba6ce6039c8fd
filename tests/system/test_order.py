"""What runs when, and what a name or an unset variable stands for."""

import numpy as np
import pytest
from harness import REFERENCE
from test_randomness import assert_frequencies

MERGING = """
    agent A { int x; int y; int saw; }
    step f(A in -> out) { out.x += 1; }
    step by_mail(A in -> out) { add_to(in.x, 1); }
    step g(A in -> out) { out.y += 1; out.saw = in.x; }
    A coexecution_merge_A(A a0, A a1) { return A { x: a0.x, y: a1.y, saw: a1.saw }; }
    void main() { add(A { .. }); simulate(1) { SCHEDULE } }
"""


def run(absim, text, *args):
    return absim.run(absim.model(text), *args, *REFERENCE)


def printed(absim, text, *args):
    return run(absim, text, "-q", *args).stdout.splitlines()


@pytest.mark.parametrize(
    "schedule, x, y",
    [
        ("by_mail(0), g(1)", 1, 1),
        ("g(1), by_mail(0)", 1, 1),
        ("f(0), repeat(3) { g(1) }", 1, 3),
        ("repeat(2) { f(0) }, g(1)", 2, 1),
        ("f(0), repeat(0) { g(1) }, by_mail(0)", 2, 0),
        ("g(1), repeat(2) { repeat(2) { by_mail(0) }, g(1) }", 4, 3),
    ],
)
def test_the_sides_of_a_merge_keep_their_messages_and_passes(absim, schedule, x, y):
    result = run(absim, MERGING.replace("SCHEDULE", schedule))
    assert [result[f"final/A/{name}"][0] for name in ("x", "y", "saw")] == [x, y, 0]


def test_messages_of_another_type_between_the_sides_get_a_warning(absim):
    model = MERGING + "agent B { int k; } step b(B in -> out) { add_to(ref(A, 0).y, 1); }"
    between, after = (
        run(absim, model.replace("SCHEDULE", schedule)).stderr
        for schedule in ("f(0), b, g(1)", "f(0), g(1), b")
    )
    assert "the messages of 'b' reach only one" in between and "reach only one" not in after


def test_conflicts_are_resolved_before_a_repeat_of_sequential_steps(absim):
    model = """
        agent A { position float2 pos; }
        environment { max: float2(10) }
        step s(A in -> out) { if (id(in) == 0) out.pos = float2(5); }
        sequential step c() { print(sum(A.pos).x); }
        bool clash(A a, A b) { return true; }
        void main() {
          add(A { pos: float2(1) }); add(A { pos: float2(5) });
          conflict_resolution(NULL, 1.0, clash);
          simulate(1) { s, repeat(1) { c } }
        }
    """
    assert printed(absim, model) == ["6"]


def test_handlers_run_after_admission(absim):
    model = absim.model("""
        place Room { capacity int beds = 1; int seen; }
        agent Guest { position float2 pos; float2 told; bool got; }
        message Knock {}
        message Where {}
        environment { grid: float2(7, 1) }
        step ask(Guest in -> out) {
          Room r = place_at(float2(id(in) == 3 ? 6 : 3, 0));
          migrate(r); send(r, Knock {}); send(in, Where {});
        }
        handler knock(Room in -> out, Knock k) { out.seen = count(Guest g : on(in)); }
        handler where(Guest in -> out, Where w) {
          out.told = in.pos;
          if (id(in) == 3) out.pos = float2(0, 0);
        }
        step after(Guest in -> out) { out.got = migrated(); }
        void main() {
          for (int i : 0..4) add(Guest { pos: float2(i == 3 ? 5 : i, 0), .. });
          simulate(1) { ask, after }
        }
    """)
    result = absim.agree(model, ranks=(2,))
    assert result["final/Room/seen"].tolist() == [0, 0, 0, 1, 0, 0, 1]
    assert result["final/Guest/told"][:, 0].tolist() == [3, 1, 2, 6]
    assert result["final/Guest/pos"][:, 0].tolist() == [3, 1, 2, 0]
    assert result["final/Guest/got"].tolist() == [1, 0, 0, 1]
    assert result.remarks == ""


def test_a_place_admits_the_best_of_very_many_applicants(absim):
    """Comparing each with all the others would take an hour."""
    model = absim.model("""
        place P { capacity int room = 123456; }
        agent A { position float2 pos; float wish; }
        environment { grid: float2(4, 4) }
        step ask(A in -> out) { migrate(place_at(float2(3, 3)), in.wish); }
        A make(int i) { return A { pos: float2(i % 3, 0), wish: randomInt(1000) }; }
        void main() { create(500000, make); simulate(1) { ask } }
    """)
    result = absim.run(model)
    best = np.argsort(-result["final/A/wish"], kind="stable")[:123456]
    assert np.array_equal(np.flatnonzero(result["final/A/pos"][:, 1] == 3), np.sort(best))


CALLING = """
    agent P { int x; }
    global int g = 0;
    global long total = 0;
    step f(P in -> out) { out.x += g; }
    sequential step s() { total = sum(P.x); print("x", total, "at", timestep); }
    void main() { MAIN simulate(2) { s } }
"""


def test_calls_in_main_run_where_they_stand(absim):
    main = 'add(P { .. }); g = 1; f(); g = 10; f(); s(); print("main sees", total);'
    lines = printed(absim, CALLING.replace("MAIN", main))
    assert lines == ["x 11 at 0", "main sees 11", "x 11 at 0", "x 11 at 1"]


def test_a_call_before_the_last_agent_is_made_is_put_off_with_a_warning(absim):
    result = run(absim, CALLING.replace("MAIN", "g = 3; add(P { .. }); f(); add(P { .. });"))
    assert "'f' is put off" in result.stderr and result["final/P/x"].tolist() == [3, 3]


def test_main_sees_what_its_calls_have_set_after_a_resume_too(absim):
    model = """
        agent P { int x; }
        global int n = 0;
        step f(P in -> out) { out.x += 1; }
        sequential step s() { n = sum(P.x) + 3; }
        void main() { add(P { x: 1 }); f(); s(); simulate(n) { f, s } }
    """
    run(absim, model, "--steps", 2, "--set", "checkpoint.every=2")
    resumed = run(absim, model, "--resume")
    assert resumed.run["first_step"] == 2 and resumed["final/P/x"].tolist() == [7]


@pytest.mark.parametrize("every", [5, 10])
def test_a_call_in_main_is_at_time_zero(absim, every):
    model = """
        place P { float handled_at = -1; }
        event E {}
        param float every = 5;
        environment { places: 1 }
        handler h(P in -> out, E e) { out.handled_at = now(); }
        sequential step start() { log_series("start", now()); send(0, 1, E {}); }
        void main() { start(); simulate(until: 10, every: every) { } }
    """
    result = run(absim, model, "-P", f"every={every}")
    assert (result["series/start"][0], result["final/P/handled_at"][0]) == (0, 1)


def test_a_handler_that_depends_on_the_interval_gets_a_warning(absim):
    model = """
        network m { at int day; } place P { int d; } event E {}
        environment { places: 2 }
        handler h(P in -> out, E e) { out.d += degree(in, m); }
        void main() { send(0, 3.5, E {}); simulate(until: 5, every: 1) { } }
    """
    edges = absim.write("m.csv", "source,target,day\n0,1,0\n")
    assert "'h' depends on 'every'" in run(absim, model, "--set", f"inputs.m={edges}").stderr


def test_a_repeat_sees_the_variables_of_main(absim):
    model = """
        agent A { int k; }
        int n = 5;
        step s(A in -> out) { out.k += 1; }
        void main() { add(A { k: 0 }); int n = 3; simulate(n) { repeat(n) { s } } }
    """
    assert run(absim, model)["final/A/k"].tolist() == [9]


def test_a_message_may_have_the_name_of_a_built_in_function(absim):
    model = """
        agent A { int k; }
        message remove {}
        step s(A in -> out) { if (id(in) == 0) remove(ref(A, 1)); else send(ref(A, 0), remove {}); }
        handler h(A in -> out, remove m) { out.k += 1; }
        void main() { add(A { k: 1 }); add(A { k: 1 }); simulate(1) { s } }
    """
    result = run(absim, model)
    assert (result["final/A/_id"].tolist(), result["final/A/k"].tolist()) == ([0], [2])


def test_a_statistic_in_a_loop_draws_anew_in_each_turn(absim):
    model = absim.model("""
        agent A { float x; }
        sequential step resample() {
          for (int k : 0..400) log_series("mean", mean(A a if chance(0.5), a.x));
        }
        A make(int i) { return A { x: i }; }
        void main() { create(1000, make); simulate(1) { resample } }
    """)
    means = absim.agree(model, ranks=(2,))["series/mean"]
    # That is the variance of the mean of half a population, taken without replacement.
    assert means.var() == pytest.approx(np.arange(1000).var() / 1000, rel=0.25)


LONELY = """
    agent A { position float2 pos; int k; ref A pal; }
    place P { int k; }
    environment { grid: float2(100) }
    step s(A in -> out) {
      A best;
      for (A o : near(in, 1.0)) if (id(o) != id(in)) best = o;
      out.pal = best;
      ACTION
    }
    void main() { for (int i : 0..3) add(A { pos: float2(10 * i), .. }); simulate(1) { s } }
"""


def test_an_agent_variable_that_was_never_set_is_none(absim):
    assert run(absim, LONELY.replace("ACTION", ""))["final/A/pal"].tolist() == [-1] * 3


@pytest.mark.parametrize(
    "action", ["add_to(best.k, 1);", "P p; add_to(p.k, 1);", "P p = P { k: 1 }; add_to(p.k, 1);"]
)
def test_writing_to_such_a_variable_is_a_fault(absim, action):
    model = absim.model(LONELY.replace("ACTION", action))
    assert "an empty reference" in absim.fails(model, *REFERENCE, code=1)


def test_a_reference_with_the_id_of_another_type_is_not_blamed_on_a_death_alone(absim):
    model = absim.model("""
        agent Worker { ref Firm employer; int wage; }
        agent Firm { int wage; }
        step earn(Worker in -> out) { out.wage = in.employer.wage; }
        Worker worker(int i) { return Worker { employer: ref(Firm, i % 2), .. }; }
        Firm firm(int i) { return Firm { wage: 5 }; }
        void main() { create(4, worker); create(2, firm); simulate(1) { earn } }
    """)
    assert "another type" in absim.fails(model, *REFERENCE, code=1)


def test_print_gives_members_and_the_names_of_an_enum(absim):
    model = """
        enum S { WELL, ILL }
        agent P { S s; float energy; }
        step f(P in -> out) { print(in.s, in); }
        void main() { add(P { s: ILL, energy: 2.5 }); simulate(1) { f } }
    """
    assert printed(absim, model) == ["ILL P { id: 0, s: ILL, energy: 2.5 }"]


def test_ties_for_the_best_are_broken_by_lot(absim):
    model = absim.model("""
        int scores[] = { 3, 7, 7, 1, 7, 7, 6, 7 };
        agent A { int first; int any; }
        step choose(A in -> out) {
          out.first = best_of(int i : 0..8 if i != 4, scores[i]);
          out.any = one_of_best(int i : 0..8 if i != 4, scores[i]);
        }
        A make(int i) { return A { .. }; }
        void main() { create(4000, make); simulate(1) { choose } }
    """)
    result = absim.agree(model, ranks=(0,))
    assert set(result["final/A/first"]) == {1}
    assert_frequencies(result["final/A/any"], [0, 1, 1, 0, 0, 1, 0, 1])


def test_a_walk_uphill_on_flat_ground_does_not_drift(absim):
    model = """
        place C { int h; }
        agent P { position float2 pos; }
        environment { grid: float2(200) }
        step uphill(P in -> out) {
          out.pos = position(one_of_best(C c : around(place_at(in.pos)), c.h));
        }
        P make(int i) { return P { pos: float2(100) }; }
        void main() { create(400, make); simulate(50) { uphill } }
    """
    positions = run(absim, model)["final/P/pos"]
    assert positions.mean(0) == pytest.approx([100, 100], abs=1.2)
    assert positions.var(0) == pytest.approx([50 * 6 / 8] * 2, rel=0.25)
