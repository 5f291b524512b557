"""Each move of the flow search against figures that the core computes afresh."""

import random

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import tso_framework as tso
from kernels import mixed_team, network, plain, spent

flows = plain.flows
state, moves = flows.state, flows.moves
pytestmark = pytest.mark.filterwarnings("ignore:overflow encountered")  # random numbers wrap round

PROBLEMS = {
    "patrols": (nx.Graph, "edge"),
    "parallel and one-way roads": (nx.MultiDiGraph, "edge"),
    "walks": (nx.Graph, "multi-visit"),
}


def cut_double(search, robot, node):
    doubles = [half for half in steps_of(search, robot) if search.counts[robot, half ^ 1]]
    return bool(doubles) and moves.cut_double(search, robot, doubles[node % len(doubles)])


MOVES = {
    "go round": moves.go_round,
    "out and back": moves.out_and_back,
    "cut a double": cut_double,
    "turn round": moves.turn_round,
    "swap round": moves.swap_round,
    "trade": moves.trade,
    "shift the end": None,
}


@pytest.fixture(autouse=True)
def few_drafts(monkeypatch):
    monkeypatch.setattr(flows.tuning, "DRAFTS", 2)


def started(kind):
    """A problem, and a search that has annealed for a moment."""
    graph_class, reward = PROBLEMS[kind]
    graph = network(graph_class, 16, 1, degree=1)
    graph.add_edge(4, 4, survival=0.99, rough=0.99, length=1.0, reward=3.0)
    team = mixed_team([(5, 6, 0)[: 2 + graph.is_multigraph()]] if reward == "edge" else [5, 6])
    problem = tso.Problem(graph, robots=team, reward=reward, revisit=True)
    tracks = [trip.safest for trip in problem.trips]
    annealer = flows.annealer.FlowAnnealer(plain.goal.Goal.of_problem(problem), tracks, 2, 1.0)
    annealer.advance(0.0, 0.005, 8_000)
    return problem, annealer


def steps_of(search, robot):
    return np.arange(search.counts.shape[1]).repeat(search.counts[robot])


def check(problem, annealer):
    """The steps make valid walks, whose costs and whose value at the mean reach are what the search holds."""
    search, links, reach = annealer._search, annealer._links, []
    for robot, trip in enumerate(problem.trips):
        halves = flows.annealer.in_order(steps_of(search, robot), search.layout.heads, trip.start)
        assert sorted(halves) == steps_of(search, robot).tolist()
        track = links.arcs.track_along(trip.start, links.arc_of[search.layers[robot], halves])
        assert trip.violations(track) == []
        assert search.last_nodes[robot] in (state.NONE, track.nodes[-1])
        trace = trip.trace(track)
        assert spent(search)[robot] == approx([trace.risk[-1], trace.length[-1]], abs=1e-9)
        reach.append((trip.reach(track) > 0) * search.shares[0, 0])
    assert search.run.value == approx(problem.objective.value(np.array(reach)))


def layout(search):
    columns = search.counts, search.uses, search.users, search.prizes["visitors"], search.prizes["further"]
    return np.concatenate([*columns, spent(search), search.run.value], axis=None)


@pytest.mark.parametrize(
    ("move", "kind"),
    [(move, kind) for move in MOVES for kind in PROBLEMS if move != "turn round" or "one-way" not in kind],
)
def test_a_move_keeps_exact_figures_and_can_be_undone(move, kind):
    (problem, annealer), rng, kept = started(kind), random.Random(4), 0
    search = annealer._search
    for _ in range(2000):
        robot, before = rng.choice([2, 3] if MOVES[move] is None else range(4)), layout(search)
        node = rng.choice([*search.layout.heads[steps_of(search, robot)].tolist(), search.starts[robot]])
        state.begin_move(search, robot)
        end = search.last_nodes[robot] if MOVES[move] else moves.shift_end(search, robot)
        is_planned = MOVES[move](search, robot, node) if MOVES[move] else end != state.NONE
        if is_planned and flows.anneal.settle(search, -np.inf) and rng.random() < 0.5:
            search.last_nodes[robot], kept = end, kept + 1
            state.keep(search)
            check(problem, annealer)
        else:
            state.undo(search)
            assert np.allclose(layout(search), before)
        if kept == 6:
            break
    assert kept >= 2


@pytest.mark.parametrize("kind", PROBLEMS)
def test_going_round_one_block_is_priced_exactly_before_it_is_made(kind):
    search = started(kind)[1]._search
    priced = 0
    for cycle in range(2 * len(search.layout.cycle_first) - 2):
        state.begin_move(search, cycle // 2 % 4)
        if moves._send_round(search, cycle // 2 % 4, cycle, cycle % 3 / 4):
            hope = search.move.hope
            state.make(search)
            assert search.move.gain == approx(hope, abs=1e-9)
            state.undo(search)
            priced += 1
    assert priced > 10


def test_the_cycles_of_a_grid_are_its_blocks_and_their_pairs():
    problem = tso.Problem(nx.grid_2d_graph(5, 5), start=(0, 0), reward="edge", revisit=True)
    layout = flows.layout.links_for(*problem.trips).layout
    cycles = np.split(layout.cycles, layout.cycle_first[1:-1])
    assert all((layout.heads[cycle] == np.roll(layout.heads[cycle ^ 1], -1)).all() for cycle in cycles)
    assert {len(cycle) for cycle in cycles} == {4, 6}
    assert sum(len(cycle) == 4 for cycle in cycles) == 16
