import subprocess
import sys

import cases
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pyrw.data import diagnostics_statistics as statistics
from pyrw.data.diagnostics import check_claims, check_trace


def failed(findings):
    return {finding.name for finding in findings if not finding.passed}


def sound_claims(seed, size=1000):
    rng = np.random.default_rng(seed)
    return rng.pareto(1.2, size), np.sort(rng.uniform(0, 3650, size))


@pytest.mark.parametrize("resolution", [1e-9, 1, 365])
def test_sound_claims_are_rarely_flagged_however_coarse_their_dates(resolution):
    files = (sound_claims(seed, 400) for seed in range(200))
    alarms = [failed(check_claims(sizes, times // resolution)) for sizes, times in files]
    assert sum(map(bool, alarms)) <= 5


def test_sound_traces_are_rarely_flagged():
    traces = (sound_claims(seed, 400) for seed in range(200))
    assert sum(bool(failed(check_trace(times, work))) for work, times in traces) <= 5


def test_inflation_is_found_and_told_in_words():
    sizes, times = sound_claims(0)
    findings = check_claims(sizes * 1.1 ** (times / 365), times)
    assert "claim size trend" in failed(findings)
    assert "show a trend" in findings[0].message


def test_a_growing_rate_is_a_trend_and_not_clustering():
    sizes, times = sound_claims(1)
    assert failed(check_claims(sizes, np.sqrt(times + 500))) == {"claim rate trend"}


def test_claims_that_come_in_events_are_found():
    sizes, times = sound_claims(2)
    assert "claim clustering" in failed(check_claims(sizes, np.repeat(times[::5], 5) // 1))


def test_correlated_sizes_are_found():
    noise = np.random.default_rng(3).normal(size=1001)
    assert "claim size dependence" in failed(check_claims(np.exp(noise[1:] + 0.4 * noise[:-1])))


def test_the_order_of_rows_does_not_matter_when_there_are_dates():
    sizes, times = sound_claims(4)
    years, by_size = times // 365, np.argsort(sizes)
    assert check_claims(sizes[by_size], years[by_size]) == check_claims(sizes, years)


def test_too_few_or_sorted_claims_get_no_verdict():
    sizes, _ = sound_claims(5)
    assert check_claims(np.sort(sizes)) == check_claims(sizes[:10]) == []


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_the_unit_does_not_matter(unit):
    work, times = sound_claims(6)
    scaled = [finding.p_value for finding in check_trace(times * unit, work * unit)]
    assert scaled == pytest.approx([finding.p_value for finding in check_trace(times, work)])


def test_the_rounding_of_regular_arrivals_is_not_dependence():
    assert not failed(check_trace(1.7e9 + 0.1 * np.arange(5000), np.full(5000, 0.05)))


def test_a_service_that_follows_its_gap_is_found():
    gaps, noise = np.random.default_rng(7).exponential(size=(2, 1000))
    assert failed(check_trace(np.cumsum(gaps), gaps + 3 * noise)) == {"service and gap dependence"}


def test_the_bursts_of_the_real_requests_are_found():
    trace = pd.read_csv(cases.real_data("llm-requests.csv"))
    arrivals = pd.to_datetime(trace.iloc[:, 0])
    seconds = (arrivals - arrivals[0]).dt.total_seconds()
    assert "gap dependence" in failed(check_trace(seconds, trace["service"]))


def test_statistics_agree_with_scipy():
    first, second = np.random.default_rng(8).integers(9, size=(2, 300)).astype(float)
    _, value = statistics.correlation(*map(statistics.rank_scores, (first, second)))
    assert value == pytest.approx(stats.spearmanr(first, second).statistic)
    assert statistics.chi_square_tail(250.0, 200) == pytest.approx(stats.chi2.sf(250, 200))


def test_columns_of_unequal_length_are_refused():
    with pytest.raises(ValueError, match="services must have 40 values"):
        check_trace(np.arange(40), np.ones(39))


def test_the_checks_do_not_import_scipy():
    code = "import sys, pyrw.data.diagnostics; assert 'scipy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
