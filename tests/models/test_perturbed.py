import cases
import numpy as np
import pytest
from scipy import stats

import pyrw
from pyrw import PerturbedWalk, Walk

GAUSSIAN = Walk("norm(-0.5, 1)")


def reference_walk(case):
    return PerturbedWalk(cases.walk(case), case["perturbation"])


@cases.each("perturbed")
def test_solved_tail_mean_and_constant_meet_the_reference(case):
    walk = reference_walk(case)
    levels, tails = cases.tail(case)
    solved = walk.maximum()
    assert solved.sf(levels) == pytest.approx(tails, rel=1e-6, abs=0)
    assert solved.mean() == pytest.approx(case["mean"], rel=1e-6)
    assert walk.regime.kind == case["regime"]
    assert walk.regime.beta == pytest.approx(case["beta"], rel=1e-12)
    assert walk.regime.constant == pytest.approx(case["constant"], rel=1e-6)


@pytest.mark.parametrize(
    ("perturbation", "integrated_tail", "levels"),
    [
        (stats.expon(scale=2), lambda x: 2 * np.exp(-x / 2), [0.1, 3, 60]),
        (stats.lomax(2.5), lambda x: (1 + x) ** -1.5 / 1.5, [0.1, 3, 1e3, 1e6]),
        (stats.uniform(0, 3), lambda x: (3 - x) ** 2 / 6, [0.1, 2, 2.99]),
    ],
    ids=["exponential", "lomax", "uniform"],
)
def test_solved_tail_meets_proposition_4(perturbation, integrated_tail, levels):
    x, rate = np.array(levels), 1.7
    exact = -np.expm1(np.log1p(-perturbation.sf(x)) - rate * integrated_tail(x))
    solved = PerturbedWalk(Walk(0, stats.expon(scale=1 / rate)), perturbation).maximum()
    assert solved.sf(x) == pytest.approx(exact, rel=1e-6, abs=0)


def test_maximum_can_be_negative():
    solved = PerturbedWalk(Walk(0, "expon()"), "uniform(-3, 2)").maximum()
    assert solved.cdf(-2) == pytest.approx(0.5 * np.exp(-0.25), rel=1e-6)
    assert solved.sf(-1) == 0
    assert -3 < solved.ppf(0.5) < -1


@pytest.mark.parametrize("shift", [0, -2.5])
def test_constant_perturbation_gives_the_plain_walk_shifted(shift):
    walk = Walk("expon()", "expon(scale=2)")
    perturbed, x = PerturbedWalk(walk, shift), np.array([0.0, 3.0, 20.0])
    assert perturbed.maximum().sf(x + shift).tolist() == walk.maximum().sf(x).tolist()
    assert perturbed.maximum().mean() == pytest.approx(walk.maximum().mean() + shift)
    assert perturbed.maximum().isf(0.01) == pytest.approx(walk.maximum().isf(0.01) + shift)
    assert perturbed.asymptotic(x + shift).tolist() == walk.asymptotic(x).tolist()
    assert perturbed.regime.constant == pytest.approx(0.5 * np.exp(0.5 * shift))
    assert perturbed.bounds(x + shift).upper.tolist() == walk.bounds(x).upper.tolist()
    assert perturbed.estimate(3 + shift, rng=0).value == walk.estimate(3, rng=0).value
    assert np.array_equal(perturbed.paths(3, 5, rng=0), walk.paths(3, 5, rng=0) + shift)


@pytest.mark.parametrize(
    ("perturbation", "theorem", "levels"),
    [
        ("uniform(0, 3)", 1, [2, 4, 20]),
        ("expon(scale=0.7)", 2, [2, 8, 40]),
        ("expon(1, 2)", 3, [3, 10, 40]),
        ("lomax(2.5)", 4, [30, 1e3, 1e5]),
    ],
)
def test_solved_tail_over_asymptotic_tends_to_one(perturbation, theorem, levels):
    walk = PerturbedWalk(GAUSSIAN, perturbation)
    gaps = np.abs(walk.maximum().sf(levels) / walk.asymptotic(levels) - 1)
    assert walk.regime.theorem == theorem
    assert gaps[0] > gaps[1] > gaps[2]
    assert gaps[2] < 1e-4


