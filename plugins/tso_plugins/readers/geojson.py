"""GeoJSON and other maps: a layer of roads, or of sites."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import tso_framework as tso
from tso_plugins.readers.roads import Road, agree, road_graph

if TYPE_CHECKING:
    import networkx as nx

Point = tuple[float, float]
_NO_ROADS = {"waterway", "railway", "barrier", "power", "boundary", "natural", "building", "aerialway"}


class GeoJsonReader(tso.Reader):
    """GeoJSON lines as roads, split where they share a vertex; or points as sites."""

    name = "geojson"

    def recognizes(self, source: tso.Source) -> bool:
        if source.path.suffix.lower() == ".geojson":
            return True
        return (
            source.text[:1000].lstrip().startswith("{")
            and ("type" in source.json or "elements" in source.json)
            and "nodes" not in source.json
        )

    def read(self, source: tso.Source) -> nx.Graph:
        import networkx as nx

        features = source.features()
        if any(feature.lines for feature in features):
            graph = _roads(features, source)
        elif any(feature.points or "@id" in feature.properties for feature in features):
            graph = nx.Graph(free_travel=True)
            graph.add_nodes_from((data.pop("id"), data) for _, data in source.table("nodes"))
        else:
            raise tso.InputError(f"{source.path} has neither lines nor points; is it a layer for --hazards?")
        graph.graph["crs"] = "EPSG:4326"
        return graph


class GisReader(GeoJsonReader):
    """Roads or sites from a GeoPackage, a shapefile, KML, KMZ, GPX or an OpenStreetMap extract."""

    name = "gis"

    def recognizes(self, source: tso.Source) -> bool:
        return source.gis_format is not None


def _roads(features: Sequence[Any], source: tso.Source) -> nx.Graph:
    ways = [feature for feature in features if feature.lines]
    _warn_of_other_lines(ways, source)
    drawn = {_either_way(tuple(line.points)) for way in ways for line in way.lines}
    uses = Counter(itertools.chain.from_iterable(drawn))
    marked = _marked_vertices(features, uses, source)
    cuts = {point for point, count in uses.items() if count > 1} | marked.keys()
    rows = source.tidy("edges", ((way.place, _from_osm(way.properties)) for way in ways), measured=True)
    pieces = (piece for way, (_, data) in zip(ways, rows, strict=True) for piece in _pieces(way, data, cuts))
    kept = _without_copies(pieces, source)

    ends = dict.fromkeys(piece["geometry"][end] for piece in kept for end in (0, -1))
    taken = {data["id"] for data in marked.values()}
    numbers = (name for name in map(str, itertools.count()) if name not in taken)
    ids = {point: marked[point].pop("id") if point in marked else next(numbers) for point in ends}
    nodes = {name: marked.get(point, {}) | {"x": point[0], "y": point[1]} for point, name in ids.items()}
    roads: list[Road] = [(ids[piece["geometry"][0]], ids[piece["geometry"][-1]], piece) for piece in kept]

    if unused := len(features) - len(ways) - len(marked):
        source.note(
            f"{source.path.name}: {unused:,} features are neither lines nor points on one, and are left out"
        )
    return road_graph(roads, source.directed, nodes)


def _warn_of_other_lines(ways: Sequence[Any], source: tso.Source) -> None:
    """An OpenStreetMap export may have rivers, fences and railways among its roads."""
    others = [way for way in ways if "highway" not in way.properties and _NO_ROADS & way.properties.keys()]
    if others and len(others) < len(ways):
        kind = min(_NO_ROADS & others[0].properties.keys())
        source.warn(
            f"{others[0].place} is tagged {kind!r} and not 'highway', but is travelled like a road "
            f"({len(others):,} such lines in all); take out those that robots cannot follow"
        )


def _either_way(line: tuple[Point, ...]) -> tuple[Point, ...]:
    return min(line, line[::-1])


def _marked_vertices(
    features: Sequence[Any], uses: Counter[Point], source: tso.Source
) -> dict[Point, dict[str, Any]]:
    """The attributes of the vertices that a point with an id or a name of its own lies on."""
    points = [
        feature for feature in features if not feature.lines and feature.points and feature.points[0] in uses
    ]
    rows = source.tidy("nodes", ((feature.place, feature.properties) for feature in points))
    names = Counter(data.get("id") for _, data in rows)
    pairs = zip(points, rows, strict=True)
    return {point.points[0]: data for point, (_, data) in pairs if "id" in data and names[data["id"]] == 1}


def _from_osm(properties: dict[str, Any]) -> dict[str, Any]:
    """Translate the OpenStreetMap tags that would be misread."""
    tags = dict(properties)
    if "highway" in tags and str(tags.get("hazard"))[:1].isalpha():
        tags["hazard_sign"] = tags.pop("hazard", None)
    return tags


def _pieces(way: Any, data: dict[str, Any], cuts: set[Point]) -> Iterator[dict[str, Any]]:
    """Cut a feature's lines at the junctions. Each piece gets its share of the reward, risk and time."""
    whole = sum(line.along[-1] for line in way.lines)
    direction = -1 if data.get("oneway") == -1 else 1
    data = data | {"oneway": True} if direction < 0 else data
    for points, along in way.lines:
        inner = [index for index in range(1, len(points) - 1) if points[index] in cuts]
        for first, last in itertools.pairwise([0, *inner, len(points) - 1]):
            length = along[last] - along[first]
            piece = (
                data if length == whole else {name: _share(name, data[name], length / whole) for name in data}
            )
            yield {"length": length} | piece | {"geometry": points[first : last + 1][::direction]}


def _share(name: str, value: Any, share: float) -> Any:
    if isinstance(value, int | float) and 0 <= value <= 1 and "survival" in name.lower():
        return value**share
    adds_up = name in ("reward", "hazard", "length", "travel_time") and isinstance(value, int | float)
    return value * share if adds_up else value


def _without_copies(pieces: Iterator[dict[str, Any]], source: tso.Source) -> list[dict[str, Any]]:
    """A stretch that two features both draw, as exports of a directed graph do, is one road."""
    drawn: dict[tuple[Point, ...], dict[str, Any]] = {}
    kept, copies = [], 0
    for piece in pieces:
        line = tuple(piece["geometry"])
        oneway = piece.get("oneway", source.directed)
        other = drawn.setdefault(line if oneway else _either_way(line), piece)
        if other is not piece and agree(piece, other, "survival", "reward", "oneway", "hazard", "no_go"):
            copies += 1
            source.merge(other, piece, back_from=None if line == tuple(other["geometry"]) else line[0])
        else:
            kept.append(piece)
    if copies:
        source.note(f"{source.path.name} draws {copies:,} stretches twice; each counts once")
    return kept
