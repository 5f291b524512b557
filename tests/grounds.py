"""Small jobs on open ground, and an independent measure of the lines that are flown."""

import itertools
import json
import math

import networkx as nx
import numpy as np
import shapely

import tso_framework as tso


def sites(*points, **attributes):
    """Free sites 0, 1, ... on a plane. Each but the first pays 1."""
    graph = nx.Graph(free_travel=True, **attributes)
    graph.add_nodes_from((n, {"x": x, "y": y, "reward": float(n > 0)}) for n, (x, y) in enumerate(points))
    return graph


def write_zones(path, zones):
    """Each zone is a shape with its loss rate, or with infinity; a circle is (x, y, radius)."""

    def feature(shape, rate):
        danger = {"no_go": True} if math.isinf(rate) else {"loss_rate": rate}
        if isinstance(shape, tuple):
            shape, danger = shapely.Point(shape[:2]), danger | {"radius": shape[2]}
        return {"type": "Feature", "properties": danger, "geometry": shapely.geometry.mapping(shape)}

    path.write_text(json.dumps({"type": "FeatureCollection", "features": [feature(*zone) for zone in zones]}))
    return path


def write_raster(path, values, west=0.0, north=None, cell=1.0, **profile):
    import rasterio

    values = np.asarray(values, dtype=float)
    north = len(values) * cell if north is None else north
    shape = {"height": values.shape[0], "width": values.shape[1], "count": 1, "dtype": "float64"}
    transform = rasterio.Affine(cell, 0, west, 0, -cell, north)
    with rasterio.open(path, "w", driver="GTiff", transform=transform, **shape, **profile) as file:
        file.write(values, 1)
    return path


def ground(tmp_path, graph, zones, **settings):
    return tso.read_network(
        graph, hazards=write_zones(tmp_path / "zones.geojson", zones), avoid=True, **settings
    )


def crossing(graph, **settings):
    """The route of one robot from site 0 to site 1."""
    return tso.solve(tso.Problem(graph, start=0, end=1, **settings), work=0.1).routes[0]


def line_of(graph, route, axes=("x", "y")):
    stops = [tuple(graph.nodes[node][axis] for axis in axes) for node in route.nodes]
    steps = ([*bends, stop] for bends, stop in zip(route.bends, stops[1:], strict=True))
    return [stops[0], *itertools.chain(*steps)]


def measured(line, zones):
    """The length and the hazard of a line on a plane, by shapely."""
    segments = [shapely.LineString(ends) for ends in itertools.pairwise(line)]
    inside = [(sum(part.intersection(shape).length for part in segments), rate) for shape, rate in zones]
    return sum(part.length for part in segments), sum(length * rate for length, rate in inside if length)


def random_zones(random, count, closed_share, size=100.0):
    """Star-shaped polygons, which may overlap."""
    zones = []
    for centre in random.uniform(0.1 * size, 0.9 * size, (count, 2)):
        angles = (np.arange(7) + random.uniform(0, 0.8, 7)) * math.tau / 7
        corners = (
            random.uniform(0.04, 0.16, (7, 1)) * size * np.column_stack([np.cos(angles), np.sin(angles)])
        )
        rate = math.inf if random.random() < closed_share else random.uniform(0.05, 0.5) / size
        zones.append((shapely.Polygon(centre + corners), rate))
    return zones
