"""Bounds for targets and delivery: their shortcuts against brute force, and how tight they are."""

import functools
import math
import os

import networkx as nx
import numpy as np
import pytest

import brute
import tso_framework as tso
from evidence import evidence_of
from tso_plugins.bounds import base, curves, cut_flow, register_bounds, target_program
from tso_plugins.rewards.targets import TargetsReward

BOUNDS = {bound.name: bound for bound in register_bounds()}
SEEDS = range(int(os.environ.get("TSO_TEST_SEEDS", "10")))


@functools.cache
def crowd(seed):
    """Five robots, and their optimum."""
    reward = None if seed % 3 == 1 else "targets"
    problem = brute.random_problem(
        seed, reward, robots=5, mixed=seed % 2, most_routes=4, deliver=seed % 3 > 0
    )
    return problem, brute.optimum(problem)


def scattered(sites, radius=None, detection=1.0, **job):
    graph = nx.Graph(free_travel=True)
    for site, (x, y) in enumerate(np.random.default_rng(0).random((sites, 2))):
        graph.add_node(site, x=x, y=y)
    if radius:
        job["reward"] = TargetsReward(radius=radius, detection=detection)
    return tso.Problem(graph, start=0, robots=2, min_survival=0.85, risk_per_distance=0.11, **job)


def proven(name, problem, certify=False):
    """A method's bound, given a poor plan."""
    return BOUNDS[name]().prove(evidence_of(problem, certify=certify), tso.Effort()).upper_bound


@pytest.mark.parametrize("seed", SEEDS)
def test_the_shortcuts_for_large_problems_hold(seed, monkeypatch):
    monkeypatch.setattr(base, "MAX_LOOKS", 0)
    monkeypatch.setattr(curves, "MAX_PIECES", 2)
    monkeypatch.setattr(target_program, "MAX_BUNDLE", 1)
    monkeypatch.setattr(target_program, "PATIENCE", 2)
    problem, best = crowd(seed)
    for name in "reachable", "knapsack", "flow":
        assert proven(name, problem) >= best, name
    assert proven("exhaustive", problem) == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize(
    ("job", "name", "share"),
    [
        ({"radius": 0.25}, "lagrangian", 0.95),
        ({"radius": 0.3, "detection": 0.4}, "flow", 0.8),
        ({"deliver": True}, "flow", 0.85),
        ({"radius": 0.25, "deliver": True}, "flow", 0.85),
    ],
)
def test_the_slower_methods_are_tighter_and_still_hold(job, name, share, monkeypatch):
    monkeypatch.setattr(cut_flow, "FIRST_ARCS", 1)
    monkeypatch.setattr(target_program, "PATIENCE", 5)
    problem = scattered(10, **job)
    best, cheap, tight = (proven(method, problem, True) for method in ("exhaustive", "knapsack", name))
    assert share * tight <= best <= tight * (1 + 1e-9) < cheap


@pytest.mark.parametrize("job", [{"radius": 0.2, "detection": 0.2}, {"deliver": True}])
def test_the_default_bound_knows_that_the_budgets_run_out(job):
    problem = scattered(150, **job)
    assert proven("knapsack", problem) < 0.9 * proven("reachable", problem)


def test_overlapping_looks_lower_the_guarantee():
    plans = [tso.solve(scattered(7, radius), oracle="exact", improve=False) for radius in (1e-9, 0.6)]
    assert plans[0].guarantee == pytest.approx(1 - math.exp(-0.85))
    assert 0 < plans[1].guarantee < plans[0].guarantee
