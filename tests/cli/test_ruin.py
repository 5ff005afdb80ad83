import math

import cases
import numpy as np
import pytest

import pyrw

EXPONENTIAL = "ruin --claims 'expon(scale=2)'"


def exact(capital, loading):
    """For exponential claims of mean 2."""
    return math.exp(-loading * capital / (2 * (1 + loading))) / (1 + loading)


def claims_file(folder, sizes):
    path = folder / "claims.csv"
    path.write_text("Loss\n" + "".join(f"{size:.6f}\n" for size in sizes))
    return path


def test_probabilities_and_capital_match_the_closed_form(run):
    outcome = run(f"{EXPONENTIAL} --loading 25% --capital 0 10 --capital 50 --target 0.01 --json")
    assert outcome.column("level") == [0, 10, 50]
    assert outcome.column("probability") == pytest.approx([exact(u, 0.25) for u in (0, 10, 50)])
    assert outcome.column("capital", "targets") == pytest.approx([10 * math.log(80)])
    assert (outcome.err, outcome.json["warnings"]) == ("", [])


def test_a_premium_and_a_rate_give_the_loading(run):
    outcome = run(f"{EXPONENTIAL} --rate 10 --premium 25 --capital 10 --json")
    assert outcome.json["model"]["loading"] == pytest.approx(0.25)
    assert outcome.column("probability") == pytest.approx([exact(10, 0.25)])


def test_with_no_price_the_loading_that_meets_the_target_is_found(run):
    outcome = run(f"{EXPONENTIAL} --rate 3 --capital 20 --target {exact(20, 0.4)} --json")
    assert outcome.column("loading") == pytest.approx([0.4], rel=1e-4)
    assert outcome.column("premium") == pytest.approx([8.4], rel=1e-4)


def test_too_low_a_premium_is_an_answer_with_a_warning(run):
    outcome = run(f"{EXPONENTIAL} --rate 1 --premium 1.5 --capital 10 --target 0.1 --json")
    assert (outcome.column("probability"), outcome.column("capital", "targets")) == ([1], [None])
    (warning,) = outcome.json["warnings"]
    assert "ruin is certain" in warning and "--horizon" in warning
    assert outcome.err == f"pyrw: warning: {warning}\n"


def test_retention_caps_each_claim(run):
    outcome = run("ruin --claims 5 --retention 2 --loading 0.25 --capital 1 --json")
    # For claims of constant size b at load r, ruin from u < b has chance 1 - (1 - r) exp(r u / b).
    assert outcome.column("probability") == pytest.approx([1 - 0.2 * math.exp(0.4)])


def test_the_reinsurers_loading_comes_out_of_the_premium(run):
    line = "ruin --claims 5 --retention 2 --loading 0.2 --reinsurance-loading 0.25 --capital 0"
    assert run(line, "--json").column("probability") == pytest.approx([2 / (6 - 3.75)])


def test_a_horizon_is_in_years_when_the_rate_comes_from_dates(run):
    outcome = run(
        "ruin examples/claims.csv --loading 0.2 --horizon 0.5 --capital 30 --rtol 1e-3 --json"
    )
    sizes = np.loadtxt("examples/claims.csv", delimiter=",", skiprows=1, usecols=1)
    risk = pyrw.Risk(claims=sizes, rate=sizes.size / 5, loading=0.2)
    expected = risk.maximum(horizon=0.5, rtol=1e-3).sf(30)
    assert outcome.column("probability") == pytest.approx([expected], rel=1e-2)
    assert outcome.json["model"]["time_unit"] == "year"


def test_the_output_names_the_columns_the_rows_the_rate_and_the_model(run):
    prose = run("ruin examples/claims.csv --loading 0.2").prose
    for fact in ("601 rows", "'Loss'", "'Date'", "claims per year", "Poisson", "loading of 20%"):
        assert fact in prose


def test_both_tails_are_shown_only_where_they_differ_much(run, tmp_path):
    path = claims_file(
        tmp_path, np.random.default_rng(0).permutation(np.linspace(1, 1 / 400, 400)) ** -0.45
    )
    assert "with Pareto tail" not in run("ruin --loading 0.2 --capital 1 --", path).prose
    assert "with Pareto tail" in run("ruin --loading 0.2 --capital 400 --", path).prose
    empirical = run("ruin --loading 0.2 --capital 400 --json", path)
    fitted = run("ruin --loading 0.2 --capital 400 --json --tail pareto", path)
    assert fitted.column("probability") == pytest.approx(
        empirical.column("probability_pareto"), 1e-2
    )
    assert fitted.column("probability") > [100 * empirical.column("probability")[0]]


def test_a_fitted_tail_with_no_mean_is_explained(run, tmp_path):
    path = claims_file(tmp_path, np.random.default_rng(1).pareto(0.6, 400))
    assert "it has no mean" in run("ruin --loading 0.2 --capital 10 --rtol 1e-2", path).prose
    outcome = run("ruin --loading 0.2 --capital 10 --tail pareto --json", path)
    assert outcome.column("probability") == [1]
    assert "--retention" in outcome.err and "pyrw.Layer" not in outcome.err


def test_a_trend_is_told_in_words_and_as_a_warning(run, tmp_path):
    sizes = np.random.default_rng(0).random(300) + np.linspace(1, 3, 300)
    outcome = run("ruin --loading 0.2 --capital 10 --rtol 1e-3", claims_file(tmp_path, sizes))
    assert "The claim sizes show a trend" in outcome.prose
    assert outcome.err.startswith("pyrw: warning: ") and "trend" in outcome.err


def test_the_sampling_interval_holds_the_answer_and_is_far_wider_than_its_error(run, tmp_path):
    path = claims_file(tmp_path, np.random.default_rng(0).integers(1, 9, 25))
    (result,) = run(
        "ruin --loading 0.2 --capital 30 --confidence --resamples 40 --json", path
    ).json["results"]
    lower, upper = result["confidence"]
    assert lower < result["probability"] < upper
    assert upper - lower > 1000 * result["error"]


def test_the_danish_losses_give_the_reference_values(run):
    line = "ruin --loading 0.2 --capital 100 500 1000 --json"
    probabilities = run(line, cases.real_data("danish-fire.csv")).column("probability")
    assert probabilities == pytest.approx([0.2105495, 6.404306e-3, 7.178932e-5], rel=1e-5)


def test_the_danish_losses_need_a_capital_of_about_403_for_one_year(run):
    line = "ruin --loading 0.2 --horizon 1 --target 0.005 --json"
    outcome = run(line, cases.real_data("danish-fire.csv"))
    assert outcome.column("capital", "targets") == pytest.approx([403], abs=1)
