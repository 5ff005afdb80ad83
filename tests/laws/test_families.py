"""Tails, premiums and transforms of SciPy's families against high precision."""

import math

import mpmath as mp
import numpy as np
import pytest
import scipy_laws
from scipy import stats

from pyrw.laws.convert import as_law


@pytest.fixture(autouse=True)
def high_precision():
    with mp.workdps(60):
        yield


def upper_gamma(a, x):
    return mp.gammainc(a, x, mp.inf, regularized=True)


def student_tail(df, x):
    return mp.betainc(df / 2, 0.5, 0, df / (df + x * x), regularized=True) / 2


def inverse_gaussian_tail(x):
    return mp.ncdf((1 - x) / mp.sqrt(x)) - mp.e**2 * mp.ncdf(-(1 + x) / mp.sqrt(x))


TAILS = {
    "gamma(0.3)": (lambda x: upper_gamma(0.3, x), [1e-9, 0.9, 30, 800, 1e7]),
    "gamma(3)": (lambda x: upper_gamma(3, x), [0.5, 40, 1e4, 1e12]),
    "gamma(2000)": (lambda x: upper_gamma(2000, x), [1990, 2500, 5000]),
    "pareto(2.5)": (lambda x: x**-2.5, [1.5, 1e200]),
    "lognorm(1)": (lambda x: mp.ncdf(-mp.log(x)), [0.1, 1e3, 1e40]),
    "invgauss(1)": (inverse_gaussian_tail, [0.05, 1, 20, 3e3, 1e9]),
    "fisk(3)": (lambda x: 1 / (1 + x**3), [2, 1e6, 1e200]),
    "burr(3, 2)": (lambda x: -mp.expm1(-2 * mp.log1p(x**-3)), [2, 1e6, 1e150]),
    "burr12(2, 3)": (lambda x: (1 + x * x) ** -3, [1, 1e180]),
    "invgamma(3)": (lambda x: mp.gammainc(3, 0, 1 / x, regularized=True), [0.3, 1e5, 1e200]),
    "t(4)": (lambda x: student_tail(mp.mpf(4), x), [1, 1e3, 1e120]),
    "gumbel_r": (lambda x: -mp.expm1(-mp.exp(-x)), [0, 50, 1e5]),
    "halfnorm": (lambda x: 2 * mp.ncdf(-x), [1, 60, 1e4]),
    "beta(2, 0.5)": (lambda x: mp.betainc(0.5, 2, 0, 1 - x, regularized=True), [0.3, 1 - 1e-9]),
    "poisson(3)": (lambda k: mp.gammainc(k + 1, 0, 3, regularized=True), [2, 30, 500, 1e5]),
    "geom(0.25)": (lambda k: mp.mpf(0.75) ** k, [1, 900, 1e7]),
    "nbinom(2.5, 0.5)": (lambda k: mp.betainc(k + 1, 2.5, 0, 0.5, regularized=True), [3, 3000]),
    "zipf(2.5)": (lambda k: mp.zeta(2.5, k + 1) / mp.zeta(2.5), [1, 1e3, 1e6, 1e15]),
}


@pytest.mark.parametrize("name", TAILS)
def test_log_tail_is_right_past_underflow(name):
    tail, levels = TAILS[name]
    exact = [float(mp.log(tail(mp.mpf(x)))) for x in levels]
    np.testing.assert_allclose(as_law(name, "law").logsf(levels), exact, rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "x", "exact"),
    [
        ("gamma(50)", 1e-9, mp.gammainc(50, 0, 1e-9, regularized=True)),
        ("weibull_min(4)", 1e-100, mp.mpf(1e-100) ** 4),
        ("invgamma(3)", 1e-4, upper_gamma(3, 1 / mp.mpf(1e-4))),
        ("dlaplace(0.5)", -5000, mp.exp(-2500) / (1 + mp.exp(-0.5))),
    ],
)
def test_left_tail_is_right_past_underflow(name, x, exact):
    law = as_law(name, "law")
    assert law.logcdf(x) == pytest.approx(float(mp.log(exact)), rel=1e-12)


