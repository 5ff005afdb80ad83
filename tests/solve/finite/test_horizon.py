import cases
import numpy as np
import pytest
from scipy import stats

import pyrw

HORIZON_CASES = [case for case in cases.load("finite") if "horizon" in case]


def risk_of(case):
    return pyrw.Risk(claims=case["claims"], rate=case["rate"], premium=case["premium"])


@pytest.mark.parametrize("case", HORIZON_CASES, ids=lambda case: case["name"])
def test_reference_ruin_probabilities_are_right_to_eight_digits(case):
    levels, tails = cases.tail(case)
    result = risk_of(case).ruin_probability(levels, horizon=case["horizon"])
    assert result == pytest.approx(tails, rel=1e-8, abs=0)


def test_one_year_of_danish_fire_losses_needs_a_capital_of_403():
    losses = np.loadtxt(cases.real_data("danish-fire.csv"), delimiter=",", skiprows=1, usecols=1)
    levels, tails = cases.tail(next(case for case in cases.load("data") if "horizon" in case))
    risk = pyrw.Risk(claims=losses, rate=197, loading=0.2)
    assert risk.ruin_probability(levels, horizon=1) == pytest.approx(tails, rel=1e-6)
    assert risk.capital(0.005, horizon=1) == pytest.approx(403, abs=0.5)


def test_ruin_from_no_capital_follows_the_ballot_theorem():
    counts = np.arange(20)
    survival = stats.poisson.pmf(counts, 6) @ np.maximum(7.5 - counts, 0) / 7.5
    risk = pyrw.Risk(claims=1, rate=2, premium=2.5)
    assert risk.ruin_probability(0, horizon=3) == pytest.approx(1 - survival)


def test_claims_on_a_lattice_match_a_recursion_over_whole_periods():
    # With unit income, a surplus that is above 0 at whole times has not been below 0 between them.
    amounts = np.arange(60)
    period = sum(
        stats.poisson.pmf(k, 0.6) * stats.binom.pmf(amounts - k, k, 0.5) for k in range(40)
    )
    surplus = np.eye(1, 20, 3)[0]
    for _ in range(8):
        surplus = np.r_[0, np.convolve(surplus[::-1], period)[:20][::-1][:-1]]
    claims = pyrw.Discrete([0.1, 0.2], [0.5, 0.5])
    law = pyrw.Risk(claims=claims, rate=0.6, premium=0.1).maximum(horizon=8)
    assert law.sf(0.3) == pytest.approx(1 - surplus.sum(), rel=1e-9)


def test_a_very_short_horizon_holds_one_claim():
    data = np.random.default_rng(0).lognormal(size=200)
    result = pyrw.Risk(claims=data, rate=10, loading=0.2).ruin_probability(2, horizon=1e-10)
    assert result == pytest.approx(1e-9 * (data > 2).mean(), rel=1e-6, abs=0)


def test_a_very_long_horizon_is_all_time():
    risk = pyrw.Risk(claims="expon()", rate=1, premium=1.25)
    assert risk.ruin_probability(20, horizon=1e12) == pytest.approx(0.8 * np.exp(-4))
    with pytest.raises(ValueError, match="horizon = 1e"):
        risk.ruin_probability(20, horizon=1e20)


def test_regular_arrivals_count_the_claim_at_the_horizon_itself():
    risk = pyrw.Risk(claims="expon()", interarrival=0.1, premium=12)
    assert risk.ruin_probability(2, horizon=0.3) == risk.walk.maximum(steps=3).sf(2)
    assert risk.ruin_probability(0, horizon=0.09) == 0


def test_renewal_arrivals_with_no_premium_give_the_compound_sum():
    counts = np.arange(1, 60)
    chances = stats.poisson.pmf(2 * counts, 5) + stats.poisson.pmf(2 * counts + 1, 5)
    truth = [chances @ stats.gamma.sf(level, counts) for level in (2, 20)]
    risk = pyrw.Risk(claims="expon()", interarrival="gamma(2)", premium=0)
    assert risk.ruin_probability([2, 20], horizon=5) == pytest.approx(truth, rel=1e-6, abs=0)


def test_gaps_that_are_exponential_in_all_but_name_give_the_poisson_reference():
    case = cases.named("exponential claims, 10 years", "finite")
    levels, tails = cases.tail(case)
    risk = pyrw.Risk(claims="expon()", interarrival="gamma(1.0000000001)", premium=1.1)
    assert risk.ruin_probability(levels, horizon=10) == pytest.approx(tails, rel=1e-7, abs=0)


def test_gaps_on_a_lattice_match_a_sum_over_their_patterns():
    # By time 2.5 the gaps were (1, 1), (1, 2) or (2, ...). Claims are standard exponential.
    def one(u, gap):
        return np.exp(-(u + gap))

    u = np.array([0.0, 3.0])
    two = one(u, 1) + (u + 1) * one(u, 2)
    risk = pyrw.Risk(claims="expon()", interarrival=pyrw.Discrete([1, 2], [0.5, 0.5]), premium=1)
    truth = two / 4 + one(u, 1) / 4 + one(u, 2) / 2
    assert risk.ruin_probability(u, horizon=2.5) == pytest.approx(truth)
