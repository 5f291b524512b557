"""Whole solves with targets and delivery, and the goal that the search gets for them."""

import itertools
import math
import random

import networkx as nx
import pytest
from pytest import approx

import brute
import mixes
import tso_framework as tso
from kernels import VARIANTS, afresh, mixed_team, network
from tso_plugins.search.detours.annealer import DetourAnnealer
from tso_plugins.search.goal import Goal, Team
from tso_plugins.search.route_pool import RoutePool
from tso_plugins.search.sites.annealer import SiteAnnealer
from tso_plugins.search.subproblems import pick_subproblems

NEW_VARIANTS = [variant for variant in VARIANTS if variant != "table"]


class Stay(tso.Oracle):
    supports = tso.FIRST_RELEASE | {"targets", "delivery"}

    def solve(self, task, effort):
        return tso.Answer(task.trip.safest)


def seeing(graph, sees):
    """A graph whose nodes surely see the targets that are listed for them."""
    graph.graph["targets"] = {target: {} for seen in sees.values() for target in seen}
    for node, data in graph.nodes(data=True):
        data["sees"] = {"robot": dict.fromkeys(sees.get(node, ()), 1.0)}
    return graph


def line(*places):
    graph = nx.Graph(free_travel=True)
    graph.add_nodes_from((site, {"x": x, "y": 0}) for site, x in enumerate(places))
    return graph


@pytest.mark.parametrize(("targets", "deliver"), [(True, False), (False, True), (True, True)])
def test_the_search_alone_finds_the_optimum_of_small_mixes(targets, deliver):
    """It may miss a route that pays only by way of a site that does not, as it may with a table."""
    missed = []
    for seed in range(20):
        problem = mixes.random_mix(seed, targets, deliver)
        plan = tso.solve(problem, bounds=[], work=0.3, workers=1)
        assert plan.value == approx(mixes.value(problem, plan)), seed
        missed += [seed] * (plan.value != approx(mixes.optimum(problem)))
    assert len(missed) <= 1, missed


@pytest.mark.parametrize("revisit", [False, True])
def test_the_oracle_finds_the_best_route_with_delivery(revisit):
    for seed in range(10):
        problem = brute.random_problem(seed, revisit=revisit, robots=1, deliver=True)
        assert tso.solve(problem, improve=False, bounds=[]).value == approx(brute.optimum(problem)), seed


@pytest.mark.parametrize("variant", NEW_VARIANTS)
@pytest.mark.parametrize(
    ("method", "reward", "revisit"),
    [(SiteAnnealer, "node", False), (DetourAnnealer, "node", False), (DetourAnnealer, "edge", True)],
)
def test_a_long_run_keeps_an_exact_account_of_the_value(method, reward, revisit, variant):
    team = mixed_team([(5, 6)] if reward == "edge" else [5, 6])
    table = tso.Problem(network(nx.Graph, 16, 0, degree=150), robots=team, reward=reward, revisit=revisit)
    problem = VARIANTS[variant](table)
    annealer = method(Goal.of_problem(problem), [trip.safest for trip in problem.trips], 1, 1.0)
    annealer.advance(0.0, 1.0, 10_000_000)
    plan = problem.plan(annealer.best().tracks)
    assert annealer.best().value == approx(afresh(problem, annealer.best().tracks)[0], rel=1e-10)
    assert plan.value > problem.reachable_reward * 0.3


@pytest.mark.parametrize("method", [SiteAnnealer, DetourAnnealer])
def test_the_account_is_exact_for_a_first_team_that_goes_straight_to_its_ends(method):
    graph = seeing(nx.complete_graph(4), {1: "ab", 2: "bc", 3: "d"})
    nx.set_edge_attributes(graph, 0.9, "survival")
    problem = tso.Problem(graph, robots=[tso.Robot(0, 1), tso.Robot(0, 2)], reward=brute.Listed())
    annealer = method(Goal.of_problem(problem), [tso.Track([0, 1]), tso.Track([0, 2])], 1, 1.0)
    annealer.advance(0.0, 0.0, 0)
    assert annealer.run.value == approx(0.9 + 0.99 + 0.9)


@pytest.mark.parametrize("variant", NEW_VARIANTS)
def test_a_subproblem_gains_exactly_what_its_whole_team_gains(variant):
    problem = VARIANTS[variant](tso.Problem(network(nx.Graph, 12, 0, degree=150), robots=mixed_team([5]) * 3))
    goal, rng = Goal.of_problem(problem), random.Random(1)

    def random_tracks(trips):
        return [tso.Track([t.start, *rng.sample(range(5, 12), 3), int(t.ends.argmax())]) for t in trips]

    tracks = random_tracks(problem.trips)
    team = Team(afresh(problem, tracks)[0], tracks)
    parts = pick_subproblems(goal, team, 3, 4, seed=2)
    assert len(parts) == 3
    for part in parts:
        new = random_tracks(part.goal.trips)
        joined = part.joined(goal, team, Team(0.0, new))
        assert joined.value == approx(afresh(problem, joined.tracks)[0])
        assert joined.value - team.value == approx(part.goal.value(new) - part.goal.value(part.tracks))


