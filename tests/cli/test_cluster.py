import sys

from distributed import LocalCluster

ESTIMATE = "walk --up expon --down 'expon(scale=2)' --level 30 --seed 4 --json"


def local_cluster(workers):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    )


def test_a_cluster_does_the_work_and_gives_the_same_bits_as_threads(run):
    with local_cluster(2) as cluster:
        remote = run(ESTIMATE, "--scheduler", cluster.scheduler_address)
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) > 0
    assert remote.json == run(ESTIMATE, "--estimate").json


def test_a_scheduler_without_workers_or_one_that_is_gone_gives_one_line(run, monkeypatch):
    monkeypatch.setattr("pyrw.cli.cluster._PATIENCE_IN_SECONDS", 2)
    with local_cluster(0) as cluster:
        address = cluster.scheduler_address
        idle = run(ESTIMATE, "--scheduler", address)
    gone = run(ESTIMATE, "--scheduler", address)
    for outcome, cause in [(idle, "has no workers"), (gone, "no Dask scheduler answers")]:
        assert (outcome.status, outcome.err.count("\n")) == (1, 1)
        assert cause in outcome.err


def test_missing_dask_is_named(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "dask[distributed]" in run(ESTIMATE, "--scheduler", "tcp://127.0.0.1:0").err
