"""The designs of sweeps, and their tables of outcomes."""

import os
import shutil
import threading

import numpy as np
import pandas as pd
import pytest
from harness import REFERENCE, assert_same_bits, read_results, scenario
from scipy.stats import qmc
from test_viewing import rendered

GROWTH = """
    agent Plant { float mass; }
    param float rate = 0.1;
    param float start = 1;
    param int plants = 2;
    step grow(Plant in -> out) { out.mass *= 1 + rate; assert(rate < 50, "too fast"); }
    sequential step weigh() { log_series("mass", sum(Plant.mass)); log_series("luck",
      random(1.0)); }
    void main() {
      for (int i : 0..plants) add(Plant { mass: start });
      simulate(4) { grow, weigh }
    }
"""


def study(absim, sweep):
    absim.model(GROWTH)
    return absim.write("study.toml", 'model = "model.abl"\n[sweep]\n' + sweep)


def outcomes(absim, sweep, **options):
    absim.call(study(absim, sweep), *REFERENCE, "--overwrite", **options)
    table = pd.read_csv(absim.folder / "study.sweep/outcomes.csv", float_precision="round_trip")
    known = {"rate": 0.1, "start": 1, "plants": 2} | dict(table[table["status"] == "done"].items())
    assert np.allclose(known["mass"], known["plants"] * known["start"] * (1 + known["rate"]) ** 4)
    return table


def test_ranges_give_the_values_that_a_user_would_type(absim):
    table = outcomes(
        absim,
        """replications = 2
        params.rate = { from = -0.3, to = 0.3, step = 0.1 }
        params.start = { from = 1, to = 100, count = 3, log = true }
        params.plants = { from = 1, to = 2, count = 5 }""",
        ranks=2,
    )
    assert list(table["rate"].unique()) == [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]
    assert list(table["start"].unique()) == [1, 10, 100] and len(table) == 2 * 7 * 3 * 2
    assert (table["Plant.count"] == table["plants"]).all() and (table["run.steps"] == 4).all()
    luck = read_results(absim.folder / "study.sweep/run-0005.h5")["series/luck"]
    row = table.loc[5, ["luck", "luck.min", "luck.max", "luck.mean"]]
    assert list(row) == pytest.approx([luck[-1], luck.min(), luck.max(), luck.mean()], rel=1e-15)


RANGES = (
    "params.plants = { from = 1, to = 8 }\nparams.rate = { from = 0, to = 1 }\n"
    "params.start = { from = 1, to = 1e4, log = true }"
)


def test_sobol_points_are_scipys(absim):
    table = outcomes(absim, f'design = "sobol"\nsamples = 32\n{RANGES}')
    points = qmc.Sobol(3, scramble=False).random(32)
    assert (table["plants"] == 1 + np.floor(8 * points[:, 0])).all()
    assert (table["rate"] == points[:, 1]).all() and np.allclose(
        table["start"], 1e4 ** points[:, 2]
    )


def test_a_latin_hypercube_has_one_sample_in_each_stratum(absim):
    table = outcomes(absim, f'design = "latin_hypercube"\nsamples = 24\n{RANGES}')
    for fractions in table["rate"], np.log10(table["start"]) / 4:
        assert sorted(np.floor(24 * fractions)) == list(range(24))
    assert list(table["plants"].value_counts()) == [3] * 8
    assert abs(np.corrcoef(table["rate"], np.log(table["start"]))[0, 1]) < 0.6
    dom, _ = rendered(absim, "study.sweep", plays=False)
    assert dom.count('class="outcome"') == 3 and dom.count("<circle") == 3 * 24


