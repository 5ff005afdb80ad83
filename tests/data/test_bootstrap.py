import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import cases
import numpy as np
import pytest

import pyrw
from pyrw.data.bootstrap import resample
from pyrw.data.bootstrap_poisson import poisson_tail

CLAIMS = np.random.default_rng(0).exponential(size=400)
HEAVY = np.random.default_rng(1).pareto(2.5, 400)


def test_the_standard_error_matches_a_case_with_a_formula():
    # From no capital, the ruin probability is rate * mean claim / premium.
    estimate = pyrw.Risk(claims=CLAIMS, rate=1, premium=2).confidence(0, resamples=100, rng=0)
    stderr = CLAIMS.std() / np.sqrt(CLAIMS.size) / 2
    assert estimate.value == pytest.approx(CLAIMS.mean() / 2)
    assert estimate.stderr == pytest.approx(stderr, rel=0.2)
    assert np.ptp(estimate.interval) == pytest.approx(3.92 * stderr, rel=0.25)
    assert (estimate.method, estimate.samples) == ("bootstrap", 100)


def test_a_loading_stays_fixed_where_a_loading_was_given():
    estimate = pyrw.Risk(claims=CLAIMS, loading=1).confidence([0, 10], resamples=40, rng=0)
    lower, upper = estimate.interval
    assert (lower[0], upper[0]) == pytest.approx((0.5, 0.5), rel=1e-3)
    assert lower[1] < 0.5 * np.exp(-5) < upper[1]


def test_workers_executors_and_the_order_of_rows_change_no_bit():
    def run(claims=CLAIMS, **options):
        return pyrw.Risk(claims=claims, loading=1).confidence(5, resamples=39, rng=3, **options)

    alone = run(workers=1)
    assert run(workers=3) == alone
    assert run(CLAIMS[::-1], workers=1) == alone
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        assert run(executor=executor) == alone


def test_a_queue_resamples_its_gaps_too():
    queue = pyrw.Queue(interarrival=2 * CLAIMS, service="expon()")
    estimate = queue.confidence(2, resamples=40, rng=0)
    assert estimate.value == queue.wait().sf(2)
    assert estimate.interval[0] < 0.5 / np.e < estimate.interval[1] < 0.3


def test_a_fitted_tail_is_fitted_again_under_a_layer_and_in_a_mixture():
    fitted = pyrw.fit_tail(HEAVY)
    law = pyrw.Layer(pyrw.Mixture([(0.5, fitted), (0.5, 1)]), deductible=0.5, limit=90)
    again = resample(law, np.random.default_rng(0))
    (_, refitted), (weight, constant) = again.law._parts
    assert (again.deductible, again.limit, weight, constant.mean()) == (0.5, 90, 0.5, 1)
    assert refitted.shape == pytest.approx(
        pyrw.fit_tail(refitted.sample, threshold=fitted.threshold).shape, rel=1e-6
    )
    assert refitted.shape != fitted.shape


def test_resamples_with_certain_ruin_are_counted_and_reported():
    risk = pyrw.Risk(claims=CLAIMS, rate=1, premium=1.03 * CLAIMS.mean())
    with pytest.warns(pyrw.ModelWarning, match=r"in \d+ of 40 resamples the premium does not"):
        assert risk.confidence(100, resamples=40, rng=0).interval[1] == 1


def test_resamples_whose_tail_has_no_mean_are_counted_and_reported():
    claims = pyrw.fit_tail(((np.arange(200) + 0.5) / 200) ** -0.9)
    with pytest.warns(pyrw.ModelWarning, match="resamples the fitted tail has no mean"):
        estimate = pyrw.Risk(claims=claims, loading=1).confidence(100, resamples=39, rng=0)
    assert estimate.value < estimate.interval[1] == 1


@cases.each("maximum")
def test_the_quick_method_for_resamples_is_right_wherever_it_answers(case):
    step = cases.walk(case)._step
    for level, truth in case["tail"][:4]:
        found = poisson_tail(step, np.array([float(level)]), 1e-3)
        assert found is None or np.exp(found[0]) == pytest.approx(truth, rel=1e-3, abs=0)


def test_the_quick_method_answers_for_ordinary_data():
    risk, x = pyrw.Risk(claims=pyrw.fit_tail(HEAVY), loading=0.2), np.array([0, 3.3, 200])
    log_tail, _ = poisson_tail(risk.walk._step, x, 1e-3)
    assert log_tail == pytest.approx(risk.maximum(rtol=1e-4).logsf(x), abs=1e-3)


def test_too_few_resamples_for_the_level_are_reported():
    with pytest.warns(pyrw.AccuracyWarning, match="covers only 80%"):
        pyrw.Risk(claims=CLAIMS, loading=1).confidence(5, resamples=9, rng=0)


def test_a_model_without_data_has_no_sampling_error_to_give():
    with pytest.raises(ValueError, match="neither claims nor interarrival is data"):
        pyrw.Risk(claims="expon()", loading=1).confidence(5)
