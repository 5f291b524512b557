"""Schedules, half-lives and required items, against hand figures and simulation."""

import datetime
import itertools
import json
import math
import pickle
import random

import networkx as nx
import numpy as np
import pytest

import tso_framework as tso
from tso_framework.testing.oracles import BruteForce

GREEDY = {"oracle": BruteForce(), "improve": False, "bounds": []}


def line(**sites):
    """Sites 100 m apart on a straight line, with free travel."""
    graph = nx.Graph(free_travel=True, length_unit="m")
    graph.add_node("home", x=0, y=0, reward=0)
    for place, (name, data) in enumerate(sites.items(), start=1):
        graph.add_node(name, x=100 * place, y=0, **data)
    return graph


def street(**sites):
    graph = line(**sites)
    graph.graph["free_travel"] = False
    nx.add_path(graph, list(graph), travel_time=7)
    return graph


def planned(problem, *routes):
    return problem.plan(problem.tracks(routes))


def test_a_robot_arrives_waits_works_and_leaves():
    graph = line(a={"earliest": 30, "service_time": 5}, b={"latest": 45, "service_time": "1min"})
    problem = tso.Problem(graph, start="home", speed=10, max_duration=125)
    route = planned(problem, ["home", "a", "b", "home"]).routes[0]
    assert route.arrive == (0, 10, 45, 125)
    assert route.work == (None, 30, 45, None)
    assert route.leave == (0, 35, 105, 125)
    assert (route.duration, problem.features) == (125, {"clock", "free-travel"})
    with pytest.raises(
        tso.InputError, match="step 3: the route is over at 0:02:05, after the limit of 0:02:04"
    ):
        planned(tso.Problem(graph, start="home", speed=10, max_duration=124), route.nodes)
    with pytest.raises(
        tso.InputError, match="step 2: work at 'b' starts at 0:00:55, after its latest, 0:00:45"
    ):
        planned(tso.Problem(graph, start="home", speed=5), route.nodes)


def test_passing_a_site_takes_no_time_obeys_no_window_and_earns_nothing():
    graph = street(a={"earliest": 21, "service_time": 5}, b={"latest": 3})
    problem = tso.Problem(graph, start="home", max_duration=33, revisit=True)
    track = tso.Track([0, 1, 2, 1, 0], works=[False, False, False, True, False])
    assert problem.trips[0].violations(track) == []
    plan = problem.plan([track])
    assert (plan.value, plan.routes[0].work, plan.routes[0].duration) == (1, (None, None, None, 21, None), 33)
    assert problem.plan(problem.tracks(plan)) == plan
    assert problem.trips[0].best_reach.tolist() == [1, 1, 0]
    unhurried = tso.Problem(graph, start="home", speed=1, revisit=True)
    assert planned(unhurried, plan.routes[0].nodes).routes[0].work == (None, 100, None, None, None)


@pytest.mark.parametrize(
    ("start", "earliest", "latest", "window"),
    [
        ("09:00", "09:30", "10:00:30", (1800, 3630)),
        ("09:00", "08:00", datetime.time(10), (0, 3600)),
        ("6 am", "7:00 PM", None, (13 * 3600, math.inf)),
        ("22:00", "01:00", None, (3 * 3600, math.inf)),
        ("22:00", "08:00", "23:00", (0, 3600)),
        ("22:00", "09:00", "12:00", (11 * 3600, 14 * 3600)),
        ("09:00", "5min", datetime.timedelta(hours=1), (300, 3600)),
    ],
)
def test_a_window_may_be_given_as_times_of_day(start, earliest, latest, window):
    graph = line(a={"earliest": earliest, "latest": latest})
    clock = tso.Problem(graph, start="home", speed=1, start_time=start).trips[0].clock
    assert (clock.earliest[1], clock.latest[1]) == pytest.approx(window)


def test_a_window_that_has_closed_or_runs_past_midnight_is_pointed_out():
    with pytest.warns(tso.TsoWarning, match="'a' has closed before the mission starts"):
        problem = tso.Problem(line(a={"latest": "09:00"}), start="home", speed=1, start_time="09:30")
    assert problem.trips[0].best_reach[1] == 0
    with pytest.warns(tso.TsoWarning, match="past midnight"):
        graph = line(a={"earliest": "22:00", "latest": "02:00"})
        clock = tso.Problem(graph, start="home", speed=1, start_time="01:00").trips[0].clock
    assert (clock.earliest[1], clock.latest[1]) == pytest.approx((0, 3600))


