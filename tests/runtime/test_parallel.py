"""Runs on several processes and on a local Dask cluster, and their checkpoints."""

import json
import os
import warnings

import pandas as pd
import pytest
from distributed import LocalCluster

import fte
from fte.cli import main
from fte.runtime.parallel import run_tasks

SMALL = {"replicates": 2, "settings": [1, 3], "n": 60, "progress": False}
QUIET = {"jobs": 1, "progress": False}


@pytest.fixture(scope="module")
def serial():
    return fte.monte_carlo(**SMALL, jobs=1)


@pytest.fixture(scope="module")
def scheduler():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        yield cluster.scheduler_address


def test_processes_give_the_serial_results(serial):
    pd.testing.assert_frame_equal(fte.monte_carlo(**SMALL, jobs=2), serial, check_exact=True)


def test_the_command_gives_the_serial_results_on_a_cluster(serial, scheduler, tmp_path):
    output = tmp_path / "out.csv"
    command = ["simulate", "--replicates", "2", "--settings", "1", "3", "--n", "60", "--scheduler"]
    assert main([*command, scheduler, "--output", str(output)]) == 0
    pd.testing.assert_frame_equal(pd.read_csv(output), serial, rtol=1e-6)
    record = json.loads(output.with_suffix(".json").read_text())
    assert record["settings"]["seed"] == 0 and "numpy" in record["versions"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.csv", "out.json"]


def test_the_bootstrap_gives_the_serial_results_on_a_cluster(scheduler):
    study = fte.simulate(n=40)
    model = fte.CFB().fit(study.treatment, study.covariates, study.outcome)
    here = model.predict_interval(study.treatment, 0.5, resamples=6, jobs=1)
    there = model.predict_interval(study.treatment, 0.5, resamples=6, scheduler=scheduler)
    assert (here[0] == there[0]).all() and (here[1] == there[1]).all()


def test_a_killed_worker_loses_nothing(scheduler, tmp_path):
    marker = tmp_path / "killed"

    def square(k):
        if k == 5 and not marker.exists():
            marker.touch()
            os._exit(1)
        return k * k

    results = run_tasks(square, [(k,) for k in range(12)], scheduler=scheduler, progress=False)
    assert marker.exists()
    assert results == [k * k for k in range(12)]


def test_an_interrupted_run_resumes(tmp_path):
    checkpoint, tasks, calls = tmp_path / "run", [(k,) for k in range(5)], []

    def third(k):
        calls.append(k)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return k / 3

    with pytest.raises(KeyboardInterrupt):
        run_tasks(third, tasks, checkpoint=checkpoint, **QUIET)
    with checkpoint.open("a") as file:
        file.write("[3, 0.9")  # a line cut short
    for _ in range(2):
        assert run_tasks(third, tasks, checkpoint=checkpoint, **QUIET) == [k / 3 for k in range(5)]
    assert calls == [0, 1, 2, 3, 3, 4]


def test_a_checkpoint_of_format_1_opens(tmp_path):
    checkpoint = tmp_path / "run"
    checkpoint.write_text('{"format": 1, "settings": {"tasks": [[-1], [-2]]}}\n[0, 7, {}]\n')
    with pytest.warns(UserWarning, match="come from fte 0.1.0"):
        assert run_tasks(abs, [(-1,), (-2,)], checkpoint=checkpoint, **QUIET) == [7, 2]


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"n": 31},
        {"replicates": 2},
        {"estimators": {"NW": fte.NW(lam=[1, 2, 3.5, 4])}},
    ],
)
def test_a_checkpoint_from_other_settings_is_refused_and_kept(change, tmp_path):
    run = {"estimators": {"NW": fte.NW(lam=[1, 2, 3, 4])}, "replicates": 1, "n": 30, **QUIET}
    fte.monte_carlo(**run, checkpoint=tmp_path / "run")
    before = (tmp_path / "run").read_bytes()
    with pytest.raises(fte.InputError, match="other settings"):
        fte.monte_carlo(**{**run, **change}, checkpoint=tmp_path / "run")
    assert (tmp_path / "run").read_bytes() == before


@pytest.mark.parametrize("content", [b"", b"a,b\n1,2\n", b"\xff\xfe\n", b"[1]\n", b"no newline"])
def test_a_file_that_is_no_checkpoint_is_refused_and_kept(content, tmp_path):
    (tmp_path / "run").write_bytes(content)
    with pytest.raises(fte.InputError, match="not a checkpoint"):
        run_tasks(abs, [(1,)], checkpoint=tmp_path / "run", **QUIET)
    assert (tmp_path / "run").read_bytes() == content


def test_warnings_reach_the_caller_from_other_processes():
    with pytest.warns(fte.ConvergenceWarning, match="2 of 2 tasks"):
        run_tasks(warnings.warn, [("slow", fte.ConvergenceWarning)] * 2, jobs=2, progress=False)


COMMAND = ["simulate", "--replicates=2", "--settings=1", "--estimators=NW", "--n=20", "--jobs=1"]


def test_a_refused_run_does_not_block_the_corrected_one(tmp_path):
    command = [*COMMAND, "--output", str(tmp_path / "out.csv")]
    assert main([*command, "--n", "2"]) == 1
    assert main([*command, "--settings", "1", "1"]) == 0
    assert len(pd.read_csv(tmp_path / "out.csv")) == 2


@pytest.mark.parametrize(
    "paths", ["--output out.json", "--output .", "--output a.csv --checkpoint a.json"]
)
def test_paths_that_would_lose_the_table_are_refused_at_once(paths, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main([*COMMAND, *paths.split()]) == 1
    assert not list(tmp_path.iterdir())


def test_an_interrupted_command_says_how_to_resume(tmp_path, monkeypatch, capsys):
    def first_only(*task):
        if task[-1] > 0:
            raise KeyboardInterrupt
        return []

    monkeypatch.setattr("fte.experiments.replication._replicate", first_only)
    assert main([*COMMAND, "--output", str(tmp_path / "out.csv")]) == 130
    assert "out.csv.checkpoint. The same command resumes" in capsys.readouterr().err
