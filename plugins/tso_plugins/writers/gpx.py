"""GPX 1.1, for handheld receivers and navigation apps."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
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


class GpxWriter(GeographicWriter):
    """A track along the streets for each robot, and waypoints for the ends, sites on the way and targets."""

    name = "gpx"
    suffixes = (".gpx",)

    def write(self, plan: tso.Plan, problem: tso.Problem, path: Path) -> None:
        shapes, team, names = on_globe(problem.network), team_visits(plan, problem), robot_names(plan)
        root = Element("gpx", version="1.1", creator="tso-framework", xmlns=NAMESPACE)
        _add_sites(root, problem, shapes, team, names)  # the schema puts waypoints before tracks
        _add_required_roads(root, problem, shapes)
        _add_targets(root, plan, problem, shapes)
        for name, route, track, visits in zip(names, plan.routes, problem.tracks(plan), team, strict=True):
            element = SubElement(root, "trk")
            figures = f"survival {route.survival:.4f}, length {route.length:.6g}"
            if route.leave is not None:
                figures += (
                    f", from {problem.time_text(route.leave[0])} to {problem.time_text(route.leave[-1])}"
                )
            _describe(element, name=name, desc=figures)
            _add_points(SubElement(element, "trkseg"), problem, shapes.route(route, track), visits)
        indent(root)
        ElementTree(root).write(path, encoding="UTF-8", xml_declaration=True)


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


def _add_points(segment: Element, problem: tso.Problem, line: Line, visits: Sequence[Visit]) -> None:
    """The times are words, since GPX's own ``time`` needs a date and a time zone, which a job lacks."""
    points = [_point(segment, "trkpt", position) for position in line.points]
    for visit, point in zip(visits, line.nodes.tolist(), strict=True):
        if text := schedule_text(problem, visit):
            _describe(points[point], name=item_title(problem.network.nodes, visit.node), desc=text)


def _describe(element: Element, **texts: str) -> None:
    for tag, text in texts.items():
        if text:
            SubElement(element, tag).text = text


def _point(parent: Element, tag: str, position: Points) -> Element:
    return SubElement(parent, tag, lat=f"{position[1]:.{DECIMALS}f}", lon=f"{position[0]:.{DECIMALS}f}")
