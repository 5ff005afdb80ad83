import math

import numpy as np
import pytest
from scipy import stats

import pyrw


@pytest.fixture(scope="module")
def wait():
    """P(M > x) = exp(-x / 2) / 2."""
    return pyrw.Walk("expon", "expon(scale=2)").maximum()


@pytest.mark.parametrize("name", ["sf", "logsf", "cdf", "error", "stop_loss", "isf", "ppf"])
def test_functions_broadcast_and_a_scalar_gives_a_float(wait, name):
    function = getattr(wait, name)
    grid = function(np.full((2, 3), 0.25))
    assert type(function(0.25)) is float
    np.testing.assert_allclose(grid, np.full((2, 3), function(0.25)), rtol=1e-12, strict=True)
    assert function([]).shape == (0,)


def test_the_ends_of_the_range(wait):
    assert wait.sf([-math.inf, -1, math.inf]).tolist() == [1, 1, 0]
    assert wait.isf([0, 0.5, 1]).tolist() == pytest.approx([math.inf, 0, 0], abs=1e-12)
    assert wait.ppf([0, 0.3, 1]).tolist() == [0, 0, math.inf]
    assert wait.stop_loss([-math.inf, -2, math.inf]).tolist() == pytest.approx([math.inf, 3, 0])


def test_quantiles_moments_and_premiums_have_their_closed_forms(wait):
    p = np.array([0.4, 1e-3, 1e-300])
    np.testing.assert_allclose(wait.isf(p), -2 * np.log(2 * p), rtol=1e-8)
    assert wait.ppf(0.9) == pytest.approx(2 * math.log(5), rel=1e-8)
    assert (wait.mean(), wait.var()) == pytest.approx((1, 3), rel=1e-7)
    x = np.array([0, 3, 200])
    np.testing.assert_allclose(wait.stop_loss(x), np.exp(-x / 2), rtol=1e-6)


@pytest.mark.parametrize("index", [2.05, 3.05, 4.5])
def test_moments_of_a_power_tail_follow_takacs(index):
    service = stats.lomax(index)
    maximum = pyrw.Walk(service, stats.expon(scale=2 * service.mean())).maximum()
    moments = [math.factorial(k) / np.prod(index - np.arange(1, k + 1)) for k in (2, 3)]
    mean = moments[0] / (2 * service.mean())
    variance = mean**2 + moments[1] / (3 * service.mean()) if index > 3 else math.inf
    assert (maximum.mean(), maximum.var()) == pytest.approx((mean, variance), rel=1e-5)


def test_draws_have_the_law_and_follow_the_seed(wait):
    draws = wait.rvs(200_000, rng=0)
    assert abs((draws == 0).mean() - 0.5) < 0.005
    assert stats.kstest(draws[draws > 0], stats.expon(scale=2).cdf).pvalue > 1e-3
    assert wait.rvs((2, 3), rng=1).tolist() == wait.rvs((2, 3), rng=1).tolist()
    assert type(wait.rvs(rng=0)) is float


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda law: law.sf([1, math.nan]), ValueError, "x is NaN at index 1"),
        (lambda law: law.sf("far"), TypeError, "x must be a number"),
        (lambda law: law.isf(5), ValueError, "p must be from 0 to 1.*got 5"),
        (lambda law: law.rvs(-1), ValueError, "size must be 0 or more"),
        (lambda law: law.rvs(10**13), ValueError, "above the limit"),
        (lambda law: law.bracket(1, rtol=0), ValueError, "rtol must be between 0 and 1"),
    ],
)
def test_bad_arguments_are_named(wait, call, error, message):
    with pytest.raises(error, match=message):
        call(wait)


def test_a_law_prints_its_quantiles_with_errors(wait):
    assert "estimated error" in repr(wait)
    assert "7.82405" in wait._repr_html_()
