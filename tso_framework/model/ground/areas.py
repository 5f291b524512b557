"""Circles and polygons, and the share of a straight segment that lies in one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tso_framework.model.values import Floats

GRAZE = 1e-9  # a smaller share of a segment is rounding, from touching a border
TINY = 1e-12  # a radius or a segment below this is a point
_BLOCK = 500_000  # pairs of a segment and a corner that are looked at together


class Disc(NamedTuple):
    """A circle on the ground: in degrees, an ellipse."""

    centre: Floats
    radii: Floats
    name: str = ""

    @property
    def bounds(self) -> Floats:
        """The lowest and the highest corner of the box around it."""
        return np.array([self.centre - self.radii, self.centre + self.radii])

    def share(self, tails: Floats, heads: Floats) -> Floats:
        """How much of each segment is inside, from 0 to 1."""
        offset, step = (tails - self.centre) / self.radii, (heads - tails) / self.radii
        squared = (step**2).sum(axis=1)
        closest = -(offset * step).sum(axis=1) / squared
        clearance = ((offset + closest[:, None] * step) ** 2).sum(axis=1)
        half_chord = np.sqrt(np.maximum(1 - clearance, 0) / squared)
        return np.clip(closest + half_chord, 0, 1) - np.clip(closest - half_chord, 0, 1)


class Area(NamedTuple):
    """A polygon, as closed rings that have the inside on their left."""

    rings: Sequence[Floats]
    name: str = ""

    @property
    def bounds(self) -> Floats:
        """The lowest and the highest corner of the box around it."""
        return np.array([self.rings[0].min(axis=0), self.rings[0].max(axis=0)])

    def share(self, tails: Floats, heads: Floats) -> Floats:
        """How much of each segment is inside, from 0 to 1. A stretch along the border counts half.

        Free travel has millions of segments, too many to make a shapely object of each.
        """
        inside = np.zeros(len(tails))
        for ring in self.rings:
            size = max(1, _BLOCK // len(ring))
            for first in range(0, len(tails), size):
                block = np.s_[first : first + size]
                inside[block] += _enclosed(ring, tails[block], heads[block] - tails[block])
        return np.clip(inside, 0, 1)


def _enclosed(ring: Floats, tails: Floats, steps: Floats) -> Floats:
    """Add up where each segment's line leaves the ring, less where it enters, clipped to the segment."""
    dx, dy = ring[:, 0] - tails[:, :1], ring[:, 1] - tails[:, 1:]
    side = steps[:, :1] * dy - steps[:, 1:] * dx
    turn = np.diff(np.sign(side), axis=1)
    segment, corner = np.nonzero(turn)
    before, after = side[segment, corner], side[segment, corner + 1]
    crossing = ring[corner] + (before / (before - after))[:, None] * (ring[corner + 1] - ring[corner])
    along = ((crossing - tails[segment]) * steps[segment]).sum(axis=1) / (steps[segment] ** 2).sum(axis=1)
    signed = turn[segment, corner] / 2 * np.clip(along, 0, 1)
    return np.bincount(segment, signed, minlength=len(tails)).astype(float)
