"""Judging, covering and sweeping with a clock, a half-life and required items."""

import math
import random

import networkx as nx
import pytest
from click.testing import CliRunner

import tso_framework as tso
from tso_framework.cli import main
from tso_framework.testing.oracles import BruteForce

EXACT = {"oracle": BruteForce(), "improve": False}


def street(**sites):
    """Sites 100 m apart along one road."""
    graph = nx.Graph(length_unit="m")
    graph.add_node("home", reward=0)
    graph.add_nodes_from(sites.items())
    nx.add_path(graph, list(graph), length=100, survival=0.9, travel_time=10)
    return graph


def star(**sites):
    """Sites that are each 100 m from home, on roads of their own."""
    graph = street(**sites)
    graph.clear_edges()
    nx.add_star(graph, list(graph), length=100, survival=0.9, travel_time=10)
    return graph


def timed(graph, **settings):
    return tso.Problem(graph, **{"start": "home", "speed": 10, "revisit": True} | settings)


def test_a_late_arrival_is_a_violation_unless_the_robot_only_passes():
    problem = timed(street(a={"service_time": 30}, b={"latest": 25}), required=["b"])
    late = tso.evaluate(problem, [["home", "a", "b", "a", "home"]])
    assert list(map(str, late.violations)) == [
        "robot 1, step 2: work at 'b' starts at 0:00:50, after its latest, 0:00:25",
        "node 'b' is required, but no robot works there",
    ]
    good = tso.evaluate(problem, [["home", tso.Passing("a"), "b", "a", "home"]])
    assert good.feasible and good.value == pytest.approx(0.9**2 + 0.9**3)
    assert good.plan.routes[0].work == (None, None, 20, 30, None)
    assert tso.evaluate(problem, good.plan).plan == good.plan


def test_an_untimed_plan_is_judged_under_a_clock():
    untimed, route = (
        tso.Problem(street(a={}, b={}), start="home", revisit=True),
        ["home", "a", "b", "a", "home"],
    )
    plan = tso.evaluate(untimed, [route]).plan
    judged = tso.evaluate(timed(street(a={"service_time": 5}, b={}), max_duration=44), plan)
    assert [violation.message for violation in judged.violations] == [
        "the route is over at 0:00:45, after the limit of 0:00:44"
    ]
    with pytest.raises(tso.InputError, match="without a clock"):
        tso.evaluate(untimed, [["home", tso.Passing("a"), "home"]])


@pytest.mark.parametrize("seed", range(8))
def test_simulation_pays_in_the_order_of_time(seed):
    rng, graph = random.Random(seed), nx.Graph(free_travel=True)
    for node in range(6):
        graph.add_node(
            node, x=rng.random(), y=rng.random(), reward_1=3, reward_2=1, service_time=rng.random()
        )
    options = {"targets": {"radius": 0.5, "detection": 0.5}} if seed % 2 else {}
    team = [tso.Robot(0, speed=speed, reached=[speed] * (seed > 3)) for speed in (1, 2, 3)]
    job = tso.Scenario(network=graph, reward="targets" if options else "multi-visit", options=options)
    problem = job.problem(
        robots=team, half_life=1, risk_per_distance=0.3, deliver=seed % 4 > 1, collected=[5]
    )
    played = tso.simulate(problem, [[0, *rng.sample(range(1, 6), 4), 0] for _ in team], runs=40_000)
    assert played.mean == pytest.approx(played.value, abs=4 * played.standard_error)


def test_a_simulated_mission_reward_sees_the_times():
    class InTime(tso.MissionReward):
        def value(self, outcomes):
            return sum(time <= 15 for outcome in outcomes for time in outcome.times.values())

    played = tso.simulate(timed(street(a={}, b={}), reward=InTime()), [["home", "a", "b", "a", "home"]])
    assert played.mean == pytest.approx(0.9, abs=0.02)


def test_the_reasons_give_the_window_and_the_duration():
    graph = street(a={"latest": 5}, b={"earliest": 50}, c={"service_time": 1}, d={})
    problem = timed(graph, max_duration=60, max_length=700)
    told = {entry.item: (entry.reason, entry.detail) for entry in tso.explain_reach(problem, [["home"]])}
    assert told == {
        "home": ("not chosen", None),
        "a": ("outside its window", "the soonest arrival is at 0:00:10, after its latest, 0:00:05"),
        "b": (
            "outside its window",
            "it opens at 0:00:50, and the quickest visit is over at 0:01:10, after the limit of 0:01:00",
        ),
        "c": ("out of time", "the quickest visit is over at 0:01:01, after the limit of 0:01:00"),
        "d": ("out of range", None),
    }
    assert "a duration of 0:01:10 (not 0:01:00)" in tso.explain_idle(problem, [["home"]])[1]
    closed = timed(street(a={"latest": 5}), speed=None, max_duration=60)
    assert "a latest time of 0:00:10 (not 0:00:05) by the quickest" in tso.explain_idle(closed, [["home"]])[1]


