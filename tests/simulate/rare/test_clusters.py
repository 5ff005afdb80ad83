"""The same bits from threads, from processes, and from a Dask cluster that loses a worker."""

import logging
import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import pyrw

QUEUE = pyrw.Queue(interarrival="gamma(2, scale=0.5)", service="gamma(3, scale=0.3)")
HEAVY = pyrw.Walk("lomax(3, scale=1.5)", 1)


def tilting_large_data(executor):
    """Tables this large are sent ahead of the tasks, and must outlive a worker too."""
    walk = pyrw.Walk(np.random.default_rng(0).gamma(2, size=400_000), 3)
    return walk.estimate(100, rtol=0.002, rng=3, executor=executor)


def steady_state(executor):
    result = QUEUE.simulate(40_000_000, levels=[1, 10], rng=3, executor=executor)
    return result.mean, result.tail


def every_method(executor):
    options = {"rtol": 0.03, "rng": 3, "executor": executor}
    return [
        QUEUE.walk.estimate([1, 20], **options),
        pyrw.Walk("lomax(2.5)", "expon()").estimate(1e4, **options),
        pyrw.Walk(np.random.default_rng(0).gamma(2, size=10_000), 3).estimate(30, **options),
        HEAVY.estimate(1e4, **options),
        HEAVY.estimate(1e3, steps=20, **options),
    ]


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with (
        # On a busy machine a killed worker restarts slowly, and the cluster would give it up.
        pytest.importorskip("dask").config.set({"distributed.deploy.lost-worker-timeout": "10m"}),
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


class KillsAWorker:
    """An executor that passes tasks to a client. One of them kills the worker that runs it."""

    def __init__(self, client, mark):
        self.client, self.mark, self.submitted = client, mark, 0

    def __getattr__(self, name):
        return getattr(self.client, name)

    def submit(self, work, *arguments, **options):
        def die_once_then_work(*arguments, mark=self.mark):
            if not mark.exists():
                mark.write_text(str(os.getpid()))
                os.kill(os.getpid(), signal.SIGKILL)
            return work(*arguments)

        self.submitted += 1
        chosen = die_once_then_work if self.submitted == 7 else work
        return self.client.submit(chosen, *arguments, **options)


def test_a_process_pool_gives_the_same_bits_as_threads():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert every_method(pool) == every_method(None)


@pytest.mark.parametrize("run", [every_method, steady_state])
def test_dask_gives_the_same_bits_as_threads(client, run):
    assert run(client) == run(None)


@pytest.mark.parametrize("run", [tilting_large_data, steady_state])
def test_the_bits_survive_a_worker_killed_in_mid_run(client, run, tmp_path):
    client.wait_for_workers(2, timeout=120)
    executor = KillsAWorker(client, tmp_path / "killed")
    assert run(executor) == run(None)
    assert int(executor.mark.read_text()) != os.getpid()
    assert executor.submitted > 7
