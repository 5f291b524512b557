"""Of plans of equal value, the safest is returned, and of those the shortest."""

import math
import random

import networkx as nx
import pytest

import ties
import tso_framework as tso
from tso_framework.engine.progress import Monitor
from tso_plugins.search.team import TeamSearch


def length(plan):
    return sum(route.length for route in plan.routes)


def sites(points):
    graph = nx.Graph(free_travel=True)
    graph.add_nodes_from((node, {"x": x, "y": y}) for node, (x, y) in enumerate(points))
    return graph


def wheel(spokes):
    """A hub, and sites on a circle of radius 1 in random order."""
    angles = [2 * math.pi * spoke / spokes for spoke in random.Random(0).sample(range(spokes), spokes)]
    return sites([(0, 0), *((math.cos(angle), math.sin(angle)) for angle in angles)])


def streets(size, lengths=(1,), closed=0.0):
    rng, graph = random.Random(size), nx.grid_2d_graph(size, size)
    graph.remove_edges_from([edge for edge in graph.edges if rng.random() < closed])
    nx.set_edge_attributes(graph, {edge: rng.choice(lengths) for edge in graph.edges}, "length")
    return nx.convert_node_labels_to_integers(graph.subgraph(max(nx.connected_components(graph), key=len)))


def ways(*edges, **rewards):
    graph = nx.MultiGraph()
    for tail, head, survival, distance in edges:
        graph.add_edge(tail, head, survival=survival, length=distance)
    nx.set_node_attributes(graph, dict.fromkeys(graph, 0) | rewards, "reward")
    return graph


class Count(tso.SetReward):
    def value(self, reached):
        return len(reached)


class Idle(tso.Improver):
    def improve(self, greedy, tracks, effort):
        yield tracks


class Stay(tso.Oracle):
    def solve(self, task, effort):
        return tso.Answer(task.trip.safest)


@pytest.mark.parametrize("reward", ["node", "edge", "multi-visit", "cells"])
def test_small_problems_get_the_best_of_their_equal_plans(reward):
    for seed in [*range(10), 24]:
        problem, best = ties.tied_problem(seed, reward)
        assert ties.figures(tso.solve(problem, work=0.3, workers=1)) == pytest.approx(best, abs=1e-8), seed


@pytest.mark.parametrize(
    "settings",
    [
        {"seed": 1},
        {"seed": 2, "time_limit": 30},
        {"improve": False},
        {"improver": "one-at-a-time"},
        {"improver": Idle()},
        {"oracle": "exact"},
    ],
    ids=["default", "timed", "greedy", "one-at-a-time", "other-improver", "exact"],
)
def test_when_all_reward_fits_the_route_is_the_shortest(settings):
    tour = tso.solve(tso.Problem(wheel(10), start=0, max_length=100), workers=1, **settings)
    assert (tour.value, length(tour)) == pytest.approx((11, 2 + 9 * 2 * math.sin(math.pi / 10)))
    patrol = tso.solve(tso.Problem(streets(3), start=0, reward="edge", revisit=True), workers=1, **settings)
    assert (patrol.value, length(patrol)) == (12, 16)


@pytest.mark.parametrize("reward", ["node", Count()])
def test_one_robot_tours_a_lattice_and_the_others_stay_at_home(reward):
    lattice = sites([(x, y) for x in range(8) for y in range(8)])
    plan = tso.solve(tso.Problem(lattice, start=0, robots=3, reward=reward), workers=1)
    assert plan.value == 64
    assert sorted(route.length for route in plan.routes) == pytest.approx([0, 0, 64])


def test_the_chosen_sites_get_a_short_route_when_not_all_fit():
    line = sites([(0, 0), *((x, 0) for x in (3, -1, 2, -2, 1)), (100, 0)])
    assert length(tso.solve(tso.Problem(line, start=0, max_length=50), workers=1)) == pytest.approx(10)


def test_a_patrol_of_two_way_streets_is_a_shortest_postman_walk():
    graph = streets(10, range(50, 150), closed=0.2)
    odd, pairs = [node for node in graph if graph.degree(node) % 2], nx.Graph()
    for node in odd:
        distances = nx.single_source_dijkstra_path_length(graph, node, weight="length")
        pairs.add_weighted_edges_from((node, other, distances[other]) for other in odd if other != node)
    shortest = graph.size("length") + sum(
        pairs.edges[pair]["weight"] for pair in nx.min_weight_matching(pairs)
    )
    plan = tso.solve(tso.Problem(graph, start=0, reward="edge", revisit=True), workers=1, work=0.3)
    assert (plan.value, length(plan)) == (graph.size(), shortest)


