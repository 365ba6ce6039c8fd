"""Distributions at the ends of the arguments that they accept, and faults beyond those."""

import numpy as np
import pytest
from harness import REFERENCE, assert_same_bits
from scipy import stats
from test_randomness import LEAST_P, assert_frequencies

PRECISIONS = ["double", "single"]
COUNTS = {
    "randomPoisson(0.000001)": stats.poisson(1e-6),
    "randomPoisson(0.01)": stats.poisson(0.01),
    "randomPoisson(10.001)": stats.poisson(10.001),
    "randomPoisson(30000)": stats.poisson(30000),
    "randomPoisson(20000000)": stats.poisson(2e7),
    "randomPoisson(1e9)": stats.poisson(1e9),
    "randomBinomial(60000000, 0.000001)": stats.binom(60_000_000, 1e-6),
    "randomBinomial(2000000000, 1e-9)": stats.binom(2_000_000_000, 1e-9),
    "randomBinomial(2147483647, 0.5)": stats.binom(2**31 - 1, 0.5),
    "randomBinomial(50000000, 0.25)": stats.binom(50_000_000, 0.25),
    "randomBinomial(1000000, 0.99609375)": stats.binom(1_000_000, 255 / 256),
    "randomBinomial(21, 0.5)": stats.binom(21, 0.5),
    "randomBinomial(1, 0.3)": stats.binom(1, 0.3),
    "randomInt(-2147483647, 2147483647)": stats.uniform(-(2.0**31), 2.0**32),
}
REALS = {
    "randomGamma(0.05, 1)": stats.gamma(0.05),
    "randomGamma(1000000, 1e-6)": stats.gamma(1e6, scale=1e-6),
    "randomGamma(100000000, 1)": stats.gamma(1e8),
    "randomBeta(0.1, 50)": stats.beta(0.1, 50),
    "randomBeta(2000000, 1000000)": stats.beta(2e6, 1e6),
    "randomBeta(1, 1e20)": stats.expon(scale=1e-20),
    "randomExponential(1e-30)": stats.expon(scale=1e-30),
    "randomNormal(0, 1e30)": stats.norm(0, 1e30),
    "randomLogNormal(-20, 5)": stats.lognorm(5, scale=np.exp(-20)),
}


def drawing(calls, kind, count=40000):
    members = " ".join(f"{kind} m{i};" for i in range(len(calls)))
    draws = " ".join(f"out.m{i} = {call};" for i, call in enumerate(calls))
    return f"""
        agent A {{ {members} }}
        step draw(A in -> out) {{ {draws} }}
        A make(int i) {{ return A {{ .. }}; }}
        void main() {{ create({count}, make); simulate(1) {{ draw }} }}
    """


def draws_of(absim, calls, kind, precision, count=40000):
    model = absim.model(drawing(calls, kind, count))
    result = absim.run(model, "--set", f"precision={precision}", *REFERENCE)
    return {call: result[f"final/A/m{i}"] for i, call in enumerate(calls)}


@pytest.mark.parametrize("precision", PRECISIONS)
def test_counts_of_any_size(absim, precision):
    for call, drawn in draws_of(absim, COUNTS, "int", precision).items():
        exact = COUNTS[call]
        edges = np.unique(np.round(exact.mean() + exact.std() * np.linspace(-3, 3, 41)))
        chances = np.diff(exact.cdf(edges), prepend=0, append=1)
        if drawn.any() or exact.sf(0) * len(drawn) > 1:
            assert_frequencies(np.searchsorted(edges, drawn), chances)
        if exact.std() > 100:
            assert_frequencies(drawn % 64, np.ones(64))


@pytest.mark.parametrize("precision", PRECISIONS)
def test_reals_of_any_size(absim, precision):
    for call, drawn in draws_of(absim, REALS, "float", precision).items():
        edges = REALS[call].ppf(np.linspace(0, 1, 21)[1:-1])
        seen = np.bincount(np.searchsorted(edges, drawn), minlength=20)
        assert stats.chisquare(seen).pvalue > LEAST_P, call


@pytest.mark.parametrize("precision, tiny", [("double", 1e-310), ("single", 1e-37)])
def test_a_beta_with_tiny_shapes_is_at_either_end(absim, precision, tiny):
    calls = [f"randomBeta({tiny}, {tiny})", f"randomBeta({tiny}, {3 * tiny})"]
    even, uneven = draws_of(absim, calls, "float", precision, 4000).values()
    assert set(even) == set(uneven) == {0, 1}
    assert_frequencies(even.astype(int), [1, 1])
    assert_frequencies(uneven.astype(int), [3, 1])


def test_a_chance_below_the_spacing_of_single_precision(absim):
    """Draws of 23 bits would hit about 48 times."""
    model = absim.model("""
        agent A { int hits; }
        step draw(A in -> out) { for (int i : 0..10000) out.hits += int(chance(1e-9)); }
        A make(int i) { return A { .. }; }
        void main() { create(40000, make); simulate(1) { draw } }
    """)
    assert absim.run(model, "--set", "precision=single")["final/A/hits"].sum() < 6


def test_kernels_draw_such_counts_as_the_interpreter_does(absim):
    calls = ["randomPoisson(1e9)", "randomBinomial(60000000, 0.000001)", "randomPoisson(0.0005)"]
    args = absim.model(drawing(calls, "int", 20000)), "--set", "precision=single"
    assert_same_bits(absim.run(*args, *REFERENCE).data, absim.run(*args).data)


@pytest.mark.parametrize(
    "call, message",
    [
        ("int(chance(in.m0 + 50))", "the probability is 50"),
        ("int(chance(-1))", "the probability is -1"),
        ("int(chance(sqrt(in.m0 - 1)))", "nan"),
        ("randomExponential(in.m0 - 2)", "the mean is -2"),
        ("randomNormal(0, -0.5)", "the deviation is -0.5"),
        ("randomLogNormal(0, -1)", "the deviation is -1"),
        ("randomNormal(sqrt(in.m0 - 1), 1)", "nan"),
        ("randomGamma(0, 1)", "the shape is 0"),
        ("randomGamma(1, 1 / in.m0)", "the scale is inf"),
        ("randomBeta(1, -3)", "the second shape is -3"),
        ("randomPoisson(2e9)", "must be from 0 to 1e9"),
        ("randomBinomial(-1, 0.5)", "-1"),
        ("randomBinomial(5, 1.5)", "the probability is 1.5"),
    ],
)
def test_an_impossible_argument_is_a_fault_that_gives_it(absim, call, message):
    model = absim.model(drawing([call], "float", 1))
    assert message in absim.fails(model, *REFERENCE, code=1).splitlines()[0]
