"""Random mixes of features against brute force. TSO_TEST_SEEDS=1000 tries a hundred times as many."""

import itertools
import math
import os
import random

import attrs
import pytest

import brute
import mixes
import tso_framework as tso
from evidence import evidence_of, tracks_of
from tso_plugins.bounds import register_bounds
from tso_plugins.linearizers import Arrival, Optimistic
from tso_plugins.oracles.exact import ExactOracle, ask_cp_sat, ask_labels
from tso_plugins.proofs.relaxed import score_ceiling
from tso_plugins.proofs.work import WorkLimit

SEEDS = range(4 * int(os.environ.get("TSO_TEST_SEEDS", "10")))
KINDS = [(True, False), (False, True), (True, True)]  # with targets, and with delivery
EXACT = {"oracle": "exact", "workers": 1, "work": 0.02}

pytestmark = pytest.mark.filterwarnings("ignore:the survival of the whole mission")


def close(value):
    return pytest.approx(value, rel=1e-8, abs=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_search_reports_true_figures(seed):
    problem = mixes.random_mix(seed)
    plan, best = tso.solve(problem, workers=1, work=0.02, certify=seed % 2 == 0), mixes.optimum(problem)
    assert plan.value == close(mixes.value(problem, plan))
    assert plan.value == close(best)
    assert plan.upper_bound >= best * (1 - 1e-12)


@pytest.mark.parametrize("seed", SEEDS)
def test_tiny_problems_with_targets_or_delivery_are_solved_and_proven(seed):
    problem = mixes.random_mix(seed, *KINDS[seed % 3])
    plan, best = tso.solve(problem, **EXACT), mixes.optimum(problem)
    assert plan.value == close(mixes.value(problem, plan))
    assert plan.value == close(best)
    assert plan.upper_bound == close(best)


@pytest.mark.parametrize(
    ("seed", "targets", "deliver"),
    [
        *((seed, False, False) for seed in SEEDS),
        *((seed, *KINDS[seed % 3]) for seed in SEEDS[: len(SEEDS) // 2]),
    ],
)
def test_every_bound_holds(seed, targets, deliver):
    problem = mixes.random_mix(seed, targets, deliver)
    greedy = tso.Greedy(problem, [Arrival, Optimistic][seed % 4 == 0](), ExactOracle())
    steps, best = list(greedy.run(tso.Effort())), mixes.optimum(problem)
    assert sum(step.gain for step in steps) >= (greedy.guarantee(steps) or 0) * best * (1 - 1e-12)
    for certify, tracks in (seed % 2 == 0, tracks_of(steps)), (seed % 2 == 1, None):
        evidence = evidence_of(problem, tracks, greedy=greedy, steps=steps, certify=certify)
        for bound in (kind() for kind in register_bounds()):
            if bound.thorough and not certify and (targets or deliver):
                continue
            if not bound.declines(problem) and (proof := bound.prove(evidence, tso.Effort())):
                assert proof.upper_bound >= best * (1 - 1e-12), bound.name


@pytest.mark.parametrize(  # with presolve, CP-SAT loses the optimum of 931
    ("seed", "deliver"), [(931, False), *itertools.product(SEEDS, [False, True])]
)
def test_each_exact_method_is_right(seed, deliver):
    problem = mixes.random_mix(seed, deliver=deliver)
    table, trip = mixes.increments(problem), problem.trips[0]
    for discounted in (False, True):
        best = max(
            sum(sum(table[item][:1]) * (chance if discounted else 1) for item, chance in reach.items())
            for reach in mixes.reaches(problem, trip.robot)
        )
        task = tso.Orienteering(trip, problem.increments[:, 0] * trip.earns, discounted)
        oracle = ExactOracle().solve(task, tso.Effort())
        cp_sat = ask_cp_sat(task, tso.Answer(trip.safest), tso.Effort())
        assert task.score(oracle.track) == close(best)
        assert discounted or task.score(cp_sat.track) == close(best)
        bounds = [oracle.bound, cp_sat.bound, score_ceiling(task)]
        if trip.robot.min_survival or trip.robot.max_length is not None:
            bounds.append(ask_labels(task, tso.Answer(trip.safest), WorkLimit(math.inf, tso.Effort())).bound)
        assert min(bounds) >= best * (1 - 1e-12)


def some_news(rng, problem):
    """A closure or a new hazard on one move."""
    tail = rng.choice(list(problem.graph))
    heads = [head for head, *_ in mixes.moves(problem, problem.robots[0], tail)]
    edge = tail, rng.choice(heads or [None])
    return (
        rng.choice([{}, {"closed": [edge]}, {"changed": {edge: {"hazard": rng.random() / 5}}}])
        if heads
        else {}
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_a_chain_of_replans_keeps_its_accounts(seed):
    rng, first, rule = (
        random.Random(seed),
        mixes.random_mix(seed),
        ["unspent", "shared", "unspent", "own"][seed % 4],
    )
    problem, plan, size = first, tso.solve(first, improve=False, **EXACT), len(first.robots)
    survived, used, visited = [1.0] * size, [0.0] * size, [{} for _ in range(size)]
    for _ in range(3):
        steps = {robot: rng.randrange(len(route.nodes)) for robot, route in enumerate(plan.routes)}
        for robot, route in enumerate(plan.routes):
            way = route.nodes[: steps[robot] + 1], route.keys[: steps[robot]]
            alive, length, reach = mixes.follow(problem, first.robots[robot], *way)
            survived[robot], used[robot] = survived[robot] * alive, used[robot] + length
            visited[robot] |= dict.fromkeys(reach, 1.0)
        news = some_news(rng, first) | {"lost": [robot for robot in range(size) if rng.random() < 0.1]}
        rest = tso.replan(rng.choice([first, problem]), plan, steps=steps, thresholds=rule, **news, **EXACT)
        problem, plan = rest.problem, rest.plan

        assert rest.earned == close(brute.team_value(mixes.increments(first), visited))
        assert plan.value == close(mixes.value(problem, plan))
        idle = [robot for robot, state in enumerate(rest.states) if state not in ("working", "returning")]
        if len(idle) < size and mixes.is_small(problem):
            assert plan.upper_bound >= mixes.optimum(problem, idle) * (1 - 1e-12)
        for robot, (state, route) in enumerate(zip(rest.states, plan.routes, strict=True)):
            limits = first.robots[robot]
            assert rest.mission_survival[robot] == close(survived[robot] * route.survival)
            assert limits.max_length is None or used[robot] + route.length <= limits.max_length + 1e-8
            if rule == "unspent" and state == "working":
                assert route.robot.min_survival == close(limits.min_survival / survived[robot])
            if state == "stranded":
                left = None if limits.max_length is None else limits.max_length - used[robot] + 1e-12
                bold = attrs.evolve(
                    limits, start=route.nodes[0], min_survival=0, max_length=left and max(left, 0)
                )
                assert not mixes.reaches(problem.replace(revisit=False), bold)


def can_reach(problem, robot, revisit=True, **lifted):
    """The items on a robot's feasible routes, with some of its limits lifted."""
    robot = attrs.evolve(robot, reached=(), **lifted)
    return mixes.within_reach(problem.replace(robots=[robot], revisit=revisit), robot)


@pytest.mark.parametrize("seed", SEEDS)
def test_reasons_are_true(seed):
    problem = mixes.random_mix(seed)
    problem = problem.replace(robots=problem.robots[:1])
    [robot], plan = problem.robots, problem.plan([problem.trips[0].safest])
    routes, walks = can_reach(problem, robot, problem.revisit), can_reach(problem, robot)
    safe, short = can_reach(problem, robot, max_length=None), can_reach(problem, robot, min_survival=0)
    connected = can_reach(problem, robot, max_length=None, min_survival=0)
    true_of = {
        "only with revisit": (safe & short) - routes,
        "too risky within range": (safe & short) - walks,
        "out of range": safe - short,
        "too risky": connected - safe,
        "cut off": set(mixes.increments(problem)) - connected,
        "not chosen": safe & short,
    }
    for entry in tso.explain_reach(problem, plan):
        assert entry.reason not in true_of or mixes.item_of(problem, entry.item) in true_of[entry.reason]