def test_a_patrol_of_one_way_streets_is_a_shortest_postman_walk():
    rng, graph = random.Random(1), nx.DiGraph()
    for a, b in nx.grid_2d_graph(8, 8).edges:
        is_forward = a[0] % 2 == 0 if a[0] == b[0] else a[1] % 2 == 1
        graph.add_edge(*((a, b) if is_forward else (b, a)), length=rng.randint(50, 150))
    nx.set_node_attributes(
        graph, {node: graph.out_degree(node) - graph.in_degree(node) for node in graph}, "demand"
    )
    shortest = graph.size("length") + nx.min_cost_flow_cost(graph, weight="length")
    plan = tso.solve(tso.Problem(graph, start=(0, 0), reward="edge", revisit=True), workers=1)
    assert (plan.value, length(plan)) == (graph.size(), shortest)


@pytest.mark.parametrize("reward", ["node", "edge"])
@pytest.mark.parametrize("seed", range(3))
def test_saving_never_costs_value_and_repeats(reward, seed):
    rng, graph = random.Random(seed), streets(6, (1, 2, 3))
    nx.set_edge_attributes(graph, {edge: rng.choice([1, 1, 1, 0.97]) for edge in graph.edges}, "survival")
    problem = tso.Problem(graph, start=0, robots=2, max_length=45, reward=reward, revisit=True)
    seen, settings = [], {"seed": seed, "work": 0.1, "workers": 2}
    plan = tso.solve(problem, callback=lambda progress: seen.append(progress.value), **settings)
    assert plan.value == pytest.approx(max(seen), rel=1e-12)
    assert plan == tso.solve(problem, **settings)


@pytest.mark.parametrize("revisit", [False, True])
def test_the_core_alone_finds_the_safest_and_then_shortest_way_home(revisit):
    graph = ways(
        ("s", "prize", 1, 1),
        ("prize", "t", 0.8, 1),
        ("prize", "far", 0.9, 9),
        ("far", "t", 1, 9),
        ("prize", "near", 1, 5),
        ("prize", "near", 1, 2),
        ("near", "t", 0.9, 2),
        ("prize", "beyond", 1, 50),
        ("beyond", "t", 1, 50),
        prize=1,
    )
    problem = tso.Problem(graph, start="s", end="t", max_length=30, revisit=revisit)
    for start in (["s", "prize", "t"], ["s", "prize", "far", "t"]):
        plan = tso.solve(problem, oracle=Stay(), improve=False, warm_start=[start], bounds=[])
        assert ties.figures(plan) == pytest.approx((1, 0.1, 5))


@pytest.mark.parametrize("reward", ["node", Count()])
def test_the_core_alone_keeps_a_robot_that_adds_nothing_at_home(reward):
    problem = tso.Problem(wheel(3), start=0, robots=2, reward=reward)
    plan = tso.solve(
        problem, oracle=Stay(), improve=False, warm_start=[[0, 1, 2, 3, 0], [0, 2, 0]], bounds=[]
    )
    assert [route.nodes for route in plan.routes] == [(0, 1, 2, 3, 0), (0,)]


def test_a_backup_that_the_search_has_no_sample_for_is_kept():
    class Rough(Count):
        samples = 1

    graph = nx.DiGraph()
    graph.add_edge("s", "a", survival=0.6)
    graph.add_edge("t", "a", survival=0.6)
    problem = tso.Problem(graph, robots=[tso.Robot(start, tso.ANYWHERE) for start in "st"], reward=Rough())
    both, one = (problem.tracks([["s", "a"], route]) for route in (["t", "a"], ["t"]))
    assert problem.objective.value(problem.reach(both)) == problem.objective.value(problem.reach(one))
    plan = tso.solve(problem, warm_start=problem.plan(both), workers=1)
    assert plan.value == problem.plan(both).value > problem.plan(one).value


def test_a_plan_from_a_bound_is_shortened_too():
    class Finder(tso.Bound):
        def prove(self, evidence, effort):
            return tso.Proof(7, [tso.Track([*range(7), 0])])

    class Shortener(Idle):
        def reduce_waste(self, problem, tracks, effort):
            if len(tracks[0].nodes) > 1:
                yield from TeamSearch().reduce_waste(problem, tracks, effort)

    plan = tso.solve(tso.Problem(wheel(6), start=0), oracle=Stay(), improver=Shortener(), bounds=[Finder()])
    assert (plan.value, length(plan)) == pytest.approx((7, 7))


def test_the_monitor_ranks_by_value_then_safety_then_length():
    graph = ways(
        ("s", "a", 1, 1), ("a", "t", 0.8, 1), ("a", "t", 0.9, 7), ("a", "t", 0.9, 5), ("s", "t", 1, 1), a=1
    )
    problem = tso.Problem(graph, start="s", end="t")
    position = problem.network.edges.position
    best_first = [
        [tso.Track([0, 1, 2], [position(("s", "a", 0)), position(("a", "t", key))])] for key in (2, 1, 0)
    ]
    best_first.append([tso.Track([0, 2])])
    for rank, better in enumerate(best_first):
        for worse in best_first[rank + 1 :]:
            for offers in ([better, worse], [worse, better]):
                monitor = Monitor(problem, None, 0.0)
                for tracks in offers:
                    monitor.offer(tracks)
                assert monitor.best.tracks is better
