"""Coverage of targets, and with delivery, against brute force."""

import itertools

import attrs
import pytest

import tso_framework as tso
from sightings import KINDS, Job, by_any, line
from tso_framework.testing.oracles import BruteForce

QUICK = {"oracle": BruteForce(), "improve": False}


def covers(team, needs):
    return all(by_any(team, goal) >= need - 1e-12 for goal, need in needs.items())


def found_by(job, coverage):
    return [job.found(route.robot, route.nodes) for route in coverage.plan.routes]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(6))
def test_the_fewest_robots(seed, kind):
    job = Job(seed, kind, robots=1, mixed=False)
    choices = job.choices(job.problem.robots[0])
    needs = {goal: 0.8 for goal in job.pay if any(found[goal] for found in choices)}
    found = tso.cover(job.problem, needs, **QUICK)
    team = found_by(job, found)
    assert covers(team, needs)
    assert found.chances == pytest.approx({goal: by_any(team, goal) for goal in needs})
    assert found.plan.value == pytest.approx(job.value(team))
    fewer = itertools.combinations_with_replacement(choices, found.robots - 1)
    assert not any(covers(team, needs) for team in fewer)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_the_highest_threshold_of_a_mixed_team(seed, kind):
    job = Job(seed, kind, revisit=False)
    some = [job.found(route.robot, route.nodes) for route in job.any_plan().routes]
    needs = {goal: 0.8 * by_any(some, goal) for goal in job.pay}
    found = tso.cover(job.problem, needs, find="min_survival", **QUICK)
    assert covers(found_by(job, found), needs)
    assert min(route.survival for route in found.plan.routes) == pytest.approx(found.min_survival)
    higher = [attrs.evolve(robot, min_survival=found.min_survival + 2e-6) for robot in job.problem.robots]
    assert not any(covers(team, needs) for team in itertools.product(*map(job.choices, higher)))


def test_unreachable_targets_are_named_with_their_reasons_or_skipped():
    reasons = "no site is in sight of target 'far'; no route within the limits looks at target 'C'"
    with pytest.raises(tso.InfeasibleError, match=f"2 of 4 targets cannot be covered: {reasons}"):
        tso.cover(line(), 0.5, **QUICK)
    with pytest.raises(tso.InfeasibleError, match="no route is certain to find target 'A'"):
        tso.cover(line(), {"A": 1}, **QUICK)
    found = tso.cover(line(), 0.5, skip_unreachable=True, **QUICK)
    assert (found.skipped, found.robots, found.proven) == (("C", "far"), 2, True)


@pytest.mark.parametrize("settings, robots", [({}, 3), ({"deliver": True}, 4), ({"collected": ["b"]}, 2)])
def test_delivery_and_earlier_looks_change_what_a_target_needs(settings, robots):
    """A robot finds B with 0.405, or delivers it with 0.328. An earlier look has found it with 0.5."""
    problem = line(**settings)
    problem.graph.graph["targets"]["B"]["need"] = 0.75
    found = tso.cover(problem.replace(), "need", **QUICK)
    assert (found.robots, found.proven, list(found.chances)) == (robots, True, ["B"])
    assert found.chances["B"] >= 0.75


def test_robots_under_way_keep_the_looks_that_they_have_made():
    problem = line(robots=[tso.Robot("b", "base", reached=["a", "b"]), tso.Robot("base")])
    found = tso.cover(problem, {"A": 0.7, "B": 0.5}, find="min_survival", **QUICK)
    assert (found.min_survival, found.chances["A"]) == pytest.approx((0.81, 1 - 0.5 * 0.55))
    with pytest.raises(tso.InputError, match="must not have reached anything yet"):
        tso.cover(problem.replace(robots=problem.robots[:1]), 0.5)


@pytest.mark.parametrize(
    "min_visit, complaint",
    [
        ("ned", "the targets have no column 'ned'; theirs are x, y"),
        ({"a": 0.5}, "'a' is not among the network's targets"),
        ({"A": 2}, "min_visit of 'A'"),
        ("y", "target 'far': y"),
    ],
)
def test_bad_needs_are_refused(min_visit, complaint):
    with pytest.raises(tso.InputError, match=complaint):
        tso.cover(line(), min_visit)