def test_finite_horizon_with_constant_steps_is_a_product():
    noise, x = stats.norm(), np.array([-1.0, 2.0, 7.0])
    exact = -np.expm1(sum(noise.logcdf(x - 0.3 * k) for k in range(6)))
    solved = PerturbedWalk(Walk(0.3), noise).maximum(steps=5)
    bracket = solved.bracket(x, rtol=0.05)
    assert solved.sf(x) == pytest.approx(exact, rel=1e-6, abs=0)
    assert np.all((bracket.lower <= exact) & (exact <= bracket.upper))


def test_finite_horizon_counts_perturbations_above_the_reach_of_later_steps():
    solved = PerturbedWalk(Walk(0, 1), "uniform(0, 3)").maximum(steps=5)
    assert solved.cdf(0.5) == pytest.approx(0.5 * 1.5 * 2.5 / 27, rel=1e-6)


def test_long_horizon_meets_the_reference_for_all_time():
    case = cases.load("perturbed")[0]
    levels, tails = (values[:4] for values in cases.tail(case))
    solved = reference_walk(case).maximum(steps=10_000)
    bracket = solved.bracket(levels)
    assert solved.sf(levels) == pytest.approx(tails, rel=1e-6)
    assert np.all((bracket.lower <= tails) & (tails <= bracket.upper))


def test_no_steps_leave_the_first_perturbation():
    assert PerturbedWalk(GAUSSIAN, "expon()").maximum(steps=0).sf(2) == pytest.approx(np.exp(-2))


def test_paths_add_fresh_noise_to_the_walk():
    paths = PerturbedWalk(GAUSSIAN, "norm(1, 2)").paths(40_000, 4, rng=0)
    times = np.arange(5)
    assert paths.mean(axis=0) == pytest.approx(1 - 0.5 * times, abs=0.06)
    covariance = np.minimum.outer(times, times) + 4 * np.eye(5)
    assert np.cov(paths.T) == pytest.approx(covariance, abs=0.2)


def test_a_sequence_is_read_in_order_from_a_random_place():
    paths = PerturbedWalk.from_sequence(Walk(0, 0), np.arange(7)).paths(200, 300, rng=0)
    assert np.array_equal(paths, (paths[:, :1] + np.arange(301)) % 7)
    assert set(paths[:, 0].tolist()) == set(range(7))


def test_a_perturbation_is_paired_with_the_step_after_it():
    walk = PerturbedWalk.from_pairs(perturbations=[0.25, 0.5], steps=[-3, 1])
    paths = np.asarray(walk.paths(50, 300, rng=0))
    steps, noise = np.diff(np.floor(paths)), paths[:, :-1] % 1
    assert np.array_equal(steps, np.where(noise == 0.25, -3, 1))


@pytest.mark.parametrize("verb", ["bounds", "asymptotic", "estimate"])
def test_perturbation_without_a_mean_is_an_error(verb):
    walk = PerturbedWalk(GAUSSIAN, "lomax(0.9)")
    with pytest.raises(pyrw.DriftError, match="infinite mean"):
        walk.maximum()
    with pytest.raises(pyrw.DriftError, match="Proposition 2"):
        getattr(walk, verb)(1.0)


def test_bad_input_is_named():
    with pytest.raises(TypeError, match=r"walk must be a pyrw\.Walk"):
        PerturbedWalk("norm(-1)", "expon()")
    with pytest.raises(TypeError, match="perturbation must be a law"):
        PerturbedWalk(GAUSSIAN, None)
    with pytest.raises(ValueError, match="must pair up"):
        PerturbedWalk.from_pairs(perturbations=[1, 2], steps=[-1])
    with pytest.raises(ValueError, match="needs independent perturbations"):
        PerturbedWalk.from_sequence(GAUSSIAN, [0, 1]).maximum()
    for rising in (Walk("norm(0.1)"), Walk(0)):
        with pytest.raises(pyrw.DriftError, match="negative drift"):
            PerturbedWalk(rising, "expon()").maximum()
