import math

import cases
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import pyrw

STEP_CASES = [case for case in cases.load("finite") if "steps" in case]
COIN = pyrw.Discrete([-1, 1], [0.5, 0.5])


def spitzer_mean(positive_part_of_sum, steps):
    """E M_n is the sum of E max(S_k, 0) / k."""
    k = np.arange(1, steps + 1)
    return float((positive_part_of_sum(k) / k).sum())


@pytest.mark.parametrize("case", STEP_CASES, ids=lambda case: case["name"])
def test_reference_walks_are_right_to_eight_digits(case):
    levels, tails = cases.tail(case)
    law = cases.walk(case).maximum(steps=case["steps"])
    assert law.sf(levels) == pytest.approx(tails, rel=1e-8, abs=0)
    assert np.all(law.error(levels) <= 1e-6 * np.array(tails))


@pytest.mark.parametrize("up", ["cauchy()", "laplace(scale=1e-8)", "uniform(-1e8, 2e8)"])
def test_a_symmetric_walk_stays_below_zero_as_sparre_andersen_says(up):
    assert pyrw.Walk(up).maximum(steps=20).cdf(0) == pytest.approx(math.comb(40, 20) / 4**20)


@settings(max_examples=6)
@given(st.floats(-1, 1), st.integers(2, 300), st.sampled_from([1e-8, 1.0, 1e8]))
def test_gaussian_mean_follows_spitzers_identity_in_any_unit(drift, steps, unit):
    def positive_part(k):
        z = drift * np.sqrt(k)
        return np.sqrt(k) * (z * stats.norm.cdf(z) + stats.norm.pdf(z))

    law = pyrw.Walk(stats.norm(drift * unit, unit)).maximum(steps=steps)
    assert law.mean() == pytest.approx(unit * spitzer_mean(positive_part, steps), rel=1e-7, abs=0)


def test_steps_that_only_rise_add_up_far_into_the_tail():
    law = pyrw.Walk("gamma(0.5)").maximum(steps=30)
    levels, truth = np.array([5.0, 15, 60, 120]), stats.gamma(15)
    assert law.sf(levels) == pytest.approx(truth.sf(levels), rel=1e-6, abs=0)
    assert (law.mean(), law.var()) == pytest.approx((15, 15))
    assert law.isf([0.5, 1e-15]) == pytest.approx(truth.isf([0.5, 1e-15]))
    assert law.sf(1e6) == 0


def test_steps_with_no_mean_add_up_at_any_level():
    levels = np.array([10.0, 1e3, 1e8, 1e30])
    law = pyrw.Walk("levy()").maximum(steps=5)
    assert law.sf(levels) == pytest.approx(stats.levy(scale=25).sf(levels), rel=1e-6, abs=0)
    assert law.mean() == math.inf


def test_a_billion_steps_give_the_stationary_law():
    law = pyrw.Walk("expon(scale=0.9)", "expon()").maximum(steps=10**9)
    assert law.sf([0, 10, 100]) == pytest.approx(0.9 * np.exp(-np.array([0, 10, 100]) / 9))


def test_a_walk_that_hardly_ever_rises_keeps_its_relative_accuracy():
    law = pyrw.Walk("norm(-10, 1)").maximum(steps=20)
    assert law.sf([0, 1]) == pytest.approx(stats.norm.sf([10, 11]), rel=1e-6, abs=0)


def test_two_steps_with_an_atom_match_direct_integration():
    def tail(x):
        return min((1 + x + 1.5) ** -1.5, 1.0) if x < 3.5 else 0.0

    def after_first(y):
        return 1.5 * (1 + y) ** -2.5 * (1.0 if y > 6 else tail(max(3 - max(y - 1.5, 0), -1.5)))

    first = integrate.quad(after_first, 0, 5, points=[1.5])[0] + 6**-1.5 * tail(-0.5)
    law = pyrw.Walk(pyrw.Layer("lomax(1.5)", limit=5), 1.5).maximum(steps=2)
    assert law.sf(3) == pytest.approx(first)
    assert law.sf(7) == 0


@pytest.mark.parametrize("steps", [1, 10, 1001, 200_000])
def test_coin_tossing_follows_the_reflection_principle(steps):
    x = np.floor(np.array([0, 1, 3, 8]) * math.sqrt(steps))
    truth = sum(stats.binom.sf((steps + x + odd) // 2, steps, 0.5) for odd in (0, 1))
    assert pyrw.Walk(COIN).maximum(steps=steps).sf(x) == pytest.approx(truth, rel=1e-7, abs=0)


def test_a_lattice_tail_goes_on_past_underflow_to_the_end_of_its_support():
    law = pyrw.Walk(pyrw.Discrete([-0.1, 0.1], [0.99, 0.01])).maximum(steps=300)
    assert law.logsf(29.9) == pytest.approx(300 * math.log(0.01))
    assert law.sf(30) == 0
    assert law.isf(law.sf(0.3)) == 0.3


def test_a_long_lattice_walk_is_the_stationary_one():
    law = pyrw.Walk(pyrw.Discrete([-1, 1], [0.55, 0.45])).maximum(steps=10**12)
    assert law.sf([0, 1000]) == pytest.approx((9 / 11) ** np.array([1, 1001]), rel=1e-9, abs=0)


def test_poisson_steps_add_up():
    law = pyrw.Walk("poisson(3)").maximum(steps=20)
    assert law.sf([40, 200]) == pytest.approx(stats.poisson.sf([40, 200], 60), rel=1e-9, abs=0)
    assert (law.mean(), law.var()) == pytest.approx((60, 60))


def test_atoms_on_no_lattice_match_a_list_of_all_paths():
    moves = np.array([-math.sqrt(2), 1.0])
    paths = moves[(np.arange(2**10)[:, None] >> np.arange(10)) & 1].cumsum(axis=1)
    maxima = np.maximum(paths.max(axis=1), 0)
    law = pyrw.Walk(pyrw.Discrete(moves, [0.5, 0.5])).maximum(steps=10)
    assert law.sf([0, 2, 4.3]) == pytest.approx([(maxima > x).mean() for x in (0, 2, 4.3)])
    assert (law.mean(), law.var()) == pytest.approx((maxima.mean(), maxima.var()))


def test_no_step_one_step_and_constant_steps_are_exact():
    assert pyrw.Walk("expon()").maximum(steps=0).sf([-1, 0]).tolist() == [1, 0]
    assert pyrw.Walk("expon()", 1).maximum(steps=1).sf(700) == pytest.approx(math.exp(-701), abs=0)
    assert pyrw.Walk(3, 1).maximum(steps=5).sf([9.9, 10]).tolist() == [1, 0]


def test_a_log_tail_past_underflow_warns_that_it_is_rough():
    with pytest.warns(pyrw.AccuracyWarning):
        log_tail = pyrw.Walk("expon()").maximum(steps=2).logsf(1000)
    assert log_tail == pytest.approx(math.log(1001) - 1000, rel=1e-2)
