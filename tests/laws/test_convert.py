"""The forms in which a law can be given."""

import math
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pyrw
from pyrw.laws.convert import as_law, non_negative_law

NORMAL = stats.Normal(mu=1, sigma=2)
GAMMA = stats.make_distribution(stats.gamma)(a=2.0)


@pytest.mark.parametrize(
    ("given", "same"),
    [
        ("lomax(2.5, scale=1.2)", stats.lomax(2.5, scale=1.2)),
        (" scipy.stats.gamma(a=2, scale=1/3) ", stats.gamma(2, scale=1 / 3)),
        ("norm(-1, 2**0.5)", stats.norm(-1, math.sqrt(2))),
        ("poisson(3, 2)", stats.poisson(3, loc=2)),
        ("poisson_binom([0.1, 0.6])", stats.poisson_binom([0.1, 0.6])),
        (stats.expon, stats.expon()),
        (stats.Normal(), stats.norm()),
        (3 - 2 * NORMAL, stats.norm(1, 4)),
        (GAMMA / 4, stats.gamma(2, scale=0.25)),
        (1 / GAMMA, stats.invgamma(2)),
        (stats.exp(NORMAL), stats.lognorm(2, scale=math.e)),
        (stats.abs(NORMAL), stats.foldnorm(0.5, scale=2)),
        (stats.truncate(NORMAL, 1, 5), stats.truncnorm(0, 2, 1, 2)),
        (stats.Uniform(a=1, b=4), stats.uniform(1, 3)),
        (stats.Mixture([GAMMA, GAMMA], weights=[0.3, 0.7]), stats.gamma(2)),
        (stats.Binomial(n=8, p=0.3), stats.binom(8, 0.3)),
        (stats.rv_discrete(values=([0, 1], [0.7, 0.3]))(loc=2), stats.bernoulli(0.3, loc=2)),
        (stats.rv_histogram(([2, 2], [0, 1, 2]), density=False)(scale=3), stats.uniform(0, 6)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_each_form_gives_the_law_that_it_stands_for(given, same):
    law, x = as_law(given, "up"), same.ppf([0.05, 0.5, 0.9]) + 0.25
    np.testing.assert_allclose(law.sf(x), same.sf(x), rtol=1e-11)
    assert law.mean() == pytest.approx(same.mean(), rel=1e-11, abs=1e-15)


@pytest.mark.parametrize("given", [2, "2", np.float32(2), np.array(2.0), Fraction(2), Decimal(2)])
def test_a_number_is_a_constant(given):
    assert as_law(given, "up").support == (2, 2)


@pytest.mark.parametrize("kind", [list, tuple, np.array, pd.Series])
def test_data_keep_their_order_and_are_copied(kind):
    data = kind([3.0, 1.0, 3.0, 2.0])
    law = as_law(data, "up")
    assert law.sample.tolist() == [3, 1, 3, 2]
    assert law.affine(2, 1).sample.tolist() == [7, 3, 7, 5]
    assert law.sf([1, 2.5, 3]).tolist() == [0.75, 0.5, 0]
    assert not np.shares_memory(law.sample, data)


@pytest.mark.parametrize(
    "given",
    ["expon(scale=2)", "gamma(1, scale=2)", "chi2(2)", pyrw.PhaseType([1], [[-0.5]])],
)
def test_an_exponential_law_is_known_however_it_is_spelled(given):
    assert as_law(given, "down").exponential_rate == 0.5


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        ("lomaxx(2)", ValueError, "unknown law 'lomaxx'. Did you mean lomax"),
        ("weibull(2)", ValueError, "Did you mean weibull_min"),
        ("describe(2)", ValueError, "unknown law"),
        ("lomax", ValueError, "needs a value for c"),
        ("lomax(-1)", ValueError, "not defined for c=-1"),
        ("gamma(inf)", ValueError, "a=inf"),
        ("expon(scale=0)", ValueError, "scale of expon must be above 0"),
        ("expon(rate=2)", ValueError, "'rate' is not a parameter"),
        ("norm(1, 2, 3)", ValueError, "too many"),
        ("norm(1, loc=2)", ValueError, "given twice"),
        ("expon(scale=len('ab'))", ValueError, "is not a law"),
        ("expon(scale=9**9**9)", ValueError, "is not a law"),
        ("expon(", ValueError, "is not a law"),
        ("", ValueError, "is not a law"),
        (stats.norm([0, 1]), ValueError, "must be one number"),
        (stats.poisson(-1), ValueError, "not defined for mu=-1"),
        (stats.gamma, ValueError, "needs a value for a"),
        (stats.Normal(sigma=-1), ValueError, "invalid parameters"),
        (stats.Normal(mu=[0, 1]), ValueError, "must be one law"),
        (stats.Normal, TypeError, "Call it"),
        (stats.randint(0, 10**12), ValueError, "atoms"),
        ([], ValueError, "empty"),
        ([1, math.nan], ValueError, "NaN at index 1"),
        ([1, math.inf], ValueError, "infinite at index 1"),
        ([[1, 2], [3, 4]], ValueError, "one-dimensional"),
        (np.ma.array([1, 2], mask=[0, 1]), ValueError, "masked"),
        (math.nan, ValueError, "finite"),
        (["a"], TypeError, "array of numbers"),
        (np.array([1, 2], dtype="m8[s]"), TypeError, "Choose a unit"),
        (None, TypeError, "must be a law"),
        ({1: 0.5, 2: 0.5}, TypeError, "must be a law"),
        (True, TypeError, "must be a number"),
    ],
    ids=lambda value: value if isinstance(value, str) else type(value).__name__,
)
def test_bad_input_gets_an_error_that_names_the_argument(given, error, message):
    with pytest.raises(error, match=message) as caught:
        as_law(given, "claims")
    assert "claims" in str(caught.value)


@pytest.mark.parametrize(
    ("given", "message"), [([1, -2], "-2 at index 1"), (-1, "got -1"), ("norm(5)", "Layer")]
)
def test_sizes_and_times_must_not_be_negative(given, message):
    with pytest.raises(ValueError, match=message):
        non_negative_law(given, "service")


def test_data_and_common_strings_do_not_import_scipy_stats():
    script = (
        "import sys, pyrw; pyrw.Walk([1, 2], 'expon(scale=2)').drift; "
        "pyrw.Walk('lomax(2.5)', 'gamma(2)').drift; sys.exit('scipy.stats' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
