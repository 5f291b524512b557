"""What looks at targets are worth, against figures worked out by hand."""

import json

import networkx as nx
import numpy as np
import pytest

import tso_framework as tso
from tso_framework.model import sight
from tso_plugins.rewards.targets import TargetsReward

OUT_AND_BACK = ["base", "a", "b", "base"]


def triangle(**targets):
    """A robot going round is alive with 0.9 at a, 0.81 at b and 0.729 at home."""
    graph = nx.Graph(targets=targets) if targets else nx.Graph()
    for node, x, y in [("base", 0, 0), ("a", 10, 0), ("b", 10, 10)]:
        graph.add_node(node, x=x, y=y)
    nx.add_cycle(graph, ["base", "a", "b"], survival=0.9)
    return graph


def value(graph, reward, routes=(OUT_AND_BACK,), **settings):
    settings = settings if "robots" in settings else {"start": "base", "robots": len(routes)} | settings
    return tso.evaluate(tso.Problem(graph, reward=reward, **settings), routes).plan.value


def test_a_second_look_counts_only_after_a_miss():
    graph = triangle(t={"x": 12, "y": 5, "reward": 10})
    assert value(graph, TargetsReward(radius=6, detection=0.3)) == pytest.approx(
        10 * (0.9 * 0.3 + 0.81 * 0.7 * 0.3)
    )


def test_the_start_looks_only_on_coming_back_and_the_radius_is_included():
    graph = triangle(t={"x": -3, "y": 4})
    assert value(graph, TargetsReward(radius=5)) == pytest.approx(0.729)
    assert value(graph, TargetsReward(radius=4.999)) == 0
    assert value(graph, TargetsReward(radius=5), [["base"]]) == 0


def test_later_finders_earn_the_later_increments():
    graph = triangle(t={"x": 10, "y": 0, "reward_1": 10, "reward_2": 4})
    expected = 10 * (1 - 0.1 * 0.19) + 4 * 0.9 * 0.81
    assert value(graph, TargetsReward(radius=1), [OUT_AND_BACK, OUT_AND_BACK[::-1]]) == pytest.approx(
        expected
    )


def test_detection_falls_with_distance_and_differs_by_robot():
    team = [tso.Robot("base", name="drone"), tso.Robot("base", name="dog")]
    reward = TargetsReward(radius="drone:8, dog:4", detection={"drone": 0.5, "dog": 1}, edge_detection=0.1)
    found = value(triangle(t={"x": 12, "y": 0}), reward, [OUT_AND_BACK] * 2, robots=team)
    assert found == pytest.approx(1 - (1 - 0.9 * 0.4) * (1 - 0.9 * 0.55))


def test_a_road_looks_from_its_nearest_point_along_its_shape():
    graph = triangle(t={"x": 5, "y": -7})
    assert value(graph, TargetsReward(radius=3, on="edges")) == 0
    graph.edges["base", "a"]["geometry"] = [(0, 0), (2, -4), (8, -4), (10, 0)]
    assert value(graph, TargetsReward(radius=3, on="edges")) == pytest.approx(0.9)
    assert value(graph, TargetsReward(radius=3)) == 0


def test_the_radius_is_in_metres_on_the_globe():
    graph = nx.Graph(
        targets={"north": {"lat": 60.001, "lon": 0}, "east": {"lat": 60, "lon": 0.001, "reward": 10}}
    )
    graph.add_nodes_from([("base", {"lat": 61, "lon": 0}), ("a", {"lat": 60, "lon": 0})])
    graph.add_edge("base", "a", survival=1)
    values = [
        value(graph, TargetsReward(radius=radius), [["base", "a"]], end="a") for radius in (55, 56, 111, 112)
    ]
    assert values == [0, 10, 10, 11]


def test_without_a_list_the_sites_are_the_targets():
    assert value(triangle(), TargetsReward(radius=0)) == pytest.approx(value(triangle(), "node"))
    assert value(triangle(), TargetsReward(radius=10)) == pytest.approx(3 * 0.9)


