"""Keep a job's zones and rasters in its graph, in the system of the nodes, and let its moves bend."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from tso_framework.errors import InputError
from tso_framework.files.geography.contours import closed_areas, steps_in
from tso_framework.files.naming import name_sites
from tso_framework.files.networks.dangers import Hazard, no_data_rate, read_rates
from tso_framework.files.networks.source import File
from tso_framework.files.reading import Reading
from tso_framework.model import quantities
from tso_framework.model.crs import WGS84
from tso_framework.model.geometry import EARTH_RADIUS, Coordinates
from tso_framework.model.ground.areas import Area, Disc
from tso_framework.model.ground.grid import HazardGrid
from tso_framework.model.ground.zones import (
    AVOID,
    GRIDS,
    ZONES,
    Avoidance,
    areas_of,
    shape_of,
    to_record,
)
from tso_framework.model.network import Network
from tso_framework.model.values import Floats

if TYPE_CHECKING:
    import networkx as nx

LONGEST_SIDE = 0.005  # degrees: a longer side of a zone gets more corners before it is projected
STRAIGHT = 0.01  # metres: and loses those that are then this near to a straight line
NO_DATA_ADVICE = "say what that means with --no-data, such as --no-data 0 or --no-data no-go"


def keep_zones(graph: nx.Graph, coordinates: Coordinates, hazards: list[Hazard]) -> None:
    """Add zones, which are in degrees if the network is on the earth."""
    is_projected = coordinates.on_earth and not coordinates.geographic
    _keep(
        graph,
        [
            Hazard(area, rate)
            for zone, rate in hazards
            for area in (_projected(zone, coordinates) if is_projected else [zone])
        ],
    )


def _keep(graph: nx.Graph, hazards: list[Hazard]) -> None:
    graph.graph[ZONES] = [*graph.graph.get(ZONES, ()), *(to_record(*hazard) for hazard in hazards)]


def _projected(zone: Disc | Area, coordinates: Coordinates) -> list[Any]:
    """What is too far away for the projection is too far away for the robots."""
    import shapely

    metres = coordinates.unit_metres or 1.0
    if isinstance(zone, Disc):
        radius = math.radians(zone.radii[1]) * EARTH_RADIUS / metres
        centre = coordinates.from_lon_lat(zone.centre[None])[0]
        return [Disc(centre, np.full(2, radius), zone.name)] * bool(np.isfinite(centre).all())
    shape = shapely.transform(shapely.segmentize(shape_of(zone), LONGEST_SIDE), coordinates.from_lon_lat)
    if not np.isfinite(shapely.get_coordinates(shape)).all():
        return []
    return areas_of(shapely.make_valid(shapely.simplify(shape, STRAIGHT / metres)), zone.name)


def keep_grid(graph: nx.Graph, coordinates: Coordinates, xy: Floats, layer: File, avoid: bool) -> HazardGrid:
    """Add the part of a raster that is under some points; with ``avoid``, and as far again on each side."""
    system = WGS84 if coordinates.geographic else coordinates.crs
    beyond = avoid * np.ptp(xy, axis=0).max()
    raster = read_rates(layer, (*xy.min(axis=0) - beyond, *xy.max(axis=0) + beyond), system)
    grid = HazardGrid(raster, system, no_data_rate(layer.reading), layer.path.name)
    if system and not raster.crs:
        layer.note(f"{layer.path.name} names no coordinate system, so it is taken to be in {system:.60}")
    if len(unknown := np.flatnonzero(np.isnan(grid.rates_at(coordinates.xy)))):
        places = name_sites(list(graph), unknown)
        raise InputError(f"{layer.path} has no data at {places}; {NO_DATA_ADVICE}")
    if avoid:
        _keep(graph, [Hazard(area, math.inf) for area in closed_areas(grid)])
        steps, is_stepped = steps_in(grid)
        grid = attrs.evolve(grid, steps=steps, is_stepped=is_stepped)
        if math.isnan(grid.outside):
            layer.note(f"{layer.path.name}: ways keep to the cells that have data, unless --no-data is given")
    graph.graph[GRIDS] = (*graph.graph.get(GRIDS, ()), grid)
    return grid


def open_ground(graph: nx.Graph, network: Network, clearance: float | str | None, reading: Reading) -> None:
    """Let the moves of a graph bend."""
    from tso_framework.model.ground.terrain import Terrain

    if not network.free_travel:
        raise InputError("--avoid bends the moves between free sites, but this network has edges to keep to")
    if not (graph.graph.get(ZONES) or graph.graph.get(GRIDS)):
        reading.warn("--avoid changes nothing: there are no --hazards, and no --no-go areas")
        return
    assert network.coordinates is not None
    distance = quantities.length(clearance or 0.0, "the clearance")
    if isinstance(distance, quantities.InMetres):
        if network.coordinates.unit_metres is None:
            reading.warn("the clearance has a unit, but x and y have none, so they are taken as metres")
    else:
        distance *= network.coordinates.unit_metres or 1.0
    graph.graph[AVOID] = Avoidance(float(distance))
    in_own_unit = distance / (network.coordinates.unit_metres or 1.0)
    graph.graph["reading"] = {"avoid": True} | ({} if clearance is None else {"clearance": in_own_unit})
    if not any(record.get("no_go") for record in graph.graph.get(ZONES, ())):
        if distance:
            reading.warn("the clearance is not used: there is no no-go area to keep it from")
    elif clearance is None:
        reading.note("ways may run right along a no-go area; --clearance keeps them further off")
    closed = np.flatnonzero(Terrain(network.coordinates, graph.graph).closed_sites)
    if len(closed):
        places = name_sites(network.nodes.ids, closed)
        where = "in a no-go area" + ", or within the clearance of one" * (distance > 0)
        reading.warn(f"no robot can reach or leave {places}: that is {where}")
