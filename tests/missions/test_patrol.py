"""Patrols of several shifts, against idleness that is simulated step by step."""

import datetime
import json
import random
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner

import tso_framework as tso
from tso_framework.cli import main
from tso_framework.testing.oracles import BruteForce

EXACT = {"oracle": BruteForce(), "improve": False, "first_shift": "2026-03-01 06:00"}
SCENARIO = Path(__file__).parents[2] / "examples/patrol/scenario.toml"
HOUR = 3600


def spokes(*priorities, **settings):
    """Roads from a hub, of which a robot has the range for one."""
    graph = nx.Graph(length_unit="m")
    for spoke, priority in enumerate(priorities):
        graph.add_edge("hub", f"-{spoke}", length=100, survival=0.9, reward=priority, name=f"Road {spoke}")
    team = {} if "robots" in settings else {"start": "hub", "max_length": 200}
    return tso.Problem(graph, reward="edge", revisit=True, **team | settings)


def visited(found):
    return [plan.routes[0].nodes[1] for plan in found.plans]


def played(graph, plans, every, runs=3000):
    """For each shift and road, the mean time since it was seen."""
    rng, roads = random.Random(0), [frozenset(road) for road in graph.edges]
    total = np.zeros((len(plans), len(roads)))
    for _ in range(runs):
        last = dict.fromkeys(roads, -every)
        for shift, plan in enumerate(plans):
            for route in plan.routes:
                time, own = shift * every, set()
                for move in zip(route.nodes, route.nodes[1:], strict=False):
                    if rng.random() > graph.edges[move]["survival"]:
                        break
                    time += graph.edges[move]["length"] / route.robot.speed if route.robot.speed else 0
                    if (road := frozenset(move)) not in own:
                        last[road] = max(last[road], time)
                    own.add(road)
            total[shift] += [(shift + 1) * every - last[road] for road in roads]
    return total / runs


def test_roads_take_turns_by_priority_and_beat_one_repeated_plan():
    problem = spokes(4, 1, 1.1, 0)
    found = tso.patrol(problem, 8, **EXACT)
    assert visited(found).count("-0") >= 4
    assert set(visited(found)) == {"-0", "-1", "-2"} and found.never_reached == ()
    idleness = played(problem.graph, found.plans, 8 * HOUR)[:, :3]
    assert found.mean_idleness == pytest.approx(
        np.average(idleness.mean(axis=0), weights=[4, 1, 1.1]), rel=0.02
    )
    assert found.worst_idleness == pytest.approx(idleness.max(), rel=0.03)
    repeated = played(problem.graph, [tso.solve(problem, oracle=BruteForce(), improve=False)] * 8, 8 * HOUR)
    assert found.mean_idleness < 0.9 * np.average(repeated.mean(axis=0), weights=[4, 1, 1.1, 0])


def test_a_mixed_team_with_a_clock_serves_the_required_road_in_every_shift():
    team = [tso.Robot("hub", speed=speed, max_duration=200) for speed in (1, 2)]
    problem = spokes(5, 5, 0.1, robots=team, required=[("hub", "-2")], start_time="06:00")
    found = tso.patrol(problem, 3, every="5min", **EXACT)
    assert [one.start_time for one in found.problems] == ["06:00:00", "06:05:00", "06:10:00"]
    assert all(tso.evaluate(*pair).feasible for pair in zip(found.problems, found.plans, strict=True))
    expected = np.transpose(list(found.idleness.values()))
    assert expected == pytest.approx(played(problem.graph, found.plans, 300), rel=0.04)


def test_a_site_keeps_its_opening_hours_from_shift_to_shift():
    graph = spokes(1, 1).graph.copy()
    graph.nodes["-0"].update(reward=100, earliest="13:00", latest="15:00")
    graph.nodes["hub"]["reward"] = 0
    problem = tso.Problem(graph, start="hub", speed=1, max_duration=200, start_time="06:00")
    assert visited(found := tso.patrol(problem, 3, **EXACT)) == ["-1", "-0", "-1"]
    assert found.out_of_reach == found.never_reached == ()


def test_the_next_day_goes_on_from_the_table_as_if_it_were_one_patrol(tmp_path):
    problem = spokes(4, 1, 1.1, 0.01)
    whole, first = tso.patrol(problem, 6, **EXACT), tso.patrol(problem, 3, **EXACT)
    first.write_last_seen(tmp_path / "seen.csv")
    for last_seen in (tmp_path / "seen.csv", first):
        second = tso.patrol(problem, 3, last_seen=last_seen, **EXACT | {"first_shift": None})
        assert (second.starts, second.plans) == (whole.starts[3:], whole.plans[3:])
        assert second.mean_by_shift == pytest.approx(whole.mean_by_shift[3:], abs=1)
        assert second.never_reached[-1][:2] == ("hub", "-3")


