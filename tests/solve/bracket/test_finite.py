import math

import cases
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pyrw


def contains(bracket, tails):
    tails = np.asarray(tails)
    return np.all((bracket.lower <= tails * (1 + 2e-9)) & (tails * (1 - 2e-9) <= bracket.upper))


@cases.each("finite")
def test_every_reference_value_is_enclosed(case):
    levels, tails = cases.tail(case)
    if "steps" in case:
        law, rtol = cases.walk(case).maximum(steps=case["steps"]), 0.03
    else:
        risk = pyrw.Risk(claims=case["claims"], rate=case["rate"], premium=case["premium"])
        law, rtol = risk.maximum(horizon=case["horizon"]), 0.3
    assert contains(law.bracket(levels[:3], rtol=rtol), tails[:3])


@settings(max_examples=5)
@given(st.floats(0.3, 5), st.integers(2, 30), st.sampled_from([1e-8, 1.0, 1e8]))
def test_a_sum_of_gamma_steps_is_enclosed_in_any_unit(shape, steps, unit):
    tails = np.array([0.9, 0.1, 1e-8])
    levels = stats.gamma(shape * steps, scale=unit).isf(tails)
    law = pyrw.Walk(stats.gamma(shape, scale=unit)).maximum(steps=steps)
    assert contains(law.bracket(levels, rtol=0.1), tails)


def test_steps_with_no_mean_are_enclosed():
    law = pyrw.Walk("levy()").maximum(steps=5)
    assert contains(law.bracket([30, 1e8]), stats.levy(scale=25).sf([30, 1e8]))


def test_a_very_long_walk_is_enclosed_by_way_of_all_time():
    law = pyrw.Walk("expon()", "expon(scale=2)").maximum(steps=10**9)
    assert contains(law.bracket(4), 0.5 * math.exp(-2))


def test_constant_claims_are_enclosed():
    counts = np.arange(20)
    survival = stats.poisson.pmf(counts, 6) @ np.maximum(7.5 - counts, 0) / 7.5
    law = pyrw.Risk(claims=1, rate=2, premium=2.5).maximum(horizon=3)
    assert contains(law.bracket(0), 1 - survival)


def test_renewal_arrivals_get_a_valid_bracket_that_admits_to_being_wide():
    levels, tails = cases.tail(cases.named("exponential claims, 10 years", "finite"))
    risk = pyrw.Risk(claims="expon()", interarrival="gamma(1.00000000001)", premium=1.1)
    with pytest.warns(pyrw.AccuracyWarning, match="still contains"):
        bracket = risk.maximum(horizon=10).bracket(levels)
    assert contains(bracket, tails)
    assert bracket.upper[0] < 2 * bracket.lower[0]
