"""Each move of the detour search against figures that the core computes afresh."""

import random

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import tso_framework as tso
from kernels import VARIANTS, afresh, found, ledger_reach, mixed_team, network, plain, spent, start

detours = plain.detours
state, moves, editing = detours.state, detours.moves, detours.editing
pytestmark = pytest.mark.filterwarnings("ignore:overflow encountered")  # random numbers wrap round

PROBLEMS = {  # the graph's class, the reward, whether routes are walks, and the variant
    "paths": (nx.Graph, "multi-visit", False, "table"),
    "one-way paths on edges": (nx.MultiDiGraph, "edge", False, "table"),
    "walks": (nx.DiGraph, "multi-visit", True, "table"),
    "patrols": (nx.MultiGraph, "edge", True, "table"),
    "paths with targets": (nx.Graph, "node", False, "targets"),
    "paths with cargo": (nx.Graph, "multi-visit", False, "cargo"),
    "walks with targets": (nx.DiGraph, "node", True, "targets"),
    "walks with delivery": (nx.DiGraph, "multi-visit", True, "delivery"),
    "patrols with delivered targets": (nx.MultiGraph, "edge", True, "delivered targets"),
}
MOVES = {
    "random walk": moves.random_walk,
    "out and back": moves.out_and_back,
    "shorten": moves.shorten,
    "2-opt": lambda search, robot, begin: moves.reverse(search, robot, begin, 1),
    "reverse a loop": lambda search, robot, begin: moves.reverse(search, robot, begin, 0),
    "exchange": lambda search, robot, begin: moves.exchange(search, robot, begin, 1),
    "exchange loops": lambda search, robot, begin: moves.exchange(search, robot, begin, 0),
    "excursion": detours.excursion.excursion,
    "beam": lambda search, robot, begin: detours.beam.beam(search, robot),
}
FOR_WALKS, FOR_PATHS = {"out and back", "reverse a loop", "exchange loops"}, {"beam"}


def started(kind):
    """A problem, and a search whose routes have grown by random detours."""
    graph_class, reward, revisit, variant = PROBLEMS[kind]
    team = mixed_team([(5, 6, 0)] if reward == "edge" else [5, 6])
    problem = tso.Problem(network(graph_class, 12, 1, degree=5), robots=team, reward=reward, revisit=revisit)
    problem = VARIANTS[variant](problem)
    annealer = start(detours.annealer.DetourAnnealer, problem, [trip.safest for trip in problem.trips], 2)
    search, rng = annealer._search, random.Random(3)
    for robot in range(len(team)):
        editing.leave_ledger(search, robot)
        while search.sizes[robot] < (18 if revisit else 9):
            begin, end = moves.random_walk(search, robot, rng.randint(0, search.sizes[robot]))
            if (
                begin != state.NONE
                and search.draft.size > end - begin
                and state.is_allowed(search, robot, begin, end)
            ):
                editing.splice(search, robot, begin, end)
        editing.enter_ledger(search, robot)
    return problem, annealer


def tracks_of(annealer):
    search = annealer._search
    return [
        annealer._index.track_along(steps[0].node, steps["arc"][1 : size + 1])
        for steps, size in zip(search.steps, search.sizes, strict=True)
    ]


def layout(search):
    """What an undo must restore."""
    steps = np.concatenate(
        [steps[: size + 1] for steps, size in zip(search.steps, search.sizes, strict=True)]
    )
    columns = [steps[name] for name in ("arc", "node", "item", "node_again", "item_again", "alive")]
    columns += [steps["spent"].tolist(), search.at_node, search.at_item, spent(search), search.run.value]
    return np.concatenate(columns, axis=None)


@pytest.mark.parametrize(
    ("move", "kind"),
    [
        (move, kind)
        for move in MOVES
        for kind, (_, _, revisit, _) in PROBLEMS.items()
        if move not in (FOR_PATHS if revisit else FOR_WALKS)
    ],
)
def test_a_move_predicts_its_effect_and_can_be_undone(move, kind):
    (problem, annealer), rng, made = started(kind), random.Random(4), 0
    search = annealer._search
    value, costs = afresh(problem, tracks_of(annealer))
    for _ in range(400):
        robot, before = rng.randrange(len(problem.robots)), layout(search)
        editing.leave_ledger(search, robot)
        begin, end = MOVES[move](search, robot, rng.randint(0, search.sizes[robot]))
        if begin != state.NONE and state.is_allowed(search, robot, begin, end):
            gain, added = (
                detours.pricing.draft_gain(search, robot, begin, end),
                state.draft_cost(search, robot, begin, end),
            )
            old, size = search.steps["arc"][robot, begin + 1 : end + 1].tolist(), search.draft.size
            editing.splice(search, robot, begin, end)
            true_value, true_costs = afresh(problem, tracks_of(annealer))
            assert gain == approx(true_value - value, abs=1e-9)
            assert added == approx(true_costs[robot] - costs[robot], abs=1e-9)
            assert search.run.value == approx(true_value)
            assert spent(search) == approx(true_costs)

            state.begin_draft(search, robot, begin)
            assert all(state.extend(search, arc) for arc in old)
            editing.splice(search, robot, begin, begin + size)
            made += 1
        editing.enter_ledger(search, robot)
        assert np.allclose(layout(search), before)
        if made == (5 if move == "beam" else 25 if PROBLEMS[kind][3] == "table" else 15):
            break
    assert made >= 5
    assert ledger_reach(search.ledger) == approx(found(problem, tracks_of(annealer)))


@pytest.mark.parametrize("kind", PROBLEMS)
def test_a_trade_keeps_exact_figures_and_a_refused_one_changes_nothing(kind, monkeypatch):
    (problem, annealer), outcomes, swap = started(kind), [], detours.trade._swap
    search = annealer._search

    def watched(*arguments):
        outcomes.append(swap(*arguments))
        return outcomes[-1]

    monkeypatch.setattr(detours.trade, "_swap", watched)
    search.run.temperature /= 20
    for trial in range(240):
        before = layout(search)
        if detours.trade.trade(search, trial % 3):
            value, costs = afresh(problem, tracks := tracks_of(annealer))
            assert search.run.value == approx(value)
            assert spent(search) == approx(costs)
            assert ledger_reach(search.ledger) == approx(found(problem, tracks))
        else:
            assert np.allclose(layout(search), before)
    assert set(outcomes) == {True, False}
