"""A flat chart of the ground round the nodes. A segment that is straight in their system is so here."""

from __future__ import annotations

import math

import numpy as np

from tso_framework.model.geometry import EARTH_RADIUS, Coordinates
from tso_framework.model.ground.areas import Area, Disc
from tso_framework.model.values import Floats

MARGIN_SHARE = 2e-5  # of the job's width: how far from a border a way bends, so that rounding cannot cross it
MARGIN_METRES = (0.03, 0.3)  # the least and the most of that on the earth; exports round to a centimetre
ELLIPSOID = 1.006  # the most by which a true distance falls short of the one on the sphere


class Plane:
    """Points near the nodes, in the unit of their distances.

    Attributes
    ----------
    sites
        The nodes.
    metres
        How many metres of ground one unit is; 1 if that is not known.
    stretch
        The most by which the chart, or the sphere behind it, overstates a distance near the nodes.
    """

    def __init__(self, coordinates: Coordinates) -> None:
        self._coordinates, self._origin, self._scale = coordinates, coordinates.xy[0], np.ones(2)
        self.metres, self.stretch = coordinates.unit_metres or 1.0, 1.0
        if coordinates.geographic:
            latitudes = np.radians(coordinates.xy[:, 1])
            widths = np.cos(np.clip(abs(latitudes).max() + np.ptp(latitudes), 0, 1.55)), np.cos(latitudes[0])
            self._scale = math.radians(EARTH_RADIUS) * np.array([max(widths), 1.0])
            self.stretch = ELLIPSOID * max(widths) / widths[0]
        self.sites = self.of(coordinates.xy)
        self.width = float(np.linalg.norm(np.ptp(self.sites, axis=0))) or 1.0
        self.margin = MARGIN_SHARE * self.width
        if coordinates.on_earth:
            self.margin = float(np.clip(self.margin * self.metres, *MARGIN_METRES)) / self.metres

    def of(self, xy: Floats) -> Floats:
        """Put points of the nodes' system on the chart."""
        return (xy - self._origin_for(xy)) * self._scale

    def _origin_for(self, xy: Floats) -> Floats:
        """A longitude may be written 360 degrees higher or lower."""
        turns = np.round((xy - self._origin) / 360) if self._coordinates.geographic else 0.0
        return self._origin + turns * np.array([360, 0])

    def placed(self, area: Disc | Area) -> Disc | Area:
        """An area on the chart, in one piece."""
        origin = self._origin_for(area.bounds.mean(axis=0))
        if isinstance(area, Disc):
            return area._replace(centre=(area.centre - origin) * self._scale, radii=area.radii * self._scale)
        return area._replace(rings=[(ring - origin) * self._scale for ring in area.rings])

    def unbroken(self, points: Floats) -> Floats:
        """The reverse of `of`, with longitudes that go on past the antimeridian."""
        return points / self._scale + self._origin

    def back(self, points: Floats) -> Floats:
        """The reverse of `of`."""
        xy = self.unbroken(points)
        if self._coordinates.geographic:
            xy[:, 0] -= 360 * np.round(xy[:, 0] / 360)
        return xy

    def distance(self, tails: Floats, heads: Floats) -> Floats:
        """The length of each segment, as the network measures it."""
        if not self._coordinates.geographic:
            return np.hypot(*(heads - tails).T)
        ends = self._coordinates.at(self.unbroken(np.vstack([tails, heads])))
        return ends.distance(np.s_[: len(tails)], np.s_[len(tails) :])
