"""A model that goes wrong stops the run with one message, whatever runs it."""

import pytest
from harness import GPU, REFERENCE, read_results

MODEL = """
    agent Car { position float2 pos; int gear; }
    Road { int next; }
    param int which = 0;
    global int kind = 0;
    int ratios[] = { 3, 2, 1 };
    environment { env: Road roads[4] }
    step drive(Car in -> out) {
      for (Car other : near(in, 1.0)) out.gear = other.gear;
      if (timestep < 2 || id(in) % 10 != 7) return;
      if (kind == 0) out.gear = ratios[id(in)];
      if (kind == 1) out.gear = 12 / in.gear;
      if (kind == 2) out.pos.y = 1 / float(in.gear);
      if (kind == 3) out.pos.x = 4.5;
    }
    sequential step note() { log_series("cars", count(Car)); }
    void main() {
      kind = which;
      for (int i : 0..100) add(Car { pos: float2(3 - i % 4, 100 - i), gear: 0 });
      simulate(5) { drive, note }
    }
"""
FAULTS = [
    "model.abl:10:29: error: index 7 is out of range for an array of 3",
    "model.abl:11:29: error: integer division of 12 by zero",
    "model.abl:12:18: error: the position is not finite: its y is inf",
    "model.abl:13:18: error: the position names no element: its x is 4.5, and there are 4",
]


@pytest.mark.parametrize("options, ranks", [(REFERENCE, 0), ((), 0), ((), 3), (GPU, 0)])
def test_a_fault_names_line_step_timestep_agent_and_value(absim, options, ranks):
    for which, message in enumerate(FAULTS):
        text = absim.fails(
            absim.model(MODEL), "-P", f"which={which}", "--overwrite", *options, ranks=ranks, code=1
        )
        assert text.count("error:") == 1
        assert f"{message} (in step function 'drive', timestep 2, Car agent with id 7)" in text
        assert read_results(absim.folder / "model.h5")["series/cars"].tolist() == [100, 100]


@pytest.mark.parametrize(
    "code, message",
    [
        ("int t[2]; t[n] = 1;", "index 5 is out of range for an array of 2 (in main)"),
        ("n = forever(n);", "the recursion is too deep"),
        ("n = sometimes(n);", "'sometimes' ended without returning a value"),
        ("create(2000000000, make);", "not enough memory for 2,000,000,000 Big agents"),
    ],
)
def test_main_can_fault_too(absim, code, message):
    model = absim.model(f"""
        agent Big {{ float load[500]; }}
        Big make(int i) {{ return Big {{ load: {{}} }}; }}
        int forever(int n) {{ return forever(n) + 1; }}
        int sometimes(int n) {{ if (n < 0) return 1; }}
        void main() {{ int n = 5; {code} simulate(1) {{}} }}
    """)
    assert message in absim.fails(model, *REFERENCE, code=1)


def test_a_population_that_would_exceed_memory_is_named_with_its_count(absim):
    model = absim.model("""
        agent Rabbit { float genes[2000]; }
        step breed(Rabbit in -> out) { for (int i : 0..100000) add(in); }
        void main() { for (int i : 0..1000) add(Rabbit { genes: {} }); simulate(1) { breed } }
    """)
    text = absim.fails(model, code=1)
    assert "not enough memory for 100,001,000 Rabbit agents" in text
