"""What every law promises, whatever it was made from."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyrw
from pyrw.laws.convert import as_law
from pyrw.laws.spliced import ParetoTail

DATA = np.random.default_rng(0).lognormal(size=3000)
LAWS = {
    name: name
    for name in (
        "expon(scale=3e-8)",
        "gamma(0.3, scale=2e7)",
        "gamma(400)",
        "lomax(1.1)",
        "pareto(2.5)",
        "genpareto(-0.4)",
        "lognorm(1.8)",
        "weibull_min(0.5)",
        "weibull_max(2)",
        "burr12(2, 3)",
        "invgauss(0.7)",
        "norm(-3, 2)",
        "laplace(1)",
        "logistic",
        "uniform(1, 2)",
        "pearson3(-1)",
        "beta(0.5, 0.7)",
        "t(2.5)",
        "dgamma(0.6)",
        "vonmises(2)",
        "poisson(3, loc=-2)",
        "zipf(2.5)",
        "dlaplace(0.4)",
        "binom(20, 0.3)",
    )
} | {
    "constant": 2.5,
    "data": DATA,
    "mixture": pyrw.Mixture([(0.3, 0), (0.5, "gamma(2)"), (0.2, "lomax(3)")]),
    "layer": pyrw.Layer("lognorm(1)", deductible=0.5, limit=4),
    "layer of a lattice": pyrw.Layer("geom(0.2)", deductible=2.5),
    "phase type": pyrw.PhaseType([0.5, 0.3], [[-3, 1], [0.5, -1]]),
    "fitted tail": ParetoTail(DATA, 5.0, 0.3, 2.0),
}


@pytest.fixture(params=LAWS, scope="module")
def law(request):
    return as_law(LAWS[request.param], "law")


def test_tails_are_monotone_and_complementary_over_all_floats(law):
    sizes = np.geomspace(1e-300, 1e300, 121)
    x = np.sort(np.concatenate([-sizes, sizes, [-math.inf, -0.0, math.inf], law.ppf([0.1, 0.6])]))
    sf, cdf = law.sf(x), law.cdf(x)
    assert (np.diff(sf) <= 1e-15).all()
    assert (np.diff(cdf) >= -1e-15).all()
    np.testing.assert_allclose(sf + cdf, 1, atol=1e-13)
    np.testing.assert_allclose(np.exp(law.logsf(x)), sf, rtol=1e-12, atol=1e-300)
    assert not np.isnan(law.log_stop_loss(x)).any()


def test_quantiles_are_the_least_points_that_reach_the_probability(law):
    p = np.array([0.9, 0.4, 1e-3, 1e-9, 1e-100])
    x = law.isf(p)
    nudge = 1e-10 * np.abs(x) + 1e-300
    assert (law.sf(x + nudge) <= p * (1 + 1e-9)).all()
    assert (law.sf(x - nudge) >= p * (1 - 1e-9)).all()
    assert (law.isf(1), law.isf(0)) == law.support == (law.ppf(0), law.ppf(1))


def test_mean_is_the_integral_of_the_tails(law):
    centre = float(law.ppf(0.4))
    integral = centre + law.stop_loss(centre) - law.affine(-1).stop_loss(-centre)
    assert integral == pytest.approx(law.mean(), rel=1e-13, abs=1e-13 * law.typical_size)
    by_density = law.absolute_moment(1, lower=0) - law.absolute_moment(1, upper=0)
    assert by_density == pytest.approx(law.mean(), rel=1e-12, abs=1e-12 * law.typical_size)


def test_variance_agrees_with_the_second_moment(law):
    assert law.var() + law.mean() ** 2 == pytest.approx(law.absolute_moment(2), rel=1e-11)


def test_transform_agrees_with_a_plain_expectation(law):
    s, upper = -0.2 / law.typical_size, float(law.isf(0.2))
    if not law.left_tail.has_mgf(-s):
        assert law.log_mgf(s) == law.log_mgf(s, upper) == math.inf
        return
    for end in (math.inf, upper):
        plain = law.expect(lambda y: np.exp(s * y), upper=end)
        assert law.log_mgf(s, end) == pytest.approx(math.log(plain), rel=1e-11)
    tilted = law.expect(lambda y: y * np.exp(s * y - law.log_mgf(s)))
    assert law.tilted_mean(s) == pytest.approx(tilted, rel=1e-10)


def test_components_are_pure_and_add_up(law):
    x = law.ppf([0.2, 0.7])
    assert all(part.atom_mass in (0, 1) for _, part in law.components)
    np.testing.assert_allclose(sum(w * part.sf(x) for w, part in law.components), law.sf(x))


def test_a_scalar_gives_a_scalar_and_an_array_keeps_its_shape(law):
    for function in (law.sf, law.cdf, law.logsf, law.isf, law.ppf, law.stop_loss):
        assert isinstance(function(0.5), np.float64)
        assert function(np.full((2, 3), 0.5)).shape == (2, 3)
        assert function([]).shape == (0,)


def test_law_survives_pickling_and_has_a_short_repr(law):
    x = law.ppf([0.3, 0.9])
    assert (pickle.loads(pickle.dumps(law)).sf(x) == law.sf(x)).all()
    assert len(repr(law)) < 100


def test_draws_follow_the_law(law):
    level = law.isf(0.3)
    share = (law.rvs(4000, rng=0) > level).mean()
    assert share == pytest.approx(law.sf(level), abs=0.03)


@given(st.sampled_from(list(LAWS)), st.integers(-27, 27), st.booleans())
def test_the_unit_never_matters(name, exponent, mirrored):
    law, factor = as_law(LAWS[name], "law"), 2.0**exponent * (-1 if mirrored else 1)
    scaled, x = law.affine(factor), law.isf([0.5, 1e-4]) - 1e-3 * law.typical_size
    np.testing.assert_allclose((scaled.cdf if mirrored else scaled.sf)(factor * x), law.sf(x))
    assert scaled.mean() == pytest.approx(factor * law.mean(), abs=1e-13 * scaled.typical_size)


def test_nan_and_impossible_probabilities_are_refused():
    law = pyrw.Discrete([1, 2], [0.5, 0.5])
    with pytest.raises(ValueError, match="NaN"):
        law.sf(math.nan)
    with pytest.raises(ValueError, match="from 0 to 1"):
        law.isf(1.5)
