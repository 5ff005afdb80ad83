import math

import cases
import numpy as np
import pytest
from scipy import stats

import pyrw


@cases.each("maximum")
def test_kind_beta_and_constant_match_the_reference(case):
    regime = cases.walk(case).regime
    assert regime.kind == case["regime"]
    assert regime.beta == pytest.approx(case["beta"], rel=1e-8, abs=0)
    if "constant" in case:
        assert regime.constant == pytest.approx(case["constant"], rel=1e-5)


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [
        ("Gaussian, drift -0.5", 1e-5),
        ("simple walk", 1e-8),
        ("alignment scores", 1e-8),
        ("lattice of span 0.25", 1e-8),
        ("D/Lomax(3)/1", 1e-6),
    ],
)
def test_the_asymptotic_meets_the_far_tail(name, tolerance):
    case = cases.named(name)
    level, truth = case["tail"][-1]
    assert cases.walk(case).asymptotic(level) == pytest.approx(truth, rel=tolerance, abs=0)


def test_the_intermediate_asymptotic_closes_in_on_the_solver():
    walk = cases.walk(cases.named("M/InvGauss/1, intermediate"))
    levels = [100, 1000]
    near, far = walk.asymptotic(levels) / walk.maximum().sf(levels) - 1
    assert 0 < far < near / 8 < 0.06


def test_on_a_lattice_the_asymptotic_is_constant_between_its_points():
    walk = pyrw.Walk(pyrw.Discrete([-0.1, 0.1], [0.6, 0.4]))
    expected = (2 / 3) ** np.array([1, 1, 3, 4, 4])
    assert walk.asymptotic([0, 0.05, 0.2999, 0.3, 0.35]) == pytest.approx(expected)
    assert walk.regime.constant == pytest.approx(2 / 3)
    assert "multiple of 0.1" in walk.regime.description


def test_the_subexponential_constant_is_one_over_minus_the_drift():
    assert pyrw.Walk(stats.lomax(3, scale=1.5), 1).regime.constant == pytest.approx(4)


def test_kind_and_beta_need_no_solver(monkeypatch):
    monkeypatch.delattr("pyrw.solve.stationary.tail_constant")
    assert pyrw.Walk(stats.norm(-0.5)).regime.beta == pytest.approx(1)


def test_data_are_said_to_look_light_tailed():
    claims = stats.lomax(2.5).rvs(200, random_state=0)
    regime = pyrw.Walk(claims, stats.expon(scale=2 * claims.mean())).regime
    assert regime.kind == "cramer"
    assert "bounded" in regime.description
    assert "bounded" in repr(regime)
    assert "bounded" not in pyrw.Walk(stats.uniform(), 1 / 1.5).regime.description


def test_no_cramer_formula_holds_if_the_tilted_mean_is_infinite():
    # E exp(up / 2) = e for this law, so the root is at the edge of the transform's domain.
    walk = pyrw.Walk(stats.invgauss(1), 2)
    assert (walk.regime.kind, walk.regime.constant) == ("cramer", None)
    with pytest.raises(ValueError, match="no formula C exp"):
        walk.asymptotic(10)


def test_no_integrated_tail_formula_holds_for_an_infinite_drift():
    walk = pyrw.Walk(stats.lomax(2), stats.lomax(0.8))
    assert (walk.regime.kind, walk.regime.constant) == ("subexponential", None)
    with pytest.raises(ValueError, match="minus infinity"):
        walk.asymptotic(10)


def test_a_walk_that_cannot_rise_has_no_tail():
    walk = pyrw.Walk(stats.uniform(), 1)
    assert (walk.regime.beta, walk.regime.constant) == (math.inf, 0)
    assert list(walk.asymptotic([-1, 0, 1])) == [1, 0, 0]


def test_the_asymptotic_is_a_probability_in_the_shape_of_the_levels():
    walk = pyrw.Walk(stats.lomax(3, scale=1.5), 1)
    assert walk.asymptotic([[-1, 0, math.inf]]).tolist() == [[1, 1, 0]]
    assert isinstance(walk.asymptotic(100), float)


def test_theorem_9_one_big_jump_is_right_past_the_level():
    case = cases.named("M/Lomax(3.5)/1, load 0.99")
    walk = cases.walk(case)
    level = walk.regime.big_jump_level
    variance = stats.lomax(3.5, scale=2.475).var() + 1
    expected = math.exp(3.5) * 0.75 * variance / 0.01 * math.log(math.sqrt(variance) / 0.01)
    assert level == pytest.approx(expected)
    assert walk.asymptotic(level) == pytest.approx(walk.maximum().sf(level), rel=0.03)


@pytest.mark.parametrize("index", [1.2, 1.5, 1.8])
def test_theorem_10_one_big_jump_is_right_past_the_level(index):
    walk = pyrw.Walk(stats.lomax(index, scale=0.999 * (index - 1)), stats.expon())
    levels = walk.regime.big_jump_level * np.array([1, 1000])
    errors = np.abs(walk.maximum(rtol=1e-3).sf(levels) / walk.asymptotic(levels) - 1)
    assert errors[0] == pytest.approx(0.1, abs=0.01)
    assert errors[1] < 0.03


@pytest.mark.parametrize("up", ["expon(scale=0.5)", "lognorm(1, scale=0.1)", "lomax(2, scale=0.5)"])
def test_there_is_no_big_jump_level_outside_the_two_theorems(up):
    assert pyrw.Walk(up, 1).regime.big_jump_level is None
