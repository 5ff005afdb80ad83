import math
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyrw
from pyrw.simulate.rare.driver import DEFAULT_BUDGET, Scheme, estimate_levels
from pyrw.simulate.rare.tally import Tally

MM1 = pyrw.Walk("expon(scale=1)", "expon(scale=2)")


def lognormal_block(sigma, count, most_draws, key):
    return Tally.of(np.random.default_rng(key).lognormal(-(sigma**2) / 2, sigma, count), count)


def lognormal(sigma):
    """Scores with mean 1e-200."""
    return Scheme(f"sigma {sigma}", partial(lognormal_block, sigma), math.log(1e-200))


def run(*schemes, rtol=0.01, budget=None):
    options = {"rng": 0, "workers": 1, "executor": None}
    return estimate_levels(1.0, lambda _: schemes, rtol=rtol, budget=budget, **options)


@given(st.lists(st.floats(0, 1e3), min_size=2, max_size=30), st.integers(0, 30))
def test_tallies_add_up_to_the_tally_of_all_scores(scores, cut):
    scores = np.array(scores)
    total = Tally.of(scores[:cut], 1) + Tally.of(scores[cut:], 1)
    assert (total.count, total.largest, total.draws) == (scores.size, scores.max(), 2)
    assert total.mean == pytest.approx(scores.mean())
    assert total.stderr == pytest.approx(scores.std(ddof=1) / math.sqrt(scores.size), abs=1e-9)


@pytest.mark.parametrize("rtol", [0.02, 0.002])
def test_a_run_stops_soon_after_it_meets_rtol(rtol):
    estimate = run(lognormal(1.0), rtol=rtol)
    assert 0.7 * rtol < estimate.stderr / estimate.value <= rtol
    assert abs(estimate.value - 1e-200) < 4 * estimate.stderr


def test_a_scheme_with_wild_weights_is_passed_over():
    assert run(lognormal(8.0), lognormal(0.5)).method == "sigma 0.5"


def test_a_few_weights_that_carry_the_estimate_give_a_warning():
    with pytest.warns(pyrw.AccuracyWarning, match="a few weights carry"):
        run(lognormal(8.0), budget=1e5)


def test_a_spent_budget_gives_a_warning_and_an_honest_error():
    with pytest.warns(pyrw.AccuracyWarning, match=r"not rtol = 0\.0001.* past the budget"):
        estimate = MM1.estimate(20, rtol=1e-4, budget=1e5, rng=0)
    assert abs(estimate.value - 0.5 * math.exp(-10)) < 4 * estimate.stderr < 0.1 * estimate.value


def test_a_tolerance_far_out_of_reach_is_given_up_early():
    with pytest.warns(pyrw.AccuracyWarning, match="past the budget"):
        assert run(lognormal(1.0), rtol=1e-7).samples < DEFAULT_BUDGET / 6


def test_paths_too_long_for_the_budget_are_not_cut_in_silence():
    with pytest.warns(pyrw.AccuracyWarning, match="too long for the budget"):
        estimate = pyrw.Walk("norm(-1e-4, 1)").estimate(1e5, rng=0, budget=1e6)
    assert math.isnan(estimate.value)
    assert estimate.interval == (0, 1)


def test_a_path_that_was_cut_is_reported_even_when_rtol_is_met():
    def block(count, most_draws, key):
        return lognormal_block(0.1, count, most_draws, key) + Tally(cut=int(count > 100))

    with pytest.warns(pyrw.AccuracyWarning, match="in the middle of a path"):
        run(Scheme("cut", block, -1.0), rtol=0.05)


def test_no_hit_at_all_is_not_reported_as_a_certain_zero():
    scheme = Scheme("none", lambda count, *_: Tally.of(np.zeros(count), count), 0.0)
    with pytest.warns(pyrw.AccuracyWarning, match="only because none"):
        assert run(scheme, budget=1e5).stderr == math.inf


def test_the_error_is_never_below_that_of_the_tables():
    scheme = Scheme("rough", partial(lognormal_block, 0.1), -1.0, accuracy=0.01)
    with pytest.warns(pyrw.AccuracyWarning, match="tables allow no less"):
        estimate = run(scheme, rtol=1e-3)
    assert estimate.stderr == pytest.approx(0.01 * estimate.value)
