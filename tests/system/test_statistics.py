"""Statistics of populations, against NumPy."""

import math

import numpy as np
import pytest
from harness import GPU

PEOPLE = """
    enum Job { NONE, FARMER, SMITH }
    agent Person { position float2 pos; int age; float wealth; Job job; long debt; }
    environment { max: float2(10) }
    global float line = 0;
    step die(Person in -> out) { if (id(in) % 10 == 3) removeCurrent(); }
    sequential step census() { CENSUS }
    Person make(int i) {
      return Person {
        pos: random(environment.max), age: randomInt(89), wealth: 1e9 + randomNormal(0, 1),
        job: randomInt(2), debt: long(randomInt(999)) << 40,
      };
    }
    void main() { create(1000, make); simulate(3) { die, census } }
"""
STATISTICS = {
    "count(Person p if p.age > 60)": lambda p: (p["age"] > 60).sum(),
    "count(Person p by p.job)": lambda p: np.bincount(p["job"]),
    "count(Person p if p.job == SMITH by p.age < 18)": lambda p: np.bincount(
        p["age"][p["job"] == 2] < 18
    ),
    "sum(Person p, p.wealth * p.age)": lambda p: math.fsum(p["wealth"] * p["age"]),
    "sum(Person p by p.age / 30 of 4, p.debt)": lambda p: [
        p["debt"][p["age"] // 30 == group].sum() for group in range(4)
    ],
    "mean(Person p if p.job != NONE, p.pos)": lambda p: p["pos"][p["job"] > 0].mean(axis=0),
    "mean(Person p if p.age > 100, p.age)": lambda p: np.nan,
    "max(Person p by p.job, p.age - 100)": lambda p: [
        p["age"][p["job"] == job].max() - 100 for job in range(3)
    ],
    "min(Person.pos)": lambda p: p["pos"].min(axis=0),
    "variance(Person.wealth)": lambda p: (p["wealth"] - 1e9).var(),
    "variance(Person.debt)": lambda p: p["debt"].var(),
    "variance(Person p by p.job, p.age)": lambda p: [
        p["age"][p["job"] == job].var() for job in range(3)
    ],
    "median(Person.age)": lambda p: np.median(p["age"]),
    "quantile(Person p by p.job, p.pos.x - 5, 0.37)": lambda p: [
        np.quantile(p["pos"][p["job"] == job, 0] - 5, 0.37) for job in range(3)
    ],
    "quantile(Person.wealth, 1)": lambda p: p["wealth"].max(),
    "histogram(Person.age, 10, 80, 7)": lambda p: np.histogram(p["age"], 7, (10, 80))[0],
    "count(Person p if p.pos.x > middle && p.pos.y < line)": lambda p: (
        (p["pos"][:, 0] > p["pos"][:, 0].mean()) & (p["pos"][:, 1] < 3)
    ).sum(),
    "sum(Person p, count(Person q : near(p, 0.5)))": lambda p: (
        np.linalg.norm(p["pos"][:, None] - p["pos"], axis=2) <= 0.5
    ).sum(),
    "mean(int i : 0..5 if i != 1, i * i)": lambda p: 29 / 4,
}


def test_statistics_equal_those_of_numpy(absim):
    logs = (f'log_series("s{i}", {text});' for i, text in enumerate(STATISTICS))
    census = "float middle = mean(Person.pos.x); line = timestep + 1;" + "\n".join(logs)
    result = absim.agree(absim.model(PEOPLE.replace("CENSUS", census)), shapes=((), GPU))
    people = {name.split("/")[-1]: result[name] for name in result.data if "final" in name}
    for i, (text, expected) in enumerate(STATISTICS.items()):
        np.testing.assert_allclose(
            result[f"series/s{i}"][-1], expected(people), 1e-13, 0, True, text
        )


def test_the_statistics_of_a_sequential_step_take_one_collective(absim):
    def collectives(census):
        args = absim.model(PEOPLE.replace("CENSUS", census)), "--set", "balance.threshold=0"
        return absim.run(*args, ranks=2).per_rank["collectives"][0]

    many = """
        line = mean(Person.wealth);
        log_series("old", count(Person p if p.age > 60) + count(Person.job, SMITH));
        if (count(Person) == 0) stop();
        log_series("spread", variance(Person p by p.job, p.age * 0.5));
        log_series("range", max(Person.pos) - min(Person.pos));
    """
    assert collectives(many) == collectives("") + 3


def test_a_step_called_in_main_gives_the_values_before_the_first_timestep(absim):
    text = PEOPLE.replace("CENSUS", 'log_series("ages", histogram(Person.age, 0, 90, 3));')
    model = absim.model(text.replace("simulate(3)", "census(); simulate(3)"))
    absim.run(model, "--steps", 2, "--set", "checkpoint.every=2", ranks=2)
    absim.call(model, "-o", "out.h5", "--resume")
    absim.call("export", "out.h5", "-o", "tables", "--format", "csv")
    rows = np.loadtxt(absim.folder / "tables/series-ages.csv", delimiter=",", skiprows=1)
    assert rows[:, 0].tolist() == [-1, 0, 1, 2]
    assert rows[:, 1:].sum(axis=1).tolist() == [1000, 900, 900, 900]


@pytest.mark.parametrize(
    "census, message, code",
    [
        ("count(Person p by p.age)", "only a bool or an enum tells how many groups", 2),
        ("sum(Person p)", "'sum' does not take 1 argument", 2),
        ("mean(Job j, 1)", "expected an agent or place type", 2),
        ("count(Person p by p.age of 50)", "among 50 (in step function 'census: statistics'", 1),
        ("quantile(Person.age, 50)", "the fraction is 50, but must be from 0 to 1", 1),
    ],
)
def test_mistakes_with_statistics(absim, census, message, code):
    model = absim.model(PEOPLE.replace("CENSUS", f'log_series("s", {census});'))
    assert message in absim.fails(model, ranks=2, code=code)
