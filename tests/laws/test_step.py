"""The law of up - down."""

import math

import cases
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import pyrw
from pyrw.laws.convert import as_law
from pyrw.laws.step import Step

RNG = np.random.default_rng(0)
CLAIMS, GAPS = RNG.pareto(2.5, 30_000), RNG.exponential(1.0, 700)


def step(up, down=0):
    return Step(as_law(up, "up"), as_law(down, "down"))


@cases.each("maximum")
def test_regime_and_rate_match_the_reference(case):
    found = step(cases.law(case["up"]), cases.law(case["down"])).lundberg
    assert found.kind == case["regime"]
    assert found.beta == pytest.approx(case["beta"], rel=1e-9, abs=0)


@given(st.floats(1e-3, 1 - 1e-6), st.floats(-8, 8))
def test_rate_of_two_exponentials_is_the_difference_of_theirs(load, digits):
    unit = 10**digits
    found = step(f"expon(scale={load * unit})", f"expon(scale={unit})").lundberg
    assert found.beta * unit == pytest.approx(1 / load - 1, rel=1e-9)


def test_rate_is_found_when_a_rise_is_very_rare():
    law = step(pyrw.Discrete([-1, 1], [1, 1e-200]))
    assert law.lundberg.beta == pytest.approx(200 * math.log(10), rel=1e-14)


def test_difference_of_normals_is_normal_far_past_underflow():
    law, x = step("norm(0, 3)", "norm(1, 4)"), np.linspace(-40, 3000, 400)
    np.testing.assert_allclose(law.logsf(x), special.log_ndtr(-(x + 1) / 5), rtol=1e-12, atol=1e-12)
    truth = as_law("norm(-1, 5)", "law")
    np.testing.assert_allclose(law.log_stop_loss(x), truth.log_stop_loss(x), rtol=1e-12, atol=1e-12)
    assert law.log_mgf(0.7, 2.0) == pytest.approx(truth.log_mgf(0.7, 2.0), rel=1e-12)
    assert law.absolute_moment(1.5, 0) == pytest.approx(truth.absolute_moment(1.5, 0), rel=1e-12)


def test_difference_of_exponentials_agrees_with_the_general_convolution():
    quick, general = step("expon(scale=2)", "expon(scale=3)"), step("expon(1, 2)", "expon(1, 3)")
    x = [-40, -1, 0, 2, 300]
    np.testing.assert_allclose(quick.sf(x), general.sf(x), rtol=1e-12)
    np.testing.assert_allclose(quick.stop_loss(x), general.stop_loss(x), rtol=1e-12)
    assert quick.log_mgf(1, 5) == pytest.approx(general.log_mgf(1, 5), rel=1e-12)


def test_heavy_tail_of_a_step_is_that_of_up_far_out():
    law, x = step("lomax(1.1)", "gamma(0.3)"), 1e15
    assert law.sf(x) == pytest.approx(x**-1.1, rel=1e-12, abs=0)
    assert law.stop_loss(x) == pytest.approx(10 * x**-0.1, rel=1e-12)


def test_truncated_transform_is_right_with_two_heavy_tails():
    law = step("lomax(2.4)", "lomax(1.7)")
    assert law.log_mgf(1.0, 1.0) == pytest.approx(
        math.log(law.expect(np.exp, upper=1.0)), rel=1e-11
    )
    assert law.log_mgf(1e-12, 1e10) == pytest.approx(1e-12 * law.mean(), rel=1e-7, abs=0)


def test_data_against_a_continuous_law_equals_the_plain_average():
    down, x = as_law("gamma(0.5)", "down"), np.array([-3, 0, 0.7, 20, CLAIMS.max() - 0.1])
    law, room = step(CLAIMS, down), CLAIMS - x[:, None]
    np.testing.assert_allclose(law.sf(x), down.cdf(room).mean(axis=1), rtol=1e-12)
    premiums = down.affine(-1).stop_loss(-room).mean(axis=1)
    np.testing.assert_allclose(law.stop_loss(x), premiums, rtol=1e-11)


def test_data_on_both_sides_equals_all_the_pairs():
    law, pairs = step(CLAIMS[:900], GAPS), np.subtract.outer(CLAIMS[:900], GAPS).ravel()
    for x in (-4.0, 0.0, 1.5, pairs.max() - 0.01):
        assert law.sf(x) == pytest.approx((pairs > x).mean(), rel=1e-12)
        assert law.cdf(x) == pytest.approx((pairs <= x).mean(), rel=1e-12)
        assert law.stop_loss(x) == pytest.approx(np.maximum(pairs - x, 0).mean(), rel=1e-11)
    assert law.absolute_moment(1.5) == pytest.approx((np.abs(pairs) ** 1.5).mean(), rel=1e-11)
    assert law.log_mgf(0.5, 2) == pytest.approx(math.log((np.exp(pairs / 2) * (pairs <= 2)).mean()))


def test_difference_of_poisson_laws_is_skellam():
    law, truth, x = (
        step("poisson(2)", "poisson(3)"),
        as_law("skellam(2, 3)", "law"),
        [-9, 0, 0.5, 40],
    )
    np.testing.assert_allclose(law.sf(x), truth.sf(x), rtol=1e-11)
    np.testing.assert_allclose(law.stop_loss(x), truth.stop_loss(x), rtol=1e-11)


@pytest.mark.parametrize(
    ("up", "down", "span"),
    [
        ([0.1, 0.1 + 0.2, 0.7], 0.5, 0.2),
        ([0.1, 0.2, 0.7], 0.4, 0.1),
        ([0.5, 1.5, 3.5], 0.5, 1.0),
        ("poisson(0.3, loc=0.5)", 1.5, 1.0),
        (np.array([1, 2, 5]) * math.pi * 1e-8, 3e-8 * math.pi, 1e-8 * math.pi),
        ([1 / 3, 1], 0.5, 1 / 6),
        ([1, math.sqrt(2)], 2, None),
        ("expon", 2, None),
        (CLAIMS, 1, None),
        (3, 3, 0.0),
    ],
    ids=lambda value: type(value).__name__,
)
def test_span_is_that_of_the_difference(up, down, span):
    assert step(up, down).span == (span and pytest.approx(span, rel=1e-14))


def test_pairs_on_a_lattice_fall_on_the_levels_that_a_user_types():
    law = step([0.4, 0.1], [0.1, 0.3])
    assert (law.sf(0.3), law.sf(0.1), law.sf(0)) == (0, 0.25, 0.5)


@pytest.mark.parametrize(
    ("up", "down", "message"),
    [
        ("expon(scale=2)", 1, r"got 1 \(mean up 2, mean down 1\). Try steps"),
        ("expon(scale=0.3)", 0.1 + 0.2, "got 0 "),
        ("lomax(0.9)", 1, "infinite mean"),
        (1, "cauchy", "infinite mean"),
    ],
)
def test_a_drift_that_is_not_negative_is_refused(up, down, message):
    with pytest.raises(pyrw.DriftError, match=message):
        step(up, down).require_negative_drift("Try steps=n.")


def test_an_infinite_mean_of_down_is_a_negative_drift():
    law = step("expon", "lomax(0.5)")
    assert law.mean() == -math.inf
    assert law.log_mgf(law.lundberg.beta) == pytest.approx(0, abs=1e-14)


def test_a_step_that_cannot_rise_has_an_infinite_rate():
    law = step("uniform", 1)
    assert not law.can_rise
    assert law.lundberg.beta == math.inf
