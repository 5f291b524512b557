"""Results as tables of pandas and GeoPandas, which are imported only here, and only when asked for."""

from __future__ import annotations

import importlib
import math
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

from tso_framework.analysis.reach import explain_reach
from tso_framework.errors import InputError
from tso_framework.model.crs import WGS84
from tso_framework.model.network import Network
from tso_framework.model.plan import Plan, Route
from tso_framework.model.track import Track
from tso_framework.model.values import Floats
from tso_framework.problem import Problem

TABLES = ("steps", "routes", "reach", "targets", "lines")
Row = dict[str, Any]


def library(name: str) -> Any:
    """pandas or geopandas."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(f"this table needs {name}: pip install {name}") from None


def to_frame(
    problem: Problem, plan: Plan, table: Literal["steps", "routes", "reach", "targets", "lines"] = "steps"
) -> Any:
    """A plan as a DataFrame. Robots count from 1, and times are seconds after the start.

    Parameters
    ----------
    table
        ``"steps"`` has a row for each node of each route, ``"routes"`` for each robot, ``"reach"`` for each
        site or road that the reward is on, and ``"targets"`` for each target. ``"lines"`` is a GeoDataFrame
        of the routes, along their streets and bends.
    """
    if not isinstance(problem, Problem) or not isinstance(plan, Plan):
        raise InputError("to_frame takes a problem, and then a plan for it")
    if table not in TABLES:
        raise InputError(f"the table must be one of {', '.join(TABLES)}, not {table!r}")
    pandas, tracks, network = library("pandas"), problem.tracks(plan), problem.network
    if table == "steps":
        return pandas.DataFrame(_steps(network, plan, tracks))
    if table in ("reach", "targets"):
        return pandas.DataFrame(_reach(problem, plan, table == "targets"))
    routes = pandas.DataFrame(_routes(network, plan))
    if table == "routes":
        return routes
    if (coordinates := network.coordinates) is None:
        raise InputError("the nodes have no coordinates, so the routes have no lines")
    shapes = [_shape(network, *pair) for pair in zip(plan.routes, tracks, strict=True)]
    crs = WGS84 if coordinates.geographic else coordinates.crs
    return library("geopandas").GeoDataFrame(routes, geometry=shapes, crs=crs)


def _steps(network: Network, plan: Plan, tracks: list[Track]) -> Iterator[Row]:
    coordinates = network.coordinates
    for robot, (route, track) in enumerate(zip(plan.routes, tracks, strict=True), start=1):
        for step, node in enumerate(route.nodes):
            row = {"robot": robot, "step": step, "node": node, "alive": route.alive[step]}
            row["distance"] = route.distance[step] if network.has_lengths else math.nan
            if coordinates is not None:
                axes = ("lon", "lat") if coordinates.geographic else ("x", "y")
                row |= dict(zip(axes, coordinates.xy[track.nodes[step]].tolist(), strict=True))
            if route.arrive and route.work and route.leave:
                work = math.nan if route.work[step] is None else route.work[step]
                row |= {"arrive": route.arrive[step], "work": work, "leave": route.leave[step]}
            yield row


def _routes(network: Network, plan: Plan) -> Iterator[Row]:
    for robot, route in enumerate(plan.routes, start=1):
        yield {
            "robot": robot,
            "name": route.robot.name,
            "start": route.nodes[0],
            "end": route.nodes[-1],
            "steps": len(route.nodes) - 1,
            "survival": route.survival,
            "length": route.length if network.has_lengths else math.nan,
        } | ({} if route.duration is None else {"duration": route.duration})


def _reach(problem: Problem, plan: Plan, of_targets: bool) -> Iterator[Row]:
    kind = "targets" if of_targets else problem.items.kind
    for entry in explain_reach(problem, plan, kind):
        ids: Any = entry.item
        row = ids._asdict() if kind == "edges" else {kind.removesuffix("s"): ids}
        row |= {"probability": entry.probability, "robots": entry.robots, "reason": entry.reason}
        yield row | ({"required": entry.required} if problem.duties.count and not of_targets else {})


def _shape(network: Network, route: Route, track: Track) -> Any:
    """A route's line; a point for a robot that stays, and None if some node has no position."""
    import shapely

    assert network.coordinates is not None
    xy = network.coordinates.xy[track.nodes]
    pieces: list[Floats]
    if network.free_travel or track.edges is None:
        bends = route.bends or [()] * len(route.keys)
        pieces = [np.array([*turns, head]) for turns, head in zip(bends, xy[1:], strict=True)]
    else:
        lines = zip(track.nodes[:-1], track.edges, network.lines(track.edges), strict=True)
        pieces = [(line if network.tails[edge] == tail else line[::-1])[1:] for tail, edge, line in lines]
    points = np.concatenate([xy[:1], *pieces])
    if np.isnan(points).any():
        return None
    return shapely.LineString(points) if len(points) > 1 else shapely.Point(points[0])
