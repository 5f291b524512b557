"""SIGTERM keeps the best plan, as Ctrl-C does."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import tso_framework as tso
from tso_framework.cli.signals import sigterm_as_ctrl_c, uninterrupted

pytestmark = pytest.mark.skipif(os.name != "posix", reason="signals and process groups")

PLUGIN = '''
import time
import tso_framework as tso

class Tour(tso.Oracle):
    """Goes round, and after some calls waits for a signal."""

    name = "tour"
    options = [
        tso.Option("calls", int, 1, "How many calls it answers at once."),
        tso.Option("listens", bool, False, "Whether it stops when it is asked to."),
    ]

    def solve(self, task, effort):
        self._count = getattr(self, "_count", 0) + 1
        if self._count > self.calls:
            print("waiting", flush=True)
            while not (self.listens and effort.is_over()):
                time.sleep(0.01)
        tour = tso.Track([0, 1, 2, 0])
        return tso.Answer(task.trip.safest if task.trip.violations(tour) else tour)

@tso.hookimpl
def register_oracles():
    return [Tour]
'''
JOB = "edges.csv --plugin tour.py --oracle tour --no-improve --start a"
LISTENS = "--option tour.listens=yes"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("edges.csv").write_text("source,target,survival\na,b,0.99\nb,c,0.99\nc,a,0.99\n")
    Path("tour.py").write_text(PLUGIN)


def terminate(command):
    """Stop a command as ``timeout`` does. Its output ends only when its workers have ended too."""
    arguments = [sys.executable, "-m", "tso_framework", *command.split()]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(arguments, start_new_session=True, **pipes) as process:
        try:
            assert process.stdout.readline() == "waiting\n"
            process.terminate()
            os.killpg(process.pid, signal.SIGTERM)
            errors = process.communicate(timeout=120)[1]
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    assert "Traceback" not in errors and "Interrupted" in errors, errors
    return process.returncode


def test_solve_and_replan_save_the_best_plan():
    assert terminate(f"solve {JOB} --robots 2 --min-survival 0.9 -o plan.json") == 0
    assert terminate(f"replan {JOB} plan.json --min-survival 0.9 -o rest.json {LISTENS}") == 0
    for plan in map(tso.read_plan, ("plan.json", "rest.json")):
        assert plan.interrupted and plan.value > 2.9


def test_the_route_that_an_oracle_holds_is_kept():
    assert terminate(f"solve {JOB} --min-survival 0.9 -o plan.json --option tour.calls=0 {LISTENS}") == 0
    assert tso.read_plan("plan.json").value > 2.9


def test_a_sweep_keeps_its_finished_runs_and_stops_its_workers():
    assert terminate(f"sweep {JOB} --robots 1,2 --min-survival 0.9 --processes 1 --results runs") == 130
    assert [tso.read_plan(file).value > 2.9 for file in Path("runs").glob("robots-*")] == [True]


@pytest.mark.parametrize("ctrl_c", [signal.default_int_handler, signal.SIG_IGN])
def test_a_request_to_stop_waits_for_the_plan_to_be_saved(ctrl_c):
    before, steps = signal.signal(signal.SIGINT, ctrl_c), []
    usual = signal.getsignal(signal.SIGTERM)
    try:
        with pytest.raises(KeyboardInterrupt), sigterm_as_ctrl_c(), uninterrupted():
            signal.raise_signal(signal.SIGTERM)
            steps.append("saved")
        assert steps == ["saved"]
        assert (signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)) == (ctrl_c, usual)
    finally:
        signal.signal(signal.SIGINT, before)
