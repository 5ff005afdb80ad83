import math

import cases
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import pyrw
from pyrw.solve.lattice.exact import lattice_ladders
from pyrw.solve.lattice.maximum import lattice_maximum


def solve(up, down=0, rtol=1e-9, sojourn=False):
    step = pyrw.Walk(up, down)._step
    return lattice_maximum(step, rtol, step.up if sojourn else None)


def skip_free_tail(up, size):
    """P(M > k) for down = 1, whose ladder masses are P(X >= k) / P(X = -1), by plain sums."""
    law = pyrw.Walk(up, 1)._step
    k = np.arange(size)
    masses = law.sf(k + 0.5) / law.cdf(-0.5)
    forcing = np.cumsum(np.r_[masses, law.stop_loss(size) / law.cdf(-0.5)][::-1])[::-1]
    tail = np.zeros(size)
    for n in k:
        tail[n] = forcing[n] + masses[:n] @ tail[:n][::-1]
    return tail


@pytest.mark.parametrize("name", ["simple walk", "alignment scores", "lattice of span 0.25"])
def test_reference_walks_are_right_to_nine_digits(name):
    case = cases.named(name)
    levels, tails = cases.tail(case)
    law = lattice_maximum(cases.walk(case)._step, 1e-9)
    assert law.sf(levels) == pytest.approx(tails, rel=2e-9, abs=0)
    assert law.mean() == pytest.approx(case["mean"], rel=1e-9)


@pytest.mark.parametrize("rise", [1e-200, 0.01, 0.3, 0.49975])
def test_simple_walk_has_a_geometric_maximum_even_past_underflow(rise):
    law = solve(pyrw.Discrete([-0.1, 0.1], [1 - rise, rise]))
    ratio = rise / (1 - rise)
    k = np.array([0, 3, 7, 1000, 10**7])
    assert law.logsf(k / 10) == pytest.approx((k + 1) * math.log(ratio), rel=1e-9)
    assert law.mean() == pytest.approx(0.1 * ratio / (1 - ratio), rel=1e-9, abs=0)
    assert law.var() == pytest.approx(0.01 * ratio / (1 - ratio) ** 2, rel=1e-9, abs=0)
    expected = ratio**3 * (0.05 + 0.1 * ratio / (1 - ratio))
    assert law.stop_loss(0.25) == pytest.approx(expected, rel=1e-9, abs=0)
    assert law._tail_constant == pytest.approx(ratio, rel=1e-9, abs=0)


def test_quantiles_and_draws_are_lattice_points():
    law = solve(pyrw.Discrete([-0.1, 0.1], [0.6, 0.4]))
    levels = np.arange(40) / 10
    assert np.array_equal(law.isf(law.sf(levels)), levels)
    assert law.ppf(0.1) == 0
    draws = law.rvs(20_000, rng=0)
    assert np.array_equal(draws, np.rint(draws * 10) / 10)
    assert draws.mean() == pytest.approx(law.mean(), rel=0.04)


@pytest.mark.parametrize(
    "up",
    [
        "poisson(0.999)",
        "poisson(0.01)",
        "geom(0.7, loc=-1)",
        "nbinom(0.3, 0.3)",
        "zipf(3.5, loc=-1)",
        "zipf(2.5, loc=-1)",
    ],
)
def test_unbounded_steps_match_the_skip_free_recursion(up):
    tail = skip_free_tail(up, 100)
    assert solve(up, 1).sf(np.arange(100)) == pytest.approx(tail, rel=1e-9, abs=0)


def test_heavy_tail_past_the_table_is_within_its_stated_error():
    tail = skip_free_tail("zipf(3.5, loc=-1)", 20_000)[-1]
    law = solve("zipf(3.5, loc=-1)", 1, rtol=1e-6)
    assert abs(law.sf(19_999) - tail) <= law.error(19_999) < 1e-6 * tail


@pytest.mark.parametrize("down", ["zipf(1.5, loc=-1)", "zipf(2.2, loc=-1)", "poisson(1.001)"])
def test_unit_rises_give_a_geometric_maximum_for_any_down(down):
    step = pyrw.Walk(1, down)._step
    k = np.array([0, 5, 100])
    expected = np.exp(-step.lundberg.beta * (k + 1))
    assert solve(1, down).sf(k) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("up", ["poisson(1.7)", "zipf(4.5)", pyrw.Discrete([0.5, 3.5], [0.7, 0.3])])
def test_sojourn_less_down_is_the_maximum_again(up):
    down = 2.5 if isinstance(up, pyrw.Discrete) else 2
    levels = np.array([0, 1, 5, 60])
    sojourn = solve(up, down, sojourn=True).sf(levels + down)
    assert sojourn == pytest.approx(solve(up, down).sf(levels), rel=1e-9, abs=0)


def test_walks_off_a_lattice_or_on_a_very_fine_one_are_left_to_the_general_solver():
    assert solve("expon()", 2) is None
    assert solve(pyrw.Discrete([-2.0000001, 1], [0.5, 0.5])) is None


@given(st.lists(st.sampled_from([0, 1e-30, 1e-3, 1, 2, 5]), min_size=9, max_size=9))
def test_ladder_masses_satisfy_the_wiener_hopf_identity(weights):
    probs = np.array([3.0, *weights, 1e-40])
    probs /= probs.sum()
    values = np.arange(-6, 5)
    assume(values @ probs < -1e-3)
    ascending, descending = lattice_ladders(values, probs)
    sums = np.pad(ascending, (6, 0)) + np.pad(descending[::-1], (0, 4))
    assert sums == pytest.approx(probs + np.convolve(ascending, descending[::-1]), rel=1e-11, abs=0)
