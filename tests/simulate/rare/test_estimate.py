import math

import cases
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pyrw

MM1 = pyrw.Walk("expon(scale=1)", "expon(scale=2)")


def assert_agrees(estimate, truth, rtol):
    assert np.all(np.abs(estimate.value - np.asarray(truth)) <= 4 * estimate.stderr)
    assert np.all(estimate.stderr <= rtol * estimate.value)


@cases.each("maximum")
def test_reference_tails_are_met_near_1e_4_and_at_the_deepest_level(case):
    levels, tails = map(np.array, cases.tail(case))
    chosen = [np.abs(np.log(tails / 1e-4)).argmin(), -1]
    assert_agrees(cases.walk(case).estimate(levels[chosen], rtol=0.05, rng=0), tails[chosen], 0.05)


@pytest.mark.parametrize(
    "case", [case for case in cases.load("finite") if "steps" in case], ids=lambda c: c["name"]
)
def test_reference_tails_within_a_number_of_steps_are_met(case):
    levels, tails = cases.tail(case)
    estimate = cases.walk(case).estimate(levels, steps=case["steps"], rtol=0.02, rng=0)
    assert_agrees(estimate, tails, 0.02)


@pytest.mark.parametrize(
    ("name", "level", "method"),
    [
        ("E2/E3/1", 100, "exponential tilting"),
        ("M/Lomax(2.5)/1, load 0.8", 1e6, "Asmussen-Kroese"),
        ("M/InvGauss/1, intermediate", 60, "guided sampling"),
        ("D/Lomax(3)/1", 1e6, "guided sampling with leaps"),
    ],
)
def test_each_regime_gets_its_method_and_meets_a_tight_tolerance(name, level, method):
    case = cases.named(name)
    estimate = cases.walk(case).estimate(level, rtol=0.003, rng=1)
    assert estimate.method == method
    assert_agrees(estimate, dict(case["tail"])[level], 0.003)


@pytest.mark.parametrize(
    ("up", "down", "steps", "level", "truth"),
    [
        # One step is far likelier than two to pass these levels.
        ("norm(-10, 1)", 0, None, 0, stats.norm.sf(10)),
        ("norm(0, 1)", "norm(14, 1)", None, 0, stats.norm.sf(14 / math.sqrt(2))),
        ("expon()", "expon(scale=1e7)", None, 20, 1e-7 * math.exp(-20)),
        ("lomax(3)", 1, None, 1e100, 1e-200),
        (0, "pareto(3, loc=-1, scale=1)", None, 0, 0.0),
        ("uniform()", 0, 10, 9.99, 0.01**10 / math.factorial(10)),
        ("cauchy()", 0, 50, 1e12, 50 / math.pi / 1e12),
        ("t(2.5)", "t(2.5)", 30, 1e8, 60 * stats.t.sf(1e8, 2.5)),
        # By Sparre Andersen, for any symmetric density.
        ("laplace()", 0, 40, 0, 1 - math.comb(80, 40) / 4**40),
        (pyrw.Discrete([-1, 1], [0.5, 0.5]), 0, 600, 599, 0.5**600),
    ],
)
def test_extreme_walks_meet_their_closed_forms(up, down, steps, level, truth):
    assert_agrees(pyrw.Walk(up, down).estimate(level, steps=steps, rtol=0.02, rng=0), truth, 0.02)


@pytest.mark.parametrize(
    ("up", "down", "level"),
    [
        (np.random.default_rng(0).lognormal(size=200_000), "expon(scale=2)", 300),
        (np.random.default_rng(0).lognormal(size=500), np.arange(1.0, 5.0), 200),
        (0, "t(2.5, loc=1)", 1e4),
        ("weibull_min(0.8)", "expon(scale=1.4)", 200),
        ("lomax(1.1, scale=0.05)", "uniform(0, 2)", 1e8),
        ("lomax(2.5)", "lomax(0.8)", 1e6),
        # Small steps carry this level, though the tail is heavy.
        (pyrw.Mixture([(1 - 1e-6, "expon(scale=0.9)"), (1e-6, "lomax(2.5)")]), "expon()", 150),
    ],
    ids=["data", "data twice", "heavy -down", "Weibull", "barely a mean", "no mean", "mixture"],
)
def test_other_laws_agree_with_the_solver(up, down, level):
    walk = pyrw.Walk(up, down)
    assert_agrees(walk.estimate(level, rtol=0.02, rng=0), walk.maximum(rtol=1e-3).sf(level), 0.02)


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_the_unit_does_not_matter(unit):
    walk = pyrw.Walk(stats.lomax(2.5, scale=1.2 * unit), stats.gamma(2, scale=0.5 * unit))
    truth = dict(cases.named("E2/Lomax(2.5)/1")["tail"])[1e4]
    assert_agrees(walk.estimate(1e4 * unit, rtol=0.03, rng=0), truth, 0.03)


