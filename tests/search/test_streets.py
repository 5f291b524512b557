"""Whole runs on street networks, with the table of stops and with the flow search."""

import random

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import timed
import tso_framework as tso
from kernels import mixed_team, network
from tso_plugins.search.goal import Goal
from tso_plugins.search.streets import tuning
from tso_plugins.search.streets.methods import street_methods
from tso_plugins.search.streets.stops import StopTable


def one_run(problem, work):
    """The best team of a run in two stages, or None if none suits the problem."""
    goal = Goal.of_problem(problem)
    for method in street_methods(goal, tso.Effort()) if goal.has_work else ():
        annealer = method(goal, [trip.safest for trip in problem.trips], 1, 1.0)
        for part in range(3):
            annealer.advance(part / 3, (part + 1) / 3, work // 3)
        return annealer.best().tracks
    return None


def test_a_route_in_the_table_costs_what_its_walk_does():
    graph, rng = network(nx.MultiDiGraph, 40, 1, degree=1), random.Random(1)
    problem = tso.Problem(graph, robots=mixed_team([]), revisit=True)
    goal = Goal.of_problem(problem)
    table = StopTable(goal, np.arange(40) < 12, workers=2)
    for trip, own in zip(goal.trips, table.goal_for(goal).trips, strict=True):
        route = tso.Track([own.start, *rng.sample(range(5, 12), 4), np.flatnonzero(own.ends)[0]])
        walk = table.walk_of(trip, route)
        assert trip.violations(walk) == []
        assert trip.trace(walk).risk[-1] == approx(own.trace(route).risk[-1])
        assert trip.trace(walk).length[-1] == approx(own.trace(route).length[-1])
        assert set(route.nodes) <= set(table.stops_of(trip, walk, np.arange(40) < 12).nodes)


@pytest.mark.parametrize(("most", "value"), [(40, 3 * 0.99), (22, 3 * 0.8)])
def test_a_shorter_riskier_way_is_taken_when_the_range_needs_it(most, value):
    graph = nx.Graph()
    nx.add_path(graph, range(11), survival=0.99**0.1, length=2.0)  # the table's way
    graph.add_edge(0, 10, survival=0.8, length=1.0)
    nx.add_path(graph, [0, 11, 12], survival=0.01, length=1.0)
    nx.add_path(graph, [10, 13], survival=1.0, length=0.0)
    nx.set_node_attributes(graph, dict.fromkeys(graph, 0.0) | {10: 1.0, 13: 2.0}, "reward")
    job = tso.Problem(graph, start=0, end=13, min_survival=0.78, max_length=most / 2, revisit=True)
    assert tso.solve(job, work=0.1, bounds=[]).value == approx(value)


def test_runs_in_two_stages_find_the_optimum_of_tiny_timed_jobs(monkeypatch):
    monkeypatch.setattr(tuning, "MIN_NODES", 0)
    monkeypatch.setattr("tso_plugins.search.methods.suits_sites", lambda trip: False)
    hits = []
    for seed in range(40):
        problem = timed.random_timed(seed, free=False, revisit=True, required=False)
        if tracks := one_run(problem, 600_000):
            value, best = timed.value(problem, problem.plan(tracks)), timed.optimum(problem)
            assert value <= best + 1e-9
            hits.append(value == approx(best))
    assert len(hits) > 15 and np.mean(hits) > 0.9


@pytest.mark.parametrize("limit", [{"max_length": 110}, {"max_duration": 220}])
def test_a_patrol_crosses_poor_ground_to_the_streets_that_pay(limit):
    """One robot can just cover the far grid, 30 empty streets away, if it leaves the near one alone."""
    graph = nx.disjoint_union(*[nx.grid_2d_graph(5, 5, periodic=True)] * 2)
    nx.set_edge_attributes(graph, {edge: 1.0 + (edge[0] >= 25) for edge in graph.edges}, "reward")
    nx.add_path(graph, [0, *range(50, 79), 25], reward=0.0)
    nx.set_edge_attributes(graph, 1.0, "length")
    nx.set_edge_attributes(graph, 2.0, "travel_time")
    problem = tso.Problem(graph, start=0, robots=2, reward="edge", revisit=True, **limit)
    assert problem.plan(one_run(problem, 10_000_000)).value == 150
