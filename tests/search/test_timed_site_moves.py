"""The site search's moves with a clock and required sites, against figures that are computed afresh."""

import itertools
import random

import attrs
import networkx as nx
import numpy as np
import pytest
from pytest import approx

import tso_framework as tso
from kernels import VARIANTS, plain, spent, start
from site_moves import (
    MOVES,
    OFF,
    SITES,
    any_stop,
    layout,
    measure_touched,
    one_way_edges,
    points,
    random_tracks,
    recreate,
    reshape,
    risk_free,
    state,
    stops_of,
    substitute,
)

timetable = plain.sites.timetable
pytestmark = pytest.mark.filterwarnings("ignore:overflow encountered", "ignore:the range of")
TIMED_MOVES = MOVES | {"toggle work": lambda s, rng, a, b: reshape.toggle_work(s, stops_of(s, a)[-1])}
TIMED_MOVES["pass"] = lambda s, rng, a, b: reshape.toggle_work(s, rng.choice(stops_of(s, a)[1:]))


def with_clock(problem, half_life=None):
    """Windows, work, delays and duties. With a half-life nothing is ever late, so the core has its value."""
    rng, graph = random.Random(8), problem.graph.copy()
    for site, data in graph.nodes(data=True):
        data.update(service_time=rng.choice([0, 1, 2]), earliest=rng.choice([0, rng.uniform(0, 20)]))
        data["must"] = site in (4, 9, 11)
        if half_life is None and rng.random() < 0.6:
            data["latest"] = data["earliest"] + rng.uniform(5, 30)
    for *_, data in graph.edges(data=True):
        data["travel_time"] = rng.uniform(1, 3)
    speeds = itertools.cycle([0.3, 0.5] if problem.network.free_travel else [None, 2.0])
    team = [
        attrs.evolve(
            robot, speed=next(speeds), start_delay=number, max_duration=200 if half_life else 30 + number
        )
        for number, robot in enumerate(problem.robots)
    ]
    kept = {name: getattr(problem, name) for name in ("reward", "risk_per_distance", "deliver")}
    return tso.Problem(graph, robots=team, half_life=half_life, required="must", **kept)


def tracks_of(search):
    codes = [[state.code(stop) for stop in stops_of(search, robot)] for robot in range(len(search.budgets))]
    return [plain.sites.annealer._track(np.array(row), True) for row in codes]


def lateness(trip, track):
    """The time by which a robot must be put back in all, to keep its windows and its deadline."""
    clock, nodes, late = trip.clock, track.nodes, 0.0
    time, moves = clock.begins, clock.times(nodes[:-1], nodes[1:], trip.trace(track).edges)
    for node, move, works in zip(nodes[1:], moves, track.works[1:], strict=True):
        time += move
        if works:
            late += max(0.0, time - clock.latest[node])
            time = min(max(time, clock.earliest[node]), clock.latest[node]) + clock.service[node]
    return late + max(0.0, time - clock.deadline)


def check_times(problem, search):
    """The lateness is right, and there is none just when the core finds the route in time."""
    for robot, (trip, track) in enumerate(zip(problem.trips, tracks_of(search), strict=True)):
        late = search.budgets[robot].late / search.timetable.clocks[robot].late_weight
        assert late == approx(lateness(trip, track), abs=1e-9)
        assert (late < 1e-9) == (not trip.violations(track))
        assert spent(search)[robot, 1] == approx(trip.trace(track).length[-1])


def times(search):
    stops = [stop for robot in range(len(search.budgets)) for stop in stops_of(search, robot)[1:]]
    figures = [timetable.times_of(search.timetable, stop).tolist()[:3] for stop in stops]
    return np.concatenate([figures, [stop.passes for stop in stops], search.owed], axis=None)


def begin(problem, rng):
    tracks = [attrs.evolve(one, works=np.ones(len(one.nodes))) for one in random_tracks(problem, rng)]
    return start(plain.sites.annealer.SiteAnnealer, problem, tracks, 3)._search


KINDS = [
    (risk_free, "table", None),
    (one_way_edges, "table", None),
    (one_way_edges, "delivered targets", None),
    (one_way_edges, "table", 15.0),
    (risk_free, "delivery", 15.0),
]


