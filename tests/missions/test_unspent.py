"""The risk that a robot has taken, and what else a re-plan carries forward."""

import math

import attrs
import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner

import tso_framework as tso
from tso_framework.cli import main

EXACT = {"oracle": "exact", "improve": False, "workers": 1}
LOW = "the survival of the whole mission is below"

pytestmark = pytest.mark.filterwarnings("error")


def planned(graph, routes, survival=0.9, **settings):
    for *_, data in graph.edges(data=True):
        data.update({"survival": survival, "length": 1} | data)
    problem = tso.Problem(graph, **({"start": 0} if "robots" not in settings else {}) | settings)
    return problem, problem.plan(problem.tracks(routes))


def step_by_step(rule):
    """Re-plan after each step on a wheel, and return the steps taken and the last re-plan."""
    problem, plan = planned(nx.wheel_graph(7), [[0, 1, 0]], min_survival=0.8)
    steps = 0
    while len(plan.routes[0].nodes) > 1:
        rest = tso.replan(problem, plan, steps={0: 1}, thresholds=rule, **EXACT)
        plan, steps = rest.plan, steps + 1
    return steps, rest


def test_on_a_wheel_only_unspent_keeps_the_first_threshold():
    steps, rest = step_by_step("unspent")
    assert (steps, rest.mission_survival) == (2, pytest.approx((0.81,)))
    with pytest.warns(tso.TsoWarning, match=rf"{LOW} .* robot 1 .* against 0.8\).*'unspent'"):
        steps, rest = step_by_step("shared")
    assert (steps, rest.mission_survival) == (7, pytest.approx((0.9**7,)))


def test_a_route_exactly_at_its_threshold_stays_allowed():
    problem, plan = planned(nx.cycle_graph(9), [[*range(9), 0]], min_survival=0.9**9)
    for step in range(1, 9):
        plan = tso.replan(problem, plan, steps={0: 1}, thresholds="unspent", **EXACT).plan
        assert plan.routes[0].nodes == (*range(step, 9), 0)


def test_a_change_applies_to_the_steps_ahead():
    problem, plan = planned(nx.cycle_graph(4), [[0, 1, 2, 3, 0]], min_survival=0.5)
    news = {(0, 1): {"survival": 0.1}, (1, 2): {"survival": 0.8}}
    one = tso.replan(problem, plan, steps={0: 1}, changed=news, thresholds="unspent", **EXACT)
    assert one.problem.robots[0].min_survival == pytest.approx(0.5 / 0.9)
    two = tso.replan(one.problem, one.plan, steps={0: 1}, thresholds="unspent", **EXACT)
    assert two.problem.robots[0].min_survival == pytest.approx(0.5 / 0.72)
    with pytest.warns(tso.TsoWarning, match="0.324 against 0.5.*no way that is left"):
        worse = {(3, 0): {"survival": 0.5}}
        assert tso.replan(problem, two.plan, changed=worse, thresholds="unspent").states == ("returning",)


def test_a_new_map_does_not_change_the_risk_that_was_run():
    problem, plan = planned(nx.cycle_graph(4), [[0, 1, 2, 3, 0]], min_survival=0.5)
    problem.graph.edges[0, 1]["survival"] = 0.2
    rest = tso.replan(problem.replace(), plan, steps={0: 1}, thresholds="unspent", **EXACT)
    assert rest.mission_survival == pytest.approx((0.9**4,))


def test_steps_off_the_route_count_also_through_a_closure():
    problem, plan = planned(nx.wheel_graph(5), [[0, 1, 0]], min_survival=0.6)
    one = tso.replan(problem, plan, closed=[(3, 0)], **EXACT)
    for given in problem, one.problem:
        two = tso.replan(given, one.plan, travelled={0: [0, 3, 2]}, thresholds="unspent", **EXACT)
        assert two.problem.robots[0].min_survival == pytest.approx(0.6 / 0.81)


def without_record(plan):
    history = {key: plan.history[key] for key in ("lost", "changed")}
    team = [{key: robot[key] for key in ("min_survival", "ends")} for robot in plan.history["team"]]
    return attrs.evolve(plan, history=history | {"team": team})


def test_an_older_replan_gets_its_past_from_what_it_reached():
    problem, plan = planned(nx.cycle_graph(6), [[*range(6), 0]], min_survival=0.5)
    older = without_record(tso.replan(problem, plan, steps={0: 2}, thresholds="own", **EXACT).plan)
    with pytest.warns(tso.TsoWarning, match="for robot 1 it is taken from the riskiest way"):
        rest = tso.replan(problem, older, steps={0: 1}, thresholds="unspent", **EXACT)
    assert rest.mission_survival == pytest.approx((0.9**6,))


