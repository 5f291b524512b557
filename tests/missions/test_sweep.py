"""Sweeps: the table, resuming, plugins on workers, and a real Dask cluster on loopback."""

import csv
import random
import subprocess
import sys
import threading
import time

import networkx as nx
import pytest

import tso_framework as tso
from tso_framework.extend.registry import registry
from tso_framework.missions.sweeps.results import tabulate
from tso_framework.missions.sweeps.runs import Setting

PLUGIN = """
import functools, itertools, os, pathlib, time
import tso_framework as tso

RUNS = itertools.count()

@functools.cache
def twice(amount):
    return 2 * amount

class Doubled(tso.TableReward):
    name = "doubled-for-sweeps"
    options = (tso.Option("gate", str, "", "While this folder has a file 'hold', later runs wait."),)

    def increments(self, item, data):
        hold = pathlib.Path(self.gate, "hold")
        if item == 0 and self.gate and hold.exists() and next(RUNS) > 0:
            hold.with_name(f"{os.getpid()}.busy").touch()
            while hold.exists():
                time.sleep(0.02)
        return [twice(data.get("reward", 1))]

@tso.hookimpl
def register_rewards():
    return [Doubled]
"""
QUICK = {"work": 0.05, "bounds": []}


def ladder(**settings):
    graph = nx.ladder_graph(4)
    for number, edge in enumerate(graph.edges):
        graph.edges[edge]["survival"] = 0.98 - 0.01 * (number % 4)
    return tso.Problem(graph, **{"start": 0, "end": 7, "min_survival": 0.7} | settings)


@pytest.fixture(scope="module")
def doubled(tmp_path_factory):
    path = tmp_path_factory.mktemp("plugin") / "doubled.py"
    path.write_text(PLUGIN)
    tso.load_plugin(path)
    yield type(ladder(reward="doubled-for-sweeps").reward)
    registry.cache_clear()


@pytest.fixture(scope="module")
def finished(doubled, tmp_path_factory):
    """A local sweep, with its problem, its settings and its folder."""
    gate = tmp_path_factory.mktemp("gate")
    problem = ladder(reward=doubled(gate=str(gate)))
    settings = {"robots": [1, 2, 3], "min_survival": [0.7, 0.8, 0.99], **QUICK}
    return (
        problem,
        settings,
        gate / "runs",
        tso.sweep(problem, results=gate / "runs", processes=2, **settings),
    )


def test_each_row_is_what_solve_gives(finished):
    problem, _, _, sweep = finished
    assert [(run.robots, run.min_survival) for run in sweep.runs][:4] == [
        (1, 0.7),
        (1, 0.8),
        (1, 0.99),
        (2, 0.7),
    ]
    for run in sweep.runs:
        alone = ladder(robots=run.robots, min_survival=run.min_survival, reward=problem.reward)
        if run.min_survival == 0.99:
            assert run.plan is None and "best attainable survival" in run.note
        else:
            assert run.plan == tso.solve(alone, workers=1, **QUICK) == tso.read_plan(run.file)
            assert run.expected_losses == pytest.approx(run.robots - run.plan.expected_survivors)


def test_the_efficient_runs_are_those_that_none_beats():
    rng = random.Random(0)
    points = [(rng.randrange(8), rng.randrange(8) / 8) for _ in range(40)]
    plans = [
        tso.Plan(value=value, routes=[tso.Route(tso.Robot(0), [0], [], [alive], [0])])
        for value, alive in points
    ]
    runs = tabulate([(Setting(1, 0.5, seed), plan) for seed, plan in enumerate(plans)], None)
    beaten = [
        any(other != own and other[0] >= own[0] and other[1] >= own[1] for other in points) for own in points
    ]
    assert [not run.efficient for run in runs] == beaten


def test_the_table_and_the_plot_are_written(finished, tmp_path):
    sweep = finished[-1]
    sweep.write_table(tmp_path / "sweep.csv")
    sweep.plot(tmp_path / "sweep.svg")
    rows = list(csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines()))
    assert [float(row["value"]) if row["value"] else None for row in rows] == [
        run.value for run in sweep.runs
    ]
    assert "<svg" in (tmp_path / "sweep.svg").read_text()


