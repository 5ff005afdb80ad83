import dataclasses
import math
import pickle

import cases
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pyrw

LOMAX = "D/Lomax(3)/1"


@pytest.fixture(scope="module")
def heavy():
    return cases.walk(cases.named(LOMAX))


def assert_every_bound_holds(bounds, truth, error=0.0):
    for name, bound in bounds.by_name.items():
        if bound.side == "upper":
            assert np.all(bound.value >= truth - error), name
        else:
            assert np.all(bound.value <= truth + error), name


@cases.each("maximum")
def test_every_bound_holds_on_the_reference_cases_and_beats_lundberg(case):
    levels, truth = map(np.array, cases.tail(case))
    bounds = cases.walk(case).bounds(levels)
    assert_every_bound_holds(bounds, truth)
    assert bounds.mean.lower <= float(case["mean"]) <= bounds.mean.upper
    assert np.all(bounds.upper <= np.exp(-case["beta"] * levels))
    assert bounds.by_name["lemma_11"].value[-1] < 1
    assert np.all((bounds.lower > truth / 10) & (bounds.upper < 5 * truth))


def test_lemma_11_alone_meets_the_targets_for_a_power_tail(heavy):
    truth = dict(cases.named(LOMAX)["tail"])
    levels = [1e2, 1e3, 1e4, 1e6]
    bounds = heavy.bounds(levels)
    ratios = bounds.by_name["lemma_11"].value / [truth[level] for level in levels]
    assert np.all(ratios <= [2.1, 1.45, 1.25, 1.15])
    assert np.all(bounds.upper <= [1.06 * truth[level] for level in levels])


SHAPES = st.one_of(
    st.builds(lambda c: (stats.lomax, c), st.floats(1.2, 6)),
    st.builds(lambda c: (stats.lognorm, c), st.floats(0.3, 1.5)),
    st.builds(lambda c: (stats.weibull_min, c), st.floats(0.4, 3)),
    st.builds(lambda c: (stats.gamma, c), st.floats(0.3, 6)),
)
UNITS = st.integers(-8, 8).map(lambda power: 10.0**power)


def with_mean(shape, mean):
    family, parameter = shape
    return family(parameter, scale=mean / family(parameter).mean())


@settings(max_examples=8)
@given(SHAPES, st.floats(0.1, 0.97), UNITS, st.booleans())
def test_every_bound_holds_against_the_solver_for_random_laws(shape, load, unit, poisson):
    down = stats.expon(scale=unit) if poisson else unit
    walk = pyrw.Walk(with_mean(shape, load * unit), down)
    levels = unit * np.array([0, 0.3, 2, 20, 150, 1e4])
    maximum = walk.maximum(rtol=1e-4)
    truth = maximum.sf(levels)
    assert_every_bound_holds(walk.bounds(levels), truth, 1e-4 * truth)


@settings(max_examples=15)
@given(st.lists(st.integers(0, 9), min_size=7, max_size=7), st.integers(1, 6), UNITS)
def test_every_bound_holds_against_a_linear_system_on_random_lattices(weights, lag, unit):
    values = np.array([*range(-3, 4), -3 - lag])
    probs = np.array([*weights, 1 + sum(weights)], dtype=float)
    probs[6] += 1
    probs /= probs.sum()
    # P(M > i) = the sum of P(X = v) P(M > i - v), cut off far beyond the levels.
    size = 400
    system, direct = np.eye(size), np.zeros(size)
    for value, prob in zip(values, probs, strict=True):
        system -= prob * np.eye(size, k=-value)
        direct[: max(value, 0)] += prob
    levels = np.array([0, 0.5, 1, 2.999, 7, 20.5])
    truth = np.linalg.solve(system, direct)[levels.astype(int)]
    bounds = pyrw.Walk(pyrw.Discrete(values * unit, probs)).bounds(levels * unit)
    assert_every_bound_holds(bounds, truth, 1e-12 * truth)


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_no_bound_depends_on_the_unit(heavy, unit):
    levels = np.array([0, 3.3, 470, 1.1e5])
    expected = heavy.bounds(levels).by_name
    found = pyrw.Walk(stats.lomax(3, scale=1.5 * unit), unit).bounds(levels * unit).by_name
    for name, bound in found.items():
        assert bound.value == pytest.approx(expected[name].value, rel=1e-3), name


def test_kingman_ross_is_exact_for_exponential_rises():
    bounds = pyrw.Walk(stats.expon(), stats.expon(scale=2)).bounds(30)
    assert (bounds.lower, bounds.upper) == pytest.approx((0.5 * math.exp(-15),) * 2, rel=1e-7)


def test_a_bound_that_does_not_apply_is_trivial_and_says_why(heavy):
    by_name = heavy.bounds(2.0).by_name
    assert (by_name["lundberg"].value, by_name["kingman_ross_lower"].value) == (1.0, 0.0)
    assert "heavy-tailed" in by_name["lundberg"].reason
    assert "heavy-tailed" in repr(by_name["lundberg"])
    assert "this level" in by_name["theorem_7_ii"].reason
    assert by_name["geometric_sum_upper"].reason is None


