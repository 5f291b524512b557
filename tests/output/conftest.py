"""A made-up village on the globe, and a way to run the command line in a scratch folder."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from click.testing import CliRunner

import tso_framework as tso
from tso_framework.cli import main

EDGES = """source,target,survival,length
depot,a,0.98,10
a,b,0.95,10
b,depot,0.97,10
b,spur,0.99,5
a,swamp,0.5,5
swamp,b,0.5,5
isle,reef,0.9,1
"""
NODES = """id,lat,lon,reward
depot,47,8,0
a,47.001,8,2
b,47.001,8.002,3
spur,47.002,8.003,1
swamp,47.002,8.001,5
isle,47.004,8.004,1
reef,47.004,8.005,1
"""


@pytest.fixture
def village():
    """Two streets that bend, one of them stored backwards, and a straight road beside one of those."""
    graph = nx.MultiGraph(crs="epsg:4326")
    places = {"home": (8.0, 47.0), "mill": (8.002, 47.0), "farm": (8.002, 47.002), "far": (8.004, 47.004)}
    for node, (x, y) in places.items():
        graph.add_node(node, x=x, y=y, elevation=410)
    graph.add_edge("home", "mill", survival=0.8)
    bend = "LINESTRING (8.002 47.0, 8.0015 46.9995, 8.0005 46.9995, 8.0 47.0)"
    graph.add_edge("home", "mill", survival=0.99, geometry=bend, name="Mill Lane")
    graph.add_edge("mill", "farm", survival=0.95, geometry=[(8.002, 47.0), (8.003, 47.001), (8.002, 47.002)])
    graph.add_edge("farm", "home", survival=0.9)
    graph.add_edge("farm", "far", survival=0.3)
    return graph


@pytest.fixture
def planned():
    """Makes a problem and a plan on a graph: by default a tour each way round, and a robot that stays."""

    def make(graph, routes=None, **settings):
        tour = ["home", "mill", "farm", "home"]
        routes = routes or [tour, tour[::-1], ["home"]]
        problem = tso.Problem(graph, **{"start": routes[0][0], "robots": len(routes)} | settings)
        return problem, tso.evaluate(problem, routes).plan

    return make


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs ``tso`` beside edges.csv and nodes.csv, and insists on its exit status."""
    monkeypatch.chdir(tmp_path)
    Path("edges.csv").write_text(EDGES)
    Path("nodes.csv").write_text(NODES)

    def invoke(command, *more, status=0):
        result = CliRunner().invoke(main, [*command.split(), *more], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke


class Field:
    """Made-up open ground, on which places are given in metres east and north of 8° E, 47° N."""

    plane = "+proj=aeqd +lon_0=8 +lat_0=47 +R=6371008.8"
    _forward = pyproj.Proj(plane)

    def __init__(self, folder):
        self.folder = folder

    def degrees(self, metres):
        return np.column_stack(self._forward(*np.transpose(metres).tolist(), inverse=True))

    def metres(self, degrees):
        return np.column_stack(self._forward(*np.transpose(degrees).tolist()))

    def raster(self, name, values, corner, cell, **settings):
        """A GeoTIFF with its top left corner there."""
        settings = {"count": 1, "dtype": "float32", "crs": self.plane, "nodata": -9999} | settings
        where = rasterio.Affine(cell, 0, corner[0], 0, -cell, corner[1])
        with rasterio.open(
            self.folder / name, "w", "GTiff", *values.shape[::-1], transform=where, **settings
        ) as file:
            file.write(values, 1)
        return str(self.folder / name)

    def graph(self, sites, zones=(), rasters=(), **reading):
        """From each site's place, and each zone's shape and properties."""
        rows = [[name, *place] for name, place in zip(sites, self.degrees(list(sites.values())), strict=True)]
        (self.folder / "sites.csv").write_text(tso.Writer.csv_text(["id", "lon", "lat"], rows))
        features = [
            {
                "type": "Feature",
                "properties": data,
                "geometry": shapely.transform(shape, self.degrees).__geo_interface__,
            }
            for shape, data in zones
        ]
        (layer := self.folder / "zones.geojson").write_text(
            json.dumps({"type": "FeatureCollection", "features": features})
        )
        return tso.read_network(
            self.folder / "sites.csv", hazards=[*[layer] * bool(zones), *rasters], **reading
        )


@pytest.fixture
def field(tmp_path_factory):
    return Field(tmp_path_factory.mktemp("field"))


@pytest.fixture
def detour(field, planned):
    """A flight to a dam and back, round a no-go area. A plume lies to the side."""
    zones = [
        (shapely.box(400, -100, 600, 300), {"name": "<b>Heliport", "no_go": True}),
        (shapely.box(0, 200, 200, 400), {"name": "Plume", "loss_rate_per_km": 0.5}),
    ]
    graph = field.graph(
        {"Base": (0, 0), "Dam": (1000, 0), "Barn": (900, 450)}, zones, avoid=True, clearance=20
    )
    graph.nodes["Dam"].update(service_time=60, earliest=150)
    graph.nodes["Base"].update(reward=0)
    return planned(graph, [["Base", "Dam", "Base"]], speed=10, required=["Dam"], risk_per_distance=1e-5)
