"""Re-planning, against brute force and worked cases."""

import itertools
import math
import random

import networkx as nx
import numpy as np
import pytest

import brute
import tso_framework as tso
from tso_framework.missions.replanning.thresholds import shared_thresholds

pytestmark = pytest.mark.filterwarnings("ignore:the survival of the whole mission")


def mission(routes, graph=None, **settings):
    """A problem on a ring of six with a chord, and a plan with these routes."""
    if graph is None:
        graph = nx.cycle_graph("habcde")
        graph.add_edge("h", "c")
        nx.set_edge_attributes(graph, 0.95, "survival")
        nx.set_edge_attributes(graph, 1, "length")
    problem = tso.Problem(graph, **{"start": "h", "robots": len(routes), "min_survival": 0.7} | settings)
    return problem, problem.plan(problem.tracks(routes))


def routes(result):
    return ["".join(route.nodes) for route in result.plan.routes]


def best_rest(problem, visited, robots):
    """The most that ``robots`` can add, when the team has visited these sets of nodes. Idle ones are None."""
    table = {
        node: pay[sum(node in nodes for nodes in visited) :]
        for node, pay in brute.increments(problem).items()
    }
    choices = [
        [{n: p for n, p in reach.items() if n not in nodes} for reach in brute.reaches(problem, robot)]
        for robot, nodes in zip(robots, visited, strict=True)
        if robot
    ]
    return max(brute.team_value(table, team) for team in itertools.product(*choices))


@pytest.mark.parametrize("seed", range(16))
def test_the_rest_is_optimal_and_counts_nothing_twice(seed):
    rng, policy = random.Random(seed), ["shared", "own"][seed % 2]
    problem = brute.random_problem(
        seed, rng.choice(["node", "multi-visit"]), robots=3, mixed=seed > 10, most_routes=12
    )
    plan = tso.solve(problem, work=0.1, workers=1)
    steps = {robot: rng.randrange(len(route.nodes)) for robot, route in enumerate(plan.routes)}
    result = tso.replan(
        problem, plan, steps=steps, lost=[2] if seed % 3 == 0 else [], thresholds=policy, workers=1
    )

    visited = [set(route.nodes[1 : steps[robot] + 1]) for robot, route in enumerate(plan.routes)]
    moving = [
        route.robot if state in ("working", "returning") else None
        for route, state in zip(result.plan.routes, result.states, strict=True)
    ]
    assert result.plan.value == pytest.approx(best_rest(problem, visited, moving))
    sure = [dict.fromkeys(nodes, 1.0) for nodes in visited]
    assert result.earned == pytest.approx(brute.team_value(brute.increments(problem), sure))
    for robot, (old, new) in enumerate(zip(plan.routes, result.plan.routes, strict=True)):
        assert new.nodes[0] == old.nodes[steps[robot]]
        assert old.distance[steps[robot]] + new.length <= (old.robot.max_length or math.inf) + 1e-9
    assert result.problem.plan(result.problem.tracks(result.plan)).value == pytest.approx(result.plan.value)


@pytest.mark.parametrize("seed", range(30))
def test_the_shared_threshold_is_the_smallest_that_suffices(seed):
    rng = np.random.default_rng(seed)
    own, best = rng.uniform(0.4, 0.9), rng.uniform(0.6, 1, 5) * (rng.random(5) > 0.15)
    grid = np.linspace(0, 1, 10_001)
    enough = grid[np.minimum(grid[:, None], best).sum(axis=1) >= 5 * own]
    assert shared_thresholds(np.full(5, own), best) == pytest.approx([enough.min(initial=1)] * 5, abs=1e-4)


def test_survivors_make_up_for_a_loss():
    problem, plan = mission(["habch", "hedch", "hch", "hah", "heh"])
    result = tso.replan(problem, plan, at={0: "a", 1: "d"}, lost=[4])
    assert [route.robot.min_survival for route in result.plan.routes] == pytest.approx([0.875] * 4 + [0])
    assert 3.5 <= result.plan.expected_survivors <= 4
    own = tso.replan(problem, plan, at={0: "a", 1: "d"}, lost=[4], thresholds="own")
    assert [route.robot.min_survival for route in own.plan.routes] == [0.7] * 4 + [0]


def test_in_a_mixed_team_the_careful_robot_stays_the_more_careful():
    own = np.array([0.9, 0.5, 0.5])
    assert shared_thresholds(own, np.ones(3)) == pytest.approx(own)
    careful, bold, _ = shared_thresholds(own, np.array([1, 1, 0]))
    assert (careful + bold, (1 - bold) / (1 - careful)) == pytest.approx((1.9, 5))


def test_when_no_threshold_suffices_all_take_their_safest_way_home():
    problem, plan = mission(["habch", "hedch"])
    result = tso.replan(problem, plan, at={0: "a", 1: "e"}, lost=[1])
    assert (routes(result), result.states) == (["ah", "e"], ("returning", "lost"))
    assert (result.earned, result.plan.expected_survivors) == pytest.approx((2, 0.95))


def test_a_robot_that_is_home_stays_and_one_that_has_not_left_goes():
    problem, plan = mission(["hah", "hedch"])
    result = tso.replan(problem, plan, at={0: "h"})
    assert result.states == ("finished", "working")
    assert routes(result)[0] == "h" and set("bcde") <= set(routes(result)[1])


def test_a_path_may_go_back_the_way_it_came():
    problem, plan = mission(["habch"])
    assert routes(tso.replan(problem, plan, at={0: "b"}, closed=[("c", "b")])) == ["bah"]