def test_a_target_may_name_its_sites():
    assert value(triangle(t={"sites": "b|base"}, u={"sites": ["a"]}), "targets") == pytest.approx(0.81 + 0.9)


def test_delivery_counts_everything_with_the_survival_of_the_route():
    assert value(triangle(), "node", deliver=True) == pytest.approx(3 * 0.729)
    reward = TargetsReward(radius=6, detection=0.3)
    assert value(triangle(t={"x": 12, "y": 5}), reward, deliver=True) == pytest.approx(0.729 * (1 - 0.7**2))


def sensor(looks):
    return type("Sensor", (tso.TargetReward,), {"looks": lambda self, view: looks})()


@pytest.mark.parametrize(
    ("target", "reward", "message"),
    [
        ({"x": 1}, lambda: TargetsReward(radius=1), "target 't'.*no position"),
        ({"x": 1, "y": 1}, TargetsReward, "targets.radius"),
        ({"x": 1, "y": 1}, lambda: TargetsReward(radius=-1), "distance of 0 or more"),
        ({"x": 1, "y": 1}, lambda: TargetsReward(radius=1, detection=30), "from 0 to 1"),
        ({"x": 1, "y": 1}, lambda: TargetsReward(radius="drone:1"), "no value for the robot 'robot'"),
        ({"x": 1, "y": 1}, lambda: TargetsReward(radius="robt:1, 5"), "name before each"),
        ({"lat": 1, "lon": 1}, lambda: TargetsReward(radius=1), "in degrees"),
        ({"sites": "c"}, TargetsReward, "target 't'.*'c'"),
        ({}, lambda: sensor({"t": 1.5}), "finding 't' from node 'base'"),
        ({}, lambda: sensor({"t": float("nan")}), "finding 't' from node 'base'"),
        ({}, lambda: sensor({"tt": 1}), "'tt', which is no target"),
    ],
)
def test_bad_input_is_named(target, reward, message):
    with pytest.raises(tso.InputError, match=message):
        value(triangle(t=target), reward())


def test_too_many_looks_are_refused(monkeypatch):
    monkeypatch.setattr(sight, "MAX_LOOKS", 8)
    assert value(triangle(), TargetsReward(radius=10))
    with pytest.raises(tso.InputError, match="a radius of 99 puts 3 targets in sight of each site"):
        value(triangle(), TargetsReward(radius=99))


@pytest.mark.parametrize(
    ("settings", "label"),
    [
        ({}, "tso-plan/1"),
        ({"deliver": True}, "tso-plan/2"),
        ({"reward": TargetsReward(radius=1)}, "tso-plan/2"),
    ],
)
def test_the_first_release_cannot_mistake_such_a_plan_for_its_own(tmp_path, settings, label):
    problem = tso.Problem(triangle(), start="base", **settings)
    tso.write_plan(
        plan := tso.evaluate(problem, [OUT_AND_BACK]).plan, path := tmp_path / "plan.json", problem
    )
    assert json.loads(path.read_text())["format"] == label
    assert tso.read_plan(path) == plan


def test_a_stand_in_gives_each_robot_the_looks_of_its_name():
    team = [tso.Robot("base", name="sharp"), tso.Robot("base", name="dim")]
    problem = tso.Problem(triangle(), robots=team)

    def looks_of(name):
        return tso.Looks(np.array([0, 0, 1, 1]), np.array([0]), np.array([{"sharp": 1.0, "dim": 0.5}[name]]))

    model = tso.Targets(np.array([[10.0]]), tso.Items("targets", ("t",), ({},)), looks_of)
    tracks = problem.tracks([["base"], OUT_AND_BACK])
    assert problem.stand_in(model).value(tracks) == pytest.approx(10 * 0.9 * 0.5)
    assert problem.stand_in(model, [1]).value(tracks[1:]) == pytest.approx(10 * 0.9 * 0.5)
