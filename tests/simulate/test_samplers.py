import gc
import pickle
import weakref

import mpmath
import numpy as np
import pytest
from scipy import stats

import pyrw
from pyrw._core import random as core
from pyrw.laws.convert import as_law
from pyrw.simulate import samplers

KEY = (1, 2, 3)
COUNT = 200_000


class Parabola(stats.rv_continuous):
    def _pdf(self, x):
        return 3 * x**2

    def _cdf(self, x):
        return x**3


CONTINUOUS = [
    stats.expon(scale=1e-8),
    stats.expon(2, 3),
    stats.norm(1e3, 2),
    stats.gamma(0.3),
    stats.lognorm(1.8),
    stats.lomax(1.1, scale=1e8),
    stats.weibull_min(0.3),
    stats.t(1.5),
    stats.uniform(-1, 3),
    stats.triang(0.3),
    stats.beta(0.5, 2),
]


def both_ways(law):
    """Draws in bulk and one by one, from a sampler that has been through a pickle."""
    sampler = pickle.loads(pickle.dumps(samplers.sampler(as_law(law, "law"))))
    return sampler.draw(KEY, COUNT), sampler.draw_singly(KEY, COUNT)


def assert_tails(draws, levels, tails):
    counts = draws.size - np.searchsorted(np.sort(draws), levels, "right")
    least, most = stats.binom.interval(1 - 1e-5, draws.size, np.clip(tails, 0, 1))
    assert np.all((least <= counts) & (counts <= most))


@pytest.mark.parametrize("law", [*CONTINUOUS, Parabola(a=0, b=1)()], ids=lambda law: law.dist.name)
def test_continuous_draws_have_their_law_in_the_body_and_both_tails(law):
    tails = np.array([1e-4, 1e-3, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999, 0.9999])
    for draws in both_ways(law):
        assert_tails(draws, law.isf(tails), tails)
        assert law.support()[0] <= draws.min() and draws.max() <= law.support()[1]


@pytest.mark.parametrize("law", CONTINUOUS[2:], ids=lambda law: law.dist.name)
def test_a_table_moves_no_tail_probability_by_more_than_its_tolerance(law):
    # With one key, every table gets the same uniforms. Those of a plain exponential's are known.
    unit = samplers.from_quantiles(stats.expon.ppf, stats.expon.isf).draw(KEY, 50_000)
    draws = samplers.sampler(as_law(law, "law")).draw(KEY, 50_000)
    np.testing.assert_allclose(law.sf(draws), stats.expon.sf(unit), rtol=3e-7)
    np.testing.assert_allclose(law.cdf(draws), stats.expon.cdf(unit), rtol=3e-7)


@pytest.mark.parametrize("law", [stats.lomax(1.1), stats.lognorm(1.8), stats.norm()])
def test_a_table_reaches_far_below_what_52_bits_could(law):
    tails = np.logspace(-38, -1, 200)
    levels = samplers.sampler(as_law(law, "law")).tabulated_quantiles(True, tails)
    np.testing.assert_allclose(law.sf(levels), tails, rtol=1e-4)


@pytest.mark.parametrize(
    "law",
    [
        stats.poisson(3),
        stats.binom(10, 0.3),
        stats.geom(0.01),
        stats.zipf(2.5),
        stats.skellam(2, 5),
        stats.geom(1e-5),
        stats.randint(0, 10**6),
    ],
    ids=lambda law: law.dist.name,
)
def test_discrete_draws_have_their_law(law):
    levels = law.ppf([0.001, 0.1, 0.5, 0.9, 0.999])
    for draws in both_ways(law):
        assert np.array_equal(draws, np.rint(draws))
        assert_tails(draws, levels, law.sf(levels))


@pytest.mark.parametrize(
    "given",
    [
        2.5,
        [3.0, 1.0, 1.0, 7.5, 2.0],
        pyrw.Discrete([-1, 0.5, 40], [0.7, 0.299, 0.001]),
        pyrw.Mixture([(0.6, "expon()"), (0.3, [1, 2, 2]), (0.1, "lomax(1.5)")]),
        pyrw.Layer("lognorm(1)", deductible=0.5, limit=3),
        pyrw.PhaseType([0.5, 0.3], [[-2, 1], [0, -0.5]]),
    ],
    ids=["constant", "data", "atoms", "mixture", "layer", "phase type"],
)
def test_composite_draws_have_their_law(given):
    levels = np.array([-1, 0, 0.5, 1, 2, 2.5, 2.999, 3, 7, 39])
    for draws in both_ways(given):
        assert_tails(draws, levels, as_law(given, "law").sf(levels))


