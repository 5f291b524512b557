"""The compiled dynamic program that prices routes for the Lagrangian bound.

It finds the best route among more routes than the feasible ones: a route may collect a prize again, once
it has been to a stop that does not remember that prize (the ng-route relaxation of Baldacci, Mingozzi and
Roberti). A label is the beginning of a route. Labels are settled in order of cost, so a label is beaten
exactly when a settled one at its stop scores as much and remembers no more: one look in a table.

Most moves cost more than a window of the budget. Those are taken a window at a time, from labels that are
settled already, so that only the few that are not beaten need to be queued.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tso_plugins.arrays import Floats, Ints
from tso_plugins.compiled import entry, inline, kernel

WINDOWS = 256
RUNNING, DONE, FULL = range(3)
LABEL = np.dtype(
    [("cost", "f8"), ("alive", "f8"), ("score", "f8"), ("mask", "i4"), ("move", "i4"), ("parent", "i8")],
    align=True,
)
MOVE = np.dtype(
    [
        ("tail", "i4"),
        ("head", "i4"),
        ("item", "i4"),
        ("arc", "i4"),  # the last one
        ("cost", "f8"),
        ("survival", "f8"),
        ("latest", "f8"),  # the highest cost at the tail from which an end is still within the budget
        ("ends", "i8"),  # whether a route may end at the head
    ],
    align=True,
)
PRIZE = np.dtype([("low", "f8"), ("high", "f8"), ("low_reach", "f8"), ("per_reach", "f8")])
PROGRESS = np.dtype([("window", "i8"), ("queued", "i8"), ("steps", "i8")])


class Graph(NamedTuple):
    """Stops, and the moves between them sorted by tail and cost. The last stop is the origin.

    Each stop remembers itself, and the other stops in its row of ``memory``. ``bit[stop, key]`` is the
    bit with which it does, or 0. Stops that reach the same item of a walk share a ``key``.
    ``overlap[stop, mask]`` is the share of a stop's prize that those others have taken; it may have no rows.
    """

    moves: np.ndarray
    first: Ints
    key: Ints
    memory: Ints
    remembered: Ints
    bit: np.ndarray
    window: float
    overlap: Floats


class State(NamedTuple):
    """A search under way.

    ``labels[stop]`` holds the ``settled`` labels in order of cost, and ``taken[move]`` counts those at
    its tail that a long move has extended. ``best[stop, mask]`` is the top score with no more memory.
    ``finished[stop]`` is the best whole route whose last move leaves that stop.
    """

    labels: np.ndarray
    settled: Ints
    taken: Ints
    best: Floats
    queue: np.ndarray
    finished: np.ndarray
    progress: np.ndarray


@entry
def advance(graph: Graph, prizes: np.ndarray, state: State, steps: int) -> int:
    """Go on for about this many steps, and return RUNNING, DONE or FULL."""
    progress = state.progress[0]
    until = progress.steps + steps
    while progress.steps < until:
        horizon = (progress.window + 1) * graph.window
        if progress.queued > 0 and state.queue[1].cost < horizon:
            if not _settle_next(graph, prizes, state):
                return FULL
        elif progress.window == WINDOWS:
            return DONE
        else:
            progress.window += 1
            if not _take_long_moves(graph, prizes, state, horizon + graph.window):
                return FULL
    return RUNNING


@kernel
def _settle_next(graph: Graph, prizes: np.ndarray, state: State) -> bool:
    """Settle the cheapest queued label unless it is beaten, and take its short moves. False if full."""
    label = _pop(state)
    stop = len(graph.key) - 1 if label.move < 0 else graph.moves[label.move].head
    state.progress[0].steps += 30
    if label.score <= state.best[stop, label.mask]:
        return True
    place = state.settled[stop]
    if place == state.labels.shape[1]:
        return False
    state.labels[stop, place] = label
    state.settled[stop] += 1
    _raise_best(state, stop, label.mask, 1 << graph.remembered[stop], label.score)
    for move in range(graph.first[stop], graph.first[stop + 1]):
        if graph.moves[move].cost >= 2 * graph.window:
            break
        if not _extend(graph, prizes, state, move, place, place + 1):
            return False
    return True


@inline
def _raise_best(state: State, stop: int, mask: int, masks: int, score: float) -> None:
    superset = mask
    while superset < masks:
        state.best[stop, superset] = max(state.best[stop, superset], score)
        superset = (superset + 1) | mask
        state.progress[0].steps += 1


@kernel
def _take_long_moves(graph: Graph, prizes: np.ndarray, state: State, horizon: float) -> bool:
    """Extend along each long move the labels that it brings in below the horizon. False if full."""
    for move in range(len(graph.moves)):
        tail, cost = graph.moves[move].tail, graph.moves[move].cost
        if cost >= 2 * graph.window:
            first = last = state.taken[move]
            while last < state.settled[tail] and state.labels[tail, last].cost + cost < horizon:
                last += 1
            state.taken[move] = last
            if last > first and not _extend(graph, prizes, state, move, first, last):
                return False
    state.progress[0].steps += len(graph.moves)
    return True


@kernel
def _extend(graph: Graph, prizes: np.ndarray, state: State, position: int, first: int, last: int) -> bool:
    """Queue what becomes of some labels at a move's tail, unless it is beaten. False if full."""
    move = graph.moves[position]
    tail, head, prize = move.tail, move.head, prizes[move.item]
    blocked, left_behind = graph.bit[tail, graph.key[head]], graph.bit[head, graph.key[tail]]
    state.progress[0].steps += 2 * (last - first)
    for place in range(first, last):
        label = state.labels[tail, place]
        if label.cost > move.latest:
            break
        if label.mask & blocked:
            continue
        alive = label.alive * move.survival
        nearness = min(max((alive - prize.low_reach) * prize.per_reach, 0.0), 1.0)
        score = label.score + prize.low + (prize.high - prize.low) * nearness
        route = state.finished[tail]
        if len(graph.overlap) and (
            score > state.best[head, left_behind] or (move.ends and score > route.score)
        ):
            taken = graph.overlap[head, left_behind | _carried(graph, tail, head, label.mask)]
            score -= (score - label.score) * taken
        if move.ends and score > route.score:
            route.score, route.alive, route.move, route.parent = score, alive, position, place
        if score <= state.best[head, left_behind]:
            continue
        mask = left_behind | _carried(graph, tail, head, label.mask)
        if score > state.best[head, mask]:
            if state.progress[0].queued + 1 == len(state.queue):
                return False
            new = _push(state, label.cost + move.cost)
            new.alive, new.score, new.mask, new.move, new.parent = alive, score, mask, position, place
    return True