def test_a_robot_with_an_unknown_past_goes_home():
    problem, plan = planned(nx.cycle_graph(6), [[*range(6), 0]], min_survival=0.5, revisit=True)
    older = without_record(tso.replan(problem, plan, steps={0: 2}, thresholds="unspent", **EXACT).plan)
    with pytest.warns(tso.TsoWarning, match="for robot 1 it is unknown"):
        rest = tso.replan(problem, older, thresholds="unspent", **EXACT)
    assert (rest.plan.routes[0].nodes, rest.mission_survival) == ((2, 1, 0), (None,))


def test_the_command_reports_warns_and_hints(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    problem, _ = planned(nx.wheel_graph(7), [[0, 1, 0]], min_survival=0.8)
    (tmp_path / "wheel.csv").write_text(
        "u,v,survival\n" + "".join(f"{u},{v},0.9\n" for u, v in problem.graph.edges)
    )
    run = lambda flags: CliRunner().invoke(main, f"{flags} --oracle exact --no-improve".split()).output  # noqa: E731
    run("solve wheel.csv --start 0 --min-survival 0.8 -o plan.json")
    default, unspent = (
        run(f"replan wheel.csv plan.json --steps 1=1 {rule}") for rule in ("", "--thresholds unspent")
    )
    assert "0.7290" in default and LOW in default and "Hint: --thresholds unspent" in default
    assert "0.8100" in unspent and "Warning" not in unspent and "Hint" not in unspent


@pytest.mark.parametrize("legs", [[31000.0, 0.003], [1e7, 0.1, 0.2, 1e-4]])
def test_rounding_strands_nobody(legs):
    graph = nx.Graph((node, node + 1, {"length": leg}) for node, leg in enumerate(legs))
    route = list(range(len(legs) + 1))
    problem, plan = planned(graph, [route], end=route[-1], max_length=sum(legs) * (1 - 5e-11))
    for step in route[1:]:
        rest = tso.replan(problem, plan, steps={0: 1}, **EXACT)
        problem, plan = rest.problem, rest.plan
        assert list(plan.routes[0].nodes) == route[step:]


def test_what_a_robot_had_reached_at_first_is_not_earned_and_does_not_finish_it():
    robots = [tso.Robot(0, reached=[tso.Edge(2, 1)])]
    problem, plan = planned(nx.cycle_graph(4), [[0]], robots=robots, reward="edge")
    one = tso.replan(problem, plan, **EXACT)
    two = tso.replan(one.problem, one.plan, steps={0: 3}, **EXACT)
    three = tso.replan(two.problem, two.plan, steps={0: 1}, **EXACT)
    assert [(rest.states[0], rest.earned) for rest in (one, two, three)] == [
        ("working", 0),
        ("working", 2),
        ("finished", 3),
    ]


def test_a_robot_that_runs_no_risk_gets_no_threshold():
    graph = nx.cycle_graph(4)
    nx.set_edge_attributes(graph, 0.97, "air")
    problem = tso.Problem(graph, robots=[tso.Robot(0, min_survival=0.9, survival_column="air"), tso.Robot(0)])
    rest = tso.replan(problem, tso.solve(problem, **EXACT), lost=[0], **EXACT)
    assert (rest.states, rest.mission_survival, rest.plan.value) == (("lost", "working"), (0, 1), 4)


def flying(**matrices):
    graph = nx.empty_graph(3)
    graph.graph |= {"free_travel": True, **{name: np.array(rows) for name, rows in matrices.items()}}
    return planned(graph, [[0, 1]], end=1, risk_per_distance=0.01)


def test_a_reopened_move_has_its_old_hazard():
    problem, plan = flying(length=np.ones((3, 3)), hazard=[[0, 0.2, math.inf], [0.3, 0, 0], [0, 0, 0]])
    shut = tso.replan(problem, plan, closed=[(1, 0)], **EXACT)
    again = tso.replan(shut.problem, shut.plan, reopened=[(0, 1)], **EXACT)
    assert again.problem.graph.graph["hazard"].tolist() == problem.graph.graph["hazard"].tolist()
    with pytest.warns(tso.TsoWarning, match="edge 0 to 2 is reopened, but is still closed"):
        tso.replan(problem, plan, reopened=[(0, 2)], **EXACT)


def test_a_new_survival_holds_both_ways_on_an_asymmetric_matrix():
    problem, plan = flying(length=[[0, 1, 1], [9, 0, 1], [math.inf, 1, 0]])
    news = {(0, 1): {"survival": 0.7}, (0, 2): {"survival": 0.6}}
    travel = tso.replan(problem, plan, changed=news, **EXACT).problem.trips[0].travel
    assert np.exp(-travel.between([0, 1, 0, 2], [1, 0, 2, 0])[0]) == pytest.approx([0.7, 0.7, 0.6, 0])
