import cases
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pyrw
from pyrw.theory import zachary

CASE = cases.named("D/Lomax(3)/1")
LEVELS, TRUTH = map(np.array, cases.tail(CASE))
HEAVY = cases.walk(CASE)


def test_the_sharp_lower_bound_is_the_integrated_tail_over_a_plus_itself():
    integrated = 0.75 * (1 + (LEVELS + 1) / 1.5) ** -2
    bound = zachary.sharp_lower_bound(HEAVY, LEVELS)
    assert bound == pytest.approx(integrated / (0.25 + integrated), rel=1e-7, abs=0)
    assert np.all(bound <= TRUTH)


@given(st.floats(0, 10), st.floats(0, 1e4))
def test_the_lower_bound_is_below_its_sharp_form(epsilon, margin):
    bound = zachary.lower_bound(HEAVY, LEVELS, epsilon=epsilon, L=margin)
    assert np.all(bound <= zachary.sharp_lower_bound(HEAVY, LEVELS))


@given(st.floats(0.02, 0.24), st.floats(50, 1000))
def test_the_upper_bound_holds_for_any_parameters(epsilon, headroom):
    far = LEVELS >= 1000
    assert np.all(
        zachary.upper_bound(HEAVY, LEVELS[far], epsilon=epsilon, R=headroom) >= TRUTH[far]
    )


def test_veraverbeke_the_two_bounds_close_in_on_the_integrated_tail():
    by_name = HEAVY.bounds(LEVELS[-1]).by_name
    lower, upper = by_name["zachary_lower"], by_name["zachary_upper"]
    assert 0.98 * TRUTH[-1] < lower.value < upper.value < 1.03 * TRUTH[-1]
    epsilon, headroom = upper.parameters["epsilon"], upper.parameters["R"]
    again = zachary.upper_bound(HEAVY, LEVELS[-1], epsilon=epsilon, R=headroom)
    assert again == pytest.approx(upper.value, rel=1e-9, abs=0)
    again = zachary.lower_bound(HEAVY, LEVELS[-1], **lower.parameters)
    assert again == pytest.approx(lower.value, rel=1e-3, abs=0)


def test_the_upper_bound_holds_when_the_headroom_is_below_the_slope():
    walk = pyrw.Walk(pyrw.Discrete([-100, 1], [1 - 1e-6, 1e-6]))
    assert zachary.upper_bound(walk, 0.5, epsilon=1, R=0.5) >= 1e-6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: zachary.upper_bound(HEAVY, 1e4, epsilon=0.3, R=100), "epsilon < a"),
        (lambda: zachary.upper_bound(HEAVY, 1e4, epsilon=0.1, R=1), "gamma"),
        (lambda: zachary.upper_bound(HEAVY, 10, epsilon=0.1, R=100), "x >= R"),
        (lambda: zachary.lower_bound(HEAVY, 10, epsilon=0.1, L=1, delta=2), "delta"),
        (
            lambda: zachary.lower_bound(pyrw.Walk(stats.lomax(1.5), 3), 10, epsilon=0.1, L=1),
            "no variance",
        ),
    ],
)
def test_each_function_checks_its_conditions(call, message):
    with pytest.raises(ValueError, match=message):
        call()