@pytest.mark.parametrize(
    ("move", "make", "variant", "half_life"),
    [(move, *kind) for move in TIMED_MOVES for kind in KINDS if move != "substitute" or "targets" in kind[1]],
)
def test_a_move_keeps_exact_times_and_can_be_undone(move, make, variant, half_life, monkeypatch):
    for module in (reshape, substitute):
        monkeypatch.setattr(module, "is_promising", lambda search, added: True)
    for screen in ("is_in_time", "_is_worth_the_work"):
        monkeypatch.setattr(reshape, screen, lambda *_: True)
    problem, rng, changes = with_clock(VARIANTS[variant](make(1)), half_life), random.Random(2), 0
    search, goal = begin(problem, rng), plain.goal.Goal.of_problem(problem)
    for trial in range(12):
        before, value = (layout(search), times(search)), search.run.value
        state.begin_move(search)
        TIMED_MOVES[move](search, rng, *rng.sample(range(len(problem.robots)), 2))
        state.refresh_touched(search)
        check_times(problem, search)
        changes += search.move.checksum != 0
        if is_measured := trial % 4 > 0:  # a hopeless move is undone without being measured
            measure_touched(search, True)
            assert search.run.unserved == len(problem.unserved(tracks_of(search)))
            assert plain.annealing.score(search.run) == approx(goal.value(tracks_of(search)))
        if trial % 4 < 3:
            state.undo(search)
            if is_measured:
                measure_touched(search, False)
            search.run.value = value
            assert layout(search) == approx(before[0])
            assert times(search) == approx(before[1])
            check_times(problem, search)
    assert changes >= 1


@pytest.mark.parametrize("make", [risk_free, one_way_edges])
def test_an_insertion_predicts_its_penalty(make):
    problem, rng, late = with_clock(make(1)), random.Random(4), 0
    search = begin(problem, rng)
    for _ in range(80):
        robot, site, passes = rng.randrange(len(problem.robots)), rng.randrange(SITES), rng.random() < 0.3
        if (tail := any_stop(search, rng, robot)).after == OFF or not state.may_add(search, robot, site):
            continue
        budget = search.budgets[robot]
        before, was_late = plain.budgets.route_penalty(budget), budget.late
        free, charged = (recreate._profit(search, tail, site, passes, 0.0, factor) for factor in (0.0, 1.0))
        state.begin_move(search)
        timetable.refresh_around(search.timetable, state.insert(search, tail, ~site if passes else site))
        check_times(problem, search)
        late += budget.late > was_late
        error = plain.budgets.route_penalty(budget) - before - (free - charged)
        assert error == approx(0, abs=1e-9) or (was_late > 0 and error < 0)  # a short cut may also save some
        state.undo(search)
    assert late >= 5


def test_the_screen_of_a_reversal_predicts_its_lateness():
    graph = points(3)
    for site in range(1, SITES):
        graph.nodes[site].update(earliest=site, latest=site + 4, service_time=0.1)
    problem = tso.Problem(graph, start=0, speed=1, max_duration=30)
    track = tso.Track([*range(SITES), 0], works=np.ones(SITES + 1))
    search, seen = start(plain.sites.annealer.SiteAnnealer, problem, [track], 3)._search, set()
    stops = stops_of(search, 0)
    for first, last in itertools.combinations(range(SITES), 2):
        nodes = [*range(first + 1), *range(last, first, -1), *range(last + 1, SITES), 0]
        predicted = plain.sites.punctual.lateness(
            search.timetable, search, stops[first], stops[last], first - last, stops[last + 1], np.inf
        )
        assert predicted == approx(lateness(problem.trips[0], attrs.evolve(track, nodes=nodes)), abs=1e-9)
        seen.add(predicted > 0)
    assert seen == {False, True}


def test_a_robot_passes_a_closed_site_on_the_only_quick_way():
    graph = nx.complete_graph(SITES)
    nx.set_edge_attributes(graph, 50.0, "travel_time")
    nx.set_edge_attributes(graph, {(0, 1): 1.0, (1, 2): 1.0, (0, 2): 6.0}, "travel_time")
    nx.set_node_attributes(graph, {1: 90.0}, "earliest")
    problem = tso.Problem(graph, start=0, max_duration=10)
    annealer = start(plain.sites.annealer.SiteAnnealer, problem, [problem.trips[0].safest], 3)
    annealer.advance(0.0, 1.0, 300_000)
    (track,) = annealer.best().tracks
    assert dict(zip(track.nodes[1:].tolist(), track.works[1:].tolist(), strict=True)) == {
        1: False,
        2: True,
        0: True,
    }


def test_a_result_never_passes_a_site_where_work_is_free():
    graph = points(3)
    graph.nodes[2]["service_time"] = 1.0
    problem = tso.Problem(graph, start=0, speed=1, max_duration=30)
    idle = tso.Track([0, 1, 2, 0], works=np.zeros(4))
    (track,) = start(plain.sites.annealer.SiteAnnealer, problem, [idle], 3).best().tracks
    assert track.works[1:].tolist() == [True, False, True]
