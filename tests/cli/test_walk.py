import math

import pytest

WALK = "walk --up expon --down 'expon(scale=2)'"


def test_the_solved_value_the_bounds_and_the_asymptotic_stand_side_by_side(run):
    outcome = run(f"{WALK} --level 10 --bracket --json")
    (result,), truth = outcome.json["results"], 0.5 * math.exp(-5)
    assert (result["probability"], result["asymptotic"]) == pytest.approx((truth, truth))
    assert result["lower"] <= truth <= result["upper"]
    assert result["bracket"][0] <= truth <= result["bracket"][1]
    assert outcome.json["regime"]["beta"] == pytest.approx(0.5)


def test_the_regime_is_told_in_words(run):
    prose = run("walk --up 'lomax(2.5)' --down 'expon(scale=2)' --level 10").prose
    assert "lower bound upper bound asymptotic" in prose and "one big jump" in prose


def test_printed_bounds_are_rounded_outward(run):
    row = run(f"{WALK} --level 10").out.splitlines()[4].split()
    assert float(row[3]) < 0.5 * math.exp(-5) < float(row[4])


def test_a_tail_past_underflow_is_printed_from_its_logarithm(run):
    assert "2.54e-435" in run(f"{WALK} --level 2000").prose  # exp(-1000) / 2


def test_a_walk_of_few_steps_may_drift_upwards(run):
    outcome = run("walk --up 'bernoulli(0.75)' --steps 2 --level 0 1 2 --json")
    assert outcome.column("probability") == pytest.approx([15 / 16, 9 / 16, 0])


def test_a_walk_that_cannot_rise_stays_at_zero(run):
    assert run("walk --up 1 --down 2 --level -1 0 --json").column("probability") == [1, 0]


def test_the_estimate_is_near_the_truth_and_set_by_the_seed(run):
    first, again, other = (
        run(f"{WALK} --level 40 --estimate --json {more}").column("estimate")[0]
        for more in ("--seed 1", "--seed 1 --workers 1", "--seed 2")
    )
    assert first == again != other
    assert abs(first["value"] - 0.5 * math.exp(-20)) < 4 * first["stderr"]
