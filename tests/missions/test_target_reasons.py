"""Why targets are left out and robots stay home, with and without delivery."""

import pytest

import tso_framework as tso
from sightings import KINDS, Job, by_any, line
from tso_framework.cli.summary import print_summary

OUT = ["base", "a", "base"]


def reasons(problem, routes):
    return {entry.item: entry.reason for entry in tso.explain_reach(problem, routes, on="targets")}


def summary(capsys, problem, routes):
    print_summary(routes if isinstance(routes, tso.Plan) else problem.plan(problem.tracks(routes)), problem)
    return " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(12))
def test_chances_robots_and_reasons_are_true(seed, kind):
    job = Job(seed, kind, robots=2)
    plan, robots = job.any_plan(), job.problem.robots
    team = [job.found(route.robot, route.nodes) for route in plan.routes]
    for goal, chance, lookers, reason in tso.explain_reach(
        job.problem, plan, on="targets" if job.has_targets else None
    ):
        assert chance == pytest.approx(by_any(team, goal))
        assert lookers == tuple(robot + 1 for robot, found in enumerate(team) if found[goal])
        assert (reason is None) == bool(lookers)
        if not lookers and any(found[goal] for robot in robots for found in job.choices(robot)):
            assert reason == "not chosen"
        everything = list(map(frozenset, job.roads.edges) if job.on_roads else job.roads)
        assert (reason == "out of sight") == (not any(job.sure(robot, everything)[goal] for robot in robots))


def test_each_reason_for_a_target():
    assert reasons(line(), [OUT]) == {"A": None, "B": "not chosen", "C": "too risky", "far": "out of sight"}
    assert reasons(line(max_length=25), [OUT])["B"] == "out of range"
    assert reasons(line(revisit=False), [OUT])["B"] == "only with revisit"
    assert reasons(line(collected=["b"]), [OUT])["B"] == "already looked at"
    assert reasons(line(1, collected=["b"]), [OUT])["B"] == "already collected"
    problem = line()
    problem.graph.remove_edge("b", "c")
    assert reasons(problem.replace(), [OUT])["C"] == "cut off"


def test_a_target_is_within_reach_only_for_a_robot_that_can_both_get_there_and_see():
    team = [tso.Robot("base", name="blind"), tso.Robot("base", min_survival=0.8, name="timid")]
    problem = line({"blind": 0, "timid": 1}, robots=team)
    assert reasons(problem, [["base"], OUT])["B"] == "too risky"
    assert tso.explain_idle(problem, [["base"], OUT]) == {1: "it can see no target from any site"}


def test_by_default_the_report_is_on_the_sites():
    assert [entry.item for entry in tso.explain_reach(line(), [OUT])] == ["base", "a", "b", "c"]
    with pytest.raises(tso.InputError, match="reward 'node' has no targets"):
        tso.explain_reach(line(reward="node"), [OUT], on="targets")


def test_with_delivery_a_road_counts_if_its_robot_gets_home():
    assert tso.explain_reach(line(deliver=True), [OUT], on="edges")[0].probability == pytest.approx(0.81)


def test_an_idle_robot_is_told_what_the_nearest_target_needs():
    said = tso.explain_idle(line(min_survival=0.9), [["base"]])[1]
    assert said.endswith("survival of 0.81 (not 0.9) by the safest way to node 'a' (in sight of target 'A')")


@pytest.mark.parametrize("cargo, claim", [(["a"], "would add reward"), (["a", "c"], "risk as much of what")])
def test_a_robot_may_stay_home_for_the_sake_of_its_cargo(cargo, claim):
    """Going to b keeps 0.656 of what the robot then has: 2 against 1, or 3 against 2."""
    problem = line(1, robots=[tso.Robot("base", reached=cargo)], deliver=True)
    assert claim in tso.explain_idle(problem, [["base"]])[1]


def test_the_summary_counts_targets_and_tells_of_delivery(capsys):
    said = summary(capsys, line(deliver=True), [OUT])
    assert "Targets 1 looked at, 1 not chosen" in said
    assert "No robot can look at 2 targets (1 out of sight, 1 too risky)" in said
    assert "Delivery on" in said
    assert "Delivery" not in summary(capsys, line(), [OUT])


@pytest.mark.parametrize("news", [{"lost": [1]}, {"travelled": {1: OUT}}], ids=["lost", "finished"])
def test_what_only_a_robot_that_is_out_could_earn_is_not_within_reach(capsys, tmp_path, news):
    team = [tso.Robot("base", min_survival=0.8), tso.Robot("base", min_survival=0.4)]
    problem = line(reward="node", robots=team)
    plan = problem.plan(problem.tracks([OUT, OUT]))
    rest = tso.replan(problem, plan, **news, thresholds="own", work=0.05, workers=1)
    within = 2 if "lost" in news else 0
    assert rest.problem.reachable_reward >= 2 and rest.states[1] in ("lost", "finished")
    assert ("of the 2 within reach" in summary(capsys, rest.problem, rest.plan)) == bool(within)
    [page] = tso.export_plan(rest.plan, tmp_path / "report.html", rest.problem)
    assert f'"reachable":{within:.1f},' in page.read_text(encoding="utf-8")
    assert [entry.reason for entry in tso.explain_reach(rest.problem, rest.plan)[2:]] == ["too risky"] * 2
