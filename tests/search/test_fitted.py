"""The search for general rewards: what it recovers, what it fits, and what it finds."""

import itertools
import math
import random

import networkx as nx
import numpy as np
import pytest

import tso_framework as tso
from tso_framework.engine.pace import steps_on_a_table
from tso_framework.testing import check_support
from tso_framework.testing.problems import feasible_tracks, problem_with
from tso_plugins.linearizers import Arrival
from tso_plugins.oracles.heuristic import HeuristicOracle
from tso_plugins.rewards.truncated import TruncatedReward
from tso_plugins.search.pools import Pools
from tso_plugins.search.recovery import recovered


def sites(size, reward, robots=3):
    graph, rng = nx.Graph(free_travel=True), np.random.default_rng(size)
    for site in range(size):
        graph.add_node(site, x=rng.random(), y=rng.random(), reward=rng.uniform(1, 9))
    return tso.Problem(graph, start=0, robots=robots, risk_per_distance=0.05, reward=reward(graph))


def of_set(function):
    return type("Mine", (tso.SetReward,), {"value": lambda self, reached: function(reached)})()


def total(graph):
    return of_set(lambda reached: sum(data["reward"] for data in reached.values()))


def cover_of(sees, graph):
    return of_set(
        lambda reached: sum(graph.nodes[at]["reward"] for at in set().union(*map(sees.get, reached)))
    )


def discs(graph):
    places = {site: (data["x"], data["y"]) for site, data in graph.nodes(data=True)}
    return cover_of({a: {b for b in graph if math.dist(places[a], places[b]) < 0.07} for a in graph}, graph)


def tags(graph):
    return cover_of({site: set(random.Random(site).sample(range(len(graph)), 3)) for site in graph}, graph)


def halves(graph):
    def value(reached):
        return sum(
            math.sqrt(sum(reached[at]["reward"] for at in reached if at % 2 == side)) for side in (0, 1)
        )

    return of_set(value)


def some_tracks(problem):
    rng = np.random.default_rng(0)
    return [tso.Track([0, *rng.permutation(len(problem.items) - 1)[:8] + 1, 0]) for _ in problem.robots]


@pytest.mark.parametrize(("size", "reward"), [(200, total), (200, discs), (40, tags)])
def test_a_sum_or_a_cover_is_recovered_exactly(size, reward):
    problem = sites(size, reward)
    model = recovered(problem, some_tracks(problem), tso.Effort())
    assert (model.increments is not None) == (reward is total)
    for share in np.linspace(0.01, 0.9, 30):
        reach = 1.0 * (np.random.default_rng(int(share * 100)).random((2, size)) < share)
        assert model.objective.value(reach) == pytest.approx(problem.objective.value(reach))


@pytest.mark.parametrize(
    "reward",
    [
        halves,
        lambda graph: TruncatedReward(min_visit=0.5),
        lambda graph: of_set(lambda reached: len(reached) + 3 * (7 in reached and 19 in reached)),
    ],
    ids=["concave", "chances", "pair"],
)
def test_no_other_reward_is_mistaken_for_one(reward):
    problem = sites(30, reward)
    assert recovered(problem, some_tracks(problem), tso.Effort()) is None


def test_pools_hold_the_items_that_overlap_and_give_each_its_worth():
    pools = Pools.learned(sites(30, halves), tso.Effort())
    assert all(len(set(pools.item[pools.pool == pool] % 2)) == 1 for pool in set(pools.pool))
    assert len(set(pools.pool)) < 8
    worth, visits = np.linspace(1, 2, 30), 1.0 * (np.arange(30) < 9)
    increments, looks = pools.fitted(worth, visits, np.zeros(30), 1.0)
    assert looks.total(increments[:, 0] * (1 - looks.found(visits, len(increments)))) == pytest.approx(worth)


@pytest.mark.parametrize(
    "features",
    [{"free-travel"}, {"road-rewards"}, {"delivery", "mixed-teams"}, {"open-ends", "range", "one-way"}],
    ids=lambda features: "+".join(sorted(features)),
)
def test_it_finds_the_optimum_of_a_concave_reward(features):
    problem = problem_with({"general-rewards", *features}, 5, random.Random(4))
    best = max(map(problem.value, itertools.product(*map(feasible_tracks, problem.trips))))
    assert problem.value(problem.tracks(tso.solve(problem, workers=1, work=0.3))) == pytest.approx(best)


def test_it_supports_what_it_claims():
    check_support("improver fitted", trials=1)


def test_worths_in_a_hurry_are_asked_for_few_items_and_still_cover_all():
    calls = []
    problem = sites(50, lambda graph: of_set(lambda reached: calls.append(1) or 2.0 * len(reached)))
    reach = problem.reach(some_tracks(problem))
    calls.clear()
    assert problem.objective.worth_within(reach, 0, 0.0) == pytest.approx(2 * np.prod(1 - reach, axis=0))
    assert len(calls) == 2


def test_a_late_greedy_gives_every_waiting_robot_a_route():
    problem = sites(20, total)
    problem = problem.replace(robots=[tso.Robot(0, min_survival=0.93)] * 3)
    greedy, tracks = (
        tso.Greedy(problem, Arrival(), HeuristicOracle()),
        [trip.safest for trip in problem.trips],
    )
    steps = dict(steps_on_a_table(greedy, tracks, [0, 2], tso.Effort()))
    assert steps.keys() == {0, 2} and all(len(track.nodes) > 2 for track in steps.values())
