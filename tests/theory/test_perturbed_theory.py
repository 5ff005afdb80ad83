import cases
import numpy as np
import pytest

import pyrw
from pyrw import PerturbedWalk, Walk

GAUSSIAN = Walk("norm(-0.5, 1)")


@cases.each("perturbed")
def test_bounds_and_limits_contain_the_reference(case):
    walk = PerturbedWalk(cases.walk(case), case["perturbation"])
    levels, tails = cases.tail(case)
    bounds, limits = walk.bounds(levels), walk.regime.constant_bounds
    assert np.all((bounds.lower <= tails) & (tails <= bounds.upper))
    assert np.all(bounds.upper < 30 * bounds.lower)
    assert bounds.mean.lower <= case["mean"] <= bounds.mean.upper
    assert limits.lower < case["constant"] < limits.upper <= limits.by_name["remark_1"]
    assert limits.by_name["remark_1"] < limits.by_name["proposition_6"]


def test_limits_are_those_of_the_paper_for_exponential_laws():
    # beta = r = 1/2, the tilted drift is 1, and the perturbation has rate 2.
    limits = PerturbedWalk(Walk("expon()", "expon(scale=2)"), "expon(scale=0.5)").regime
    assert limits.constant_bounds.by_name == pytest.approx(
        {
            "proposition_5": 1 / 2 * 4 / 3,
            "remark_1": 8 / 9 + 1 / 2,
            "proposition_6": 8 / 9 + 1 + 4 / 3 * 9,
            "remark_1_shifted": limits.constant_bounds.upper,
        }
    )


def test_bounds_close_in_on_a_heavy_perturbation():
    x = np.array([1, 100, 1e6])
    exact = -np.expm1(np.log1p(-((1 + x) ** -2.5)) - (1 + x) ** -1.5 / 1.5)
    bounds = PerturbedWalk(Walk(0, "expon()"), "lomax(2.5)").bounds(x)
    assert np.all((bounds.lower <= exact) & (exact <= bounds.upper))
    assert bounds.upper[-1] < 1.001 * bounds.lower[-1]
    assert "heavy" in bounds.by_name["union"].reason


def test_bounds_are_exact_where_the_tail_is_plain():
    bounds = PerturbedWalk(Walk(0, 1), "uniform(-1, 2)").bounds([-np.inf, -2, 1, np.inf])
    assert bounds.lower.tolist() == bounds.upper.tolist() == [1, 1, 0, 0]


def test_constants_of_theorems_3_and_4_are_closed_forms():
    late = pyrw.Mixture([(0.9, 0), (0.1, "expon(1, 2)")])
    assert PerturbedWalk(GAUSSIAN, late).regime.constant == pytest.approx(
        0.1 * np.exp(0.5) / (1 - np.exp(-0.125))
    )
    assert PerturbedWalk(GAUSSIAN, "lomax(3)").asymptotic(99) == pytest.approx(1e-4)


@pytest.mark.parametrize(
    ("walk", "perturbation", "reason"),
    [
        (Walk("lomax(3)", 1), "uniform()", "light right tail"),
        (Walk("expon()", "lomax(1.5)"), "lomax(3)", "both tails"),
        (GAUSSIAN, "expon()", "share the rate"),
        (GAUSSIAN, "gamma(2, scale=2)", "Theorem 3 needs"),
        (GAUSSIAN, "geom(0.2)", "Theorem 3 needs"),
        (Walk([-1, -1, 1]), "uniform()", "lattice"),
        (Walk([-2, 2**0.5]), "norm()", "steps with a density"),
        (Walk(0, "expon()"), "uniform()", "cannot rise"),
    ],
)
def test_where_no_theorem_applies_the_regime_says_why(walk, perturbation, reason):
    perturbed = PerturbedWalk(walk, perturbation)
    assert perturbed.regime.theorem is perturbed.regime.constant is None
    assert reason in perturbed.regime.description
    with pytest.raises(ValueError, match="No theorem"):
        perturbed.asymptotic(10)