@pytest.mark.parametrize(
    ("name", "levels", "premium"),
    [
        ("norm", [-3, 2, 6, 100], lambda x: mp.npdf(x) - x * mp.ncdf(-x)),
        (
            "gamma(2.5)",
            [1, 25, 40, 3e3],
            lambda x: 2.5 * upper_gamma(3.5, x) - x * upper_gamma(2.5, x),
        ),
        (
            "lognorm(1)",
            [0.1, 5, 1e30],
            lambda x: mp.exp(0.5) * mp.ncdf(1 - mp.log(x)) - x * mp.ncdf(-mp.log(x)),
        ),
        ("weibull_min(0.5)", [0, 9, 1e7], lambda x: 2 * (1 + mp.sqrt(x)) * mp.exp(-mp.sqrt(x))),
        ("t(2)", [-5, 1, 1e9], lambda x: (mp.sqrt(2 + x * x) - x) / 2),
        ("geom(0.5)", [1, 40, 5000], lambda k: 2 * mp.mpf(0.5) ** k),
    ],
)
def test_stop_loss_is_right_in_relative_terms(name, levels, premium):
    exact = [float(mp.log(premium(mp.mpf(x)))) for x in levels]
    np.testing.assert_allclose(
        as_law(name, "law").log_stop_loss(levels), exact, rtol=1e-12, atol=1e-12
    )


def test_noise_in_scipys_masses_shows_in_the_stated_accuracy():
    law, levels = as_law("yulesimon(1.5)", "law"), [1, 1e3, 1e9]
    assert law.tail_accuracy < 1e-8
    exact = [float(k * mp.beta(k, 2.5)) for k in levels]
    np.testing.assert_allclose(law.sf(levels), exact, rtol=law.tail_accuracy)


def test_moments_exist_exactly_below_the_tail_index():
    assert as_law("pareto(1.5)", "law").absolute_moment(2) == math.inf
    assert as_law("levy", "law").mean() == math.inf
    assert as_law("zipf(3)", "law").var() == math.inf
    assert as_law("pareto(1.5)", "law").absolute_moment(1.499) == pytest.approx(1500, rel=1e-10)
    with pytest.raises(ValueError, match="no mean"):
        as_law("cauchy", "law").mean()


@pytest.mark.parametrize("name", ["invgauss(1, scale=0.3)", "geninvgauss(-0.5, 1, scale=0.3)"])
def test_transform_is_finite_at_its_abscissa_and_infinite_beyond(name):
    law = as_law(name, "law")
    rate = law.right_tail.rate
    assert rate == pytest.approx(0.5 / 0.3)
    assert law.log_mgf(rate) == pytest.approx(1.0, rel=1e-10)
    assert law.log_mgf(rate * (1 + 1e-12)) == law.tilted_mean(rate) == math.inf


@pytest.mark.parametrize("name", ["lomax(3.5)", "uniform", "beta(2, 3)", "poisson(2)"])
def test_transform_keeps_its_digits_near_zero(name):
    law, s = as_law(name, "law"), -1e-9
    assert law.log_mgf(s) == pytest.approx(s * law.mean() + s * s * law.var() / 2, rel=1e-13, abs=0)


@pytest.mark.parametrize(("name", "p"), [("poisson(3)", 1e-20), ("invgauss(0.5)", 1e-80)])
def test_far_quantiles_that_scipy_misses(name, p):
    law = as_law(name, "law")
    x = law.isf(p)
    assert law.sf(x * (1 + 1e-12)) <= p < law.sf(x * (1 - 1e-12))


def test_a_sharp_pole_away_from_zero_shows_in_the_stated_accuracy():
    exact = float(mp.log(mp.hyp1f1(0.2, 0.4, 3)))
    law = as_law("beta(0.2, 0.2)", "law")
    assert law.tail_accuracy < 1e-10
    assert law.log_mgf(3) == pytest.approx(exact, rel=law.tail_accuracy)


def test_von_mises_is_one_turn_of_the_circle():
    law = as_law(stats.vonmises(2, loc=1), "law")
    assert law.support == pytest.approx((1 - math.pi, 1 + math.pi))
    assert law.mean() == pytest.approx(1)


def test_studentized_range_of_two_is_a_folded_student_law():
    x = np.array([0.01, 2, 50, 1e6])
    tail = as_law("studentized_range(2, 5)", "law").sf(x)
    np.testing.assert_allclose(tail, 2 * stats.t(5).sf(x / math.sqrt(2)), rtol=1e-11)


@pytest.mark.parametrize(("name", "shapes"), scipy_laws.EXAMPLES[3::5], ids=str)
def test_scipy_family_agrees_with_scipy_in_the_body(name, shapes):
    frozen = getattr(stats, name)(*shapes, loc=2)
    law = as_law(frozen, "law")
    x = law.ppf([0.01, 0.5, 0.99])
    np.testing.assert_allclose(law.cdf(x), frozen.cdf(x), atol=1e-9)
    assert not law.right_tail.inferred
    assert not law.left_tail.inferred