@pytest.mark.parametrize(
    ("site", "settings", "message"),
    [
        ({"earliest": "09:30"}, {"speed": 1}, "node 'a': earliest '09:30' is a time of day.*--start-time"),
        ({"service_time": "1:15"}, {"speed": 1}, "1h15min or 1min15s"),
        ({"earliest": 9, "latest": 8}, {"speed": 1}, "before the earliest"),
        ({}, {"max_duration": 5}, "give every robot a speed"),
        ({}, {"speed": 0}, "more than 0"),
        ({}, {"speed": "5km"}, "10m/s"),
        ({}, {"speed": 1, "half_life": "0s"}, "more than 0"),
        ({}, {"start_time": "09:00"}, "the clock runs only with"),
        ({}, {"speed": 1, "start_time": "25:00"}, "time of day"),
        ({"must": True}, {"required": "Must do"}, "did you mean 'must'"),
        ({}, {"required": ["z"]}, "the required node 'z'"),
    ],
)
def test_what_is_unclear_is_refused(site, settings, message):
    with pytest.raises(tso.InputError, match=message):
        tso.Problem(line(a=site), start="home", **settings)


def test_a_job_without_a_clock_is_told_that_its_windows_are_unused():
    with pytest.warns(tso.TsoWarning, match="'latest' is not used"):
        problem = tso.Problem(line(a={"latest": "soon"}), start="home")
    assert planned(problem, ["home", "a", "home"]).routes[0].duration is None


@pytest.mark.parametrize(("unit", "metres"), [("m", 1), ("km", 1000), ("ft", 0.3048)])
def test_amounts_with_units_are_converted_to_the_networks(unit, metres):
    graph = nx.Graph([(0, 1, {"length": 1})], length_unit=unit)
    words = {"speed": "36 km/h", "max_length": "5km", "max_duration": "1h 30min", "min_survival": "90%"}
    problem = tso.Problem(graph, start=0, risk_per_distance="0.1/km", **words).replace()
    robot = problem.robots[0]
    assert (robot.speed, robot.max_length) == pytest.approx((10 / metres, 5000 / metres))
    assert (robot.max_duration, robot.min_survival) == (5400, 0.9)
    assert problem.risk_per_distance == pytest.approx(1e-4 * metres)
    del graph.graph["length_unit"]
    with pytest.warns(tso.TsoWarning, match="taken as metres"):
        tso.Problem(graph, start=0, speed="1m/s")


def test_the_safest_route_keeps_the_range_and_the_duration_together():
    graph = nx.MultiGraph()
    for survival, length, time in [(0.99, 9, 1), (0.98, 1, 9), (0.9, 2, 2), (0.8, 1, 1)]:
        graph.add_edge("a", "b", survival=survival, length=length, travel_time=time)
    problem = tso.Problem(graph, start="a", end="b", max_length=5, max_duration=5)
    assert problem.trips[0].safest.edges.tolist() == [2]
    with pytest.raises(tso.InfeasibleError, match="the quickest is over after 1"):
        tso.solve(tso.Problem(graph, start="a", end="b", max_duration=0.5), **GREEDY)


class Repeats(tso.TableReward):
    def increments(self, item, data):
        return [5, 2]


class Camera(tso.TargetReward):
    def increments(self, target, data):
        return [5, 2]

    def looks(self, view):
        return dict.fromkeys(view.within(100), 0.6)


@pytest.mark.parametrize("deliver", [False, True])
@pytest.mark.parametrize("reward", [Repeats(), Camera()], ids=["table", "targets"])
def test_a_half_life_pays_in_order_of_time_as_simulation_does(reward, deliver):
    graph = line(a={"service_time": 9}, b={"earliest": 25}, c={})
    team = [
        tso.Robot("home", speed=10),
        tso.Robot("home", speed=25, start_delay=4),
        tso.Robot("home", speed=8),
    ]
    settings = {"reward": reward, "deliver": deliver, "risk_per_distance": 1e-3, "half_life": 30}
    problem = tso.Problem(graph, robots=team, **settings)
    plan = planned(problem, *(["home", *stops, "home"] for stops in ("abc", "cab", "ba")))
    rng, places, rewards = random.Random(1), list(graph), []
    for _ in range(8000):
        finds = {}
        for robot, route in enumerate(plan.routes):
            luck = rng.random()
            for node, alive, time in list(zip(route.nodes, route.alive, route.work, strict=True))[1:]:
                near = [other for other in places if abs(places.index(other) - places.index(node)) <= 1]
                seen = [node] if isinstance(reward, Repeats) else [one for one in near if rng.random() < 0.6]
                for thing in seen if luck < (route.survival if deliver else alive) else ():
                    finds.setdefault(thing, {}).setdefault(robot, time)
        pairs = (zip([5, 2], sorted(times.values()), strict=False) for times in finds.values())
        rewards.append(sum(pay * 2 ** (-time / 30) for pay, time in itertools.chain(*pairs)))
    assert plan.value == pytest.approx(np.mean(rewards), abs=4 * np.std(rewards) / len(rewards) ** 0.5)