@given(st.floats(0.05, 0.49), st.integers(0, 30))
def test_a_level_on_the_lattice_is_not_passed_by_rounding(p, spans):
    walk = pyrw.Walk(pyrw.Discrete([-0.1, 0.1], [1 - p, p]))
    estimate = walk.estimate(spans / 10, rng=0, workers=1)
    assert estimate.value == pytest.approx((p / (1 - p)) ** (spans + 1), rel=1e-9)


def test_a_long_horizon_under_a_heavy_tail_counts_only_early_jumps():
    walk, level, steps = pyrw.Walk("lomax(3, scale=1.5)", 1), 1e8, 4 * 10**8
    premium = lambda y: 0.75 * (1 + y / 1.5) ** -2  # noqa: E731
    truth = (premium(level) - premium(level + 0.25 * steps)) / 0.25
    assert_agrees(walk.estimate(level, steps=steps, rtol=0.02, rng=0), truth, 0.02)


@pytest.mark.parametrize(
    ("walk", "level", "steps", "truth"),
    [
        (MM1, -1e-9, None, 1.0),
        (MM1, math.inf, None, 0.0),
        (MM1, 0, 0, 0.0),
        (pyrw.Walk("uniform()", 1), 0, None, 0.0),
        (pyrw.Walk(0), 0, None, 0.0),
        (pyrw.Walk(0.1), 0.3, 3, 0.0),
        (pyrw.Walk(0.1), 0.3, 4, 1.0),
    ],
)
def test_what_is_certain_is_not_simulated(walk, level, steps, truth):
    estimate = walk.estimate(level, steps=steps)
    assert estimate == pyrw.Estimate(truth, 0.0, (truth, truth), "exact", 0)


@pytest.mark.parametrize("walk", [MM1, pyrw.Walk("lomax(3)", 1)], ids=["light", "heavy"])
def test_a_probability_below_the_smallest_float_is_zero_with_a_warning(walk):
    with pytest.warns(pyrw.AccuracyWarning, match="below the range of floats"):
        assert walk.estimate(1e200, rng=0).value == 0


def test_levels_keep_their_shape_and_a_scalar_gives_floats():
    levels = np.array([[5.0, -1.0], [1.0, 5.0]])
    estimate = MM1.estimate(levels, rng=0)
    assert_agrees(estimate, np.where(levels < 0, 1, 0.5 * np.exp(-levels / 2)), 0.01)
    assert estimate.interval[0].shape == (2, 2)
    assert MM1.estimate([]).value.shape == (0,)
    assert isinstance(MM1.estimate(3, rng=0).value, float)


def test_the_seed_decides_the_result_and_the_workers_do_not():
    runs = [MM1.estimate(50, rtol=0.003, rng=7, workers=workers) for workers in (1, 2, 5)]
    assert runs[0] == runs[1] == runs[2] != MM1.estimate(50, rtol=0.003, rng=8)


def test_a_drift_that_is_not_negative_needs_steps():
    with pytest.raises(pyrw.DriftError, match="steps="):
        pyrw.Walk("expon()", 1).estimate(3)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"x": math.nan}, ValueError),
        ({"x": "3"}, TypeError),
        ({"rtol": 0}, ValueError),
        ({"steps": 2.5}, ValueError),
        ({"budget": 0.5}, ValueError),
        ({"workers": 0}, ValueError),
        ({"executor": "threads"}, TypeError),
        ({"rng": -1}, ValueError),
    ],
)
def test_bad_input_is_refused_by_name(options, error):
    with pytest.raises(error, match=rf"^{next(iter(options))} "):
        MM1.estimate(**{"x": 1} | options)


@pytest.mark.parametrize(
    ("name", "level"),
    [("M/U/1", 10), ("M/Pareto(2.2)/1", 1e4), ("M/InvGauss/1, intermediate", 30)],
)
def test_intervals_cover_the_truth_95_times_in_100(name, level):
    case = cases.named(name)
    walk, truth = cases.walk(case), dict(case["tail"])[level]
    intervals = [walk.estimate(level, rtol=0.1, rng=i, workers=1).interval for i in range(200)]
    assert 0.91 <= np.mean([lower <= truth <= upper for lower, upper in intervals]) <= 0.99
