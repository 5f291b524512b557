"""The search's kernels as plain Python, so that tests can call them one by one and compile nothing."""

import functools
import importlib
import pkgutil
import random
import sys
from unittest import mock

import attrs
import networkx as nx
import numba
import numpy as np

import brute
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


def with_targets(problem, seed=0):
    """The same job for random targets, which the team's two kinds of robot see differently."""
    rng, graph, targets = random.Random(seed), problem.graph.copy(), range(15)
    pay = {target: sorted((rng.uniform(0, 9) for _ in range(2)), reverse=True) for target in targets}
    graph.graph["targets"] = {
        at: {"reward_1": one, "reward_2": seed * two / 2} for at, (one, two) in pay.items()
    }
    for *_, data in getattr(graph, problem.items.kind)(data=True):
        data["sees"] = {
            name: {target: rng.choice([1.0, 0.6, 0.2]) for target in rng.sample(targets, rng.randint(0, 5))}
            for name in brute.NAMES
        }
    team = [attrs.evolve(robot, name=brute.NAMES[robot.start > 0]) for robot in problem.robots]
    return _changed(problem, graph=graph, robots=team, reward=brute.Listed(problem.items.kind))


def with_delivery(problem, cargo=True):
    """The same job with delivery. What the robots have reached is their cargo, or else is forgotten."""
    team = [robot if cargo else attrs.evolve(robot, reached=()) for robot in problem.robots]
    return _changed(problem, robots=team, deliver=True)


def _changed(problem, **changes):
    names = "graph", "robots", "reward", "revisit", "risk_per_distance", "deliver"
    return tso.Problem(**{name: getattr(problem, name) for name in names} | changes)


VARIANTS = {
    "table": lambda problem: problem,
    "delivery": lambda problem: with_delivery(problem, cargo=False),
    "cargo": with_delivery,
    "targets": lambda problem: with_targets(problem, seed=1),
    "delivered targets": lambda problem: with_delivery(with_targets(problem)),
}


@functools.lru_cache(1)
def _goal(problem):
    """A problem's goal, and the constant by which its values exceed the problem's."""
    goal, tracks = plain.goal.Goal.of_problem(problem), [trip.safest for trip in problem.trips]
    return goal, goal.value(tracks) - problem.plan(tracks).value if goal.counts_past else 0.0


def start(method, problem, tracks, seed):
    """The state of a search that has loaded these tracks and set its prices."""
    annealer = method(_goal(problem)[0], tracks, seed, 1.0)
    annealer.advance(0.0, 0.0, 0)
    return annealer


def afresh(problem, tracks):
    """By the core, which also checks the routes: the team's value, and each robot's risk and length."""
    assert [trip.violations(track) for trip, track in zip(problem.trips, tracks, strict=True)] == [[]] * len(
        tracks
    )
    plan = problem.plan(tracks)
    return plan.value + _goal(problem)[1], np.array(
        [(-np.log(route.survival), route.length) for route in plan.routes]
    )


def spent(search):
    """By the search: each robot's risk and length."""
    return np.array(search.budgets["spent"].tolist())


def found(problem, tracks):
    """What a ledger should hold: each robot's reach of each item, or its chance of finding each target."""
    goal = _goal(problem)[0]
    return goal.found(goal.reach(tracks))


def ledger_reach(ledger):
    """The reach of every robot and item that a ledger holds."""
    reach = np.zeros(ledger.barred.shape)
    for item, count in enumerate(ledger.entries):
        for visit in ledger.visits[item, :count]:
            reach[item, visit.robot] += visit.reach
    return reach.T
