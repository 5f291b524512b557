"""A job's hazard and no-go areas, as a graph holds them and as plugins see them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

from tso_framework.model.ground.areas import Area, Disc

ZONES, GRIDS, AVOID = "hazard_zones", "hazard_grids", "avoid_hazards"  # the graph's attributes
DISC_SIDES = 128  # of the polygon that is drawn round a circle


class Zone(NamedTuple):
    """A hazard or no-go area.

    Attributes
    ----------
    shape
        A shapely polygon, in the system of the nodes' coordinates.
    loss_rate
        Per metre of ground, or per unit of a plane whose unit is unknown; infinite in a no-go area.
    no_go
        Whether it is closed.
    name
        What messages and maps call it.
    """

    shape: Any
    loss_rate: float
    no_go: bool
    name: str


@attrs.frozen
class Avoidance:
    """Marks a graph whose moves may bend.

    Attributes
    ----------
    clearance
        How far ways keep from no-go areas: in metres, or in the unit of a plane whose unit is unknown.
    memory
        What has been prepared, for all jobs on this graph and its copies.
    """

    clearance: float
    memory: dict[str, Any] = attrs.field(factory=dict, eq=False, repr=False)


def shape_of(area: Disc | Area) -> Any:
    """A shapely polygon that holds all of an area."""
    import shapely

    if isinstance(area, Area):
        return shapely.Polygon(area.rings[0], area.rings[1:])
    angles = np.linspace(0, math.tau, DISC_SIDES, endpoint=False)
    corners = np.column_stack([np.cos(angles), np.sin(angles)]) / math.cos(math.pi / DISC_SIDES)
    return shapely.Polygon(area.centre + area.radii * corners)


def polygons_of(shapes: Any) -> Any:
    """The parts that have an area, of a shapely shape or of an array of them."""
    import shapely

    parts = shapely.get_parts(shapely.get_parts(shapes))  # a collection may hold multi-polygons
    return parts[shapely.area(parts) > 0]


def areas_of(shape: Any, name: str = "") -> list[Area]:
    """The polygons of a shapely shape."""
    import shapely

    parts = shapely.orient_polygons(polygons_of(shape))
    return [Area([shapely.get_coordinates(ring) for ring in shapely.get_rings(part)], name) for part in parts]


def to_record(area: Disc | Area, rate: float) -> dict[str, Any]:
    """Plain data, so that a graph with zones can still be saved as JSON."""
    rings = [area.centre, area.radii] if isinstance(area, Disc) else area.rings
    kind = "circle" if isinstance(area, Disc) else "rings"
    danger = {"loss_rate": rate} if math.isfinite(rate) else {"no_go": True}
    return {"name": area.name, **danger, kind: [ring.tolist() for ring in rings]}


def from_records(records: Iterable[Mapping[str, Any]]) -> list[tuple[Disc | Area, float]]:
    """The reverse of `to_record`."""
    return [
        (
            Disc(*np.array(record["circle"], dtype=float), record["name"])  # type: ignore[call-arg]
            if "circle" in record
            else Area([np.array(ring, dtype=float) for ring in record["rings"]], record["name"]),
            record.get("loss_rate", math.inf),
        )
        for record in records
    ]


def zones_in(records: Iterable[Mapping[str, Any]]) -> tuple[Zone, ...]:
    """The zones that a graph's records stand for."""
    return tuple(
        Zone(shape_of(area), rate, math.isinf(rate), area.name) for area, rate in from_records(records)
    )