def test_a_worker_needs_no_plugin_file_of_its_own(tmp_path):
    path = tmp_path / "plugin.py"
    path.write_text(PLUGIN.replace("doubled-for-sweeps", "doubled-again"))
    tso.load_plugin(path)
    problem = ladder(reward="doubled-again")
    sweep = tso.sweep(problem, callback=lambda done, total: path.unlink(missing_ok=True), **QUICK)
    assert sweep.runs[0].value == pytest.approx(2 * tso.solve(ladder(), workers=1).value)


def test_an_interrupted_sweep_resumes(finished, tmp_path):
    problem, settings, _, whole = finished

    def press_ctrl_c(done, total):
        if done == 2:
            raise KeyboardInterrupt

    part = tso.sweep(problem, results=tmp_path, processes=1, callback=press_ctrl_c, **settings)
    assert (part.interrupted, len(part.runs)) == (True, 2)
    counts = []
    resumed = tso.sweep(
        problem, results=tmp_path, processes=1, callback=lambda done, _: counts.append(done), **settings
    )
    assert (resumed, counts) == (whole, list(range(2, 10)))


def test_an_interrupted_run_is_not_kept(tmp_path, monkeypatch):
    def stopped_early(packed, settings, processes):
        yield settings[0], tso.solve(ladder(), callback=lambda progress: True)

    monkeypatch.setattr("tso_framework.missions.sweeps.sweep.on_this_machine", stopped_early)
    assert tso.sweep(ladder(), results=tmp_path) == tso.Sweep((), interrupted=True)
    assert [file.name for file in tmp_path.iterdir()] == ["sweep.json"]
    assert tso.sweep(ladder(revisit=True), results=tmp_path).interrupted  # no runs, so any job may have it


def test_another_job_is_not_resumed(finished):
    problem, settings, folder, _ = finished
    graph = problem.graph.copy()
    graph.edges[0, 1]["survival"] = 0.5
    for part, other, more in [
        ("network", problem.replace(graph=graph), {}),
        ("team", problem.replace(revisit=True), {}),
        ("reward", problem.replace(reward="node"), {}),
        ("solver", problem, {"improve": False}),
    ]:
        with pytest.raises(tso.InputError, match=f"different job, with another {part};"):
            tso.sweep(other, results=folder, **settings, **more)
    with pytest.raises(tso.InputError, match="holds other files"):
        tso.sweep(problem, results=folder.parent)


@pytest.mark.parametrize(
    "settings",
    [{"robots": [0]}, {"min_survival": [1.2]}, {"seeds": []}, {"seeds": range(10**9)}, {"processes": 0}],
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(tso.InputError):
        tso.sweep(ladder(), **settings)


def wait_for(condition):
    for _ in range(6000):
        if result := condition():
            return result
        time.sleep(0.02)
    raise TimeoutError


def test_a_cluster_that_loses_a_worker_gives_the_same_table(finished, tmp_path):
    distributed = pytest.importorskip("distributed")
    problem, settings, folder, local = finished
    gate, killed = folder.parent, []

    def kill_a_busy_worker():
        try:
            pid = int(wait_for(lambda: next(gate.glob("*.busy"), None)).stem)
            victim = next(worker for worker in workers if worker.pid == pid)
            victim.kill()
            killed.append(victim.wait())
        finally:
            (gate / "hold").unlink()

    (gate / "hold").touch()  # each worker finishes one run, and is held in its second
    killer = threading.Thread(target=kill_a_busy_worker)
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with distributed.LocalCluster(n_workers=0, **loopback) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += [
            "--host=127.0.0.1",
            "--dashboard-address=127.0.0.1:0",
            "--no-dashboard",
            "--no-nanny",
            "--nthreads=1",
        ]
        workers = [subprocess.Popen([*command, f"--local-directory={tmp_path}"]) for _ in range(2)]
        try:
            wait_for(lambda: len(cluster.scheduler.workers) == 2)
            killer.start()
            remote = tso.sweep(problem, scheduler=cluster.scheduler_address, **settings)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    killer.join()
    assert len(killed) == 1
    assert remote.rows() == local.rows()
    assert remote == local


def test_thresholds_may_be_percentages_as_for_a_robot():
    graph = nx.cycle_graph(3)
    nx.set_edge_attributes(graph, 0.95, "survival")
    found = tso.sweep(tso.Problem(graph, start=0), min_survival=["99%", "90%"], processes=1, improve=False)
    assert [(run.min_survival, len(run.plan.routes[0].nodes)) for run in found.runs] == [(0.99, 1), (0.9, 3)]
