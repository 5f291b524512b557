"""Which of two teams of equal value is better: the safer, then the shorter."""

from __future__ import annotations

import math
from collections.abc import Sequence

from tso_framework.model.track import Track
from tso_framework.model.trip import Trip

TIE = 1e-12  # figures that differ by a smaller share are equal, since sums depend on the order of their terms


def is_tie(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=TIE)


def wastes_more(trips: Sequence[Trip], tracks: Sequence[Track], others: Sequence[Track]) -> bool:
    """Whether tracks lose more robots on average than others, or else are longer, later, or of more steps."""
    for one, other in zip(_spending(trips, tracks), _spending(trips, others), strict=True):
        if not is_tie(one, other):
            return one > other
    return False


def _spending(trips: Sequence[Trip], tracks: Sequence[Track]) -> tuple[float, float, float, int]:
    traces = [trip.trace(track) for trip, track in zip(trips, tracks, strict=True)]
    return (
        sum(-math.expm1(-trace.risk[-1]) for trace in traces),
        sum(trace.length[-1] for trace in traces),
        sum(trip.schedule(track).leave[-1] for trip, track in zip(trips, tracks, strict=True) if trip.clock),
        sum(len(trace.edges) for trace in traces),
    )