@pytest.mark.parametrize(
    "up", ["expon(scale=0.8)", "lomax(2.5)", "gamma(0.5)", "pareto(3, scale=0.5)"]
)
@pytest.mark.parametrize("unit", [1, 1e-8])
def test_a_table_of_the_whole_step_has_the_tails_of_the_convolution(up, unit):
    step = pyrw.Walk(as_law(up, "up").affine(unit), f"expon(scale={unit})")._step
    whole, zero = samplers.step_samplers(step, draws=1e9)
    assert not zero.draw(KEY, 9).any()
    # The two sides of the table meet where `up` starts.
    below = step.cdf(step.up.support[0])
    shares = np.append(np.linspace(0.02, 0.999, 25), np.logspace(-12, -3, 10))
    for upper, tail, mass in [(True, step.sf, 1 - below), (False, step.cdf, below)]:
        levels = whole.tabulated_quantiles(upper, mass * shares)
        np.testing.assert_allclose(tail(levels), mass * shares, rtol=1e-7)
    draws = pickle.loads(pickle.dumps(whole)).draw(KEY, 400_000)
    deciles = step.ppf(np.arange(1, 10) / 10)
    assert stats.chisquare(np.bincount(np.searchsorted(deciles, draws))).pvalue > 1e-4


def test_no_draw_falls_in_a_gap_of_the_support():
    law = stats.rv_histogram(([1, 0, 2], [0, 1, 2, 3]), density=False)()
    for draws in both_ways(law):
        assert not np.any((draws > 1) & (draws < 2))
        assert_tails(draws, [0.5, 1.5, 2.5], law.sf([0.5, 1.5, 2.5]))


def test_cells_are_uniform_inside_and_those_without_weight_are_never_drawn():
    draws = samplers.from_cells([0, 1, 5], [1, 5, 7], [1, 0, 3]).draw(KEY, COUNT)
    assert_tails(draws, [0.5, 1, 5, 6.5, 7], [0.875, 0.75, 0.75, 0.1875, 0])


@pytest.mark.parametrize("weights", [[1, -1], [0, 0], [1, np.nan], [1, np.inf], [1]])
def test_bad_weights_are_refused(weights):
    with pytest.raises(ValueError, match="weight"):
        samplers.from_atoms([1, 2], weights)


def test_a_sampler_is_built_once_and_dies_with_its_law():
    law = pyrw.Discrete([1, 2], [0.5, 0.5])
    assert samplers.sampler(law) is samplers.sampler(law)
    reference = weakref.ref(samplers.sampler(law))
    del law
    gc.collect()
    assert reference() is None


@pytest.mark.parametrize(
    ("name", "arguments", "ulps"),
    [
        ("log", np.append(np.logspace(-323, 308, 500), np.linspace(0.5, 2, 500)), 1),
        ("exp", np.append(np.linspace(-745, 709.7, 500), np.linspace(-1, 1, 500)), 1),
        ("log1p", np.append(np.logspace(-300, 300, 500), np.linspace(-0.999, 2, 500)), 2),
        ("expm1", np.append(np.logspace(-300, 2.8, 500), np.linspace(-3, 3, 500)), 4),
    ],
)
def test_elementary_functions_agree_with_mpmath(name, arguments, ulps):
    with mpmath.workdps(40):
        for x, value in zip(arguments, getattr(core, name)(arguments), strict=True):
            error = abs(getattr(mpmath, name)(x) - value)
            assert error <= ulps * mpmath.mpf(np.spacing(abs(value)))


@pytest.mark.parametrize("name", ["log", "exp", "log1p", "expm1"])
def test_elementary_functions_have_the_usual_limits(name):
    arguments = np.tile([0.0, -1.0, -1e4, 1e308, np.inf, -np.inf, np.nan], 3)
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(arguments)
    np.testing.assert_allclose(getattr(core, name)(arguments), expected, rtol=1e-15)


def test_rare_parts_of_a_mixture_come_in_their_shares_and_at_any_place():
    weights = np.array([0.997, 0.002, 0.001])
    law = pyrw.Mixture(list(zip(weights, ["uniform(0, 1)", "uniform(1, 1)", 2.5], strict=True)))
    parts = samplers.sampler(law).draw(KEY, 2**22).astype(int)
    assert stats.chisquare(np.bincount(parts), weights * parts.size).pvalue > 1e-4
    assert stats.chisquare(np.bincount(np.flatnonzero(parts) % 256)).pvalue > 1e-4
