"""The detour search's moves with a clock and required items, against the core's own figures."""

import random

import attrs
import networkx as nx
import numpy as np
import pytest
from pytest import approx

import tso_framework as tso
from kernels import mixed_team, network, plain, with_targets

detours = plain.detours
state, moves, editing = detours.state, detours.moves, detours.editing
pytestmark = pytest.mark.filterwarnings("ignore:overflow encountered")  # random numbers wrap round

JOBS = {
    "paths": {"reward": "multi-visit"},
    "walks": {"reward": "multi-visit", "revisit": True},
    "walks with a half-life": {"reward": "multi-visit", "revisit": True, "half_life": 20},
    "patrols with a half-life": {"reward": "edge", "revisit": True, "half_life": 20},
    "delivery with a half-life": {"revisit": True, "deliver": True, "half_life": 20},
    "targets": {"revisit": True},
}
MOVES = {
    "random walk": moves.random_walk,
    "shorten": moves.shorten,
    "2-opt": lambda search, robot, begin: moves.reverse(search, robot, begin, 1),
    "exchange": lambda search, robot, begin: moves.exchange(search, robot, begin, 1),
    "excursion": detours.excursion.excursion,
    "rework": lambda search, robot, begin: detours.work.rework(search.timing, search, robot, begin),
    "fetch": lambda search, robot, begin: detours.excursion.fetch(search.duties, search, robot),
}


def timed_job(kind):
    """Windows and deadlines that random routes often miss, and more required items than they serve."""
    graph, rng = network(nx.MultiGraph, 14, 1, degree=3), random.Random(1)
    for data in graph.edges.values():
        data.update(travel_time=rng.uniform(0, 3), must=rng.random() < 0.3)
    for data in graph.nodes.values():
        opens = rng.uniform(0, 15)
        data.update(service_time=rng.uniform(0, 2), must=rng.random() < 0.3)
        data.update(rng.choice([{}, {"earliest": opens, "latest": opens + 10}]))
    clocks = [{"speed": 1.5}, {"speed": 1.5}, {"start_delay": 2}, {}]
    team = [
        attrs.evolve(robot, max_duration=30, **clock)
        for robot, clock in zip(mixed_team([]), clocks, strict=True)
    ]
    job = tso.Problem(graph, robots=team, **JOBS[kind])
    job = with_targets(job, seed=1) if kind == "targets" else job
    return tso.Problem(job.graph, robots=job.robots, required="must", **JOBS[kind] | {"reward": job.reward})


def draft(move, search, robot, rng):
    """The positions between which an allowed draft goes, or None."""
    begin = rng.randint(0, search.sizes[robot])
    if move == "rework" and not search.timing.sites[search.steps[robot, begin].node].has_twins:
        return None
    detours.timing.begin_move(search.timing, search, robot, begin)
    begin, end = MOVES[move](search, robot, begin)
    if begin == state.NONE:
        return None
    if move != "rework":
        detours.work.choose_work(search.timing, search, robot, begin, end)
    return (begin, end) if state.is_allowed(search, robot, begin, end) else None


def started(kind):
    problem, rng = timed_job(kind), random.Random(3)
    goal = plain.goal.Goal.of_problem(problem)
    annealer = detours.annealer.DetourAnnealer(goal, [trip.safest for trip in problem.trips], 2, 1.0)
    annealer.advance(0.0, 0.0, 0)
    search = annealer._search
    for robot in range(len(problem.robots)):
        editing.leave_ledger(search, robot)
        while search.sizes[robot] < 6 + robot:
            if (span := draft("random walk", search, robot, rng)) and search.draft.size > span[1] - span[0]:
                editing.splice(search, robot, *span)
        editing.enter_ledger(search, robot)
    return problem, annealer


def check(problem, annealer):
    """Compare with the core, and return whether all are on time: only then do the times mean the same."""
    search, trips = annealer._search, problem.trips
    routes = zip(trips, search.steps["arc"], search.sizes, strict=True)
    tracks = [annealer._track_along(trip, arcs[1 : size + 1]) for trip, arcs, size in routes]
    late = [bool(trip.violations(track)) for trip, track in zip(trips, tracks, strict=True)]
    assert late == (search.budgets["late"] > 0).tolist()
    assert search.run.unserved == len(problem.unserved(tracks))
    if not (any(late) and problem.half_life):
        assert search.run.value == approx(problem.value(tracks))
    return not any(late)


def figures(search, robot):
    budget = search.budgets[robot]
    return np.array([search.run.value, budget.late, budget.busy, -detours.duties.debt(search.duties, search)])


@pytest.mark.parametrize("kind", JOBS)
@pytest.mark.parametrize("move", MOVES)
def test_a_timed_move_predicts_its_effect_and_can_be_undone(move, kind):
    (problem, annealer), rng, made = started(kind), random.Random(4), 0
    search = annealer._search
    for _ in range(2000):
        robot = rng.randrange(len(problem.robots))
        editing.leave_ledger(search, robot)
        if span := draft(move, search, robot, rng):
            before, (begin, end), size = figures(search, robot), span, search.draft.size
            times = search.timing.moments[robot, : search.sizes[robot] + 1].tolist()
            old = search.steps["arc"][robot, begin + 1 : end + 1].tolist()
            late, busy, _ = detours.timing.schedule_draft(search.timing, search, robot, begin, end)
            paid = detours.duties.duty_gain(search.duties, search, robot, begin, end)
            gain = detours.pricing.draft_gain(search, robot, begin, end)
            editing.splice(search, robot, begin, end)
            change = figures(search, robot) - before
            assert change[1:] == approx([late, busy, paid], abs=1e-9)
            assert problem.half_life or change[0] == approx(gain, abs=1e-9)  # else it is only an estimate
            check(problem, annealer)

            state.begin_draft(search, robot, begin)
            assert all(state.extend(search, arc) for arc in old)
            editing.splice(search, robot, begin, begin + size)
            assert figures(search, robot) == approx(before)
            assert np.allclose(search.timing.moments[robot, : len(times)].tolist(), times)
            made += 1
        editing.enter_ledger(search, robot)
        if made == 8:
            break
    assert made >= 5


@pytest.mark.parametrize("kind", JOBS)
def test_a_timed_run_keeps_exact_figures(kind):
    problem, annealer = started(kind)
    on_time = []
    while len(on_time) < 10 or not any(on_time):  # only a team that is on time has all its figures checked
        assert len(on_time) < 100
        annealer.advance(0.95, 0.96, 6000)
        on_time.append(check(problem, annealer))
