import math

import cases
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyrw

KNOWN = {"drift": -0.5, "order": 3, "moment": 10}


@pytest.mark.parametrize(
    ("name", "order"),
    [
        ("D/Lomax(3)/1", 1.3),
        ("D/Lomax(3)/1", 2),
        ("D/Lomax(3)/1", 2.8),
        ("U/Lomax(1.8)/1", 1.7),
        ("D/M/1", 6),
        ("Gaussian, drift -0.05", 4),
        ("alignment scores", 20),
    ],
)
def test_the_bound_holds_on_reference_cases_with_and_without_the_variance(name, order):
    case = cases.named(name)
    step, (levels, truth) = cases.walk(case)._step, cases.tail(case)
    known = {"drift": step.mean(), "order": order, "moment": step.absolute_moment(order)}
    with_variance = pyrw.moment_bound(levels, **known, variance=step.var())
    assert np.all(with_variance >= truth)
    assert np.all(with_variance <= pyrw.moment_bound(levels, **known) * (1 + 1e-6))


@given(st.floats(1.05, 8), st.integers(1, 300), st.floats(0.01, 0.99), st.integers(-8, 8))
def test_the_bound_holds_for_steps_that_jump_just_past_the_level(order, jump, load, power):
    # For steps of -1 or +jump, P(M > 0) = jump p / (1 - p), and the ladder heights are uniform.
    unit, p = 10.0**power, load / (jump + 1)
    rise = p / (1 - p)
    tails = []
    for level in range(jump):
        tails.append(rise * (jump - level) + rise * sum(tails))
    drift, moment = unit * (load - 1), unit**order * (1 - p + p * jump**order)
    levels = unit * (np.arange(jump) + 0.999)[:: 1 + jump // 5]
    bound = pyrw.moment_bound(levels, drift=drift, order=order, moment=moment)
    assert np.all(bound >= tails[:: 1 + jump // 5])


@pytest.mark.parametrize("order", [1.5, 2, 3, 5])
def test_far_out_the_bound_is_close_to_the_best_possible(order):
    best = (order - 1) ** (order - 1) / order**order * 10 / (0.5 * 1e9 ** (order - 1))
    assert best <= pyrw.moment_bound(1e9, drift=-0.5, order=order, moment=10) <= 1.5 * best


def test_the_bound_falls_with_the_level_and_ignores_the_unit():
    levels = np.geomspace(0.1, 1e8, 40)
    bound = pyrw.moment_bound(levels, **KNOWN)
    assert np.all(np.diff(bound) <= 0)
    assert pyrw.moment_bound(levels * 1e-8, drift=-0.5e-8, order=3, moment=1e-23) == pytest.approx(
        bound, rel=1e-6, abs=0
    )


def test_levels_may_be_anything_real():
    assert list(pyrw.moment_bound([-math.inf, -1, math.inf], **KNOWN)) == [1, 1, 0]
    assert 0 < pyrw.moment_bound(1e308, **KNOWN) < pyrw.moment_bound(0, **KNOWN) <= 1
    assert isinstance(pyrw.moment_bound(5, **KNOWN), float)
    assert pyrw.moment_bound(np.ones((2, 3)), **KNOWN).shape == (2, 3)


def test_a_constant_step_is_allowed():
    assert pyrw.moment_bound(1, drift=-2, order=2, moment=4, variance=0) < 1e-8


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"drift": 0}, "below 0"),
        ({"order": 1}, "above 1"),
        ({"moment": 0.1}, "no step has moment"),
        ({"moment": math.inf}, "finite"),
        ({"variance": -1}, "0 or more"),
        ({"variance": 100}, "at most"),
        ({"order": 1.5, "variance": 1}, "at least"),
    ],
)
def test_impossible_moments_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        pyrw.moment_bound(10, **{**KNOWN, **change})
