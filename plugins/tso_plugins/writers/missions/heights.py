"""The ground under a route, and heights that clear it. Everything here is in metres."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tso_plugins.writers.missions.thinning import kept_points

Floats = NDArray[np.float64]


class Profile(NamedTuple):
    """The ground at some places along a line. Places that share a length lie above one another.

    Attributes
    ----------
    lengths
        How far along the line each place is.
    floor
        The level to stay above. The straight line from one place's floor to the next clears the ground.
    ground
        The best estimate of the ground right there.
    waypoints
        For each point of the line, which of the places it is.
    """

    lengths: Floats
    floor: Floats
    ground: Floats
    waypoints: NDArray[np.int64]


def site_profile(
    lengths: Floats, nodes: NDArray[np.int64], elevations: Floats, works: Sequence[bool]
) -> Profile:
    """From the nodes' elevations alone, given the length up to each point and which points are nodes.

    The shape of a slope is unknown, so each step is flown at the level of its higher end: the aircraft
    climbs first, and comes down last. It comes down to a lower site only to work there.
    """
    steps = np.repeat(np.maximum(elevations[:-1], elevations[1:]), np.diff(nodes))
    before, after = np.r_[steps[:1], steps], np.r_[steps, steps[-1:]]
    own = np.maximum(before, after)
    own[nodes[np.array(works)]] = elevations[np.array(works)]
    floor = np.column_stack([before, own, np.r_[after[:-1], own[-1]]]).ravel()
    ground = np.interp(np.arange(len(lengths)), nodes, elevations)
    for first, last, rise in zip(nodes[:-1], nodes[1:], np.diff(elevations), strict=True):
        along = lengths[first:last] - lengths[first]
        ground[first:last] = ground[first] + rise * along / ((lengths[last] - lengths[first]) or 1.0)
    return Profile(lengths.repeat(3), floor, ground.repeat(3), 3 * np.arange(len(lengths)) + 1)


def places_along(lengths: Floats, spacing: float) -> tuple[Floats, NDArray[np.int64]]:
    """These lengths with more between them, at most ``spacing`` apart, and where the given ones went."""
    given = np.r_[0, np.maximum(np.ceil(np.diff(lengths) / spacing), 1).astype(np.int64).cumsum()]
    return np.interp(np.arange(given[-1] + 1), given, lengths), given


def levels_over(profile: Profile, needed: Sequence[int], tolerance: float) -> tuple[list[int], Floats]:
    """Which places become waypoints, and the level at every place when they are joined by straight lines.

    That level is never below the floor, and at most twice ``tolerance`` above it.
    """
    lengths, floor = profile.lengths, profile.floor

    def straight(levels: Floats, first: int, last: int) -> Floats:
        if lengths[last] == lengths[first]:
            return np.clip(floor[first : last + 1], *sorted(levels[[first, last]]))
        return np.interp(lengths[first : last + 1], lengths[[first, last]], levels[[first, last]])

    def split(first: int, last: int) -> int | None:
        errors = abs(floor[first : last + 1] - straight(floor, first, last))[1:-1]
        return first + 1 + int(errors.argmax()) if errors.max() > tolerance else None

    kept = kept_points(needed, split)
    levels = floor.copy()
    for first, last in itertools.pairwise(kept):
        lift = (floor[first : last + 1] - straight(floor, first, last)).max()
        levels[[first, last]] = np.maximum(levels[[first, last]], floor[[first, last]] + lift)
    for first, last in itertools.pairwise(kept):
        levels[first + 1 : last] = straight(levels, first, last)[1:-1]
    return kept, levels
