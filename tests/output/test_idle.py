"""Why a robot stays home, and what an empty plan would need."""

import re

import attrs
import networkx as nx
import pytest
from click.testing import CliRunner

import mixes
import tso_framework as tso
from tso_framework.cli import main


def reason(edges, routes=(["home"],), **settings):
    graph = nx.MultiGraph()
    for tail, head, survival, length in edges:
        graph.add_edge(tail, head, survival=survival, length=length)
    for node in graph:
        graph.nodes[node]["reward"] = int(node == "site")
    return tso.explain_idle(tso.Problem(graph, start="home", robots=len(routes), **settings), routes)


ROAD = ("home", "site", 0.9, 10)


@pytest.mark.parametrize(
    ("edges", "limits", "text"),
    [
        ([ROAD], {"max_length": 5}, "needs a range of 20 (not 5) by the shortest way to node 'site'"),
        ([ROAD], {"min_survival": 0.9}, "needs a minimum survival of 0.81 (not 0.9) by"),
        ([ROAD], {"min_survival": 0.9, "max_length": 5}, "20 (not 5) and a minimum survival of 0.81"),
        (
            [ROAD, ("home", "site", 0.5, 1)],
            {"min_survival": 0.8, "max_length": 5},
            "0.25 (not 0.8) by the shortest way to node 'site', or a range of 20 (not 5) by the safest",
        ),
        ([("home", "gate", 1, 1), ("gate", "site", 1, 1)], {}, "needs revisit"),
        ([("home", "site", 0, 1)], {}, "cut off"),
        ([("home", "gate", 1, 1)], {}, "no reward for it"),
        ([ROAD], {"collected": ["site"]}, "no reward for it"),
        ([ROAD], {"max_length": 20}, "no limit stops it"),
    ],
)
def test_an_empty_plan_says_what_it_would_take(edges, limits, text):
    assert text in reason(edges, **limits)[1]


def test_a_robot_is_spare_only_if_the_others_are_sure_to_arrive():
    routes = [["home", "site", "home"], ["home"]]
    assert reason([("home", "site", 1, 1)], routes) == {2: "the other robots leave no reward to collect"}
    assert "would add reward" in reason([ROAD], routes)[2]


@pytest.mark.parametrize("seed", range(60))
def test_reasons_are_true_and_remedies_suffice(seed):
    problem = mixes.random_mix(seed)
    robot = problem.robots[0]
    tighter = {"max_length": seed % 4} if seed % 2 else {"min_survival": 0.97}
    robot = attrs.evolve(robot, end=robot.start, **tighter)
    problem = problem.replace(robots=[robot])

    def can_earn(robot, revisit):
        past = {mixes.item_of(problem, name) for name in robot.reached}
        items = mixes.within_reach(problem.replace(revisit=revisit), robot) - past
        return any(sum(mixes.increments(problem)[item][:1]) > 0 for item in items)

    [text] = tso.explain_idle(problem, [[robot.start]]).values()
    if "was given no route" not in text:
        assert can_earn(robot, problem.revisit) == ("no limit stops it" in text)
    if "cut off" in text:
        assert not can_earn(attrs.evolve(robot, min_survival=0, max_length=None), revisit=True)
    for remedy in re.findall(r"(?:needs|, or) (.*?) by the", text):
        names = {"range": "max_length", "survival": "min_survival"}
        limits = {names[name]: float(figure) for name, figure in re.findall(r"(\w+) of (\S+)", remedy)}
        assert can_earn(attrs.evolve(robot, **limits), problem.revisit or "revisit" in remedy)


def test_lost_and_finished_robots_need_no_reason():
    problem = tso.Problem(nx.cycle_graph(3), start=0, robots=3)
    plan = problem.plan(problem.tracks([[0, 1, 2, 0], [0], [0]]))
    rest = tso.replan(problem, plan, steps={0: 3}, lost=[1], oracle="exact", improve=False)
    assert list(tso.explain_idle(rest.problem, rest.plan)) == [3]


def test_the_summary_of_an_empty_plan_is_no_success(tmp_path):
    (tmp_path / "sites.csv").write_text("id,lat,lon,reward\nbase,0,0,0\nwell,0.01,0,5\n")
    flags = ["--start", "base", "--robots", "3", "--max-length", "25", "--oracle", "exact", "--no-improve"]
    result = CliRunner().invoke(main, ["solve", str(tmp_path / "sites.csv"), *flags])
    assert result.exit_code == 0
    assert "earns NOTHING" in result.output and "optimal" not in result.output
    assert re.search(
        r"robots 1 to 3 stays home: .*needs a range of 22\d\d\.\d+ m \(not 25 m\)", result.output
    )


def test_a_site_that_each_limit_allows_alone_is_not_called_out_of_range():
    graph = nx.MultiGraph([(0, 1, {"survival": 0.95, "length": 7}), (0, 1, {"survival": 0.6, "length": 2})])
    problem = tso.Problem(graph, start=0, min_survival=0.85, max_length=6)
    assert tso.explain_reach(problem, [[0]])[1].reason == "too risky within range"
