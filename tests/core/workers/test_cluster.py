"""A real scheduler and two workers, on this machine's loopback address."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from functools import partial

import pytest
from distributed import Client, LocalCluster

import epirhythm as er
from epirhythm import InputError
from epirhythm.cli.demo_towns import demo_panel
from epirhythm.core.workers import cluster as cluster_module
from epirhythm.core.workers.parallel import parallel_map, parallel_results, seeded
from epirhythm.output.csv_tables import table_bytes

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None}


@dataclass
class Cluster:
    address: str
    client: Client
    workers: dict


@pytest.fixture
def scheduler():
    with LocalCluster(n_workers=0, scheduler_kwargs={"dashboard": False}, **LOOPBACK) as local:
        yield local


@pytest.fixture
def cluster(scheduler, tmp_path):
    address = scheduler.scheduler_address
    command = [sys.executable, "-m", "dask", "worker", address, "--host", "127.0.0.1"]
    command += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--local-directory", tmp_path]
    workers = {
        name: subprocess.Popen([*command, "--name", name], stderr=subprocess.DEVNULL)
        for name in ("first", "second")
    }
    try:
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield Cluster(address, client, workers)
    finally:
        for worker in workers.values():
            worker.kill()
            worker.wait()


def tables(result):
    return {name: table_bytes(frame) for name, frame in result._tables().items()}


def test_tables_equal_the_local_ones_also_when_a_worker_is_killed(cluster):
    panel = demo_panel().select(to=2014)
    for analysis in (er.spread, er.cycles, er.waves, er.outlook):
        with_cluster = analysis(panel, scheduler=cluster.address)
        assert tables(with_cluster) == tables(analysis(panel, jobs=1))

    def busy(dask_scheduler):
        at_work = {
            worker.name
            for worker in dask_scheduler.workers.values()
            if any("_call" in str(task.key) for task in worker.processing)
        }
        return "first" in at_work

    fit = partial(er.seasons, panel, method="nuts", draws=200)
    with ThreadPoolExecutor(1) as background:
        running = background.submit(fit, scheduler=cluster.address)
        while not cluster.client.run_on_scheduler(busy):
            assert not running.done(), running.result()
            time.sleep(0.02)
        cluster.workers["first"].kill()
        assert not running.done()
        assert tables(running.result(timeout=300)) == tables(fit(jobs=1))


def test_work_is_shared_and_outlives_a_worker_but_not_the_last(cluster, scheduler, monkeypatch):
    def draw(item):
        time.sleep(0.05)
        return os.getpid(), seeded(1, item).normal()

    results = parallel_results(draw, range(60), jobs=None, label="", scheduler=cluster.address)
    seen = [next(results) for _ in range(20)]
    assert len({pid for pid, _ in seen} - {os.getpid()}) == 2
    cluster.workers["second"].kill()
    assert [x for _, x in [*seen, *results]] == [seeded(1, item).normal() for item in range(60)]

    monkeypatch.setattr(cluster_module, "_PATIENCE", 1)
    naps = parallel_results(time.sleep, [0, 60], jobs=1, label="", scheduler=cluster.address)
    next(naps)
    cluster.workers["first"].kill()
    with ThreadPoolExecutor(1) as background, closing(scheduler):
        cluster.client.close()
        with pytest.raises(InputError, match=r"Every worker .* has gone"):
            background.submit(list, naps).result(timeout=40)


def test_a_worker_with_another_python_is_refused_before_it_is_sent_code(scheduler, monkeypatch):
    workers = {"tcp://127.0.0.1:1": {"packages": {"python": "3.99.0.final.0"}}}
    monkeypatch.setattr(Client, "wait_for_workers", lambda *_, **__: None)
    monkeypatch.setattr(Client, "get_versions", lambda _: {"workers": workers})
    monkeypatch.setattr(Client, "run", None)
    with pytest.raises(InputError, match=r"runs Python 3\.99\."):
        parallel_map(abs, [1], jobs=1, label="", scheduler=scheduler.scheduler_address)


def test_a_scheduler_without_workers_and_one_that_is_gone(scheduler, monkeypatch):
    monkeypatch.setattr(cluster_module, "_PATIENCE", 1)
    ask = partial(parallel_map, abs, [1], jobs=1, label="", scheduler=scheduler.scheduler_address)
    with pytest.raises(InputError, match="has no worker"):
        ask()
    scheduler.close()
    with pytest.raises(InputError, match="No Dask scheduler answers"):
        ask()


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"\.\[cluster\]"):
        parallel_map(abs, [1], jobs=1, label="", scheduler="unused")