@pytest.mark.parametrize(
    "table",
    [
        "name,last_seen\nRoad 0,2026-03-01 04:00\nroad 1,2026-02-27T06:00\nRoad 0,2026-01-01\n",
        "From;To;Last patrolled\n-0;hub;01.03.2026 04:00\nhub;-1;27.02.2026 06:00\n",
        "source,target,last_seen\nhub,-0.0,2h\n-1.0,hub,2d\n",
        "Street,Last seen\nRoad 0,3/1/2026 4:00 AM\nRoad 1,2/27/2026 6:00 AM\nRoad 2,never\n",
        "Road;Hours since seen\nRoad 0;2,0\nRoad 1;48\n",
        "name,last_seen\nRoad 0,120 min\nRoad 1,2 days ago\n",
    ],
)
def test_tables_as_people_keep_them(table, tmp_path):
    (tmp_path / "seen.csv").write_text(table)
    found = tso.patrol(spokes(1, 1, 0.5), 1, last_seen=tmp_path / "seen.csv", **EXACT)
    assert np.ravel(list(found.idleness.values())) / HOUR == pytest.approx([10, 8 + 0.1 * 48, 56])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("name,last_seen\nRoad 0,01/02/2026\n", "row 2.*the day or the month"),
        ("name,last_seen\nRoad 0,12\n", "row 2.*has no unit"),
        ("name,Hours since seen\nRoad 0,#REF!\n", "row 2.*must be a number"),
        ("name,last_seen\nRoad 0,09:30\n", "row 2.*must be a date"),
        ("name,last_seen\nRoad 0,2026-03-02\n", "row 2.*after the first shift"),
        ("name,last_seen\nRoad 7,1h\n", "row 2: the network has no road 'Road 7'"),
        ("name,last_seen,chance\nRoad 0,1h,50%\n", "row 2: with a chance below 1"),
        ("source,target,name,last_seen\nhub,-0,Road 1,1h\n", "another version of the network"),
        ("name,colour\nRoad 0,red\n", "needs a column 'last_seen'"),
    ],
)
def test_a_bad_table_is_named(table, message, tmp_path):
    (tmp_path / "seen.csv").write_text(table)
    with pytest.raises(tso.InputError, match=message):
        tso.patrol(spokes(1, 1), 1, last_seen=tmp_path / "seen.csv", **EXACT)


def test_a_street_that_osmnx_merged_answers_to_each_name_and_id(tmp_path):
    graph = spokes(1, 1, 1).graph.copy()
    graph.edges["hub", "-0"]["name"], graph.edges["hub", "-1"]["osmid"] = (
        "['Olive Way', 'Lake Way']",
        "[7, 8]",
    )
    problem = tso.Problem(graph, start="hub", max_length=200, reward="edge", revisit=True)
    (tmp_path / "seen.csv").write_text("road,last_seen\nLake Way,1h\n8,2h\nRoad 2,9h\n")
    found = tso.patrol(problem, 1, last_seen=tmp_path / "seen.csv", **EXACT)
    assert np.ravel(list(found.idleness.values())) / HOUR == pytest.approx([9, 10, 8.9])


def test_a_team_that_can_see_nothing_is_told_what_it_needs():
    with pytest.raises(tso.InfeasibleError, match="a range of 200 m"):
        tso.patrol(spokes(1, 1, max_length=150), 2, **EXACT)


def test_last_seen_may_be_a_mapping():
    seen = {("-1", "hub"): datetime.timedelta(days=3), ("hub", "-0"): datetime.datetime(2026, 3, 1)}
    assert visited(tso.patrol(spokes(5, 1), 1, last_seen=seen, **EXACT)) == ["-1"]


def test_varied_routes_follow_the_seed_and_say_what_they_cost():
    problem = spokes(4, 3, 2, 1)
    one, same, other = (tso.patrol(problem, 8, vary=2, seed=seed, **EXACT) for seed in (1, 1, 2))
    assert visited(one) == visited(same) != visited(other)
    assert visited(one.unvaried) == visited(tso.patrol(problem, 8, **EXACT))
    assert one.mean_idleness > one.unvaried.mean_idleness
    assert one.overlap == np.mean(np.array(visited(one)) == visited(one.unvaried))


def test_stopping_keeps_the_shifts_so_far():
    def interrupt(shift, progress):
        if shift == 3:
            raise KeyboardInterrupt

    for callback in (interrupt, lambda shift, progress: shift == 3):
        found = tso.patrol(spokes(2, 1), 9, vary=0.1, callback=callback, **EXACT)
        assert (found.interrupted, len(found.plans), len(found.starts), found.unvaried) == (True, 3, 3, None)
        assert all(plan.value for plan in found.plans)


def test_with_no_time_left_shifts_repeat_and_a_warning_says_so():
    with pytest.warns(tso.TsoWarning, match="4 of the shifts repeat"):
        assert len(tso.patrol(spokes(2, 1), 5, time_limit=0, **EXACT).plans) == 5


def test_the_command_writes_each_shift_the_map_and_the_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = "--shifts 2 --robots 1 --no-improve -o plan.json --export r.reach.csv --plot map.png"
    flags += " --save-last-seen seen.csv"
    result = CliRunner().invoke(main, ["patrol", str(SCENARIO), *flags.split()])
    assert result.exit_code == 0 and "Out of reach    18 roads" in result.output, result.output
    each = {
        f"{name}-shift-{shift}{end}"
        for name, end in [("plan", ".json"), ("r", ".reach.csv")]
        for shift in (1, 2)
    }
    assert {path.name for path in tmp_path.iterdir()} == each | {"map.png", "seen.csv"}
    judged = tso.evaluate(tso.read_scenario(SCENARIO).problem(robots=1), tso.read_plan("plan-shift-2.json"))
    assert judged.feasible and judged.value == json.loads(Path("plan-shift-2.json").read_text())["value"]
