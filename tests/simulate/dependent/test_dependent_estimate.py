import itertools
import pickle
from concurrent.futures import Future
from functools import partial

import cases
import numpy as np
import pytest
from scipy import stats

import pyrw
from pyrw import LinearWalk, PerturbedWalk, Walk


def assert_estimates(walk, level, truth, method="", *, truth_error=0.0, **options):
    estimate = walk.estimate(level, rtol=0.02, rng=0, **options)
    assert abs(estimate.value - truth) <= 4 * np.hypot(estimate.stderr, truth_error) + estimate.bias
    assert estimate.bias < 1e-3 * truth
    assert method in estimate.method


@cases.each("perturbed")
def test_tilting_meets_the_reference(case):
    walk = PerturbedWalk(cases.walk(case), case["perturbation"])
    for level, tail in case["tail"][2::2]:
        assert_estimates(walk, level, tail, "tilting")


@pytest.mark.parametrize(
    ("perturbation", "level", "method"),
    [
        ("lomax(2.5)", 1, "conditioning"),
        ("lomax(2.5)", 1e3, "conditioning"),
        ("weibull_min(0.5)", 400, "conditioning"),
        ("zipf(4)", 30, "conditioning"),
        ("expon(scale=3)", 60, "tilting"),
        ("uniform(-4, 3)", -1.1, "tilting"),
    ],
)
def test_estimate_meets_proposition_4(perturbation, level, method):
    walk = PerturbedWalk(Walk(0, "expon()"), perturbation)
    law = walk._perturbation
    assert_estimates(walk, level, -np.expm1(law.logcdf(level) - law.stop_loss(level)), method)


@pytest.mark.parametrize(
    ("innovation", "level", "steps"),
    [("t(3)", 30, None), ("t(30)", 15, None), ("t(3)", 1e4, 100), ("norm()", 40, 50)],
)
def test_delayed_walk_meets_the_solver(innovation, level, steps):
    plain = Walk(innovation, 0.5).maximum(steps=steps and steps - 1)
    walk = LinearWalk(innovation, [0, 1], -0.5)
    assert_estimates(walk, level, plain.sf(level + 0.5), steps=steps)


def test_heavy_steps_with_a_perturbation_meet_the_solver():
    walk = PerturbedWalk(Walk("lomax(3)", "expon()"), "lomax(2.5)")
    assert_estimates(walk, 200, walk.maximum().sf(200), "conditioning")


def test_left_tail_lifts_the_walk_through_a_negative_coefficient():
    # S_n = -eta_n - n, so the maximum is that of independent terms.
    times = np.arange(1, 10**6)
    exact = -np.expm1(stats.t(3).logcdf(100 + times).sum())
    assert_estimates(LinearWalk("t(3)", [-1, 1], -1), 100, exact)


@pytest.mark.parametrize(
    "walk",
    [
        LinearWalk("t(3)", [1, -3, 2.5], -1),
        LinearWalk("laplace()", [1, -3, 2.5], -1),
        LinearWalk.from_arma("norm()", ar=[0.9, -0.4], drift=-1),
        LinearWalk.from_arma("t(4)", ar=[-0.7], ma=[2], drift=-1),
        PerturbedWalk(Walk("t(2, 0.1)"), "cauchy()"),
    ],
    ids=repr,
)
def test_finite_horizon_agrees_with_counting_paths(walk):
    share = (walk.paths(100_000, 12, rng=1).max(axis=1) > 6).mean()
    assert_estimates(walk, 6, share, truth_error=np.sqrt(share / 100_000), steps=12)


def test_level_on_the_lattice_is_not_passed_by_round_off():
    signs = np.array(list(itertools.product([-1, 1], repeat=10)))
    sums = np.cumsum([np.convolve(row, [1, 2])[:10] - 1 for row in signs], axis=1)
    walk = LinearWalk([-0.1, 0.1], [1, 2], -0.1)
    assert_estimates(walk, 0.6, (sums.max(axis=1) > 6).mean(), steps=10)


def test_recorded_sequence_meets_the_average_over_its_starts():
    storm, x, times = np.r_[np.zeros(16), 3, 5, 5, 3], 5.2, np.arange(80)
    walk = PerturbedWalk.from_sequence(Walk(pyrw.Discrete([-1, 1], [0.75, 0.25])), storm)
    total = 0.0
    for start in range(storm.size):
        positions, alive = np.arange(-90, 91), np.eye(1, 181, 90)[0]
        for noise in storm[(start + times) % storm.size]:
            alive = np.convolve(alive * (positions + noise <= x), [0.75, 0, 0.25], "same")
        total += 1 - alive.sum()
    assert_estimates(walk, x, total / storm.size)


def test_dependent_pairs_meet_their_closed_form():
    # A perturbation of 1 announces a step up, so M is the plain maximum of the +-1 walk.
    walk = PerturbedWalk.from_pairs(perturbations=[0, 0, 1], steps=[-1, -1, 1])
    assert_estimates(walk, 20, 0.5**21)


def test_certain_and_impossible_levels_are_exact():
    estimate = LinearWalk("uniform(-1, 2)", [3, -2.5], -1).estimate([[-1, 2], [9, np.inf]])
    assert estimate.value.tolist() == [[1, 0], [0, 0]]
    assert not estimate.stderr.any()
    assert not estimate.bias.any()


def test_cut_off_is_reported_and_covers_the_truth():
    truth = Walk("t(1.5)", 1).maximum().sf(1001)
    with pytest.warns(pyrw.AccuracyWarning, match="cut-off in time"):
        estimate = LinearWalk("t(1.5)", [0, 1], -1).estimate(1000, rtol=0.03, rng=0, budget=1e7)
    assert estimate.interval[0] < truth - estimate.bias / 2 < truth < estimate.interval[1]
    assert "bias at most" in repr(estimate)


class PicklingExecutor:
    def submit(self, work, *arguments):
        future = Future()
        future.set_result(pickle.loads(pickle.dumps(partial(work, *arguments)))())
        return future


@pytest.mark.parametrize("innovation", ["t(8)", "norm()"])
def test_estimate_is_the_same_wherever_it_runs(innovation):
    walk = LinearWalk(innovation, [1, 1], -1)
    here, there = (
        walk.estimate(30, rtol=0.1, rng=5, **where)
        for where in ({"workers": 1}, {"executor": PicklingExecutor()})
    )
    assert here == there


def test_estimate_does_not_depend_on_the_unit():
    values = [
        LinearWalk(f"t(3, 0, {unit})", [1, -3, 2.5], -unit).estimate(500 * unit, rng=0).value
        for unit in (1e-8, 1e8)
    ]
    assert values[0] == pytest.approx(values[1], rel=0.02)
