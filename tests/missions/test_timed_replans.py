"""Re-plans with a clock, a half-life and required items, against a mission played out by hand."""

import itertools
import json
import math
import random
import warnings

import networkx as nx
import pytest
from click.testing import CliRunner

import tso_framework as tso
from tso_framework.cli import main
from tso_framework.testing.oracles import BruteForce

EXACT = {"oracle": BruteForce(), "improve": False, "bounds": [], "thresholds": "unspent"}


def ring(**sites):
    """home - a - b - c - home, each road 100 m long, with a spur from b to d."""
    graph = nx.Graph(length_unit="m")
    nx.add_cycle(graph, ["home", "a", "b", "c"], length=100, survival=0.99)
    graph.add_edge("b", "d", length=100, survival=0.99)
    nx.set_node_attributes(graph, {"home": {"reward": 0}} | sites)
    return graph


def mission(*routes, graph=None, **settings):
    graph = graph or ring(a={"service_time": 20}, b={"service_time": 20, "earliest": 60})
    settings = {"speed": 10, "max_duration": 200} | settings
    problem = tso.Problem(graph, start="home", robots=len(routes), **settings)
    return problem, tso.evaluate(problem, routes).plan


ROUND = ["home", "a", "b", "c", "home"]


def random_problem(rng):
    graph = nx.cycle_graph(5)
    graph.add_edges_from(rng.sample([(0, 2), (1, 3), (0, 3)], 2))
    for *_, road in graph.edges(data=True):
        road.update(length=rng.randint(2, 6), survival=rng.uniform(0.9, 1))
    for node in range(1, 5):
        first = rng.uniform(1, 5)
        graph.nodes[node].update(
            reward_1=first, reward_2=first * rng.random(), service_time=rng.randint(0, 3)
        )
        graph.nodes[node].update(earliest=rng.choice([0, 8]), latest=rng.choice([12, 40]))
    graph.nodes[0].update(reward_1=0, reward_2=0)
    team = [tso.Robot(0, speed=speed, max_duration=40, min_survival=0.6) for speed in (1, 1, 2)]
    return tso.Problem(graph, robots=team, reward="multi-visit", half_life=15, deliver=rng.random() < 0.5)


def play(graph, route, time, steps):
    """The time and the visits, as (time, node, chance), after some steps of a route."""
    alive, visits = 1.0, []
    for tail, head, work in list(zip(route.nodes, route.nodes[1:], route.work[1:], strict=False))[:steps]:
        time += graph.edges[tail, head]["length"] / route.robot.speed
        alive *= graph.edges[tail, head]["survival"]
        if work is not None:
            site = graph.nodes[head]
            time = max(time, site.get("earliest", 0))
            assert time == pytest.approx(work) and time <= site.get("latest", math.inf)
            visits.append((time, head, alive))
            time += site.get("service_time", 0)
    return time, visits, alive


def expected_reward(graph, visits_of_robots):
    """Every way in which the robots may or may not get to each node."""
    total = 0.0
    for node, site in graph.nodes(data=True):
        firsts = [min((visit for visit in own if visit[1] == node), default=None) for own in visits_of_robots]
        firsts = sorted(filter(None, firsts))
        for made in itertools.product([True, False], repeat=len(firsts)):
            chance = math.prod(p if yes else 1 - p for (*_, p), yes in zip(firsts, made, strict=True))
            pays = zip(itertools.compress(firsts, made), (site["reward_1"], site["reward_2"]), strict=False)
            total += chance * sum(pay * 2 ** (-time / 15) for (time, *_), pay in pays)
    return total


