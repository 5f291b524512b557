"""KML 2.2, for Google Earth and the field apps that read it."""

from __future__ import annotations

import html
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import shapely

import tso_framework as tso
from tso_plugins.writers import layers
from tso_plugins.writers.colors import HAZARD_COLOR, NO_GO_COLOR, route_color
from tso_plugins.writers.shapes import DECIMALS, GeographicWriter, on_globe

NAMESPACE = "http://www.opengis.net/kml/2.2"
HIDDEN = ("site", "road")  # they would cover the stops and routes, so they are switched off at first


class KmlWriter(GeographicWriter):
    """Folders of routes, numbered stops, sites or roads, targets, footprints and zones."""

    name = "kml"
    suffixes = (".kml",)
    options = (tso.Option("reach", bool, True, "Add every site or road; in a city that is a lot."),)
    reach: bool

    def write(self, plan: tso.Plan, problem: tso.Problem, path: Path) -> None:
        root = Element("kml", xmlns=NAMESPACE)
        document = SubElement(root, "Document")
        SubElement(document, "name").text = "Mission plan"
        colors = {f"robot-{robot + 1}": route_color(robot) for robot in range(len(plan.routes))}
        for name, color in (
            colors | {"no-go": NO_GO_COLOR, "hazard": HAZARD_COLOR, "plain": "#bbbbbb"}
        ).items():
            _add_style(document, name, color)
        shapes, folders = on_globe(problem.network), {}
        for part in (part for part in layers.ALL if self.reach or part is not layers.items):
            for feature in part(plan, problem, shapes):
                if feature.kind not in folders:
                    folders[feature.kind] = _named(document, "Folder", f"{feature.kind}s", feature.kind)
                _add_placemark(folders[feature.kind], feature)
        indent(root)
        ElementTree(root).write(path, encoding="UTF-8", xml_declaration=True)


def _named(parent: Element, tag: str, name: str, kind: str) -> Element:
    element = SubElement(parent, tag)
    SubElement(element, "name").text = name
    if kind in HIDDEN:
        SubElement(element, "visibility").text = "0"
    return element


def _add_style(document: Element, name: str, color: str) -> None:
    """KML's colors are opacity, blue, green and red. The balloon shows only the description."""
    style, reverse = SubElement(document, "Style", id=name), color[5:7] + color[3:5] + color[1:3]
    SubElement(SubElement(style, "IconStyle"), "color").text = f"ff{reverse}"
    line = SubElement(style, "LineStyle")
    SubElement(line, "color").text = f"ff{reverse}"
    SubElement(line, "width").text = "4" if name.startswith("robot") else "2"
    SubElement(SubElement(style, "PolyStyle"), "color").text = f"44{reverse}"
    SubElement(SubElement(style, "BalloonStyle"), "text").text = "$[description]"


def _add_placemark(folder: Element, feature: layers.Feature) -> None:
    """A description is HTML, so the user's text in it is escaped once more."""
    facts = {key: value for key, value in feature.properties.items() if value is not None and key != "nodes"}
    name = facts.get("name") or facts.get("id") or feature.kind
    title = f"{facts['robot']}.{facts['order']} {name}" if feature.kind == "stop" else name
    mark = _named(folder, "Placemark", title, feature.kind)
    lines = (f"{key}: {_text(value, 6)}" for key, value in facts.items() if not key.endswith("_s"))
    SubElement(mark, "description").text = "<br>".join(map(html.escape, lines))
    style = {True: "no-go", False: "hazard", None: "plain"}[facts.get("no_go")]
    SubElement(mark, "styleUrl").text = f"#robot-{facts['robot']}" if "robot" in facts else f"#{style}"
    data = SubElement(mark, "ExtendedData")
    for key in (key for key in facts if key != "name"):
        SubElement(SubElement(data, "Data", name=key), "value").text = _text(facts[key], 12)
    if feature.shape is not None:
        _add_shape(mark, feature.shape)


def _text(value: Any, digits: int) -> str:
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def _add_shape(parent: Element, shape: shapely.Geometry) -> None:
    element = SubElement(parent, "MultiGeometry" if shape.geom_type.startswith("Multi") else shape.geom_type)
    if shape.geom_type.startswith("Multi"):
        for part in shape.geoms:
            _add_shape(element, part)
    elif shape.geom_type == "Polygon":
        _add_shape(SubElement(element, "outerBoundaryIs"), shape.exterior)
        for hole in shape.interiors:
            _add_shape(SubElement(element, "innerBoundaryIs"), hole)
    else:
        if shape.geom_type == "LineString":
            SubElement(element, "tessellate").text = "1"  # along the ground, and not through hills
        places = (f"{lon:.{DECIMALS}f},{lat:.{DECIMALS}f}" for lon, lat in shape.coords)
        SubElement(element, "coordinates").text = " ".join(places)
