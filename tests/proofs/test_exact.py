"""The exact oracle against brute force, and the greedy's guarantees against true optima."""

import _thread
import functools
import itertools
import math
import os
import random
import threading
import warnings

import networkx as nx
import numpy as np
import pytest

import brute
import tso_framework as tso
from tso_plugins.oracles.exact import ExactOracle, ask_cp_sat, ask_labels
from tso_plugins.proofs.knapsack import route_ceiling
from tso_plugins.proofs.routes import best_route
from tso_plugins.proofs.work import WorkLimit

SEEDS = range(8 * int(os.environ.get("TSO_TEST_SEEDS", "10")))


@functools.cache
def first_task(seed, discounted):
    """A one-robot problem whose prizes are the first increments, and its optimum."""
    problem = brute.random_problem(seed, mixed=seed % 2 == 1)
    table = brute.increments(problem)
    best = max(
        sum(table[item][0] * (chance if discounted else 1) for item, chance in reach.items())
        for reach in brute.reaches(problem, problem.robots[0])
    )
    return tso.Orienteering(problem.trips[0], problem.increments[:, 0], discounted), best


def scattered(sites, **limits):
    graph = nx.Graph(free_travel=True)
    for site, (x, y, reward) in enumerate(np.random.default_rng(1).random((sites, 3))):
        graph.add_node(site, x=x, y=y, reward=reward)
    return tso.Problem(graph, start=0, risk_per_distance=0.11, **limits)


@pytest.mark.parametrize("discounted", [False, True])
def test_enumeration_finds_the_best_route(discounted):
    for seed in SEEDS:
        task, best = first_task(seed, discounted)
        answer = ExactOracle().solve(task, tso.Effort())
        assert not task.trip.violations(answer.track), seed
        assert task.score(answer.track) == answer.bound == pytest.approx(best, rel=1e-12), seed
        assert route_ceiling(task) >= best, seed


def test_cp_sat_finds_the_best_route():
    for seed in SEEDS:
        task, best = first_task(seed, discounted=False)
        answer = ask_cp_sat(task, tso.Answer(task.trip.safest), tso.Effort())
        assert not task.trip.violations(answer.track), seed
        assert task.score(answer.track) == pytest.approx(best, rel=1e-9), seed
        assert best <= answer.bound <= best * (1 + 1e-8), seed


def test_labels_give_a_bound_and_are_exact_with_one_budget():
    for seed in SEEDS:
        task, best = first_task(seed, discounted=seed % 3 > 0)
        answer = ask_labels(task, tso.Answer(task.trip.safest), WorkLimit(math.inf, tso.Effort()))
        assert not task.trip.violations(answer.track), seed
        assert answer.bound >= best, seed
        if task.trip.robot.max_length is None and (task.trip.revisit or task.trip.items.kind == "nodes"):
            assert task.score(answer.track) == pytest.approx(answer.bound, rel=1e-9), seed


def test_the_three_exact_methods_agree_beyond_brute_force():
    for seed in SEEDS[::10]:
        rng = random.Random(seed)
        graph = brute.random_graph(rng, 11)
        graph.add_edges_from(nx.gnm_random_graph(11, 6, seed).edges, survival=0.999, length=1, reward=1)
        problem = tso.Problem(graph, start=0, end=tso.ANYWHERE, min_survival=0.7, revisit=seed % 20 == 0)
        task = tso.Orienteering(problem.trips[0], problem.increments[:, 0], discounted=rng.random() < 0.5)
        steps, nothing = WorkLimit(math.inf, tso.Effort()), tso.Answer(task.trip.safest)
        best = task.score(best_route(task, steps))
        assert ask_labels(task, nothing, steps).bound == pytest.approx(best, rel=1e-9), seed
        if not task.discounted:
            assert ask_cp_sat(task, nothing, tso.Effort()).bound == pytest.approx(best, rel=1e-8), seed


def test_cp_sat_bounds_discounted_prizes():
    for seed in range(40):
        task, best = first_task(seed, discounted=True)
        answer = ask_cp_sat(task, tso.Answer(task.trip.safest), tso.Effort())
        assert task.score(answer.track) <= best * (1 + 1e-12) <= answer.bound, seed


@pytest.mark.parametrize(("threshold", "score"), [(0.9**3, 3), (0.9**3 * (1 + 1.5e-10), 2)])
def test_cp_sat_at_the_very_limit_of_the_budget(threshold, score):
    graph = nx.cycle_graph(3)
    nx.set_edge_attributes(graph, 0.9, "survival")
    task = tso.Orienteering(tso.Problem(graph, start=0, min_survival=threshold).trips[0], np.ones(3))
    answer = ask_cp_sat(task, tso.Answer(task.trip.safest), tso.Effort())
    assert not task.trip.violations(answer.track)
    assert task.score(answer.track) == score <= answer.bound


