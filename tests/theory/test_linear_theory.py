import numpy as np
import pytest

import pyrw
from pyrw import LinearWalk, Walk
from pyrw.laws.convert import as_law

# Tails of 1/2 (1 + x)^-3 on the right and 1/2 (1 + x / 1.5)^-4 on the left.
LEFT = as_law("lomax(4, scale=1.5)", "innovation").affine(-1)
INNOVATION = pyrw.Mixture([(0.5, "lomax(3)"), (0.5, LEFT)])
WEIBULL = "weibull_min(0.5, loc=-2)"


def integrated_tails(x, highest, lowest):
    right = highest * (1 + x / highest) ** -2 / 4 if highest else 0
    return right + (-lowest * (1 + x / (1.5 * -lowest)) ** -3 / 4 if lowest else 0)


@pytest.mark.parametrize(
    ("coefficients", "highest", "lowest"),
    [([1, 1, -1], 2, 0), ([1, -3, 2.5], 1, -2), ([-1, -1], 0, -2), ([0.3, -0.1, -0.2], 0.3, 0)],
)
def test_formula_uses_the_extremes_of_the_partial_sums(coefficients, highest, lowest):
    walk = LinearWalk(INNOVATION, coefficients, -2)
    limits = walk.asymptotic_limits(50)
    assert (walk.regime.theorem, walk.regime.highest, walk.regime.lowest) == (1, highest, lowest)
    assert walk.asymptotic(50) == pytest.approx(integrated_tails(50, highest, lowest) / 2)
    assert limits.lower == limits.upper == walk.asymptotic(50)


@pytest.mark.parametrize(
    ("innovation", "ar", "ma", "theorem", "highest"),
    [
        ("t(3)", [0.5], [], 4, 2),
        (WEIBULL, [-0.5], [], 1, 1),
        (WEIBULL, [0.5], [-0.5], 1, 1),
        (WEIBULL, [0.5], [], None, 2),
    ],
)
def test_theorem_depends_on_whether_the_extreme_is_attained(innovation, ar, ma, theorem, highest):
    regime = LinearWalk.from_arma(innovation, ar=ar, ma=ma, drift=-1).regime
    assert (regime.theorem, regime.highest) == (theorem, pytest.approx(highest))


def test_limits_differ_for_an_unattained_extreme_and_a_tail_lighter_than_a_power():
    walk = LinearWalk.from_arma(WEIBULL, ar=[0.5], drift=-1)
    limits = walk.asymptotic_limits(1e4)
    with pytest.warns(pyrw.ModelWarning, match="Theorems 2 and 3 differ"):
        assert walk.asymptotic(1e4) == limits.upper
    two_lags = walk.asymptotic_limits(1e4, lags=2).lower
    assert two_lags == pytest.approx(LinearWalk(WEIBULL, [1, 0.5], -1).asymptotic(1e4), abs=0)
    assert two_lags < limits.lower < 0.9 * limits.upper


def test_light_tails_have_a_rate_but_no_formula():
    gaussian = LinearWalk("norm()", [1, 1], -1)
    assert (gaussian.regime.kind, gaussian.regime.beta) == ("cramer", pytest.approx(0.5))
    refunded = LinearWalk("laplace()", [4, -3], -1).regime
    assert (refunded.kind, refunded.beta) == ("intermediate", 0.25)
    with pytest.raises(ValueError, match="No theorem"):
        gaussian.asymptotic(10)


def test_heavy_tail_that_cannot_lift_the_walk_does_not_count():
    assert LinearWalk(WEIBULL, [-1, -1], -1).regime.kind == "cramer"


@pytest.mark.parametrize(("innovation", "levels"), [("t(3)", [0, 30, 1e5]), ("norm()", [0, 5, 30])])
def test_bounds_contain_the_solved_tail_of_a_delayed_walk(innovation, levels):
    exact = Walk(innovation, 1).maximum().sf(np.add(levels, 1))
    bounds = LinearWalk(innovation, [0, 1], -1).bounds(levels)
    assert np.all((bounds.lower <= exact) & (exact <= bounds.upper))
    assert bounds.upper[-1] < 20 * exact[-1]


def test_bounds_contain_the_two_sided_formula_far_out():
    walk = LinearWalk("t(3)", [1, -3, 2.5], -1)
    bounds = walk.bounds(1e6)
    assert 0.8 * walk.asymptotic(1e6) < bounds.lower < walk.asymptotic(1e6) < bounds.upper
