"""Targets and footprints in the files that we write, read back by independent readers."""

import csv
import json

import geojson
import gpxpy
import networkx as nx
import numpy as np
import pyproj
import pytest
import shapely
from matplotlib.image import imread

import tso_framework as tso
from tso_plugins.rewards.targets import TargetsReward

GLOBE = pyproj.Geod(ellps="sphere")
TOUR = [["home", "mill", "farm", "home"]]
TARGETS = {
    "=barn": {"lon": 8.0022, "lat": 47.0, "name": "Barn"},
    "hut": {"lon": 8.004, "lat": 47.0041},
    "mast": {"lon": 8.0, "lat": 47.004},
    "cellar": {"sites": ["farm"]},
}


@pytest.fixture
def export(tmp_path, village, planned):
    def write(name, graph=village, routes=TOUR, on="nodes", **settings):
        graph.graph.setdefault("targets", TARGETS)
        reward = TargetsReward(radius=30, detection=0.5, on=on)
        problem, plan = planned(graph, routes, reward=reward, **{"min_survival": 0.8} | settings)
        return tso.export_plan(plan, tmp_path / name, problem)[0]

    return write


def features(path, kind):
    assert geojson.loads(path.read_text()).is_valid
    return [one for one in json.loads(path.read_text())["features"] if one["properties"]["kind"] == kind]


@pytest.mark.parametrize(("deliver", "barn"), [(False, 0.99 * 0.5), (True, 0.84645 * 0.5)])
def test_every_format_gives_the_chance_of_being_found(export, deliver, barn):
    layer = features(export("a.geojson", deliver=deliver), "target")
    assert [one["properties"]["found"] for one in layer[:3]] == pytest.approx([barn, 0, 0])
    assert [one["properties"]["reason"] for one in layer] == [None, "too risky", "out of sight", None]
    assert [one["geometry"] and one["geometry"]["coordinates"] for one in layer[::3]] == [[8.0022, 47], None]
    rows = csv.DictReader(export("a.reach.csv", deliver=deliver).read_text().splitlines())
    first = next(row for row in rows if row["kind"] == "target")
    assert (first["id"], first["robots"], float(first["reach"])) == ("'=barn", "1", pytest.approx(barn))
    points = gpxpy.parse(export("a.gpx", deliver=deliver).read_text()).waypoints
    first = next(point for point in points if point.type == "target")
    assert (first.name, first.longitude) == ("Barn (=barn)", 8.0022)
    assert first.description == f"chance of being found{' and delivered' * deliver} {barn:.4f}"


def test_a_footprint_is_the_ground_within_the_radius(export):
    [stops] = features(export("a.geojson"), "footprint")
    area = shapely.geometry.shape(stops["geometry"])
    assert GLOBE.geometry_area_perimeter(area)[0] == pytest.approx(3 * np.pi * 30**2, rel=0.005)
    [roads] = features(export("a.geojson", on="edges"), "footprint")
    area = shapely.geometry.shape(roads["geometry"])
    beside_the_bend = [shapely.Point(GLOBE.fwd(8.001, 46.9995, 180, metres)[:2]) for metres in (29.5, 30.5)]
    assert area.is_valid
    assert area.contains(beside_the_bend).tolist() == [True, False]


def test_a_footprint_is_cut_at_the_antimeridian(export):
    graph = nx.Graph(targets={"t": {"lon": 180, "lat": 0}})
    graph.add_nodes_from([("a", {"lon": 179.999, "lat": 0}), ("b", {"lon": -179.999, "lat": 0})])
    graph.add_edge("a", "b", survival=0.9)
    [footprint] = features(export("a.geojson", graph, [["a", "b"]], "edges", end="b"), "footprint")
    parts = shapely.geometry.shape(footprint["geometry"]).geoms
    half = 111.195 * 60 + np.pi * 30**2 / 2
    assert [GLOBE.geometry_area_perimeter(part)[0] for part in parts] == pytest.approx([half] * 2, rel=0.005)


def test_the_picture_changes_with_the_targets_and_missions_are_written(export, village):
    before = imread(export("a.png"))
    village.graph["targets"] = TARGETS | {"hut": {"lon": 8.001, "lat": 47.001}}
    assert not np.array_equal(before, imread(export("a.png")))
    assert "waypoints" in export("a.waypoints", deliver=True).suffix
