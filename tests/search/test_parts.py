"""The ledger, the subproblems of a large team, and what the searches remember."""

import gc
import random
import weakref

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import brute
import tso_framework as tso
from kernels import mixed_team, network, plain, start
from tso_plugins.search.detours.annealer import DetourAnnealer
from tso_plugins.search.goal import Goal, Team
from tso_plugins.search.route_pool import RoutePool
from tso_plugins.search.sites.annealer import SiteAnnealer
from tso_plugins.search.subproblems import pick_subproblems


@pytest.mark.parametrize("depth", [1, 2, 4])
def test_the_ledger_prices_a_visit_as_listing_all_outcomes_does(depth):
    rng, ledgers = np.random.default_rng(depth), plain.ledger
    increments, barred = -np.sort(-rng.random((3, depth))), rng.random((3, 4)) < 0.2
    ledger, team = ledgers.new_ledger(increments, barred), [{} for _ in range(4)]

    def added(visits, others):
        return brute.team_value(increments, [visits, *others]) - brute.team_value(increments, others)

    for _ in range(150):
        item, robot, asking = rng.integers([3, 4, 4])
        if rng.random() < 0.6:
            ledgers.set_visit(ledger, item, robot, reach := rng.choice([rng.random(), 1.0]))
            team[robot][item] = 0.0 if barred[item, robot] else reach
        else:
            ledgers.remove_visit(ledger, item, robot)
            team[robot].pop(item, None)
        worth = added({item: float(not barred[item, asking])}, team[:asking] + team[asking + 1 :])
        assert ledgers.worth(ledger, item, asking) == approx(worth, abs=1e-12)
        assert ledgers.open_worth(ledger, item) == approx(added({item: 1.0}, team), abs=1e-12)
        if item not in team[asking]:
            assert ledgers.first_worth(ledger, item, asking) == approx(worth, abs=1e-12)


@pytest.mark.parametrize("reward", ["node", "multi-visit"])
def test_a_subproblem_gains_exactly_what_its_whole_team_gains(reward):
    problem = tso.Problem(network(nx.Graph, 12, 0, degree=150), robots=mixed_team([5]) * 3, reward=reward)
    goal, rng = Goal(problem.trips, np.array(problem.increments)), random.Random(1)

    def random_track(trip):
        return tso.Track([trip.start, *rng.sample(range(5, 12), 3), int(trip.ends.argmax())])

    tracks = [random_track(trip) for trip in problem.trips]
    team = Team(problem.plan(tracks).value, tracks)
    parts = pick_subproblems(goal, team, 3, 4, seed=2)
    assert sorted(robot for part in parts for robot in part.robots) == list(range(12))
    for part in parts:
        old, new = part.tracks, [random_track(trip) for trip in part.goal.trips]
        before, after = (part.goal.table.value(part.goal.reach(routes)) for routes in (old, new))
        joined = part.joined(goal, team, Team(after, new))
        assert joined.value == approx(problem.plan(joined.tracks).value)
        assert joined.value - team.value == approx(after - before)
        assert part.joined(goal, joined, Team(before, old)).tracks == tracks


def test_after_the_pool_no_robot_gains_by_a_route_that_a_subproblem_found_for_its_type():
    graph = network(nx.Graph, 12, 0, degree=150)
    problem = tso.Problem(graph, robots=mixed_team([5]) * 3, reward="multi-visit")
    goal, rng = Goal.of_problem(problem), random.Random(1)

    def random_track(trip):
        return tso.Track([trip.start, *rng.sample(range(5, 12), 2), int(trip.ends.argmax())])

    tracks, pool = [random_track(trip) for trip in problem.trips], RoutePool(goal, size=99)
    team, offered = Team(problem.value(tracks), tracks), list(zip(problem.trips, tracks, strict=True))
    for part in pick_subproblems(goal, team, 9, 4, seed=2):
        pool.add(new := [random_track(trip) for trip in part.goal.trips], part)
        offered += zip(part.goal.trips, new, strict=True)
    best = pool.recombined(team)
    assert team.value < best.value == approx(problem.plan(best.tracks).value)
    for robot, trip in enumerate(problem.trips):
        own = [track for other, track in offered if other is trip]
        assert any(track is best.tracks[robot] for track in own)
        teams = ([*best.tracks[:robot], track, *best.tracks[robot + 1 :]] for track in own)
        assert max(map(problem.value, teams)) == approx(best.value)


@pytest.mark.parametrize(
    ("compiled", "interpreted"),
    [
        (SiteAnnealer, plain.sites.annealer.SiteAnnealer),
        (DetourAnnealer, plain.detours.annealer.DetourAnnealer),
    ],
)
def test_the_kernels_do_the_same_compiled_and_as_plain_python(compiled, interpreted):
    team = [tso.Robot(0, min_survival=0.9), tso.Robot(1, tso.ANYWHERE, max_length=9)]
    problem = tso.Problem(network(nx.Graph, 12, 0, degree=150), robots=team, reward="multi-visit")
    results = []
    for method in (compiled, interpreted):
        annealer = start(method, problem, [trip.safest for trip in problem.trips], 1)
        annealer.advance(0.0, 1.0, 100_000)
        best = annealer.best()
        results.append([annealer.run.random_state, [track.nodes.tolist() for track in best.tracks]])
        assert best.value == approx(problem.plan(best.tracks).value)
        assert best.value > 0
    assert results[0] == results[1]


@pytest.mark.parametrize(
    ("robots", "settings"),
    [(2, {}), (4, {}), (2, {"improver": "one-at-a-time"})],
    ids=["equal", "mixed", "one-at-a-time"],
)
def test_a_solved_problem_is_freed(robots, settings):
    graph = network(nx.Graph, 12, 0, degree=150)  # both searches apply
    problem = tso.Problem(graph, robots=mixed_team([5])[:robots])
    assert tso.solve(problem, work=0.02, bounds=[], **settings).value > 0
    parts = [weakref.ref(part) for part in (graph, problem.network, *problem.trips, problem.trips[-1].travel)]
    del graph, problem
    gc.collect()
    assert [part() for part in parts] == [None] * len(parts)