def test_rows_come_from_a_spreadsheet_and_every_command_reads_the_sweep(absim):
    (absim.folder / "rows.csv").write_text(
        ";rate;params.plants;seed\r\n0;0,5;3;10\r\n1;99;1;20\r\n2;0,25;1;30\r\n", "utf-8-sig"
    )
    table = outcomes(absim, 'rows = "rows.csv"\nreplications = 2', code=1)
    assert list(table["seed"]) == [10, 11, 20, 21, 30, 31]
    assert (
        list(table["status"][::2]) == ["done", "failed", "done"] and table["mass"].isna().sum() == 2
    )

    said = " ".join(absim.call("inspect", "study.sweep").stdout.split())
    assert "a sweep of 6 runs done 4 failed 2" in said and "Plant.count from 1 to 3, mean 2" in said
    absim.call("export", "study.sweep/")
    series = pd.read_csv(absim.folder / "study.export/series-mass.csv")
    assert np.allclose(series.groupby("_run")["mass"].last(), table["mass"].dropna())
    absim.python("""
        runs = absim.Sweep("study.sweep")
        assert len(runs) == 6 and list(runs.series("mass").columns) == [0, 1, 4, 5]
        assert runs[-1].series("luck")[-1] == runs.table["luck"][5] \
            and "<iframe" in runs._repr_html_()
        with raises(absim.InputError, match="absim.sweep"):
            absim.run("study.toml")
        own = absim.sweep("model.abl", {"params": {"rate": np.linspace(0, 1, 3),
            "plants": range(1, 3)}}, reference=True)
        assert list(own.table["mass"]) == [1, 1.5**4, 16, 2, 2 * 1.5**4, 32]
    """)


def test_the_report_plots_an_outcome_with_a_band_for_each_other_value(absim):
    absim.call(
        study(absim, "replications = 3\nparams.rate = [0, 0.5, 1]\nparams.plants = [1, 2]"),
        *REFERENCE,
    )
    dom, _ = rendered(absim, "study.sweep", plays=False)
    plots = dom[dom.index('<div id="outcomes">') : dom.index("<canvas")]
    assert plots.count("<polygon") == 2 + 3 and "■ plants = 2" in plots and ">rate</text>" in plots


@pytest.mark.parametrize(
    "sweep, message",
    [
        (
            "params.rate = { from = 0, to = 1 }",
            "study.toml:3: error: the range of 'params.rate' needs a 'count'",
        ),
        ("params.rate = { from = 0, too = 1 }", "did you mean 'to'?"),
        ("params.rate = { from = 0, to = 1, count = 3, log = true }", "must start above 0"),
        ("params.rate = { from = 0, to = 1, step = 0 }", "a 'step' above 0"),
        ("params.plants = { from = 1, to = 2, step = 0.5 }", "must be a whole number"),
        ('design = "lhs"', "'latin_hypercube' or 'sobol'"),
        ('design = "sobol"\nsamples = 4', "ranges without a count"),
        ('rows = "rows.csv"', "rows.csv:3: error: this row has 1 field"),
        ('rows = "typo.csv"', "typo.csv:2: error: the model has no param 'rait'"),
        ('rows = "typo.csv"\nparams.rait = [1]', "varies 'params.rait' twice"),
    ],
)
def test_a_mistake_in_a_sweep_is_named_before_any_run(absim, sweep, message):
    absim.write("rows.csv", "rate,start\n1,2\n3\n")
    absim.write("typo.csv", "rait\n1\n")
    assert message in absim.fails(study(absim, sweep))
    assert not (absim.folder / "study.sweep").exists()


def test_a_sweep_reads_an_input_once_and_notices_what_changes(absim):
    shutil.copy(scenario("epidemic").with_name("model.abl"), absim.folder)
    edges = "".join(f"{i} {(7 * i + 1) % 300}\n{i} {(i + 1) % 300}\n" for i in range(300))
    absim.write("edges.txt", edges)
    common = 'model = "model.abl"\nsteps = 20\nparams.initially_infectious = 0.1\n'
    sweep = "[sweep]\nreplications = 2\nparams.beta = [0.1, 0.3]\n"
    last_run = "model.abl --steps 20 --seed 2 -P initially_infectious=0.1 -P beta=0.3".split()

    # A pipe can be read only once, so a second reading would wait for ever.
    os.mkfifo(absim.folder / "pipe")
    threading.Thread(target=(absim.folder / "pipe").write_text, args=[edges], daemon=True).start()
    absim.call(absim.write("read.toml", common + 'inputs.graph = "pipe"\n' + sweep))
    alone = absim.run(*last_run, "--set", "inputs.graph=edges.txt")
    assert_same_bits(alone.data, read_results(absim.folder / "read.sweep/run-0003.h5"))

    absim.call(absim.write("made.toml", common + sweep + "params.people = [200, 300]\n"))
    alone = absim.run(*last_run, "-P", "people=300")
    assert_same_bits(alone.data, read_results(absim.folder / "made.sweep/run-0007.h5"))
