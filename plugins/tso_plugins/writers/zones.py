"""A job's hazard and no-go areas, placed like its routes."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely

import tso_framework as tso
from tso_plugins.writers.names import printable
from tso_plugins.writers.shapes import LocalMetres, Points, Shapes, polygons_of, wrapped_area


class Area(NamedTuple):
    """A zone. ``loss_rate`` is per metre, or per unit of a plane whose unit is unknown."""

    shape: shapely.MultiPolygon
    loss_rate: float
    no_go: bool
    name: str

    def loss(self, length: float) -> float:
        """The chance of loss on a way of this length inside it."""
        return -math.expm1(-self.loss_rate * length)


def stated_areas(network: tso.Network) -> list[Area]:
    """The zones that close ground or add risk, in the nodes' coordinates."""
    return [
        Area(shapely.MultiPolygon(parts), zone.loss_rate, zone.no_go, printable(zone.name))
        for zone in network.zones
        if (zone.no_go or zone.loss_rate) and (parts := polygons_of(zone.shape))
    ]


def placed_areas(shapes: Shapes) -> list[Area]:
    """The zones where these shapes put them."""
    return _moved(shapes, shapes.project)


def areas_in_plane(shapes: Shapes, plane: LocalMetres) -> list[Area]:
    """For shapes on the globe: the zones in metres."""
    return _moved(shapes, lambda xy: plane.of(shapes.project(xy)))


def areas_in_degrees(shapes: Shapes) -> list[Area]:
    """For shapes on the globe: the zones, cut at the antimeridian."""
    first = shapes.nodes()[0, 0]

    def unbroken(xy: Points) -> Points:
        lon, lat = shapes.project(xy).T
        return np.column_stack([(lon - first + 180) % 360 - 180 + first, lat])

    areas = _moved(shapes, unbroken)
    return [area._replace(shape=shapely.MultiPolygon(wrapped_area(area.shape))) for area in areas]


def _moved(shapes: Shapes, move: Callable[[Points], Points]) -> list[Area]:
    """Rounding can make a border cross itself, which shapely could not work with."""
    areas = stated_areas(shapes.network) if shapes.curved else []
    moved = (polygons_of(shapely.make_valid(shapely.transform(area.shape, move))) for area in areas)
    return [
        area._replace(shape=shapely.MultiPolygon(parts))
        for area, parts in zip(areas, moved, strict=True)
        if parts
    ]
