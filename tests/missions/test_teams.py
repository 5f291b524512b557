"""Mixed teams, against brute force."""

import random

import attrs
import networkx as nx
import pytest

import brute
import tso_framework as tso
from tso_plugins.linearizers import Arrival
from tso_plugins.oracles import HeuristicOracle


def with_survival_columns(seed):
    """A mixed team in which the second type has survivals of its own."""
    problem, rng = brute.random_problem(seed, mixed=True, robots=3, most_routes=25), random.Random(seed)
    graph = problem.graph.copy()
    for *_, data in graph.edges(data=True):
        data["wheels"] = data["survival"] * rng.choice([1, 1, 1, 0.97, 0])
    first, second, third = problem.robots
    second = attrs.evolve(second, survival_column="wheels")
    return problem.replace(graph=graph, robots=[first, second, third])


@pytest.mark.parametrize("seed", range(20))
def test_a_mixed_team_gets_the_optimum_and_a_valid_bound(seed):
    problem = with_survival_columns(seed)
    if not brute.reaches(problem, problem.robots[1]):
        with pytest.raises(tso.InfeasibleError):
            tso.solve(problem)
        return
    plan, optimum = tso.solve(problem, workers=1), brute.optimum(problem)
    assert plan.value == pytest.approx(optimum)
    assert plan.upper_bound >= optimum - 1e-9
    assert [route.robot for route in plan.routes] == list(problem.robots)


@pytest.mark.parametrize("seed", range(8))
def test_the_greedy_keeps_the_matroid_guarantee(seed):
    problem = brute.random_problem(seed, mixed=True, robots=3, most_routes=25)
    plan = tso.solve(problem, linearizer="optimistic", oracle="exact", improve=False, workers=1)
    least = min(robot.min_survival for robot in problem.robots)
    assert plan.guarantee == pytest.approx(least / (least + 1), rel=1e-3)
    assert plan.value >= plan.guarantee * brute.optimum(problem)


def line():
    graph = nx.path_graph("abcde")
    nx.set_edge_attributes(graph, 0.9, "survival")
    return graph


@pytest.mark.parametrize(("end", "last"), [({"b", "c", "e"}, "c"), (tso.ANYWHERE, "d"), ("b", "b")])
def test_a_robot_takes_the_best_of_its_ends(end, last):
    plan = tso.solve(tso.Problem(line(), robots=[tso.Robot("a", end, min_survival=0.7)]))
    assert plan.routes[0].nodes[-1] == last


def test_each_step_goes_to_the_type_that_adds_most():
    team = [tso.Robot("a", tso.ANYWHERE, min_survival=threshold) for threshold in (0.85, 0.6)]
    problem = tso.Problem(line(), robots=team)
    steps = tso.Greedy(problem, Arrival(), HeuristicOracle()).run(tso.Effort())
    assert [step.robot for step in steps] == [1, 0]
