"""GPX 1.1, for handheld receivers and navigation apps."""

from __future__ import annotations

from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import tso_framework as tso
from tso_plugins.writers.names import item_title, robot_names
from tso_plugins.writers.shapes import DECIMALS, GeographicWriter, Points, on_globe

NAMESPACE = "http://www.topografix.com/GPX/1/1"


class GpxWriter(GeographicWriter):
    """A track along the streets for each robot, and waypoints for the starts, ends and sites on the way."""

    name = "gpx"
    suffixes = (".gpx",)

    def write(self, plan: tso.Plan, problem: tso.Problem, path: Path) -> None:
        shapes, tracks = on_globe(problem.network), problem.tracks(plan)
        root = Element("gpx", version="1.1", creator="tso-framework", xmlns=NAMESPACE)
        positions = shapes.nodes()
        for node in _waypoints(problem, tracks):  # the schema puts waypoints before tracks
            waypoint = _point(root, "wpt", positions[node])
            SubElement(waypoint, "name").text = item_title(problem.network.nodes, node)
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
    """Starts and ends, and then the nodes on the routes that carry a reward."""
    nodes = [int(node) for track in tracks for node in track.nodes[[0, -1]]]
    if problem.items.kind == "nodes":
        table = problem.increments
        nodes += [
            node for track in tracks for node in track.nodes.tolist() if table is None or table[node, 0]
        ]
    return list(dict.fromkeys(nodes))


def _point(parent: Element, tag: str, position: Points) -> Element:
    return SubElement(parent, tag, lat=f"{position[1]:.{DECIMALS}f}", lon=f"{position[0]:.{DECIMALS}f}")
