"""Files that the release wrote open whole: plans keep their bounds, and sweeps resume."""

import json
import math
import warnings
from pathlib import Path

import attrs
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
# Which files' logarithms this numpy repeats to the last bit. With AVX-512, numpy 1 repeats neither.
PROBES = [0.911, 0.968]
ODD_LOGS = tuple(x for x, log in zip(PROBES, np.log(PROBES), strict=True) if log != math.log(x))
THIS_KIND = {(): "plain", (0.968,): "avx512"}.get(ODD_LOGS)

pytestmark = pytest.mark.usefixtures("frozen")


@pytest.fixture(params=["plain", "avx512"])
def kind(request):
    """The kind of processor that wrote the files."""
    return request.param


def run(command):
    result = CliRunner().invoke(main, command.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def stop(done, total):
    return True


def assert_same_plan(new, old):
    for name in ("value", "upper_bound", "greedy_value", "expected_survivors"):
        figure = getattr(old, name)
        assert getattr(new, name) == (figure and pytest.approx(figure, rel=1e-9)), name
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
    output = run(f"evaluate inputs/{name.partition('.')[0]}.toml {kind}/{name} --output again.json")
    if kind == "avx512" != THIS_KIND and "upper bound is dropped" in output:
        assert Path(kind, name).read_bytes() != Path("plain", name).read_bytes()
        old = attrs.evolve(
            old, upper_bound=None, bound_method=None, greedy_value=None
        )  # nothing can check it
    assert_same_plan(tso.read_plan("again.json"), old)


@pytest.mark.skipif(THIS_KIND is None, reason="the release would compute a third fingerprint here")
@pytest.mark.parametrize("name", PLANS)
def test_a_new_plan_file_has_all_that_the_release_reads(name):
    run(f"evaluate inputs/{name.partition('.')[0]}.toml {THIS_KIND}/{name} --output again.json")
    new, old = (json.loads(Path(file).read_text()) for file in ("again.json", f"{THIS_KIND}/{name}"))
    assert new["format"] == old["format"] and new.keys() >= old.keys()
    assert new["problem"].items() >= old["problem"].items()


def test_a_released_bound_is_not_shown_for_another_job(kind):
    output = run(f"evaluate inputs/buoys.toml {kind}/buoys.json --min-survival 0.5")
    assert "upper bound is dropped" in output and "Upper bound" not in output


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
    assert old.upper_bound is not None
    with warnings.catch_warnings(record=True, action="always") as said:
        found = tso.sweep(scenario.problem(), seeds=[0, 1], results=file.parent, callback=stop, **solver)
    if any("bounds are dropped" in str(one.message) for one in said):
        assert job == "islands" and kind != THIS_KIND  # its hazards differ in their last bits
        old = attrs.evolve(old, upper_bound=None, bound_method=None)
    assert found.interrupted
    assert [(one.seed, one.plan) for one in found.runs] == [(0, old)]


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


@pytest.mark.parametrize(
    ("job", "file", "old", "new"),
    [
        ("buoys", "buoys.toml", "visits = 12", "visits = 11"),
        ("buoys", "buoys.csv", "pier,0,0,0,1", "pier,0,0,0,1\nfar,9000,9000,1,1"),
        ("mixed", "trails.csv", "fen,hut,3.4,0.968", "fen,hut,3.4,0.967"),
        ("mixed", "mixed.toml", "work = 0.05", "work = 0.06"),
    ],
)
def test_a_sweep_refuses_a_change_that_its_runs_do_not_show(kind, job, file, old, new):
    Path("inputs", file).write_text(Path("inputs", file).read_text().replace(old, new))
    scenario = tso.read_scenario(f"inputs/{job}.toml")
    with pytest.raises(tso.InputError, match="different job"):
        tso.sweep(scenario.problem(), results=f"{kind}/{job}.runs", **scenario.solve_arguments())
