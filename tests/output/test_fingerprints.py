"""A saved bound survives another processor's rounding, and no change to the problem."""

import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import tso_framework as tso
from tso_framework.files.plans.digests import Part
from tso_framework.files.plans.fingerprint import LEAST_NOISE, Fingerprint

SOLVE = "solve edges.csv --nodes nodes.csv --start depot --min-survival 0.8 --no-improve --output plan.json"
EVALUATE = "evaluate edges.csv plan.json --nodes nodes.csv"
MAKE_FILES = """
import sys, tso_framework as tso
for job in "buoys", "islands", "mixed":
    problem = tso.read_scenario(f"{sys.argv[1]}/{job}.toml").problem()
    plan = tso.solve(problem, work=0.01, improve=False)
    tso.write_plan(plan, f"{job}.json", problem)
    tso.sweep(problem, results=job, callback=lambda *_: True)
    open(f"{job}/robots-9_survival-0.5_seed-0.infeasible", "w").close()
"""


def saved(problem):
    return json.loads(json.dumps(Fingerprint.of(problem).to_json()))


def jittered(values, rng, bits=2):
    return values + np.spacing(values) * rng.integers(-bits, bits + 1, np.shape(values))


def town(size, **settings):
    """Streets of about 20 m on the globe."""
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(size, size))
    for node, data in graph.nodes(data=True):
        data.update(lat=47 + node // size * 2e-4, lon=8 + node % size * 3e-4)
    usual = {"start": 0, "robots": 2, "min_survival": 0.8, "risk_per_distance": 1e-4}
    return tso.Problem(graph, **usual | settings)


@pytest.mark.parametrize("size", [1, 50, 300_000])
def test_noise_in_every_number_matches_and_a_small_change_in_one_does_not(size):
    rng = np.random.default_rng(size)
    values = rng.lognormal(0, 1, size)
    values[1:2] = 1e15
    summary = Part(computed=[values]).summary()
    for _ in range(5):
        assert Part(computed=[jittered(values, rng)]).matches(summary, LEAST_NOISE)
        changed = values.copy()
        changed[rng.integers(size)] *= 1 + 1e-8
        assert not Part(computed=[changed]).matches(summary, LEAST_NOISE)
    for other in 2 * values, -values, np.append(values, 0), np.append(values[:-1], np.inf):
        assert not Part(computed=[other]).matches(summary, LEAST_NOISE)
    assert Part(computed=[values[::-1]]).matches(summary, LEAST_NOISE) == (size == 1)


@pytest.mark.parametrize("size", [3, 60])
@pytest.mark.parametrize("reward", ["sensing", "edge"])
def test_a_problem_is_recognised_when_every_function_rounds_differently(size, reward, monkeypatch):
    here, rng = town(size, reward=reward), np.random.default_rng(0)
    before = saved(here)
    for name in "sin", "cos", "arcsin", "arcsinh", "log", "log1p":
        monkeypatch.setattr(np, name, partial(lambda exact, x: jittered(exact(x), rng, 1), getattr(np, name)))
    there = town(size, reward=reward)
    assert not np.array_equal(there.network.lengths, here.network.lengths)
    assert Fingerprint.of(there).differences(before) == []


@pytest.mark.parametrize(
    ("change", "part"),
    [
        ({"min_survival": 0.8 - 1e-15}, "team.min_survival"),
        ({"max_length": 1e9}, "team.max_length"),
        ({"robots": 3}, "team.size"),
        ({"end": tso.ANYWHERE}, "team.end"),
        ({"revisit": True}, "team.revisit"),
        ({"risk_per_distance": 1.0000000001e-4}, "network.risk_per_distance"),
        ({"collected": [5]}, "reward.amounts"),
        ({"reward": "edge"}, "reward.amounts"),
    ],
)
def test_a_changed_field_is_named(change, part):
    assert Fingerprint.of(town(4, **change)).differences(saved(town(4))) == [part]


@pytest.mark.parametrize(
    ("reward", "name"), [("node", "reward"), ("node", "survival"), ("field", "variance")]
)
def test_a_changed_attribute_is_noticed(reward, name):
    problem = town(4, reward=reward)
    graph = problem.graph.copy()
    graph.nodes[15][name] = 0.999999
    assert Fingerprint.of(problem.replace(graph=graph)).differences(saved(problem))


def test_a_field_at_its_default_has_no_part():
    assert {"team.max_length", "team.revisit", "team.reached"}.isdisjoint(saved(town(2)))


@pytest.mark.parametrize("damage", [None, 5, [], ["x"], {"a": 1}, [None, [1e999]], [None, ["a", 1]]])
def test_a_damaged_part_vouches_for_nothing(damage):
    parts = saved(town(2))
    if isinstance(damage, list) and damage[1:]:
        damage = [parts["network.lengths"][0], *damage[1:]]
    assert Fingerprint.of(town(2)).differences(parts | {"network.lengths": damage}) == ["network.lengths"]


def test_a_dropped_bound_is_said_with_its_reason(run):
    run(SOLVE)
    assert "Upper bound" in (kept := run(EVALUATE)).stdout and "dropped" not in kept.stderr
    for command, reason in [
        (f"{EVALUATE} --min-survival 0.1", "team.min_survival"),
        ("export edges.csv plan.json steps.csv --nodes nodes.csv --revisit", "team.revisit"),
        ("evaluate edges.csv plan.json", "figures differ"),
    ]:
        result = run(command)
        assert "Upper bound" not in result.stdout
        assert "upper bound is dropped" in result.stderr and reason in result.stderr
    tso.write_plan(tso.read_plan("plan.json"), "plan.json")
    assert "does not say which job" in run(EVALUATE).stderr


def test_files_move_between_processors(run):
    inputs = Path(__file__).parents[1] / "release" / "frozen" / "inputs"
    found = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    other = os.environ | {"NPY_DISABLE_CPU_FEATURES": " ".join(found)}
    subprocess.run([sys.executable, "-c", MAKE_FILES, inputs], env=other, check=True)
    for job in "buoys", "islands", "mixed":
        assert "Upper bound" in run("evaluate", str(inputs / f"{job}.toml"), f"{job}.json").stdout
        problem = tso.read_scenario(inputs / f"{job}.toml").problem()
        assert tso.sweep(problem, results=job, callback=lambda *_: True).interrupted
        with pytest.raises(tso.InputError, match="another solver"):
            tso.sweep(problem, results=job, work=2)