def test_a_path_out_and_back_collects_each_road_once():
    graph = nx.MultiGraph()
    graph.add_edge(0, 1, reward=5, length=1)
    graph.add_edge(0, 1, reward=1, length=3)
    graph.add_edge(0, 0, reward=5.5, length=4)
    problem = tso.Problem(graph, start=0, max_length=4, reward="edge")
    assert (
        ExactOracle().solve(tso.Orienteering(problem.trips[0], problem.increments[:, 0]), tso.Effort()).bound
        == 6
    )


def test_a_walk_may_take_a_one_way_road_many_times():
    graph = nx.DiGraph([("gate", "hub")])
    for spoke in range(4):
        nx.add_path(graph, ["hub", spoke, "gate"])
    task = tso.Orienteering(tso.Problem(graph, start="gate", revisit=True).trips[0], np.ones(6))
    assert task.score(ask_cp_sat(task, tso.Answer(task.trip.safest), tso.Effort()).track) == 6


@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize("linearizer", ["optimistic", "arrival"])
def test_the_greedy_keeps_its_guarantee(linearizer, mixed):
    for seed in range(40):
        problem = brute.random_problem(seed, mixed=mixed, most_routes=25)
        plan = tso.solve(problem, linearizer=linearizer, oracle="exact", improve=False, bounds=[])
        threshold = min(robot.min_survival for robot in problem.robots)
        assert plan.guarantee == pytest.approx(
            threshold / (threshold + 1) if mixed else 1 - math.exp(-threshold)
        )
        assert plan.value >= plan.guarantee * brute.optimum(problem), seed


def test_theorem_2_holds_for_an_oversized_team():
    for seed, times in itertools.product(range(20), [2, 4]):
        problem = brute.random_problem(seed, robots=2, most_routes=25)
        larger = problem.replace(robots=problem.robots * times)
        plan = tso.solve(larger, linearizer="optimistic", oracle="exact", improve=False, bounds=[])
        assert plan.value >= (1 - math.exp(-problem.robots[0].min_survival * times)) * brute.optimum(problem)


def test_beyond_enumeration_optimistic_is_exact_and_repeatable():
    problem = scattered(18, robots=2, min_survival=0.75)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        plans = [tso.solve(problem, linearizer="optimistic", oracle="exact", improve=False) for _ in range(2)]
    assert plans[0] == plans[1]
    assert plans[0].guarantee == pytest.approx(1 - math.exp(-0.75))


def test_many_sites_with_few_routes_are_solved_exactly():
    plan = tso.solve(scattered(500, min_survival=0.985), oracle="exact", improve=False)
    assert len(plan.routes[0].nodes) > 3
    assert plan.gap < 1e-9


def test_beyond_enumeration_arrival_warns_once():
    problem = scattered(150, robots=3, min_survival=0.7)
    with pytest.warns(tso.TsoWarning, match="could not prove every route optimal") as caught:
        plan = tso.solve(problem, oracle="exact", improve=False, time_limit=1)
    assert len(caught) == 1
    assert plan.value > 0
    assert plan.guarantee is None or plan.guarantee < 1 - math.exp(-0.7)


def test_with_no_time_there_is_still_a_route_and_a_bound():
    problem = scattered(60, end=1, min_survival=0.7)
    task = tso.Orienteering(problem.trips[0], problem.increments[:, 0])
    with pytest.warns(tso.TsoWarning):
        answer = ExactOracle().solve(task, tso.Effort(deadline=0.0))
    assert not task.trip.violations(answer.track)
    assert task.score(answer.track) < answer.bound < math.inf


def test_ctrl_c_stops_cp_sat():
    problem = scattered(150, min_survival=0.6)
    task = tso.Orienteering(problem.trips[0], problem.increments[:, 0])
    threads = threading.active_count()

    def press_once_it_runs():
        if threading.active_count() > threads:
            _thread.interrupt_main()
        return False

    with pytest.raises(KeyboardInterrupt):
        ask_cp_sat(task, tso.Answer(task.trip.safest), tso.Effort(heartbeat=press_once_it_runs))
    assert threading.active_count() == threads


@pytest.mark.parametrize("matrix", ["length", "hazard"])
def test_a_walk_may_repeat_a_move_of_a_one_way_matrix(matrix):
    """Each of four sites is entered from node 1 and left for node 0, so 0 to 1 is needed four times."""
    costs = np.full((6, 6), math.inf)
    costs[0, 1] = costs[1, 2:] = costs[2:, 0] = 0.01
    graph = nx.empty_graph(6)
    graph.graph |= {"free_travel": True, "length": np.ones((6, 6)), matrix: costs}
    task = tso.Orienteering(tso.Problem(graph, start=0, revisit=True).trips[0], np.ones(6))
    answer = ask_cp_sat(task, tso.Answer(task.trip.safest), tso.Effort())
    assert task.score(answer.track) == 6 <= answer.bound
