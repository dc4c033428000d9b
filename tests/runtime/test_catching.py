"""Tasks in threads keep their own warnings."""

import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import LocalCluster

import fte
from fte.runtime.catching import caught_warnings, ignoring
from fte.runtime.parallel import run_tasks


def test_overlapping_threads_each_get_their_own():
    together, before = threading.Barrier(4), (warnings.showwarning, list(warnings.filters))

    def task(number):
        with caught_warnings() as caught, ignoring(fte.ExtrapolationWarning):
            together.wait()
            warnings.warn(str(number), stacklevel=1)
            warnings.warn("far", fte.ExtrapolationWarning, stacklevel=1)
            together.wait()
        return [str(warning) for warning in caught]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(task, range(4))) == [["0"], ["1"], ["2"], ["3"]]
    assert (warnings.showwarning, warnings.filters) == before


def test_threaded_dask_workers_report_every_warning():
    def task(number):
        time.sleep(0.01 * (number % 3))  # so that the tasks overlap unevenly
        warnings.warn("slow", fte.ConvergenceWarning, stacklevel=1)
        time.sleep(0.01)

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=4, **local) as cluster,
        pytest.warns(fte.ConvergenceWarning, match="12 of 12 tasks"),
    ):
        tasks = [(number,) for number in range(12)]
        run_tasks(task, tasks, scheduler=cluster.scheduler_address, progress=False)
