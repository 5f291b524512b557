import itertools
import math
import random

import networkx as nx
import numpy as np
import pytest

import brute
import tso_framework as tso


def random_routes(problem, seed):
    """Feasible walks and what they reach, found without the product. A step takes the safest edge."""
    rng, routes, reaches = random.Random(seed), [], []
    for robot in problem.robots:
        found = []
        for _ in range(300):
            nodes, alive, length, reach = [robot.start], 1.0, 0, {}
            for _ in range(rng.randint(0, 6)):
                moves = list(brute.moves(problem.graph, nodes[-1]))
                head = rng.choice(moves)[0]
                _, edge, data = min(
                    (move for move in moves if move[0] == head),
                    key=lambda move: (-move[2]["survival"], move[2]["length"]),
                )
                nodes, alive, length = [*nodes, head], alive * data["survival"], length + data["length"]
                reach.setdefault(edge if problem.reward.on == "edges" else head, alive)
            simple = len(set(nodes[1:])) == len(nodes) - 1 and robot.start not in nodes[1:-1]
            within = alive >= robot.min_survival and length <= (robot.max_length or math.inf)
            if within and brute.may_end(robot, nodes[-1]) and (problem.revisit or simple):
                found.append((nodes, reach))
        nodes, reach = max(found, key=lambda pair: len(pair[1]))
        routes.append(nodes)
        reaches.append(reach)
    return routes, reaches


@pytest.mark.parametrize("seed", range(24))
def test_evaluate_and_simulate_agree_with_enumeration(seed):
    problem = brute.random_problem(seed, mixed=seed % 2)
    routes, reaches = random_routes(problem, seed)
    value = brute.team_value(brute.increments(problem), reaches)
    evaluation = tso.evaluate(problem, routes)
    assert evaluation.feasible
    assert evaluation.value == pytest.approx(value)

    simulation = tso.simulate(problem, routes, runs=20_000, seed=seed)
    assert simulation.mean == pytest.approx(value, abs=4.5 * simulation.standard_error + 1e-9)
    survivals = [route.survival for route in evaluation.plan.routes]
    for count in range(len(routes) + 2):
        exact = sum(
            math.prod(1 - p if gone else p for p, gone in zip(survivals, lost, strict=True))
            for lost in itertools.product([0, 1], repeat=len(routes))
            if sum(lost) >= count
        )
        assert simulation.chance_of_losing(count) == pytest.approx(exact, abs=0.016)


@pytest.mark.parametrize("seed", range(24))
def test_reach_is_exact_and_no_reachable_site_is_called_unreachable(seed):
    problem = brute.random_problem(seed, reward="node", mixed=seed % 2)
    routes, reaches = random_routes(problem, seed)
    reachable = {
        node for robot in problem.robots for reach in brute.reaches(problem, robot) for node in reach
    }
    for entry in tso.explain_reach(problem, routes):
        missed = math.prod(1 - reach.get(entry.item, 0) for reach in reaches)
        assert entry.probability == pytest.approx(1 - missed)
        assert entry.robots == tuple(k for k, reach in enumerate(reaches, start=1) if entry.item in reach)
        assert (entry.reason is None) == (missed < 1)
        assert entry.item not in reachable or entry.reason in (None, "not chosen")


def test_every_reason_for_sites_and_roads():
    graph = nx.Graph()
    for node in ("taken", "spare", "done"):
        graph.add_edge("home", node, survival=0.99, length=1)
    graph.add_edge("taken", "spur", survival=0.99, length=1)
    graph.add_edge("home", "distant", survival=0.99, length=50)
    graph.add_edge("home", "swamp", survival=0.5, length=1)
    graph.add_edge("home", "walled", survival=0, length=1)
    problem = tso.Problem(graph, start="home", min_survival=0.8, max_length=10, collected=["done"])
    routes = [["home", "taken", "home"]]
    reasons = {
        "taken": None,
        "spare": "not chosen",
        "done": "already collected",
        "spur": "only with revisit",
        "distant": "out of range",
        "swamp": "too risky",
        "walled": "cut off",
    }
    assert {entry.item: entry.reason for entry in tso.explain_reach(problem, routes)} == {
        "home": None
    } | reasons
    roads = tso.explain_reach(problem, routes, on="edges")
    assert {entry.item.target: entry.reason for entry in roads} == reasons | {"done": "not chosen"}


def test_every_violation_has_its_robot_and_step(village):
    problem = tso.Problem(village, start="home", robots=5, min_survival=0.8, max_length=700)
    routes = [
        ["home", "mill", "home"],
        ["home", "farm", "far", "farm"],
        ["mill", "far", "home"],
        ["home", "mil", "home", "x"],
        [],
    ]
    evaluation = tso.evaluate(problem, routes)
    expected = [
        (2, 2, "survival falls to 0.27"),
        (2, 3, "comes to 'farm' again"),
        (2, 3, "ends at 'farm'"),
        (2, 3, "length comes to"),
        (3, 0, "starts at 'mill'"),
        (3, 1, "no open edge leads from 'mill' to 'far'"),
        (3, 2, "no open edge"),
        (4, 1, "did you mean 'mill'"),
        (4, 3, "node 'x' is not"),
        (5, 0, "empty"),
    ]
    assert [found[:2] for found in evaluation.violations] == [row[:2] for row in expected]
    assert all(row[2] in found.message for row, found in zip(expected, evaluation.violations, strict=True))
    assert not evaluation.feasible and evaluation.value is None


def test_routes_that_only_break_a_limit_are_still_scored(village):
    problem = tso.Problem(village, start="home", min_survival=0.95)
    evaluation = tso.evaluate(problem, [["home", "farm", "home"]])
    assert str(evaluation.violations[0]).startswith("robot 1, step 1: survival falls")
    assert evaluation.value == pytest.approx(0.9 + 0.81)
    with pytest.raises(tso.InputError, match="robot 1, step 1"):
        tso.simulate(problem, evaluation.plan)
    with pytest.raises(tso.InputError, match="a list of node ids for each robot"):
        tso.evaluate(problem, ["home"])


def test_simulation_of_a_set_reward_has_the_right_distribution(planned):
    class Root(tso.SetReward):
        def value(self, reached):
            return math.sqrt(len(reached))

    graph = nx.path_graph(3)
    nx.set_edge_attributes(graph, {(0, 1): 0.9, (1, 2): 0.5}, "survival")
    problem, plan = planned(graph, [[0, 1, 2]], end=2, reward=Root())
    simulation = tso.simulate(problem, plan, seed=1)
    assert [simulation.quantile(share) for share in (0.05, 0.3, 0.6)] == [0, 1, math.sqrt(2)]
    assert simulation.mean == pytest.approx(0.45 + 0.45 * math.sqrt(2), abs=0.02)
    assert np.array_equal(simulation.losses == 0, simulation.rewards > 1)
    assert np.array_equal(simulation.rewards, tso.simulate(problem, plan, seed=1).rewards)
    assert not np.array_equal(simulation.rewards, tso.simulate(problem, plan, seed=2).rewards)


def test_a_robot_that_a_replan_lists_as_lost_stays_lost(village):
    problem = tso.Problem(village, start="home", robots=2)
    routes = [tso.Route(problem.robots[0], ["home"], [], [0.0], [0.0]), ["home"]]
    assert tso.evaluate(problem, routes).plan.expected_survivors == 1
    assert set(tso.simulate(problem, routes, runs=10).losses) == {1}