def test_a_required_site_of_a_patrol_is_reached_where_it_is_served():
    problem = timed(street(a={"service_time": 5}, b={}), reward="edge", required=["a"])
    entries = tso.explain_reach(problem, [["home", tso.Passing("a"), "b", "a", "home"]], on="nodes")
    assert [entry.required for entry in entries] == [False, True, False]
    assert [chance for _, chance, _, _ in entries] == pytest.approx([0.9**4, 0.9**3, 0.9**2])


@pytest.mark.parametrize("clock", [{"max_duration": 100}, {"speed": None, "half_life": 30}])
def test_a_cover_keeps_the_windows_and_serves_what_is_required(clock):
    graph = star(a={"latest": 10, "reward": 0}, b={"latest": 10}, c={"latest": 10})
    problem = timed(graph, required=["c"], min_survival=0.8, **clock)
    found = tso.cover(problem, {"a": 0.8, "b": 0.8}, **EXACT)
    assert found.robots == 3 and found.problem.robots[0] == problem.robots[0]
    judged = tso.evaluate(found.problem, found.plan)
    assert judged.feasible and judged.value == pytest.approx(
        1.8 * 2 ** (-10 / clock.get("half_life", math.inf))
    )
    safest = tso.cover(found.problem, {"a": 0.8, "b": 0.8}, find="min_survival", **EXACT)
    assert safest.min_survival == pytest.approx(0.81)
    with pytest.raises(tso.InfeasibleError, match="with 2 robots"):
        tso.cover(
            problem.replace(robots=problem.robots * 2), {"a": 0.8, "b": 0.8}, find="min_survival", **EXACT
        )


def test_a_sweep_over_durations_notes_what_cannot_be_served(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sites.csv").write_text(
        "id,x,y,reward,must\nhome,0,0,0,0\na,60,0,1,0\nb,120,0,1,1\nc,180,0,1,0\n"
    )
    command = "sweep sites.csv --start home --speed 1 --required must --processes 1"
    for durations, kept in ("2min,0:04:00", ""), ("2min:8min:2min", "2 of 4 runs"):
        result = CliRunner().invoke(
            main, f"{command} -o runs.csv --plot runs.png --max-duration {durations}".split()
        )
        assert result.exit_code == 0 and kept in result.output, result.output
    rows = [row.split(",") for row in (tmp_path / "runs.csv").read_text().splitlines()]
    assert [(row[2], row[4], row[8]) for row in rows] == [
        ("max_duration", "value", "efficient"),
        ("120.0", "", "False"),
        ("240.0", "2.0", "True"),
        ("360.0", "3.0", "True"),
        ("480.0", "3.0", "False"),
    ]
    assert "max_duration" in ",".join(rows[1])


def test_the_summary_gives_the_times_that_rule_sites_out(tmp_path):
    rows = ["home,0,0,", *(f"far{site},{100 + site},0," for site in range(3)), "shut,20,0,5"]
    (tmp_path / "sites.csv").write_text("\n".join(["id,x,y,latest", *rows]))
    flags = ["--route", "home", "--speed", "1", "--max-duration", "50"]
    lines = CliRunner().invoke(main, ["evaluate", str(tmp_path / "sites.csv"), *flags]).stdout.splitlines()
    assert [line for line in lines if "no time for" in line.lower()] == [
        "No time for shut: the soonest arrival is at 20, after its latest, 5.",
        "No time for far0: the quickest visit is over at 200, after the limit of 50.",
        "No time for far1: the quickest visit is over at 202, after the limit of 50.",
        "There is no time for 1 more; --export all.reach.csv lists them.",
    ]


def test_the_schedule_names_a_site_that_has_a_junctions_id(tmp_path):
    (tmp_path / "sites.csv").write_text("id,name,x,y,must\n1,,0,0,\n7,Dam,3,4,yes\n")
    flags = ["--route", "1,7,1", "--speed", "1", "--required", "must"]
    told = CliRunner().invoke(main, ["evaluate", str(tmp_path / "sites.csv"), *flags]).stdout
    assert "work at Dam (7)" in told and "\nDam (7)" in told
