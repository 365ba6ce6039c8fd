"""Random draws and choices, against their distributions."""

import numpy as np
import pytest
from harness import REFERENCE, assert_same_bits
from scipy import stats

LEAST_P = 1e-4


def assert_frequencies(values, probabilities):
    """Pearson's test, with the rare outcomes pooled."""
    expected = len(values) * np.asarray(probabilities) / np.sum(probabilities)
    seen = np.bincount(values, minlength=len(expected))
    assert not seen[expected == 0].any()
    rare = expected < 10
    pooled = [np.append(each[~rare], each[rare].sum()) for each in (seen, expected)]
    kept = pooled[1] > 0
    assert stats.chisquare(pooled[0][kept], pooled[1][kept]).pvalue > LEAST_P


@pytest.mark.parametrize("precision", ["double", "single"])
def test_draws_follow_their_distributions(absim, precision):
    """Neighbouring rows have other parameters, so that vector lanes part ways."""
    means, shapes = [0.3, 9.9, 10, 700], [0.2, 1, 2.5, 300]
    binomials = (5, 0.3), (60, 0.9), (40, 0.5), (100000, 0.002)
    model = absim.model("""
        float means[] = { 0.3, 9.9, 10, 700 }; float shapes[] = { 0.2, 1, 2.5, 300 };
        int trials[] = { 5, 60, 40, 100000 }; float chances[] = { 0.3, 0.9, 0.5, 0.002 };
        float weights[] = { 0, 2, 0, 0.5, 1, 0 };
        agent A {
          int poisson; int binomial; float gamma; float beta; float lognormal;
          int category; int edges;
        }
        step draw(A in -> out) {
          int k = id(in) % 4;
          out.poisson = randomPoisson(means[k]);
          out.binomial = randomBinomial(trials[k], chances[k]);
          out.gamma = randomGamma(shapes[k], 3);
          out.beta = randomBeta(shapes[k], 2);
          out.lognormal = randomLogNormal(1, 0.5);
          out.category = randomCategorical(weights);
          out.edges = randomBinomial(7 * (k / 2), k % 2) + int(chance(0)) + 10 * int(chance(1));
        }
        A make(int i) { return A { .. }; }
        void main() { create(80000, make); simulate(1) { draw } }
    """)
    args = model, "--set", f"precision={precision}"
    result = absim.run(*args)
    assert_same_bits(absim.run(*args, *REFERENCE).data, result.data)

    def drawn(member, k=None):
        return result[f"final/A/{member}"][k :: None if k is None else 4]

    for k in range(4):
        assert_frequencies(drawn("poisson", k), stats.poisson(means[k]).pmf(range(1000)))
        assert_frequencies(drawn("binomial", k), stats.binom(*binomials[k]).pmf(range(1000)))
        assert stats.kstest(drawn("gamma", k), stats.gamma(shapes[k], scale=3).cdf).pvalue > LEAST_P
        assert stats.kstest(drawn("beta", k), stats.beta(shapes[k], 2).cdf).pvalue > LEAST_P
        assert set(drawn("edges", k)) == {17 if k == 3 else 10}
    assert stats.kstest(drawn("lognormal"), stats.lognorm(0.5, scale=np.e).cdf).pvalue > LEAST_P
    assert_frequencies(drawn("category"), [0, 2, 0, 0.5, 1, 0])


def test_choices_are_uniform_or_follow_their_weights(absim):
    model = absim.model("""
        agent Item { position float2 pos; int weight; }
        agent Chooser {
          ref Item any; ref Item even; ref Item weighted; ref Item best; ref Item nothing;
          int number;
        }
        environment { max: float2(30, 1) }
        step thin(Item in -> out) { if (id(in) % 5 == 2) removeCurrent(); }
        step choose(Chooser in -> out) {
          out.any = one_of(Item);
          out.even = one_of(Item item if item.weight % 2 == 0);
          out.weighted = one_of(Item item : near(float2(0), 20) if id(item) != 4, item.weight);
          out.best = best_of(Item item : sample(2), item.weight);
          out.nothing = one_of(Item item if item.weight < 0);
          out.number = one_of(int i : 0..7 if i != 3);
        }
        Item item(int i) { return Item { pos: float2(i, 0), weight: i }; }
        Chooser chooser(int i) { return Chooser { .. }; }
        void main() { create(30, item); create(30000, chooser); simulate(1) { thin, choose } }
    """)
    result = absim.agree(model, ranks=(0, 3))
    ids = np.arange(30)
    lives = ids % 5 != 2
    assert_frequencies(result["final/Chooser/any"], lives)
    assert_frequencies(result["final/Chooser/even"], lives & (ids % 2 == 0))
    assert_frequencies(result["final/Chooser/weighted"], ids * (lives & (ids <= 20) & (ids != 4)))
    assert_frequencies(result["final/Chooser/best"], np.diff(lives.cumsum() ** 2, prepend=0))
    assert_frequencies(result["final/Chooser/number"], np.arange(7) != 3)
    assert set(result["final/Chooser/nothing"]) == {-1}


def test_agents_start_on_distinct_places_and_find_free_ones(absim):
    model = absim.model("""
        place Cell { capacity int room; }
        agent Resident { position float2 pos; ref Cell wanted; }
        environment { grid: float2(50, 41) }
        step move(Resident in -> out) {
          out.wanted = free_place();
          migrate(out.wanted, random(1.0));
        }
        Cell lot(int x, int y) { return Cell { room: x < 45 ? 1 : 0 }; }
        Resident settle(int i) { return Resident { pos: position(distinct_place(i)), .. }; }
        void main() { create(lot); create(1900, settle); simulate(1) { move } }
    """)
    result = absim.agree(model, "--set", "output.every=1")
    before, after = (result[f"snapshots/{t}/Resident/pos"].astype(int) @ [1, 50] for t in (0, 1))
    assert len(set(before)) == len(set(after)) == 1900
    assert abs(stats.pearsonr(before, range(1900))[0]) < 0.08
    assert abs(stats.pearsonr(before[1:], before[:-1])[0]) < 0.08
    cells = np.arange(50 * 41)
    assert_frequencies(result["final/Resident/wanted"], ~np.isin(cells, before) & (cells % 50 < 45))
