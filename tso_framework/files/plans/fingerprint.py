"""Recognise a problem again, so that a saved bound is never shown for another one."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from tso_framework.model.travel import EdgeTravel, FreeTravel

if TYPE_CHECKING:
    from tso_framework.problem import Problem


def fingerprint(problem: Problem) -> str:
    """A digest of the moves, limits and reward table: all that an upper bound depends on."""
    digest = hashlib.sha256()
    for part in _parts(problem):
        values = np.asarray(() if part is None else part, dtype="<f8")
        digest.update(f"{values.shape}".encode() + np.nan_to_num(values, nan=-1.0).tobytes())
    return digest.hexdigest()[:32]


def _parts(problem: Problem) -> Iterator[Any]:
    network = problem.network
    yield [problem.revisit, network.directed, network.free_travel, problem.items.kind == "nodes"]
    yield from (network.tails, network.heads, network.lengths, network.street_of, problem.increments)
    travels = list(dict.fromkeys(trip.travel for trip in problem.trips))
    for travel in travels:
        yield travel.site_risk
        if isinstance(travel, EdgeTravel):
            yield travel.edge_risk
        elif isinstance(travel, FreeTravel):
            yield from (travel.risk_per_distance, travel.hazards, travel.lengths)
            yield network.coordinates and network.coordinates.points
    for trip in problem.trips:
        yield [travels.index(trip.travel), trip.start, trip.risk_budget, trip.length_budget]
        yield from (np.flatnonzero(trip.ends), np.flatnonzero(~trip.earns))
