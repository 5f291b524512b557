"""GPX 1.1, for handheld receivers and navigation apps."""

from __future__ import annotations

from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np

import tso_framework as tso
from tso_plugins.writers.names import item_title, robot_names, success
from tso_plugins.writers.shapes import DECIMALS, GeographicWriter, Points, Shapes, on_globe
from tso_plugins.writers.targets import target_places

NAMESPACE = "http://www.topografix.com/GPX/1/1"


class GpxWriter(GeographicWriter):
    """A track along the streets for each robot, and waypoints for the ends, sites on the way and targets."""

    name = "gpx"
    suffixes = (".gpx",)

    def write(self, plan: tso.Plan, problem: tso.Problem, path: Path) -> None:
        shapes, tracks = on_globe(problem.network), problem.tracks(plan)
        root = Element("gpx", version="1.1", creator="tso-framework", xmlns=NAMESPACE)
        positions = shapes.nodes()
        for node in _waypoints(problem, tracks):  # the schema puts waypoints before tracks
            waypoint = _point(root, "wpt", positions[node])
            SubElement(waypoint, "name").text = item_title(problem.network.nodes, node)
        _add_targets(root, plan, problem, shapes)
        for name, route, track in zip(robot_names(plan), plan.routes, tracks, strict=True):
            element = SubElement(root, "trk")
            SubElement(element, "name").text = name
            SubElement(element, "desc").text = f"survival {route.survival:.4f}, length {route.length:.6g}"
            segment = SubElement(element, "trkseg")
            for position in shapes.route(track):
                _point(segment, "trkpt", position)
        indent(root)
        ElementTree(root).write(path, encoding="UTF-8", xml_declaration=True)


def _waypoints(problem: tso.Problem, tracks: list[tso.Track]) -> list[int]:
    """Starts and ends, and then the nodes on the routes that carry a reward or look at a target."""
    nodes = [int(node) for track in tracks for node in track.nodes[[0, -1]]]
    if problem.items.kind == "nodes":
        table, targets = problem.increments, problem.targets
        for robot, track in enumerate(tracks):
            pays = np.ones(len(problem.items)) if table is None else table[:, 0]
            pays = pays if targets is None else np.diff(targets.looks(robot).first)
            nodes += track.nodes[pays[track.nodes] > 0].tolist()
    return list(dict.fromkeys(nodes))


def _add_targets(root: Element, plan: tso.Plan, problem: tso.Problem, shapes: Shapes) -> None:
    if (targets := problem.targets) is None:
        return
    places, entries = target_places(problem, targets, shapes), tso.explain_reach(problem, plan, "targets")
    for target in np.flatnonzero(~np.isnan(places).any(axis=1)).tolist():
        waypoint = _point(root, "wpt", places[target])
        SubElement(waypoint, "name").text = item_title(targets.targets, target)
        SubElement(
            waypoint, "desc"
        ).text = f"chance of {success(problem, True)} {entries[target].probability:.4f}"
        SubElement(waypoint, "type").text = "target"


def _point(parent: Element, tag: str, position: Points) -> Element:
    return SubElement(parent, tag, lat=f"{position[1]:.{DECIMALS}f}", lon=f"{position[0]:.{DECIMALS}f}")
