import copy
import math

import networkx as nx
import numpy as np
import pytest

import brute
import tso_framework as tso


def line(**edge):
    graph = nx.Graph()
    nx.add_path(graph, ["a", "b", "c"], **edge)
    return graph


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_any_graph_class_and_any_ids_go_in_and_the_graph_is_unchanged(kind):
    ids = [(0, 0), "x", frozenset({1}), 2.5]
    graph = kind()
    nx.add_cycle(graph, ids, survival="0.99", length="2")
    before = copy.deepcopy(graph)
    plan = tso.solve(tso.Problem(graph, start=frozenset({1}), min_survival=0.9))
    assert set(plan.routes[0].nodes) == set(ids)
    assert plan.value == pytest.approx(sum(0.99**step for step in range(1, 5)))
    assert plan.routes[0].length == 8
    assert nx.utils.graphs_equal(graph, before)


def test_the_two_directions_of_a_street_are_one_item_and_parallel_streets_are_not():
    graph = nx.MultiDiGraph()
    for tail, head, length in [(0, 1, 5), (0, 1, 7), (1, 0, 7), (1, 0, 5)]:
        graph.add_edge(tail, head, length=length, oneway="False")
    graph.add_edge(1, 1, length=3, oneway=False, reversed=False)
    graph.add_edge(1, 1, length=3, oneway=False, reversed=True)
    graph.add_edges_from([(1, 2), (2, 1)], length=1, oneway=True)
    problem = tso.Problem(graph, start=0, max_length=100, reward="edge", revisit=True)
    assert sorted(data["length"] for data in problem.items.data) == [1, 1, 3, 5, 7]
    assert tso.solve(problem).value == 5


def test_a_route_exactly_at_its_limits_is_feasible():
    problem = tso.Problem(
        line(survival=0.9, length=0.1), start="a", end="c", min_survival=0.81, max_length=0.2
    )
    assert tso.solve(problem).routes[0].nodes == ("a", "b", "c")


def test_almost_safe_edges_are_not_lost():
    problem = tso.Problem(line(survival=1 - 1e-12), start="a", end="c", min_survival=0.5)
    assert tso.solve(problem).value == pytest.approx(2)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"min_survival": 0.95}, "best attainable survival is 0.9$"),
        ({"max_length": 1}, "the shortest is 2 long"),
        ({"min_survival": 0.8, "max_length": 5}, "within a length of 5 .* best attainable survival is 0.64"),
    ],
)
def test_an_infeasible_problem_says_what_is_attainable(limits, message):
    graph = line(survival=0.8, length=1)
    graph.add_edge("a", "c", survival=0.9, length=9)
    with pytest.raises(tso.InfeasibleError, match=message):
        tso.solve(tso.Problem(graph, start="a", end="c", **limits))


def test_a_route_that_is_neither_safest_nor_shortest_is_found():
    graph = nx.MultiGraph()
    for survival, length in [(0.99, 9), (0.9, 5), (0.5, 1)]:
        graph.add_edge("a", "b", survival=survival, length=length)
    plan = tso.solve(tso.Problem(graph, start="a", end="b", min_survival=0.8, max_length=6))
    assert plan.routes[0].keys == (1,)


@pytest.mark.parametrize(
    ("edge", "arguments", "message"),
    [
        ({"survival": 1.2}, {}, "edge 'a' to 'b': survival must be between 0 and 1"),
        ({"survival": math.nan}, {}, "finite"),
        ({"length": -1}, {}, "length must be at least 0"),
        ({}, {"min_survival": 0.5}, "nothing is risky"),
        ({}, {"max_length": 5}, "has no length"),
        ({}, {"risk_per_distance": 0.1}, "no length to derive"),
        ({}, {"start": "A"}, "start 'A' is not among the network's nodes; did you mean 'a'"),
        ({}, {"robots": 0}, "between 1 and 1,000"),
        ({}, {"robots": 1.5}, "whole number"),
        ({}, {"robots": [tso.Robot("a")]}, "on each Robot"),
        ({}, {"reward": "nod"}, "the rewards are node, edge, .*did you mean 'node'"),
    ],
)
def test_bad_input_names_its_cause(edge, arguments, message):
    with pytest.raises(tso.InputError, match=message):
        tso.Problem(line(**edge), **{"start": "a"} | arguments)


def test_a_dead_end_needs_revisit():
    problem = tso.Problem(line(survival=0.99), start="a", min_survival=0.5)
    assert (problem.reachable_reward, problem.replace(revisit=True).reachable_reward) == (2, 3)


@pytest.mark.parametrize("seed", range(40))
def test_best_reach_is_never_below_a_real_route(seed):
    problem = brute.random_problem(seed, reward="node", mixed=True)
    for trip in problem.trips:
        for reach in brute.reaches(problem, trip.robot):
            assert all(trip.best_reach[node] >= chance - 1e-12 for node, chance in reach.items())


def test_free_travel_on_the_globe_uses_great_circles_and_site_survival():
    graph = nx.Graph(free_travel=True)
    graph.add_node("equator", lat=0, lon=0)
    graph.add_node("north", lat=1, lon=0, survival=0.5)
    graph.add_node("far", lat=50, lon=0)
    problem = tso.Problem(graph, start="equator", max_length=300_000, risk_per_distance=1e-6)
    route = tso.solve(problem).routes[0]
    assert route.length == pytest.approx(2 * 111_195, rel=1e-5)
    assert route.survival == pytest.approx(0.5 * np.exp(-1e-6 * route.length))
