"""The search's kernels as plain Python, so that tests can call them one by one and compile nothing."""

import importlib
import pkgutil
import random
import sys
from unittest import mock

import networkx as nx
import numba
import numpy as np

import tso_framework as tso
import tso_plugins


def _plain_search():
    """A second copy of `tso_plugins.search`, with all its modules, imported without the compiler."""
    importlib.import_module("tso_plugins.search.postman")  # libraries must load before sys.modules is patched
    with (
        mock.patch.dict(sys.modules),
        mock.patch.dict(vars(tso_plugins)),
        mock.patch.object(numba.config, "DISABLE_JIT", True),
    ):
        for name in list(sys.modules):
            if name.startswith(("tso_plugins.search", "tso_plugins.compiled")):
                del sys.modules[name]
        package = importlib.import_module("tso_plugins.search")
        for module in pkgutil.walk_packages(package.__path__, "tso_plugins.search."):
            importlib.import_module(module.name)
    return package


plain = _plain_search()


def with_prizes(graph, rng):
    """Give every node and edge falling increments, some of them zero."""
    for data in [*graph.nodes.values(), *graph.edges.values()]:
        pay = sorted((rng.choice([0, 1, 1]) * rng.uniform(1, 9) for _ in range(3)), reverse=True)
        data.update(reward=pay[0], reward_1=pay[0], reward_2=pay[1], reward_3=pay[2])
    return graph


def network(kind, size, seed, degree):
    """A two-way ring with random further edges, of a networkx class."""
    rng, graph = random.Random(seed), kind()
    pairs = [(node, (node + step) % size) for node in range(size) for step in (1, -1)]
    pairs += [rng.sample(range(size), 2) for _ in range(degree * size)]
    for pair in pairs:
        survival, rough = rng.choice([1.0, rng.uniform(0.97, 1)]), rng.uniform(0.95, 1)
        graph.add_edge(*pair, survival=survival, rough=rough, length=rng.uniform(1, 4))
    nx.set_node_attributes(graph, {3: 0.98}, "survival")
    return with_prizes(graph, rng)


def mixed_team(reached):
    """Robots with every kind of end, whose limits no route of these tests comes near."""
    limits = {"min_survival": 1e-4, "max_length": 1e4}
    return [
        tso.Robot(0, **limits),
        tso.Robot(0, **limits),
        tso.Robot(1, {2, 3, 4}, reached=reached, **limits),
        tso.Robot(2, tso.ANYWHERE, survival_column="rough", **limits),
    ]


def start(method, problem, tracks, seed):
    """The state of a search that has loaded these tracks and set its prices."""
    annealer = method(plain.goal.Goal(problem.trips, np.array(problem.increments)), tracks, seed, 1.0)
    annealer.advance(0.0, 0.0, 0)
    return annealer


def afresh(problem, tracks):
    """By the core, which also checks the routes: the team's value, and each robot's risk and length."""
    assert [trip.violations(track) for trip, track in zip(problem.trips, tracks, strict=True)] == [[]] * len(
        tracks
    )
    plan = problem.plan(tracks)
    return plan.value, np.array([(-np.log(route.survival), route.length) for route in plan.routes])


def spent(search):
    """By the search: each robot's risk and length."""
    return np.array(search.budgets["spent"].tolist())


def ledger_reach(ledger):
    """The reach of every robot and item that a ledger holds."""
    reach = np.zeros(ledger.barred.shape)
    for item, count in enumerate(ledger.entries):
        for visit in ledger.visits[item, :count]:
            reach[item, visit.robot] += visit.reach
    return reach.T
