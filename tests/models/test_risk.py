import math

import cases
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pyrw


def exponential_ruin(u, loading):
    return np.exp(-u * loading / (1 + loading)) / (1 + loading)


@pytest.mark.parametrize(
    "terms",
    [
        {"loading": 0.25},
        {"loading": 0.25, "rate": 197},
        {"premium": 5, "rate": 4},
        {"premium": 5, "interarrival": stats.expon(scale=0.25)},
    ],
    ids=", ".join,
)
def test_every_way_to_give_the_price_has_the_closed_form(terms):
    risk, u = pyrw.Risk(claims="expon()", **terms), np.array([0, 3, 200])
    assert risk.loading == pytest.approx(0.25)
    assert risk.ruin_probability(u) == pytest.approx(exponential_ruin(u, 0.25), rel=1e-6)
    assert risk.capital(exponential_ruin(30, 0.25)) == pytest.approx(30, rel=1e-6)
    assert risk.adjustment_coefficient == pytest.approx(0.2, rel=1e-12)


def test_rate_and_premium_are_known_only_with_a_unit_of_time():
    timed = pyrw.Risk(claims=[1, 3], interarrival=0.1, loading=0.5)
    assert (timed.rate, timed.premium, timed.walk.drift) == pytest.approx((10, 30, -1))
    untimed = pyrw.Risk(claims=[1, 3], loading=0.5)
    assert untimed.rate is untimed.premium is None


@cases.each("data")
def test_real_claims_give_their_reference_values(case):
    claims = pd.read_csv(cases.real_data(case["file"]))[case["column"]]
    risk = pyrw.Risk(claims=claims, loading=case["loading"], rate=case.get("rate"))
    capitals, truth = cases.tail(case)
    found = risk.ruin_probability(capitals, horizon=case.get("horizon"))
    assert found == pytest.approx(truth, rel=1e-5, abs=0)


def test_the_deficit_of_exponential_claims_is_exponential():
    deficit = pyrw.Risk(claims="expon(scale=2)", interarrival="gamma(2)", loading=0.3).deficit(5)
    assert deficit.sf(3) == pytest.approx(math.exp(-1.5), rel=1e-5)


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        ({"claims": "expon()", "loading": 0}, "does not exceed"),
        ({"claims": "expon()", "rate": 10, "premium": 8}, "8 against 10"),
        ({"claims": 0.1, "rate": 3, "premium": 0.3}, "does not exceed"),
        ({"claims": "expon()", "rate": 1, "premium": 0}, "does not exceed"),
        ({"claims": "lomax(0.8)", "loading": 0.2}, "infinite mean"),
        ({"claims": "lomax(1)", "rate": 1, "premium": 1e9}, "infinite mean"),
    ],
)
def test_certain_ruin_is_an_answer_with_its_reason(terms, reason):
    risk = pyrw.Risk(**terms)
    with pytest.warns(pyrw.ModelWarning, match=reason):
        assert risk.ruin_probability(1e6) == 1.0
    with pytest.warns(pyrw.ModelWarning, match=reason):
        assert risk.capital([0.01, 1]).tolist() == [math.inf, 0]
    with pytest.raises(pyrw.DriftError, match=reason):
        risk.maximum()
    assert risk.adjustment_coefficient is None


def test_a_fitted_tail_with_no_mean_is_explained():
    claims = pyrw.fit_tail(np.random.default_rng(0).pareto(0.6, 2000))
    with pytest.warns(pyrw.ModelWarning, match="fitted above .* has shape 1"):
        assert pyrw.Risk(claims=claims, loading=1).ruin_probability(10) == 1


def test_claims_that_never_exceed_the_premium_cannot_ruin():
    risk = pyrw.Risk(claims=2, interarrival=1, loading=0)
    assert (risk.ruin_probability(0), risk.adjustment_coefficient) == (0, math.inf)


def test_heavy_tailed_claims_have_no_adjustment_coefficient():
    assert pyrw.Risk(claims="lomax(3)", loading=0.2).adjustment_coefficient is None


def test_with_no_premium_ruin_within_a_horizon_is_a_poisson_tail():
    risk = pyrw.Risk(claims=1, rate=2, premium=0)
    assert risk.ruin_probability(4.5, horizon=1.5) == pytest.approx(stats.poisson.sf(4, 3))


def test_an_endless_horizon_is_no_horizon():
    risk = pyrw.Risk(claims="expon()", loading=0.25)
    assert risk.maximum(horizon=math.inf) is risk.maximum()


@settings(max_examples=6)
@given(loading=st.floats(0.002, 50), u=st.floats(0, 100), unit=st.sampled_from([1e-8, 1, 1e8]))
def test_loading_for_inverts_the_closed_form(loading, u, unit):
    risk = pyrw.Risk(claims=stats.expon(scale=unit), loading=-0.5)
    found = risk.loading_for(exponential_ruin(u, loading), capital=u * unit)
    assert found == pytest.approx(loading, rel=1e-4)


@pytest.mark.parametrize("horizon", [None, 2])
def test_the_loading_found_just_meets_the_target(horizon):
    terms = {"claims": "lomax(2.5)", "rate": 5}
    loading = pyrw.Risk(**terms, premium=1).loading_for(0.02, capital=12, horizon=horizon)
    reached = pyrw.Risk(**terms, loading=loading).ruin_probability(12, horizon=horizon)
    assert 0.02 * (1 - 1e-5) <= reached <= 0.02


def test_ample_capital_needs_no_premium_within_a_horizon():
    risk = pyrw.Risk(claims="expon()", rate=1, loading=0.1)
    assert risk.loading_for(0.01, capital=30, horizon=1) == -1


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"rate": 1}, "got neither"),
        ({"rate": 1, "loading": 0.1, "premium": 2}, "got both"),
        ({"rate": 1, "interarrival": 1, "loading": 0.1}, "either rate"),
        ({"premium": 2}, "a premium needs a unit of time"),
        ({"rate": 0, "loading": 0.1}, "rate must be above 0"),
        ({"rate": 1, "premium": -1}, "premium must be 0 or more"),
        ({"loading": -2}, "loading must be -1"),
        ({"loading": math.nan}, "loading must be a finite number"),
        ({"interarrival": "lomax(0.5)", "loading": 0.1}, "give a premium"),
        ({"claims": [1, -1], "loading": 0.1}, "claims must not be negative"),
    ],
)
def test_bad_terms_are_named(terms, message):
    with pytest.raises(ValueError, match=message):
        pyrw.Risk(**{"claims": "expon()"} | terms)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda risk: risk.ruin_probability(1, horizon=1), "a horizon needs a unit of time"),
        (lambda risk: risk.ruin_probability(1, horizon=-1), "horizon must be 0 or more"),
        (lambda risk: risk.ruin_probability(math.nan), "u is NaN"),
        (lambda risk: risk.capital(99.5), "probability must be from 0 to 1"),
        (lambda risk: risk.deficit(-1), "u must be 0 or more"),
        (lambda risk: risk.loading_for(0, capital=1), "probability"),
    ],
)
def test_bad_questions_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(pyrw.Risk(claims="expon()", loading=0.2))