def test_a_mission_reward_sees_the_times_and_no_general_reward_takes_a_half_life():
    class Early(tso.MissionReward):
        def value(self, outcomes):
            return sum(100 - one.times[site] for one in outcomes for site in one.reached if site != "home")

    problem = tso.Problem(line(a={"earliest": 40}, b={}), start="home", speed=10, reward=Early())
    assert planned(problem, ["home", "b", "a", "home"]).value == 80 + 60
    assert tso.solve(problem, **GREEDY).value > 0
    with pytest.raises(tso.InputError, match="a half-life needs a table reward or targets"):
        problem.replace(half_life=5)


def test_required_sites_come_before_reward_and_end_the_guarantee():
    graph = line(a={"reward": 50, "service_time": 30}, b={"reward": 0, "must": "yes"})
    problem = tso.Problem(graph, start="home", speed=10, max_duration=60, risk_per_distance=1e-4)
    assert tso.solve(problem, **GREEDY).routes[0].nodes == ("home", "a", "home")
    problem = problem.replace(required="must")
    plan = tso.solve(problem, **GREEDY)
    assert (plan.routes[0].nodes, plan.value, plan.guarantee) == (("home", "b", "home"), 0, None)
    assert problem.duties.chances(problem.trips, problem.tracks(plan)) == pytest.approx([math.exp(-0.02)])
    assert "required" not in problem.replace(collected=["b"]).features


@pytest.mark.parametrize("graph", [line, street])
@pytest.mark.parametrize(
    ("limits", "named"),
    [
        ({"max_duration": 39}, "over at 0:00:40, after the limit of 0:00:39"),
        ({"max_length": 399}, "length comes to 400, above 399"),
        ({"min_survival": 0.97}, "survival falls to 0.960789"),
        ({"speed": 1}, "starts at 0:03:20, after its latest, 0:01:00"),
    ],
)
def test_an_item_out_of_reach_is_proven_impossible_with_its_limit(graph, limits, named):
    settings = {"speed": 10, "revisit": True, "risk_per_distance": 1e-4, "required": ["a", "b"]} | limits
    with pytest.raises(tso.UnservedError, match=f"(?s)proven.*node 'b'.*{named}") as caught:
        tso.solve(tso.Problem(graph(a={}, b={"latest": 60}), start="home", **settings), **GREEDY)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.items, error.proven) == (("b",), True)


def test_items_that_were_only_not_fitted_in_are_not_called_impossible():
    graph = line(a={"latest": 10, "service_time": 5}, b={"latest": 20, "service_time": 5})
    with pytest.raises(tso.UnservedError, match=r"(?s)found in the time.*1 of 2.*time window") as caught:
        tso.solve(tso.Problem(graph, start="home", speed=10, required=["a", "b"]), **GREEDY)
    assert not caught.value.proven


def test_a_road_may_be_required_where_sites_pay():
    problem = tso.Problem(
        street(a={}, b={}), start="home", revisit=True, max_length=300, required=[("b", "a")]
    )
    assert problem.unserved(problem.tracks([["home", "a", "home"]])) == [tso.Edge("a", "b")]
    with pytest.raises(tso.UnservedError, match="edge 'a' to 'b': at best, length comes to 400"):
        tso.solve(problem, **GREEDY)


def test_a_timed_plan_is_saved_whole_and_never_as_the_first_format(tmp_path):
    problem = tso.Problem(line(a={"earliest": 30}), start="home", speed=10, required=["a"], start_time="9:05")
    plan = planned(problem, ["home", "a", "home"])
    for known in (problem, None):
        tso.write_plan(plan, tmp_path / "plan.json", known)
        assert tso.read_plan(tmp_path / "plan.json") == plan
        assert json.loads((tmp_path / "plan.json").read_text())["format"] == "tso-plan/2"
    assert problem.time_text(plan.routes[0].work[1]) == "09:05:30"
