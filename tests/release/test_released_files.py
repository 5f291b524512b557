"""Files that the release wrote open whole: plans keep their bounds, and sweeps resume."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import tso_framework as tso
from tso_framework.cli import main

FROZEN = Path(__file__).with_name("frozen")
PLANS = sorted(path.name for path in (FROZEN / "plain").glob("*.json"))
SWEEPS = sorted(path.stem for path in (FROZEN / "plain").glob("*.runs"))
SOLVERS = {
    "ferries": {"oracle": "heuristic", "linearizer": "optimistic", "improver": "team", "certify": True}
}
THIS_KIND = "plain" if np.log(np.full(16, 0.968))[0] == math.log(0.968) else "avx512"

pytestmark = pytest.mark.usefixtures("frozen")


@pytest.fixture(params=[THIS_KIND])
def kind(request):
    """The kind of processor that wrote the files."""
    return request.param


def run(command):
    result = CliRunner().invoke(main, command.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def assert_same_plan(new, old):
    for name in ("value", "upper_bound", "greedy_value", "expected_survivors"):
        assert getattr(new, name) == pytest.approx(getattr(old, name), rel=1e-9), name
    assert (new.bound_method, new.history) == (old.bound_method, old.history)
    for route, before in zip(new.routes, old.routes, strict=True):
        assert (route.robot, route.nodes, route.keys) == (before.robot, before.nodes, before.keys)
        assert route.alive + route.distance == pytest.approx(before.alive + before.distance, rel=1e-9)


@pytest.mark.parametrize("name", PLANS)
def test_a_plan_keeps_its_figures_and_its_bound(kind, name):
    old, written = tso.read_plan(f"{kind}/{name}"), json.loads(Path(kind, name).read_text())
    assert (old.value, old.upper_bound) == (written["value"], written["upper_bound"])
    assert old.upper_bound >= old.value > 0
    assert [list(route.nodes) for route in old.routes] == [route["nodes"] for route in written["routes"]]
    run(f"evaluate inputs/{name.partition('.')[0]}.toml {kind}/{name} --output again.json")
    assert_same_plan(tso.read_plan("again.json"), old)


@pytest.mark.parametrize(
    ("before", "situation", "after"),
    [("trails", "first", "trails.replan"), ("trails.replan", "second", "trails.replan-2")],
)
def test_a_situation_means_what_it_meant(before, situation, after):
    """The released re-plans are proven optimal, so the same situation must give the same value."""
    run(
        f"replan inputs/trails.toml plain/{before}.json --situation inputs/{situation}.situation.json "
        "--thresholds own --output again.json"
    )
    new, old = tso.read_plan("again.json"), tso.read_plan(f"plain/{after}.json")
    assert old.gap < 1e-8
    assert new.value == pytest.approx(old.value, rel=1e-9)
    assert (new.history["lost"], new.history["changed"]) == (old.history["lost"], old.history["changed"])
    for route, released in zip(new.routes, old.routes, strict=True):
        for name in ("start", "end", "reached", "min_survival", "max_length"):
            value, expected = getattr(route.robot, name), getattr(released.robot, name)
            assert value == (pytest.approx(expected) if isinstance(expected, float) else expected)


@pytest.mark.parametrize("job", SWEEPS)
def test_a_sweep_keeps_its_finished_run(kind, job):
    scenario, (file,) = tso.read_scenario(f"inputs/{job}.toml"), Path(kind, f"{job}.runs").glob("robots-*")
    old, solver = tso.read_plan(file), scenario.solve_arguments() | SOLVERS.get(job, {})
    found = tso.sweep(
        scenario.problem(), seeds=[0, 1], results=file.parent, callback=lambda *_: True, **solver
    )
    assert found.interrupted
    assert [(one.seed, one.plan) for one in found.runs] == [(0, old)]
    assert old.upper_bound is not None


def test_a_sweep_resumes(kind):
    (file,) = Path(kind, "buoys.runs").glob("robots-*")
    before = file.read_bytes()
    output = run(f"sweep inputs/buoys.toml --seeds 0,1 --results {file.parent} --output table.csv")
    assert "1 of 2 runs" in output
    assert file.read_bytes() == before
    assert len(list(file.parent.glob("robots-*"))) == len(Path("table.csv").read_text().splitlines()) - 1 == 2


@pytest.mark.parametrize("change", [{"max_length": 11000}, {"risk_per_distance": 7e-6}, {"hazards": []}])
def test_a_sweep_still_refuses_another_job(kind, change):
    scenario = tso.read_scenario("inputs/farms.toml", **change)
    with pytest.raises(tso.InputError, match="different job"):
        tso.sweep(scenario.problem(), results=f"{kind}/farms.runs", **scenario.solve_arguments())
