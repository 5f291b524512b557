"""GPX 1.1, for handheld receivers and navigation apps."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np

import tso_framework as tso
from tso_plugins.writers.names import item_title, robot_names, success
from tso_plugins.writers.shapes import (
    DECIMALS,
    GeographicWriter,
    Line,
    LocalMetres,
    Points,
    Shapes,
    on_globe,
    points_along,
    street_edges,
    travelled,
)
from tso_plugins.writers.targets import target_places
from tso_plugins.writers.visits import Visit, schedule_text, team_visits

NAMESPACE = "http://www.topografix.com/GPX/1/1"


def _moment(value: Any) -> datetime:
    try:
        moment = datetime.fromisoformat(str(value))
    except ValueError:
        moment = datetime.min
    if moment.tzinfo is None:
        raise ValueError("expected a date, a time and its zone, such as 2030-05-01T09:00+02:00")
    return moment


class GpxWriter(GeographicWriter):
    """A track along the streets for each robot, and waypoints for the ends, sites on the way and targets."""

    name = "gpx"
    suffixes = (".gpx",)
    options = (tso.Option("start", _moment, None, "When a timed mission starts, for timestamps."),)
    start: datetime | None

    def check(self, problem: tso.Problem, path: Path) -> None:
        super().check(problem, path)
        if self.start is None:
            return
        if (clock := problem.trips[0].clock) is None:
            raise tso.InputError("the option start is for a job with a clock, such as one with a --speed")
        seconds = 3600 * self.start.hour + 60 * self.start.minute + self.start.second
        if clock.start_time is not None and round(clock.start_time) != seconds:
            raise tso.InputError(
                f"the option start says {self.start:%H:%M:%S}, but the job starts at {problem.time_text(0)}"
            )

    def write(self, plan: tso.Plan, problem: tso.Problem, path: Path) -> None:
        shapes, team, names = on_globe(problem.network), team_visits(plan, problem), robot_names(plan)
        root = Element("gpx", version="1.1", creator="tso-framework", xmlns=NAMESPACE)
        _add_sites(root, problem, shapes, team, names)  # the schema puts waypoints before tracks
        _add_required_roads(root, problem, shapes)
        _add_targets(root, plan, problem, shapes)
        for name, route, track, visits in zip(names, plan.routes, problem.tracks(plan), team, strict=True):
            element = SubElement(root, "trk")
            unit = f" {problem.network.unit}" if problem.network.unit else ""
            figures = f"survival {route.survival:.4f}, length {route.length:.6g}{unit}"
            if route.leave is not None:
                figures += (
                    f", from {problem.time_text(route.leave[0])} to {problem.time_text(route.leave[-1])}"
                )
            _describe(element, name=name, desc=figures)
            _add_points(
                SubElement(element, "trkseg"), problem, shapes.route(route, track), visits, self.start
            )
        indent(root)
        ElementTree(root).write(path, encoding="UTF-8", xml_declaration=True)
        if "clock" in problem.features and self.start is None:
            logging.getLogger("tso").info(
                f"{path.name}: the times are in the descriptions; timestamps need a date, "
                "such as --option gpx.start=2030-05-01T09:00+02:00"
            )


def _add_sites(
    root: Element, problem: tso.Problem, shapes: Shapes, team: Sequence[Sequence[Visit]], names: Sequence[str]
) -> None:
    """Starts and ends, and then the sites that are served."""
    times: dict[int, list[str]] = {visit.node: [] for visits in team for visit in (visits[0], visits[-1])}
    for name, visits in zip(names, team, strict=True):
        for visit in (visit for visit in visits if visit.is_stop):
            text = schedule_text(problem, visit)
            times.setdefault(visit.node, []).extend([f"{name}: {text}"] if text else [])
    positions = shapes.nodes()
    for node, lines in times.items():
        _describe(
            _point(root, "wpt", positions[node]),
            name=item_title(problem.network.nodes, node),
            desc="; ".join(lines),
            type="required" if problem.duties.nodes[node] else "",
        )


def _add_required_roads(root: Element, problem: tso.Problem, shapes: Shapes) -> None:
    """A waypoint in the middle of each."""
    network, streets = problem.network, np.flatnonzero(problem.duties.streets)
    for street, line in zip(streets.tolist(), shapes.roads(street_edges(network)[streets]), strict=True):
        plane = LocalMetres.around(line)
        middle = plane.degrees(points_along(plane.of(line), travelled(plane.of(line))[-1:] / 2))[0]
        _describe(_point(root, "wpt", middle), name=item_title(network.streets, street), type="required road")


def _add_targets(root: Element, plan: tso.Plan, problem: tso.Problem, shapes: Shapes) -> None:
    if (targets := problem.targets) is None:
        return
    places, entries = target_places(problem, targets, shapes), tso.explain_reach(problem, plan, "targets")
    for target in np.flatnonzero(~np.isnan(places).any(axis=1)).tolist():
        _describe(
            _point(root, "wpt", places[target]),
            name=item_title(targets.targets, target),
            desc=f"chance of {success(problem, True)} {entries[target].probability:.4f}",
            type="target",
        )


def _add_points(
    segment: Element, problem: tso.Problem, line: Line, visits: Sequence[Visit], start: datetime | None
) -> None:
    """GPX's own ``time`` needs a date. With one, a stay is two points: on arriving and on leaving."""
    metres = travelled(LocalMetres.around(line.points).of(line.points))

    def add(point: int, time: float | None) -> Element:
        element = _point(segment, "trkpt", line.points[point])
        if start and time is not None:
            moment = (start + timedelta(seconds=round(time, 3))).astimezone(UTC)
            _describe(element, time=moment.isoformat(timespec="milliseconds").replace("+00:00", "Z"))
        return element

    for visit, point in zip(visits, line.nodes.tolist(), strict=True):
        if visit.step:
            before, times = line.nodes[visit.step - 1], [visits[visit.step - 1].leave or 0, visit.arrive or 0]
            for bend in range(before + 1, point):
                add(bend, float(np.interp(metres[bend], metres[[before, point]], times)))
        element = add(point, visit.arrive)
        if text := schedule_text(problem, visit):
            _describe(element, name=item_title(problem.network.nodes, visit.node), desc=text)
        if start and visit.stay:
            add(point, visit.leave)


def _describe(element: Element, **texts: str) -> None:
    for tag, text in texts.items():
        if text:
            SubElement(element, tag).text = text


def _point(parent: Element, tag: str, position: Points) -> Element:
    return SubElement(parent, tag, lat=f"{position[1]:.{DECIMALS}f}", lon=f"{position[0]:.{DECIMALS}f}")