@inline
def _carried(graph: Graph, tail: int, head: int, mask: int) -> int:
    """What the head remembers of a mask at the tail, in its own bits."""
    carried = 0
    for slot in range(graph.remembered[tail]):
        carried |= graph.bit[head, graph.memory[tail, slot]] * (mask >> slot & 1)
    return carried


@inline
def _push(state: State, cost: float) -> np.record:
    """Make room in the queue, a binary heap from position 1, for a label that the caller fills in."""
    queue, progress = state.queue, state.progress[0]
    progress.queued += 1
    hole = progress.queued
    while hole > 1 and queue[hole // 2].cost > cost:
        queue[hole] = queue[hole // 2]
        hole //= 2
    queue[hole].cost = cost
    return queue[hole]


@inline
def _pop(state: State) -> np.record:
    """Move the cheapest label to position 0, and return it."""
    queue, progress = state.queue, state.progress[0]
    queue[0] = queue[1]
    last, hole = progress.queued, 1
    progress.queued -= 1
    while 2 * hole < last:
        child = 2 * hole
        if child + 1 < last and queue[child + 1].cost < queue[child].cost:
            child += 1
        if queue[child].cost >= queue[last].cost:
            break
        queue[hole] = queue[child]
        hole = child
    queue[hole] = queue[last]
    return queue[0]
