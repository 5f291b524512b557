"""Re-planning with targets and with delivery, against brute force and played missions."""

import itertools
import math
import random

import pytest

import tso_framework as tso
from sightings import KINDS, Job, line
from tso_framework.testing.oracles import BruteForce

pytestmark = pytest.mark.filterwarnings("ignore:the survival of the whole mission")

QUICK = {"oracle": BruteForce(), "improve": False, "thresholds": "unspent"}
MOVING = ("working", "returning")
FAR = ["base", "a", "b", "a", "base"]


def planned(problem, *routes):
    return problem.plan(problem.tracks(routes))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(12))
def test_over_a_chain_of_replans_the_earned_and_the_rest_add_up(seed, kind):
    job = Job(seed, kind)
    rng, robots, problem, plan = job.rng, job.problem.robots, job.problem, job.any_plan()
    pasts, lost = [[] for _ in robots], set()
    for _ in range(3):
        steps = {robot: rng.randrange(len(route.nodes)) for robot, route in enumerate(plan.routes)}
        news = [
            robot
            for robot in steps
            if rng.random() < 0.2 and steps[robot] < len(plan.routes[robot].nodes) - 1
        ]
        lost.update(news)
        for robot, route in enumerate(plan.routes):
            pasts[robot] += job.items(route.nodes[: steps[robot] + 1])
        rest = tso.replan(problem, plan, steps=steps, lost=news, **QUICK)
        problem, plan = rng.choice([job.problem, rest.problem]), rest.plan

        assert {robot for robot, state in enumerate(rest.states) if state == "lost"} == lost
        done = [
            job.sure(robot, past if state == "finished" or not job.deliver else [])
            for robot, past, state in zip(robots, pasts, rest.states, strict=True)
        ]
        team = list(zip(plan.routes, pasts, rest.states, done, strict=True))
        whole = [
            job.found(r.robot, r.nodes, past) if state in MOVING else own for r, past, state, own in team
        ]
        assert rest.earned == pytest.approx(job.value(done))
        assert rest.earned + plan.value == pytest.approx(job.value(whole))
        assert tso.evaluate(rest.problem, plan).value == pytest.approx(plan.value)
        if set(rest.states) & set(MOVING):
            choices = [
                job.choices(r.robot, past) if state in MOVING else [own] for r, past, state, own in team
            ]
            assert rest.earned + plan.upper_bound >= max(map(job.value, itertools.product(*choices))) - 1e-9


@pytest.mark.parametrize("kind", KINDS)
def test_played_missions_earn_what_the_replan_expects(kind):
    job, rng = Job(2, kind), random.Random(0)
    plan = planned(job.problem, *(max(job.routes(robot), key=len) for robot in job.problem.robots))
    rest = tso.replan(job.problem, plan, steps={0: 1, 1: 1, 2: 1}, lost=[1], **QUICK)
    rewards = []
    for _ in range(3000):
        finds = dict.fromkeys(job.pay, 0)
        for old, new, state in zip(plan.routes, rest.plan.routes, rest.states, strict=True):
            luck = rng.random()
            way = [old.nodes[0], new.nodes[0]]
            way += [node for node, alive in zip(new.nodes[1:], new.alive[1:], strict=True) if luck < alive]
            if not job.deliver or (state != "lost" and luck < new.survival):
                for goal, chance in job.sure(new.robot, job.items(way)).items():
                    finds[goal] += rng.random() < chance
        rewards.append(sum(sum(job.pay[goal][:count]) for goal, count in finds.items()))
    mean = sum(rewards) / len(rewards)
    error = math.dist(rewards, [mean] * len(rewards)) / len(rewards)
    assert mean == pytest.approx(rest.earned + rest.plan.value, abs=4 * error)


def test_what_was_collected_keeps_its_looks_when_the_first_robot_is_lost():
    team = [tso.Robot("base", min_survival=0.6, name=name) for name in ("rover", "drone")]
    problem = line({"rover": 0.5, "drone": 1}, robots=team, collected=["b"])
    rest = tso.replan(problem, planned(problem, ["base"], ["base"]), lost=[0], **QUICK)
    assert rest.plan.value == pytest.approx(0.9 + 0.5 * 0.81)


def test_a_lost_robots_cargo_can_be_collected_again():
    problem = line(1, robots=2, deliver=True)
    rest = tso.replan(problem, planned(problem, FAR, ["base"]), steps={0: 2}, lost=[0], **QUICK)
    assert (rest.earned, list(rest.plan.routes[1].nodes)) == (0, FAR)
    assert rest.plan.value == pytest.approx(2 * 0.9**4)


def test_a_stranded_robot_delivers_its_cargo_only_once_a_way_opens():
    problem = line(1, deliver=True)
    stuck = tso.replan(problem, planned(problem, FAR), steps={0: 3}, closed=[("base", "a")], **QUICK)
    assert (stuck.states, stuck.earned, stuck.plan.value) == (("stranded",), 0, 0)
    still = tso.replan(problem, stuck.plan, **QUICK)
    free = tso.replan(problem, still.plan, reopened=[("base", "a")], **QUICK)
    assert free.plan.value == pytest.approx(2 * 0.9)
    assert tso.replan(problem, free.plan, at={0: "base"}, **QUICK).earned == pytest.approx(2)


def test_what_is_delivered_stays_delivered():
    problem = line(robots=2, deliver=True, collected=[tso.Robot("base", reached=["a", "b", "base"])])
    home = tso.replan(problem, planned(problem, FAR, FAR), steps={0: 4}, **QUICK)
    for given in (problem, home.problem):
        later = tso.replan(given, home.plan, lost=[0], **QUICK | {"thresholds": "own"})
        assert later.earned == home.earned == pytest.approx(2 * 0.25)
        assert later.plan.value == pytest.approx(2 * 0.125 * 0.9**4)
    with pytest.raises(tso.InputError, match="robot 1: it had delivered and finished"):
        tso.replan(problem, home.plan, travelled={0: ["base", "a"]}, **QUICK)
    with pytest.raises(tso.InputError, match="made with delivery, which cannot change"):
        tso.replan(problem.replace(deliver=False), home.plan, **QUICK)