def test_the_pool_joins_the_good_routes_of_two_teams():
    problem = tso.Problem(
        seeing(line(0, 1, 2, 3), {1: "ab", 2: "cd", 3: "e"}), start=0, robots=2, reward=brute.Listed()
    )
    pool = RoutePool(Goal.of_problem(problem), size=9)
    teams = [pool.recombined(Team(3.0, [tso.Track([0, site, 0]), tso.Track([0, 3, 0])])) for site in (1, 2)]
    assert [team.value for team in teams] == [problem.plan(team.tracks).value for team in teams] == [3, 4]


def test_targets_that_are_seen_alike_become_one_row():
    graph = seeing(line(0, 1, 2), {1: "abcd", 2: "cde"})
    graph.graph["targets"] |= {"e": {"reward": 0}, "unseen": {}}
    goal = Goal.of_problem(problem := tso.Problem(graph, start=0, reward=brute.Listed()))
    assert goal.increments.tolist() == [[2], [2]]
    assert goal.ceiling == approx(problem.reachable_reward)


@pytest.mark.parametrize("seed", range(6))
def test_of_the_routes_that_see_everything_the_shortest_is_chosen(seed):
    rng, graph = random.Random(seed), nx.Graph(free_travel=True)
    points = [(rng.random(), rng.random()) for _ in range(7)]
    graph.add_nodes_from((site, {"x": x, "y": y}) for site, (x, y) in enumerate(points))
    sees = {site: set(rng.sample(range(7), 3)) for site in range(1, 7)}
    everything = set().union(*sees.values())
    shortest = min(
        sum(math.dist(points[a], points[b]) for a, b in itertools.pairwise([0, *stops, 0]))
        for count in range(1, 6)
        for stops in itertools.permutations(sees, count)
        if set().union(*map(sees.get, stops)) == everything
    )
    plan = tso.solve(tso.Problem(seeing(graph, sees), start=0, reward=brute.Listed()), bounds=[], workers=1)
    assert (plan.value, plan.routes[0].length) == approx((len(everything), shortest))


def test_a_patrol_leaves_out_streets_that_show_nothing_new():
    graph = nx.star_graph(3)
    graph.graph["targets"] = {"house": {}, "shed": {}}
    for (_, _, road), seen in zip(
        graph.edges(data=True), (["house"], ["house", "shed"], ["shed"]), strict=True
    ):
        road.update(length=1, sees={"robot": dict.fromkeys(seen, 1.0)})
    problem = tso.Problem(graph, start=0, revisit=True, reward=brute.Listed("edges"))
    assert tso.solve(problem, bounds=[]).routes[0].nodes == (0, 2, 0)


def core_alone(problem, routes):
    plan = tso.solve(problem, oracle=Stay(), improve=False, warm_start=routes, bounds=[])
    return [list(route.nodes) for route in plan.routes]


def test_the_core_sends_a_robot_home_once_it_can_see_nothing_new():
    graph = seeing(line(0, 1, 2, 3), {1: "ab", 2: "b", 3: "a"})
    problem = tso.Problem(graph, start=0, robots=2, reward=brute.Listed())
    assert core_alone(problem, [[0, 1, 2, 3, 0], [0, 2, 0]]) == [[0, 1, 0], [0]]


def test_the_core_sends_no_robot_back_for_what_it_carries():
    graph = line(0, 1, 2)
    nx.set_node_attributes(graph, {0: 0, 1: 1, 2: 1}, "reward")
    problem = tso.Problem(graph, robots=[tso.Robot(0, reached=[2])], deliver=True)
    assert core_alone(problem, [[0, 1, 2, 0]]) == [[0, 1, 0]]


def test_a_robot_with_rich_cargo_takes_no_more_risk():
    graph = line(0, 1, 2, 3)
    nx.set_node_attributes(graph, {0: 0, 1: 0, 2: 5, 3: 100}, "reward")

    def route(reached):
        robot = tso.Robot(1, 0, reached=reached)
        problem = tso.Problem(
            graph.subgraph([0, 1, 2, *reached]), robots=[robot], risk_per_distance=0.1, deliver=True
        )
        return list(tso.solve(problem, bounds=[]).routes[0].nodes)

    assert (route([]), route([3])) == ([1, 2, 0], [1, 0])