@pytest.mark.filterwarnings("ignore::tso_framework.TsoWarning")
@pytest.mark.parametrize("seed", range(8))
def test_what_is_earned_and_what_is_left_add_up_over_two_replans(seed, tmp_path):
    rng = random.Random(seed)
    problem = random_problem(rng)
    graph, plan = problem.graph, tso.solve(problem, oracle=BruteForce(), improve=False, bounds=[])
    clocks, past, lost, now = [0.0] * 3, [[], [], []], set(), 0.0
    for _ in range(2):
        steps = {
            robot: min(rng.randint(0, 2), len(route.nodes) - 1) for robot, route in enumerate(plan.routes)
        }
        for robot, route in enumerate(plan.routes):
            clocks[robot], visits, _ = play(graph, route, clocks[robot], steps[robot])
            past[robot] += [(time, node, 1.0) for time, node, _ in visits]
        now, delay = max(now, *clocks) + rng.random(), rng.randint(0, 3)
        lost |= {2} if rng.random() < 0.4 and len(plan.routes[2].nodes) > steps[2] + 1 else set()
        rest = tso.replan(problem, plan, steps=steps, lost=lost, now=now, delays={0: delay}, **EXACT)
        clocks, whole, done = [now + delay, now, now], [], []
        for robot, (route, state) in enumerate(zip(rest.plan.routes, rest.states, strict=True)):
            over, visits, alive = play(graph, route, clocks[robot], len(route.nodes))
            assert over <= 40 or len(route.nodes) == 1
            visits = past[robot] + visits
            home = alive * (state not in ("lost", "stranded"))
            whole.append([(time, node, home) for time, node, _ in visits] if problem.deliver else visits)
            done.append(past[robot] if state == "finished" or not problem.deliver else [])
        assert rest.earned == pytest.approx(expected_reward(graph, done))
        if not (problem.deliver and any(done)):  # a delivery counts as first, even before older cargo
            assert rest.earned + rest.plan.value == pytest.approx(expected_reward(graph, whole))
        played = tso.simulate(rest.problem, rest.plan, runs=4000)
        assert played.mean == pytest.approx(rest.plan.value, abs=5 * played.standard_error + 1e-9)
        tso.write_plan(rest.plan, tmp_path / "rest.json", rest.problem)
        plan, problem = tso.read_plan(tmp_path / "rest.json"), rng.choice([problem, rest.problem])
        assert plan == rest.plan


@pytest.mark.parametrize(
    ("news", "ready"),
    [
        ({}, 80),
        ({"now": 100}, 100),
        ({"now": "09:01:10"}, 80),  # still at work
        ({"now": 30}, 80),  # early, but the site opens no sooner
        ({"now": 30, "passed": {0: ["b"]}}, 30),
        ({"delays": {0: "1min"}}, 140),
        ({"now": "90s", "delays": {0: "09:02"}}, 120),
    ],
)
def test_when_a_robot_goes_on(news, ready):
    problem, plan = mission(ROUND, start_time="09:00")
    assert tso.replan(problem, plan, at={0: "b"}, **news, **EXACT).plan.routes[0].leave[0] == ready


def test_robots_without_a_position_stay_unless_they_are_on_schedule():
    problem, plan = mission(ROUND, ROUND[::-1])
    with pytest.warns(tso.TsoWarning, match="no position is given for robots 1, 2"):
        assert {robot.start for robot in tso.replan(problem, plan, now=15, **EXACT).problem.robots} == {
            "home"
        }
    robots = tso.replan(problem, plan, now=15, on_schedule=True, **EXACT).problem.robots
    assert [(robot.start, robot.start_delay) for robot in robots] == [("a", 30), ("b", 80)]


def test_a_site_that_was_only_passed_is_still_to_do():
    problem, plan = mission(["home", tso.Passing("a"), "b", "c", "home"], required=["a"])
    rest = tso.replan(problem, plan, at={0: "b"}, **EXACT)
    assert (rest.earned, rest.problem.duties.ids, rest.plan.routes[0].nodes) == (1, ["a"], ("b", "a", "home"))
    rest = tso.replan(problem, plan, at={0: "b"}, worked={0: ["a"]}, **EXACT)
    assert (rest.earned, rest.problem.duties.ids) == (2, [])


def test_a_robot_that_cannot_be_home_in_time_is_stranded_until_it_gets_more():
    problem, plan = mission(ROUND)
    with pytest.warns(tso.TsoWarning, match="over at 0:03:30, after the limit of 0:03:20.* of 210 or more"):
        rest = tso.replan(problem, plan, at={0: "b"}, now=190, **EXACT)
    assert rest.states == ("stranded",)
    longer = tso.Problem(problem.graph, start="home", speed=10, max_duration=210)
    assert tso.replan(longer, rest.plan, **EXACT).plan.routes[0].duration == 210


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("deliver", [True, False])
@pytest.mark.parametrize("reward", ["node", "edge"])
def test_a_lost_robots_duties_fall_to_the_others(reward, deliver, timed):
    clock = {} if timed else {"speed": None, "max_duration": None}
    required = ["a", "b", ("home", "a"), ("a", "b")]
    problem, plan = mission(
        ROUND, ["home"], graph=ring(), reward=reward, deliver=deliver, required=required, **clock
    )
    rest = tso.replan(problem, plan, at={0: "a"}, **EXACT)
    assert rest.problem.duties.count == 2
    for first in (problem, rest.problem):
        later = tso.replan(first, rest.plan, lost=[0], **EXACT)
        assert later.problem.duties.count == (4 if deliver else 2)
        assert tso.evaluate(later.problem, later.plan).feasible


