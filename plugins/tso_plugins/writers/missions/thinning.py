"""Leave out the points of a line that an autopilot does not need. Everything here is in metres."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import shapely

from tso_plugins.writers.shapes import Points
from tso_plugins.writers.zones import Area

LONGEST_SHORTCUT = 900.0  # older versions of PX4 refuse a longer leg (MIS_DIST_WPS)
ROUNDING = 0.02  # positions are written to about a centimetre


def kept_points(needed: Iterable[int], split: Callable[[int, int], int | None]) -> list[int]:
    """Douglas and Peucker's method: between two points that stay, keep the one that ``split`` names."""
    kept = sorted(set(needed))
    waiting = list(itertools.pairwise(kept))
    while waiting:
        first, last = waiting.pop()
        if last - first > 1 and (middle := split(first, last)) is not None:
            kept.append(middle)
            waiting += [(first, middle), (middle, last)]
    return sorted(kept)


def thinned(
    points: Points, needed: Iterable[int], tolerance: float, areas: Sequence[Area], clearance: float
) -> list[int]:
    """Which points to keep, so that the line moves by at most ``tolerance`` and becomes no less safe.

    A shortcut stays ``clearance`` from every no-go area, or as far as the points that it replaces if
    they are nearer, and runs no farther through any hazard than they do.
    """
    if not tolerance:
        return list(range(len(points)))
    tree = shapely.STRtree([area.shape for area in areas])

    def is_as_safe(part: Points) -> bool:
        old, new = shapely.LineString(part), shapely.LineString(part[[0, -1]])
        for area in (areas[near] for near in tree.query(new.buffer(clearance + ROUNDING))):
            if area.no_go and clearance:
                gap = area.shape.distance(new)
                if gap < min(clearance, area.shape.distance(old)) - ROUNDING:
                    return False
            elif area.no_go and area.shape.intersects(new):
                return False
            if area.shape.intersection(new).length > area.shape.intersection(old).length + ROUNDING:
                return False
        return True

    def split(first: int, last: int) -> int | None:
        part = points[first : last + 1]
        errors = _errors(part)[1:-1]
        if errors.max() > tolerance or (areas and not is_as_safe(part)):
            return first + 1 + int(errors.argmax())
        return (first + last) // 2 if np.hypot(*(part[-1] - part[0])) > LONGEST_SHORTCUT else None

    return kept_points([0, len(points) - 1, *needed], split)


def _errors(part: Points) -> np.ndarray:
    """How far each point is from a robot that takes the shortcut, and never turns back on it."""
    offsets, chord = part - part[0], part[-1] - part[0]
    share = np.maximum.accumulate(np.clip(offsets @ chord / (chord @ chord or 1.0), 0, 1))
    return np.hypot(*(offsets - share[:, None] * chord).T)
