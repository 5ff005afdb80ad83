import math

import cases
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pyrw
from pyrw.data.fit_pareto import fit_pareto


def pareto_draws(shape, size, seed=0):
    return stats.genpareto.rvs(shape, scale=2, size=size, random_state=seed)


def test_the_danish_losses_above_ten_have_the_known_fit():
    losses = pd.read_csv(cases.real_data("danish-fire.csv"))["Loss"]
    law = pyrw.fit_tail(losses, threshold=10)
    assert (law.shape, law.scale) == pytest.approx((0.497, 6.975), abs=1e-3)
    assert 0.4 < pyrw.fit_tail(losses).shape < 0.6


@given(
    shape=st.floats(-0.7, 3, allow_subnormal=False),
    size=st.integers(10, 300),
    seed=st.integers(0, 1000),
)
def test_no_nearby_or_true_parameters_are_likelier_than_the_fit(shape, size, seed):
    excesses = pareto_draws(shape, size, seed)
    fit = fit_pareto(excesses)
    shapes = np.maximum(np.r_[fit.shape + np.array([0, 1e-3, -1e-3, 0, 0]), shape], -1)
    scales = np.r_[fit.scale * np.array([1, 1, 1, 1.001, 0.999]), 2]
    likelihoods = stats.genpareto.logpdf(excesses[:, None], shapes, scale=scales).sum(axis=0)
    assert likelihoods[0] >= likelihoods.max() - 1e-6


def test_the_law_is_the_data_below_the_threshold_and_pareto_above():
    data = pareto_draws(0.3, 500)
    law = pyrw.fit_tail(data, threshold=4)
    beyond = np.mean(data > 4) * stats.genpareto.sf(1000, law.shape, loc=4, scale=law.scale)
    assert law.sf([1, 1000]) == pytest.approx([np.mean(data > 1), beyond], rel=1e-12)


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_the_unit_and_the_order_do_not_matter(unit):
    data = pareto_draws(0.4, 2000)
    law, scaled = pyrw.fit_tail(data), pyrw.fit_tail(data[::-1] * unit)
    found = scaled.threshold / unit, scaled.shape, scaled.scale / unit
    assert found == pytest.approx((law.threshold, law.shape, law.scale), rel=1e-6)


@pytest.mark.parametrize("shape", [-0.5, 0, 0.5, 1.5])
def test_the_automatic_threshold_recovers_the_shape(shape):
    law = pyrw.fit_tail(pareto_draws(shape, 100_000))
    assert law.shape == pytest.approx(shape, abs=3 * (1 + shape) / math.sqrt(2000))


def test_the_automatic_threshold_rises_past_a_body_that_is_not_pareto():
    body = np.random.default_rng(0).uniform(0, 10, 19_700)
    law = pyrw.fit_tail(np.r_[body, 30 + pareto_draws(0.3, 300)])
    assert law.threshold > 30
    assert law.shape == pytest.approx(0.3, abs=0.25)


def test_rounding_the_data_hardly_changes_the_fit():
    data = 5 * pareto_draws(0.3, 20_000)
    assert pyrw.fit_tail(np.round(data)).shape == pytest.approx(pyrw.fit_tail(data).shape, abs=0.02)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (np.arange(12), {}, "12 values"),
        (np.ones(100), {}, "no tail to fit"),
        (np.minimum(np.arange(100), 50), {}, "no tail to fit"),
        (np.arange(100), {"threshold": 95}, "leaves 4 of the 100"),
        (np.arange(100), {"threshold": math.nan}, "threshold"),
        ([1, math.nan] * 50, {}, "data"),
        ([], {}, "data"),
    ],
)
def test_data_that_cannot_be_fitted_are_refused(data, options, message):
    with pytest.raises(ValueError, match=message):
        pyrw.fit_tail(data, **options)


def test_a_law_is_not_data():
    with pytest.raises(TypeError, match="array of observations"):
        pyrw.fit_tail(stats.expon())
