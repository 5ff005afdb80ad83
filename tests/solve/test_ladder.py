import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import pyrw

LEVELS = np.array([0, 0.5, 2, 40])


def test_exponential_parts_have_exponential_heights():
    ladder = pyrw.Walk("expon", "expon(scale=2)").ladder
    np.testing.assert_allclose(ladder.ascending.sf(LEVELS), np.exp(-LEVELS) / 2, rtol=1e-6)
    np.testing.assert_allclose(ladder.descending.sf(LEVELS), np.exp(-LEVELS / 2), rtol=1e-6)
    assert (ladder.ascending.mean(), ladder.descending.mean()) == pytest.approx((1, 2))
    assert (ladder.descending.mass, ladder.descending.mean_epoch()) == pytest.approx((1, 2))


@pytest.mark.parametrize("down", ["gamma(2)", 2, "lomax(1.5)", pyrw.Discrete([0.7, 3], [0.5, 0.5])])
def test_an_exponential_up_has_no_memory_in_its_ascent(down):
    ascending = pyrw.Walk("expon", down).ladder.ascending
    np.testing.assert_allclose(ascending.sf(LEVELS), ascending.mass * np.exp(-LEVELS), rtol=1e-6)


def test_the_simple_walk_has_its_closed_forms():
    ladder = pyrw.Walk(pyrw.Discrete([-1, 1], [0.55, 0.45])).ladder
    assert ladder.ascending.sf([-1, 0.5, 1]).tolist() == pytest.approx([9 / 11, 9 / 11, 0])
    assert ladder.descending.sf([-1, 0, 1]).tolist() == pytest.approx([1, 0.55, 0])
    assert ladder.ascending.mean_epoch() == pytest.approx(10)


def test_mean_ascending_epoch_is_the_series_of_sparre_andersen():
    ascending = pyrw.Walk("norm(-0.5, 1)").ladder.ascending
    above_zero = stats.norm.sf(0.5 * np.sqrt(np.arange(1, 1000))).sum()
    expected = (1 - ascending.mass) * above_zero / ascending.mass
    assert ascending.mean_epoch() == pytest.approx(expected, rel=1e-6)


@settings(max_examples=6)
@given(
    st.sampled_from(["gamma(2, scale=0.4)", "uniform(0, 1.5)", "lomax(2.5)", "norm(0.2, 1)"]),
    st.sampled_from(["gamma(3, scale=0.5)", "uniform(0.5, 2)", "1.2"]),
    st.floats(0.3, 2),
)
def test_the_wiener_hopf_identity_holds(up, down, frequency):
    walk = pyrw.Walk(up, down)
    # A taper takes the place of the slowly dying oscillation of a power tail.
    x = np.r_[np.linspace(0, 4, 1601), np.linspace(4, 400, 7921)[1:]]
    taper = stats.norm.sf(x, 200, 30)

    def factor(height, angle):
        """1 - E exp(i angle H), by parts."""
        area = integrate.simpson(np.exp(1j * angle * x) * height.sf(x) * taper, x=x)
        return 1 - height.mass - 1j * angle * area

    def transform(law, angle):
        if law.atom_mass:
            return np.exp(1j * angle * law.mean())
        y = np.linspace(max(law.support[0], -10), min(law.support[1], 400), 40_001)
        terms = np.exp(1j * angle * y) * law.sf(y) * stats.norm.sf(y, 200, 30)
        return np.exp(1j * angle * y[0]) + 1j * angle * integrate.simpson(terms, x=y)

    step = transform(walk._step.up, frequency) * transform(walk._step.down, -frequency)
    product = factor(walk.ladder.ascending, frequency) * factor(walk.ladder.descending, -frequency)
    assert product == pytest.approx(1 - step, abs=2e-5)


def test_a_walk_that_cannot_rise_descends_at_once():
    ladder = pyrw.Walk(0, "expon").ladder
    assert (ladder.ascending.mass, ladder.ascending.sf(0)) == (0, 0)
    assert ladder.descending.sf(2) == pytest.approx(math.exp(-2))
    with pytest.raises(ValueError, match="cannot rise"):
        ladder.ascending.mean()


@pytest.mark.parametrize("gaps", ["expon(scale=2)", "gamma(2)"])
@pytest.mark.parametrize("capital", [0, 3.3, 1e5])
def test_exponential_claims_leave_an_exponential_deficit(gaps, capital):
    deficit = pyrw.Risk(claims="expon", interarrival=gaps, premium=1).deficit(capital)
    np.testing.assert_allclose(deficit.sf(LEVELS), np.exp(-LEVELS), rtol=1e-5)
    assert (deficit.mean(), deficit.var()) == pytest.approx((1, 1), rel=1e-4)


def test_the_deficit_from_no_capital_has_the_integrated_tail():
    deficit = pyrw.Risk(claims="lomax(2.5)", loading=0.3).deficit(0)
    levels = np.array([0.1, 10, 1e6])
    np.testing.assert_allclose(deficit.sf(levels), (1 + levels) ** -1.5, rtol=1e-5)


@pytest.mark.parametrize(
    ("claims", "gaps"),
    [
        ("uniform(0, 2)", "uniform(0, 2.6)"),
        (np.random.default_rng(0).lognormal(size=300), "expon(scale=2.5)"),
        ("poisson(1.6)", 2),
    ],
    ids=["bounded", "data", "lattice"],
)
def test_the_deficit_agrees_with_simulated_overshoots(claims, gaps):
    risk = pyrw.Risk(claims=claims, interarrival=gaps, premium=1)
    passages = risk.walk.first_passage(100_000, above=2.3, below=-150, rng=0)
    overshoots = passages.position[passages.side == 1] - 2.3
    deficit = risk.deficit(2.3)
    assert abs(deficit.mean() - overshoots.mean()) < 4 * stats.sem(overshoots)
    assert abs(deficit.sf(0.8) - (overshoots > 0.8).mean()) < 4 * stats.sem(overshoots > 0.8)