def test_a_robot_without_a_way_home_is_stranded_until_one_opens():
    problem, plan = mission(["habch", "hedch"])
    first = tso.replan(problem, plan, at={0: "b"}, closed=[("a", "b"), ("b", "c")])
    assert (first.states[0], first.plan.routes[0].survival) == ("stranded", 0)
    assert tso.replan(problem, first.plan).states[0] == "stranded"
    assert routes(tso.replan(problem, first.plan, reopened=[("b", "a")]))[0] == "bah"


def test_used_range_is_deducted_also_off_the_route():
    problem, plan = mission(["habch"], max_length=4)
    assert tso.replan(problem, plan, travelled={0: "hed"}).plan.routes[0].robot.max_length == 2
    assert tso.replan(problem, plan, travelled={0: "hcbcd"}).states == ("stranded",)
    longer = {("b", "c"): {"length": 5}}
    assert routes(tso.replan(problem, plan, at={0: "b"}, changed=longer)) == ["bah"]


def test_a_replan_is_replanned_from_its_file(tmp_path):
    problem, plan = mission(["habch", "hedch", "hch"], max_length=6)
    first = tso.replan(problem, plan, at={0: "a", 2: "c"}, lost=[2], closed=[("h", "c")], thresholds="own")
    tso.write_plan(first.plan, tmp_path / "plan.json")
    second = tso.replan(problem, tso.read_plan(tmp_path / "plan.json"), travelled={0: "ab"}, thresholds="own")
    whole = tso.replan(problem, plan, at={0: "b", 2: "c"}, lost=[2], closed=[("h", "c")], thresholds="own")
    assert (second.states, second.earned) == (("working", "working", "lost"), 3)
    assert second.problem.robots == whole.problem.robots
    assert second.plan.value == pytest.approx(whole.plan.value)
    assert not any("ch" in route or "hc" in route for route in routes(second))
    assert "no_go" not in problem.graph.edges["h", "c"]


def test_with_no_time_the_old_routes_stand():
    problem, plan = mission(["habcdeh"])
    assert routes(tso.replan(problem, plan, at={0: "b"}, time_limit=0)) == ["bcdeh"]


def test_when_every_robot_is_lost_nothing_is_left():
    problem, plan = mission(["habch"])
    result = tso.replan(problem, plan, steps={0: 2}, lost=[0])
    assert (result.plan.value, result.earned, result.plan.expected_survivors) == (0, 2, 0)


def test_streets_count_once_and_close_in_both_directions():
    graph = nx.MultiDiGraph()
    for tail, head, length in ["ha1", "ab1", "bh1", "ab3"]:
        for ends in ((tail, head), (head, tail)):
            graph.add_edge(*ends, survival=0.99, length=int(length), reward=int(length), oneway=False)
    problem = tso.Problem(graph, start="h", min_survival=0.9, max_length=5, reward="edge", revisit=True)
    plan = tso.solve(problem)
    assert sorted(plan.routes[0].keys) == [0, 0, 1]
    result = tso.replan(problem, plan, steps={0: 2})
    assert (result.earned, result.plan.routes[0].robot.max_length) == (4, 1)
    closed = tso.replan(problem, plan, closed=[("a", "b", 1)])
    assert set(closed.plan.routes[0].keys) == {0}


def test_free_travel_can_close_and_change():
    graph = nx.Graph(free_travel=True)
    graph.add_nodes_from([("h", {"x": 0, "y": 0}), ("a", {"x": 1, "y": 0}), ("b", {"x": 0, "y": 1})])
    problem, plan = mission(["habh"], graph, risk_per_distance=0.05)
    result = tso.replan(
        problem, plan, at={0: "a"}, closed=[("b", "a")], changed={("h", "a"): {"survival": 0.5}}
    )
    assert (routes(result), result.plan.routes[0].survival) == (["ah"], pytest.approx(0.5))


@pytest.mark.parametrize(
    ("news", "message"),
    [
        ({"at": {0: "e"}}, "robot 1: 'e' is not on its route"),
        ({"at": {0: "a"}}, "after 1 and 3 steps"),
        ({"at": {0: "b"}, "steps": {0: 1}}, "only one of"),
        ({"steps": {0: 9}}, "between 0 and 4"),
        ({"travelled": {0: "ab"}}, "must begin at 'h'"),
        ({"travelled": {0: "had"}}, "step 2: no open edge leads from 'a' to 'd'"),
        ({"lost": [1]}, "between 0 and 0"),
        ({"closed": [("a", "d")]}, "has no edge 'a' to 'd'"),
        ({"closed": ("a", "b")}, "an edge is"),
        ({"changed": {("a", "b"): {"survival": 2}}}, "survival must be between"),
        ({"changed": {("a", "b"): {"survial": 1}}}, "did you mean 'survival'"),
        ({"thresholds": "mine"}, "'shared' or 'own'"),
    ],
)
def test_bad_news_is_named(news, message):
    with pytest.raises(tso.InputError, match=message):
        tso.replan(*mission(["habah"], revisit=True), **news)


def test_with_no_time_a_route_goes_round_a_closed_edge():
    problem, plan = mission(["hcdeh"], revisit=True)
    assert routes(tso.replan(problem, plan, closed=[("h", "c")], time_limit=0)) == ["habcdeh"]


def test_a_robot_is_believed_about_the_edges_that_it_passed():
    problem, plan = mission(["habch"], max_length=9)
    first = tso.replan(problem, plan, closed=[("h", "e")], changed={("e", "d"): {"length": 4}})
    second = tso.replan(problem, first.plan, travelled={0: "hed"})
    assert second.plan.routes[0].robot.max_length == 4
