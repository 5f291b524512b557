import functools
import itertools
import math
import random
import signal
import time

import networkx as nx
import numpy as np
import pytest

import brute
import tso_framework as tso
from tso_plugins.search import tuning
from tso_plugins.search.detours.annealer import DetourAnnealer
from tso_plugins.search.goal import Goal
from tso_plugins.search.sites.annealer import SiteAnnealer
from tso_plugins.search.threads import run_together


def scattered(size, seed=0):
    rng, graph = random.Random(seed), nx.Graph(free_travel=True)
    for node in range(size):
        pay = sorted((rng.uniform(0, 9) for _ in range(3)), reverse=True)
        graph.add_node(node, x=rng.random(), y=rng.random(), reward=pay[0])
        graph.add_node(node, reward_1=pay[0], reward_2=pay[1], reward_3=pay[2])
    return graph


def with_edges(sites, rate):
    graph = nx.Graph()
    graph.add_nodes_from(sites.nodes(data=True))
    for (a, here), (b, there) in itertools.combinations(sites.nodes(data=True), 2):
        length = math.hypot(here["x"] - there["x"], here["y"] - there["y"])
        graph.add_edge(a, b, length=length, survival=math.exp(-rate * length), rough=0.9 ** (1 + (a * b) % 3))
    return graph


@pytest.fixture(scope="module")
def medium():
    return tso.Problem(scattered(60), start=0, robots=3, min_survival=0.8, risk_per_distance=0.11)


@pytest.mark.parametrize("revisit", [False, True])
@pytest.mark.parametrize("reward", brute.REWARDS)
def test_the_search_alone_finds_the_optimum_of_small_problems(reward, revisit):
    for seed in range(15):
        problem = brute.random_problem(seed, reward, revisit, mixed=seed % 3 == 0)
        assert tso.solve(problem, bounds=[]).value == pytest.approx(brute.optimum(problem)), seed


@pytest.mark.parametrize("seed", range(18))
def test_the_search_alone_finds_the_optimum_on_open_ground(seed):
    sites, end = scattered(5, seed), [0, 4, {3, 4}, tso.ANYWHERE][seed % 4]
    job = {
        "start": 0,
        "end": end,
        "robots": 2,
        "min_survival": 0.65,
        "reward": ["node", "multi-visit"][seed % 2],
    }
    plan = tso.solve(tso.Problem(sites, risk_per_distance=0.3, **job), bounds=[])
    assert plan.value == pytest.approx(brute.optimum(tso.Problem(with_edges(sites, 0.3), **job)))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("method", "reward", "revisit"),
    [
        (SiteAnnealer, "node", False),
        (SiteAnnealer, "multi-visit", False),
        (DetourAnnealer, "multi-visit", False),
        (DetourAnnealer, "node", True),
        (DetourAnnealer, "edge", True),
        (DetourAnnealer, "edge", False),
    ],
)
def test_the_kernels_keep_an_exact_account_of_the_value(method, reward, revisit, seed):
    team = [
        tso.Robot(0, min_survival=0.7),
        tso.Robot(0, min_survival=0.7),
        tso.Robot(1, {2, 3, 4}, max_length=2, reached=[(5, 6)] if reward == "edge" else [5, 6]),
        tso.Robot(2, tso.ANYWHERE, min_survival=0.5, max_length=1.5, survival_column="rough"),
    ]
    problem = tso.Problem(with_edges(scattered(16, seed), 0.2), robots=team, reward=reward, revisit=revisit)
    annealer = method(
        Goal(problem.trips, np.array(problem.increments)), [t.safest for t in problem.trips], seed, 1
    )
    annealer.advance(0.0, 1.0, 10_000_000)
    value, tracks, _ = annealer.best()
    assert not any(trip.violations(track) for trip, track in zip(problem.trips, tracks, strict=True))
    assert value == pytest.approx(problem.objective.value(problem.reach(tracks)))
    assert value > problem.reachable_reward * 0.05


def test_free_travel_is_never_worth_an_endless_walk():
    graph = nx.grid_2d_graph(6, 6)
    nx.set_edge_attributes(graph, 1.0, "survival")
    plan = tso.solve(tso.Problem(graph, start=(0, 0), min_survival=1, reward="edge", revisit=True))
    assert plan.value == 60
    assert len(plan.routes[0].nodes) <= 2 * 60 + 1


def test_the_same_seed_and_workers_give_the_same_plan(medium):
    first, second = (tso.solve(medium, seed=7, workers=2, work=0.1) for _ in range(2))
    assert first == second
    assert first.value >= first.greedy_value


def test_without_a_time_limit_the_machines_speed_changes_no_offer(medium, monkeypatch):
    monkeypatch.setattr(tuning, "SLICE_WORK", 50_000)
    monkeypatch.setattr(tuning, "POLL_SECONDS", 1e-4)
    goal, clock = Goal.of_problem(medium), time.perf_counter
    runs = [
        functools.partial(SiteAnnealer, goal, [trip.safest for trip in medium.trips], seed, 1.0)
        for seed in (1, 2)
    ]

    def offers(slowness):
        monkeypatch.setattr(time, "perf_counter", lambda: slowness * clock())
        return [[team.value for team in teams] for teams in run_together(runs, 2e7, tso.Effort())]

    on_a_fast_one = offers(1e-3)
    assert len(on_a_fast_one) > 2
    assert offers(1e4) == on_a_fast_one


def test_no_time_at_all_still_gives_a_valid_plan(medium):
    plan = tso.solve(medium, time_limit=0)
    assert medium.plan(medium.tracks(plan)).value == plan.value <= plan.upper_bound


def test_a_warm_start_is_checked_and_never_made_worse(medium):
    good = tso.solve(medium, work=0.3)
    assert tso.solve(medium, warm_start=good, time_limit=0).value >= good.value
    with pytest.raises(tso.InputError, match="robot 2, step 1: ends at 5"):
        tso.solve(medium, warm_start=[[0], [0, 5], [0]])


@pytest.mark.parametrize(
    "stop", [lambda: True, lambda: signal.raise_signal(signal.SIGINT)], ids=["true", "ctrl-c"]
)
def test_stopping_keeps_the_best_plan_so_far(medium, stop):
    seen = []

    def callback(progress):
        seen.append(progress.value)
        return progress.stage == "improve" and stop()

    plan = tso.solve(medium, work=10, callback=callback)
    assert plan.interrupted
    assert seen == sorted(seen)
    assert plan.upper_bound >= plan.value >= seen[-1] > 0


def test_an_error_in_the_callback_is_the_users_own(medium):
    with pytest.raises(ZeroDivisionError):
        tso.solve(medium, callback=lambda progress: 1 / 0)


@pytest.mark.parametrize("oracle", ["heuristic", "pyvrp", "ortools-routing"])
@pytest.mark.parametrize("reward", ["node", "edge"])
def test_oracles_collect_everything_when_the_budget_allows(oracle, reward):
    graph = nx.grid_2d_graph(3, 3)
    nx.set_edge_attributes(graph, 1, "length")
    problem = tso.Problem(graph, start=(0, 0), max_length=40, reward=reward, revisit=True)
    assert tso.solve(problem, oracle=oracle, improve=False, bounds=[]).value == len(problem.items)
