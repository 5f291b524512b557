"""Which way each move of a route takes, so that the route earns most within its limits.

This is a multiple-choice knapsack, solved by labels: for each move, the partial routes that no other beats.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tso_framework.engine.ties import TIE
from tso_framework.model.track import Track
from tso_framework.model.trip import Trip
from tso_framework.model.values import Bools, Floats, Ints

MAX_LABELS = (
    100  # kept after each move; more find the last bit of a limit more often, at their square in time
)


class _Labels(NamedTuple):
    risk: Floats
    length: Floats
    time: Floats
    earned: Floats


def with_best_ways(trip: Trip, track: Track, choices: Sequence[Ints], worth: Floats) -> Track | None:
    """The track with one of the ``choices`` for each move; None if none keeps the limits.

    ``worth`` is what each site would pay this robot if it got there surely and at once.
    """
    nodes, clock = track.nodes, trip.clock
    works, pay = trip.works(track), np.zeros(len(nodes))
    items, steps = trip.visits(track, trip.trace(track))
    pay[steps] = (worth * trip.earns)[items]
    labels = _Labels(*np.array([[0.0], [0.0], [clock.begins if clock else 0.0], [worth @ trip.carries]]))
    taken = []
    for step, ways in enumerate(choices, start=1):
        before, way = np.divmod(np.arange(len(labels.risk) * len(ways)), len(ways))
        tails, heads = np.full(len(ways), nodes[step - 1]), np.full(len(ways), nodes[step])
        risk, length = trip.travel.cost(tails, heads, ways)
        labels = _Labels(*(column[before] for column in labels))
        labels, fits = _moved(trip, labels, risk[way], length[way], nodes[step], works[step], pay[step])
        if not len(kept := _unbeaten(labels, fits)):
            return None
        labels = _Labels(*(column[kept] for column in labels))
        taken.append((before[kept], ways[way[kept]]))
    value = labels.earned * np.exp(-labels.risk) if trip.deliver else labels.earned
    label, edges = np.lexsort((labels.length, labels.risk, value < value.max() * (1 - TIE)))[0], []
    for before, ways in reversed(taken):
        edges.append(ways[label])
        label = before[label]
    return Track(nodes, edges[::-1], works if clock else None)


def _moved(
    trip: Trip, labels: _Labels, risk: Floats, length: Floats, node: int, works: bool, pay: float
) -> tuple[_Labels, Bools]:
    """The labels after a move and the work at its end, and which of them keep the limits."""
    risk, clock, time = labels.risk + risk, trip.clock, labels.time
    fits = np.isfinite(risk) & (risk <= trip.risk_budget) & (labels.length + length <= trip.length_budget)
    earns = pay * (1.0 if trip.deliver else np.exp(-risk))
    if clock:
        assert clock.speed
        time = time + length / clock.speed
        if works:
            time = np.maximum(time, clock.earliest[node])
            fits &= time <= clock.latest[node]
            earns, time = earns * clock.decay(time), time + clock.service[node]
        fits &= time <= clock.deadline
    return _Labels(risk, labels.length + length, time, labels.earned + earns), fits


def _unbeaten(labels: _Labels, fits: Bools) -> Ints:
    """Of the labels that fit, those that no other beats in everything. Too many are thinned out evenly."""
    costs = np.array([labels.length, labels.risk, labels.time, -labels.earned])
    order = np.flatnonzero(fits)[np.lexsort(costs[::-1, fits])]
    no_worse = np.ones((len(order), len(order)), dtype=bool)
    for column in costs[1:, order]:
        no_worse &= column[:, None] <= column
    kept = order[~np.triu(no_worse, 1).any(axis=0)]
    return kept if len(kept) <= MAX_LABELS else kept[np.linspace(0, len(kept) - 1, MAX_LABELS).astype(int)]
