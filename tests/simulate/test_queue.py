import tracemalloc

import numpy as np
import pytest

import pyrw


def mm1(load, unit=1.0):
    return pyrw.Queue(interarrival=f"expon(scale={unit / load})", service=f"expon(scale={unit})")


def covers(estimate, truth):
    return (estimate.interval[0] <= truth) & (truth <= estimate.interval[1])


@pytest.mark.parametrize(("load", "customers"), [(0.5, 20_000), (0.95, 300_000)])
def test_intervals_cover_for_92_to_98_percent_of_400_seeds(load, customers):
    queue, mean = mm1(load), load / (1 - load)
    tails = np.array([load, 0.3, 0.05])
    levels = np.log(load / tails) / (1 - load)
    runs = [queue.simulate(customers, levels=levels, rng=seed, workers=1) for seed in range(400)]
    coverage = np.mean([[covers(run.mean, mean), *covers(run.tail, tails)] for run in runs], axis=0)
    assert np.all((coverage >= 0.92) & (coverage <= 0.98)), coverage


@pytest.mark.parametrize(
    ("service", "second_moment"),
    [(1, 1), ("gamma(2, scale=0.5)", 1.5), ([0.5, 0.5, 2], 1.5), ("lomax(6, scale=5)", 2.5)],
)
def test_the_mean_wait_is_that_of_pollaczek_and_khinchine(service, second_moment):
    mean = pyrw.Queue(interarrival="expon(scale=1.25)", service=service).simulate(2e6, rng=0).mean
    assert abs(mean.value - 2 * second_moment) < 4 * mean.stderr < 0.05 * mean.value


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_the_unit_does_not_matter(unit):
    plain, scaled = (mm1(0.8, u).simulate(1e5, levels=3 * u, rng=0) for u in (1, unit))
    assert scaled.tail.interval == pytest.approx(plain.tail.interval)
    assert scaled.mean.interval == pytest.approx(np.multiply(plain.mean.interval, unit))


def test_round_off_does_not_push_a_lattice_wait_over_a_level():
    queue = pyrw.Queue(interarrival=0.3, service=pyrw.Discrete([0.2, 0.4], [0.6, 0.4]))
    tail = queue.simulate(1e6, levels=[0, 0.1, 0.3], rng=0).tail
    assert np.all(np.abs(tail.value - (2 / 3) ** np.array([1, 2, 4])) < 4 * tail.stderr)


def test_the_tail_has_the_shape_and_order_of_the_levels():
    levels = np.array([[5, 0], [-1, 5], [np.inf, 1]])
    run = mm1(0.5).simulate(1e5, levels=levels, rng=0)
    singles = [mm1(0.5).simulate(1e5, levels=x, rng=0).tail.value for x in levels.flat]
    assert run.tail.value.ravel().tolist() == singles and isinstance(singles[0], float)
    assert run.tail.interval[0][1, 0] == 1 and run.tail.interval[1][2, 0] == 0
    assert "P(W > 5)" in repr(run)
    assert mm1(0.5).simulate(1e5, rng=0).mean == run.mean


def test_a_level_never_reached_gets_an_upper_limit_that_holds():
    levels = np.arange(100, 400, 10)
    for seed in range(20):
        tail = mm1(0.95).simulate(2e5, levels=levels, rng=seed, workers=1).tail
        unseen = tail.value == 0
        assert unseen.any() and np.all(tail.stderr > 0)
        assert np.all(covers(tail, 0.95 * np.exp(-0.05 * levels))[unseen])


def test_a_queue_in_which_nobody_can_wait_is_exact():
    run = pyrw.Queue(interarrival=2, service="uniform(0, 2)").simulate(10, levels=[-1, 0])
    assert run.mean.interval == (0, 0) and run.tail.value.tolist() == [1, 0]


@pytest.mark.parametrize(
    ("queue", "customers"),
    [
        (mm1(0.5), 1),
        (mm1(0.99), 10_000),
        (mm1(1 - 1e-9), 1000),
        (
            pyrw.Queue(
                interarrival="expon(scale=2)", service=pyrw.Discrete([1, 1e6], [1 - 1e-9, 1e-9])
            ),
            1e6,
        ),
    ],
    ids=["one customer", "heavy traffic", "all but critical", "a rare huge service"],
)
def test_a_run_too_short_for_the_steady_state_warns(queue, customers):
    with pytest.warns(pyrw.AccuracyWarning, match="too short"):
        queue.simulate(customers, levels=[1], rng=0)


def test_heavy_tails_warn_and_an_infinite_mean_is_reported_as_such():
    with pytest.warns(pyrw.AccuracyWarning, match="no finite variance"):
        pyrw.Queue(interarrival=2, service="lomax(2.5)").simulate(1e5, rng=0)
    with pytest.warns(pyrw.AccuracyWarning, match="mean wait is infinite"):
        run = pyrw.Queue(interarrival=4, service="lomax(1.5)").simulate(1e5, rng=0)
    assert run.mean.value == np.inf


def test_an_overloaded_queue_is_refused():
    with pytest.raises(pyrw.DriftError, match="load < 1"):
        mm1(1.0).simulate(1000)


@pytest.mark.parametrize(
    "options",
    [{"customers": 0}, {"levels": [np.nan]}, {"workers": 0}, {"rng": "a"}, {"executor": "local"}],
)
def test_a_bad_argument_is_named(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        mm1(0.5).simulate(**{"customers": 1000, **options})


def test_memory_does_not_grow_with_the_number_of_blocks(monkeypatch):
    monkeypatch.setattr("pyrw.simulate.queue._BLOCK_CUSTOMERS", 1000)
    queue, peaks = mm1(0.5), []
    queue.simulate(1e4, levels=range(50), rng=0)
    for customers in 1e4, 1e6:
        tracemalloc.start()
        run = queue.simulate(customers, levels=range(50), rng=0, workers=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]
    assert abs(run.mean.value - 1) < 4 * run.mean.stderr