def test_the_best_bounds_are_the_best_by_name_and_keep_the_shape(heavy):
    levels = np.array([[1.0, 1e3, 10.0], [1e3, 0.0, 1e5]])
    bounds = heavy.bounds(levels)
    named = bounds.by_name.values()
    assert np.array_equal(bounds.upper, np.min([b.value for b in named if b.side == "upper"], 0))
    assert np.array_equal(bounds.lower, np.max([b.value for b in named if b.side == "lower"], 0))
    assert bounds.by_name["lemma_11"].parameters["z"].shape == levels.shape
    single = heavy.bounds(1e3)
    assert isinstance(single.upper, float)
    assert (single.lower, single.upper) == pytest.approx((bounds.lower[0, 1], bounds.upper[0, 1]))
    assert heavy.bounds([]).upper.shape == (0,)


def test_the_tail_is_exact_below_zero_and_at_infinity(heavy):
    bounds = heavy.bounds([-math.inf, -1e-9, math.inf, 1e300])
    assert list(bounds.lower) == [1, 1, 0, 0]
    assert list(bounds.upper[:3]) == [1, 1, 0]
    assert 0 < bounds.upper[3] < 1e-50


def test_thousands_of_levels_borrow_from_the_safe_side(monkeypatch):
    monkeypatch.setattr("pyrw.theory._found.MAX_SEARCHED_LEVELS", 110)
    levels = np.linspace(0, 40, 5000)
    bounds = pyrw.Walk(stats.expon(), stats.expon(scale=2)).bounds(levels)
    assert_every_bound_holds(bounds, 0.5 * np.exp(-levels / 2))
    assert "20 of 5000 levels" in repr(bounds)


@pytest.mark.parametrize(("up", "down"), [(1, 2), (0, 0), ("uniform(0, 1)", "pareto(0.5)")])
def test_a_walk_that_cannot_rise_has_zero_bounds(up, down):
    bounds = pyrw.Walk(up, down).bounds([-1, 0, 5])
    assert list(bounds.lower) == list(bounds.upper) == [1, 0, 0]
    assert bounds.mean == (0, 0)


def test_bounds_hold_when_the_down_steps_have_no_mean():
    walk = pyrw.Walk(stats.expon(), stats.lomax(0.8, scale=0.3))
    levels, beta = np.array([0.0, 1, 10, 100]), walk.regime.beta
    bounds = walk.bounds(levels)
    assert_every_bound_holds(bounds, (1 - beta) * np.exp(-beta * levels))
    assert bounds.by_name["geometric_sum_upper"].reason is None
    assert "finite drift" in bounds.by_name["lemma_11"].reason
    assert bounds.mean.lower <= (1 - beta) / beta <= bounds.mean.upper < math.inf


def test_bounds_on_data_hold_against_the_pollaczek_khinchine_formula():
    claims = np.random.default_rng(0).lognormal(size=20_000)
    bounds = pyrw.Walk(claims, stats.expon(scale=1.25 * claims.mean())).bounds(0)
    assert_every_bound_holds(bounds, 0.8)
    assert bounds.upper - bounds.lower < 1e-7


def test_bounds_on_two_large_samples_hold_against_the_solver():
    rng = np.random.default_rng(0)
    walk = pyrw.Walk(rng.lognormal(size=2500), rng.exponential(2, size=2500))
    levels = np.array([0.0, 3, 30, 300])
    truth = walk.maximum(rtol=1e-3).sf(levels)
    bounds = walk.bounds(levels)
    assert_every_bound_holds(bounds, truth, 1e-3 * truth)
    assert np.all(bounds.upper < 3 * bounds.lower)


def test_bounds_never_use_the_solver(monkeypatch):
    from pyrw.solve import stationary

    for name in ("stationary_maximum", "tail_constant"):
        monkeypatch.delattr(stationary, name)
    assert pyrw.Walk(stats.norm(-0.5)).bounds(5).upper < math.exp(-5)


def test_bounds_say_when_they_rest_on_an_inferred_tail(heavy):
    class Power(stats.rv_continuous):
        def _sf(self, x):
            return (1 + x / 1.5) ** -3

        def _cdf(self, x):
            return 1 - self._sf(x)

        def _pdf(self, x):
            return 2 * (1 + x / 1.5) ** -4

    bounds = pyrw.Walk(Power(a=0)(), 1).bounds(100)
    assert bounds.inferred
    assert "inferred" in repr(bounds)
    assert not heavy.bounds(100).inferred
    assert_every_bound_holds(bounds, dict(cases.named(LOMAX)["tail"])[100])


def test_printed_bounds_are_rounded_outward():
    row = repr(pyrw.Walk(stats.expon(), stats.expon(scale=2)).bounds(0)).splitlines()[-1]
    assert row.split()[:3] == ["0", "0.499999", "0.500001"]


def test_bounds_are_immutable_and_can_be_pickled(heavy):
    bounds = heavy.bounds([1.0, 10.0])
    assert np.array_equal(pickle.loads(pickle.dumps(bounds)).upper, bounds.upper)
    with pytest.raises(dataclasses.FrozenInstanceError):
        bounds.upper = 0
    with pytest.raises(ValueError, match="read-only"):
        bounds.upper[0] = 0


def test_bad_input_is_refused(heavy):
    with pytest.raises(ValueError, match="NaN"):
        heavy.bounds([1, math.nan])
    with pytest.raises(TypeError, match="x must be"):
        heavy.bounds("ten")
    with pytest.raises(pyrw.DriftError):
        pyrw.Walk(stats.expon(), 1).bounds(1)