def test_what_cannot_be_served_is_refused_skipped_or_waived():
    problem, plan = mission(ROUND, required=["b", "c"])
    news = {"at": {0: "a"}, "closed": [("a", "b"), ("b", "c")], **EXACT}
    with pytest.raises(tso.UnservedError, match=r"(?s)node 'b'.*--skip-unserved") as refusal:
        tso.replan(problem, plan, **news)
    assert "b" in refusal.value.items and refusal.value.proven
    with pytest.warns(tso.TsoWarning, match="going on without"):
        rest = tso.replan(problem, plan, skip_unserved=True, **news)
    assert "b" in rest.skipped and tso.evaluate(rest.problem, rest.plan).feasible
    assert "b" in tso.replan(rest.problem, rest.plan, reopened=news["closed"], **EXACT).problem.duties.ids
    rest = tso.replan(problem, plan, waived=["b", "c"], **news)
    assert tso.replan(problem, rest.plan, reopened=news["closed"], **EXACT).problem.duties.ids == []
    with pytest.raises(tso.UnservedError, match="no robot is left under way to serve node 'b', node 'c'"):
        tso.replan(problem, plan, lost=[0], **EXACT)


@pytest.mark.parametrize(
    ("news", "message"),
    [
        ({"now": "09:30"}, "no start time"),
        ({"now": "soon"}, "now must be a time"),
        ({"on_schedule": True}, "give the time now"),
        ({"delays": {0: -5}}, "robot 1: its delay must be at least 0"),
        ({"delays": {3: 5}}, "a robot's position"),
        ({"passed": {0: ["b"]}}, "robot 1: it has not come to 'b'"),
        ({"waived": ["a"]}, "node 'a' cannot be waived"),
    ],
)
def test_bad_news_is_named(news, message):
    with pytest.raises(tso.InputError, match=message):
        tso.replan(*mission(ROUND), **news, **EXACT)


def test_time_does_not_run_backwards_or_without_a_clock():
    problem, plan = mission(ROUND)
    with pytest.raises(tso.InputError, match="made later, at 0:01:40"):
        tso.replan(problem, tso.replan(problem, plan, at={0: "b"}, now=100, **EXACT).plan, now=90, **EXACT)
    with pytest.raises(tso.InputError, match="now is given, but the clock runs only"):
        tso.replan(*mission(ROUND, graph=ring(), speed=None, max_duration=None), now=0, **EXACT)


def test_commands_take_the_clock_and_the_duties_from_the_plan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "roads.csv").write_text("from,to,length\nhome,a,100\na,b,100\nb,c,100\nc,home,100\n")
    (tmp_path / "sites.csv").write_text("id,must,service_time\nhome,0,0\na,1,20\nb,0,20\nc,1,20\n")
    (tmp_path / "job.toml").write_text(
        'format = "tso-scenario/1"\nnetwork = "roads.csv"\nnodes = "sites.csv"\n'
        'start = "home"\nmax_length = 900'
    )
    news = {"format": "tso-situation/1", "at": {"1": "a"}, "now": "09:01", "delays": {"1": "10s"}}
    (tmp_path / "news.json").write_text(json.dumps(news))

    def run(command, status=0):
        with warnings.catch_warnings():
            result = CliRunner().invoke(main, command.split())
        assert result.exit_code == status and "figures differ" not in result.output, result.output
        return result.output

    clock = "--speed 10 --max-duration 200 --half-life 100 --start-time 09:00 --required must"
    assert "node 'a' is required, but no robot works there" in run(
        f"evaluate job.toml --route home,(a),b,c,home {clock}", 3
    )
    run(f"evaluate job.toml --route home,a,b,c,home {clock} -o plan.json")
    for job in ("job.toml", "roads.csv --nodes sites.csv"):
        run(f"simulate {job} plan.json --runs 10")
        assert "the plan's schedule" in run(f"replan {job} plan.json --at 1=a --no-improve")
        assert "09:01:10" in run(f"replan {job} plan.json --situation news.json --no-improve -o rest.json")
        run(f"evaluate {job} rest.json --required must")
        assert "--waive" in run(f"replan {job} rest.json --now 175 --no-improve", 3)
        assert "NOT SERVED, though required: node 'c'" in run(
            f"replan {job} rest.json --now 175 --no-improve --skip-unserved"
        )
        run(f"replan {job} rest.json --now 175 --no-improve --max-duration 300")


def test_a_set_rewards_replan_is_saved_after_a_robot_has_delivered(tmp_path):
    class Distinct(tso.SetReward):
        def value(self, reached):
            return math.sqrt(len(reached))

    problem, plan = mission(ROUND, ["home", "c", "home"], reward=Distinct(), deliver=True)
    rest = tso.replan(problem, plan, now=25, on_schedule=True, **EXACT)
    assert rest.states == ("working", "finished")
    tso.write_plan(rest.plan, tmp_path / "rest.json", rest.problem)
    assert tso.read_plan(tmp_path / "rest.json") == rest.plan
