import multiprocessing
import signal
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from itertools import islice
from operator import itemgetter

import numpy as np
import pytest

import pyrw
from pyrw.simulate import progress
from pyrw.simulate.blocks import Runner

QUEUE = pyrw.Queue(
    interarrival="expon(scale=2)", service=pyrw.Mixture([(0.5, 1), (0.5, "lognorm(0.5)")])
)


def simulate(customers=2e7, **options):
    return QUEUE.simulate(customers, levels=[0, 5], rng=0, **options)


def block_numbers(count, **options):
    with Runner(**options) as runner:
        return list(runner.run(itemgetter(2), (0, 0), range(count)))


def test_results_come_in_the_order_of_the_blocks():
    def slow_at_first(key):
        time.sleep(0.05 * (key[2] == 0))
        return key

    with Runner(4) as runner:
        assert list(runner.run(slow_at_first, (1, 2), range(500))) == [
            (1, 2, i) for i in range(500)
        ]


def test_a_run_that_is_left_early_does_little_more():
    started = []
    with Runner(2) as runner:
        list(islice(runner.run(started.append, (0, 0), range(10**15)), 3))
    assert 3 <= len(started) < 30


def test_an_error_in_a_block_reaches_the_caller():
    with pytest.raises(ZeroDivisionError), Runner(2) as runner:
        list(runner.run(lambda key: 1 / (key[2] - 5), (0, 0), range(10)))


def test_threads_and_executors_change_no_bit():
    expected = simulate(workers=1)
    assert simulate(workers=3) == expected
    with ThreadPoolExecutor(2) as threads:
        assert simulate(executor=threads) == expected
        assert threads.submit(abs, -1).result() == 1, "the caller's executor stays open"
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes:
        assert simulate(executor=processes) == expected


def test_large_data_go_to_dask_once_and_change_no_bit():
    distributed = pytest.importorskip("distributed")
    # Dask warns if this much travels with a task.
    queue = pyrw.Queue(interarrival="expon(scale=2e6)", service=np.arange(1.5e6))
    local = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(
        processes=False,
        protocol="tcp://",
        n_workers=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs=local,
        set_as_default=False,
    ) as client:
        assert queue.simulate(1e5, rng=0, executor=client) == queue.simulate(1e5, rng=0)


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(
    "endless",
    [
        lambda workers: simulate(1e15, workers=workers),
        lambda workers: QUEUE.walk.first_passage(1000, below=-1e15, workers=workers),
    ],
    ids=["queue", "passage"],
)
def test_ctrl_c_stops_an_endless_run_and_its_threads(endless, workers):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
            endless(workers)
    finally:
        signal.signal(signal.SIGINT, before)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("pyrw")]


@pytest.mark.parametrize(
    ("terminal", "quiet_seconds", "shown"), [(True, 0, True), (False, 0, False), (True, 99, False)]
)
def test_progress_shows_only_for_a_long_run_on_a_terminal(
    terminal, quiet_seconds, shown, capsys, monkeypatch
):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", quiet_seconds)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    assert block_numbers(3, workers=1) == [0, 1, 2]
    out, err = capsys.readouterr()
    assert not out and ("Simulating" in err if shown else not err)
