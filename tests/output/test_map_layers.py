"""Bends and zones in every export, read back with GDAL and other readers; and directions on streets."""

import csv
import json
import sys
from xml.etree import ElementTree

import gpxpy
import networkx as nx
import numpy as np
import pyogrio
import pyogrio.raw
import pytest
import shapely
from matplotlib.image import imread

import tso_framework as tso

HELIPORT = shapely.box(400, -100, 600, 300)


def layer(path, name):
    meta, _, shapes, columns = pyogrio.raw.read(path, layer=name)
    return shapely.from_wkb(shapes), dict(zip(meta["fields"], map(list, columns), strict=True))


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def line_in(path):
    if path.suffix == ".gpx":
        return [(point.longitude, point.latitude) for point in gpxpy.parse(path.read_text()).walk(True)]
    if path.suffix == ".plan":
        items = json.loads(path.read_text())["mission"]["items"]
        return [item["params"][5:3:-1] for item in items if item["params"][4]]
    if path.suffix == ".csv":
        steps = [(shapely.from_wkt(row["bends"] or None), row["lon"], row["lat"]) for row in rows(path)]
        return [
            point
            for bends, x, y in steps
            for point in [*shapely.get_coordinates(bends), (float(x), float(y))]
        ]
    return shapely.get_coordinates(layer(path, 0)[0][0])


@pytest.mark.parametrize("suffix", [".geojson", ".gpx", ".kml", ".gpkg", ".plan", ".csv"])
def test_every_export_follows_the_bends(detour, field, tmp_path, suffix):
    problem, plan = detour
    (path,) = tso.export_plan(plan, tmp_path / f"a{suffix}", problem)
    line = shapely.LineString(field.metres(line_in(path)))
    assert line.length == pytest.approx(plan.routes[0].length, abs=0.5) and line.length > 2060
    assert line.distance(HELIPORT) > 19.9


def test_a_geopackage_has_a_typed_layer_of_each_kind(detour, field, tmp_path, monkeypatch):
    problem, plan = detour
    for _ in range(2):  # the second replaces the first
        (path,) = tso.export_plan(plan, tmp_path / "a.gpkg", problem)
    kinds = {"routes": "MultiLineString", "stops": "Point", "sites": "Point", "zones": "MultiPolygon"}
    assert dict(pyogrio.list_layers(path)) == kinds and list(tmp_path.iterdir()) == [path]
    assert pyogrio.read_info(path, layer="routes")["crs"] == "EPSG:4326"
    stops = layer(path, "stops")[1]
    assert (stops["id"], stops["required"]) == (["Base", "Dam", "Base"], [False, True, False])
    assert stops["leave_s"][:2] == [0, 210] and np.isnan(stops["work_s"][0])
    shapes, zones = layer(path, "zones")
    assert shapely.transform(shapes[0], field.metres).hausdorff_distance(HELIPORT) < 0.05
    assert (zones["name"], zones["loss_rate_per_km"][1]) == (["<b>Heliport", "Plume"], pytest.approx(0.5))
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(tso.InputError, match=r"needs pyogrio.*\[geo\]"):
        tso.export_plan(plan, path, problem)


def test_kml_numbers_the_stops_and_keeps_text_as_text(detour, tmp_path):
    (path,) = tso.export_plan(detour[1], tmp_path / "a.kml", detour[0])
    assert layer(path, "stops")[1]["Name"] == ["1.0 Base", "1.1 Dam", "1.2 Base"]
    texts = [one.text for one in ElementTree.parse(path).iter("{http://www.opengis.net/kml/2.2}description")]
    assert "leave: 0:03:30" in texts[2] and "&lt;b&gt;Heliport" in texts[-2]


@pytest.mark.parametrize("suffix", [".kml", ".gpkg"])
def test_a_patrol_with_a_robot_that_stays_has_its_roads(village, planned, tmp_path, suffix):
    problem, plan = planned(village, reward="edge")
    (path,) = tso.export_plan(plan, tmp_path / f"a{suffix}", problem)
    assert [len(layer(path, name)[0]) for name in ("routes", "roads")] == [3, 5]


def test_the_picture_names_the_sites_and_zones(detour, tmp_path):
    (path,) = tso.export_plan(detour[1], tmp_path / "a.svg", detour[0])
    text = path.read_text(encoding="utf-8")  # matplotlib puts each text in a comment
    words = "Barn", "Dam: 99.0%", "Heliport", "no-go", "Plume", "39.3% loss per km", "200 m", " N ", "2.07 km"
    assert [word for word in words if word not in text] == []


def test_a_raster_is_drawn_where_it_lies(field, planned, tmp_path):
    rates = np.zeros((30, 30))
    rates[10:13, 18:21] = 1e-3  # in the northeast of the sites' square
    graph = field.graph(
        {"a": (0, 0), "b": (1000, 0), "c": (0, 1000)},
        rasters=[field.raster("r.tif", rates, (-1e3, 2e3), 100)],
    )
    problem, plan = planned(graph, [["a", "b", "a"]])
    pixels = imread(*tso.export_plan(plan, tmp_path / "a.png", problem))[40:1080, 30:1060, :3]
    down, across = np.nonzero(abs(pixels * 255 - [242, 167, 162]).max(axis=2) < 3)
    assert len(down) > 50_000 and np.median(down) < 260 and np.median(across) > 780


def test_directions_have_a_row_for_each_street_and_turn(field, planned, tmp_path):
    places = {"gate": (0, 0), 1: (0, 100), 2: (0, 200), 3: (100, 200), "pump": (200, 300), "side": (-90, 100)}
    graph = nx.Graph()
    for node, (lon, lat) in zip(places, field.degrees(list(places.values())), strict=True):
        graph.add_node(node, lon=lon, lat=lat, reward=int(node == "pump"))
    nx.add_path(graph, ["gate", 1, 2], name="High Street")
    graph.add_edges_from([(2, 3, {"name": "=Mill Lane"}), (3, "pump", {"name": "Dyke"}), (1, "side")])
    problem, plan = planned(graph, [["gate", 1, 2, 3, "pump", 3, 2, 1, "gate"]], revisit=True)
    found = rows(*tso.export_plan(plan, tmp_path / "a.directions.csv", problem))
    assert [(row["instruction"], round(float(row["length"] or 0))) for row in found] == [
        ("Start at gate", 0),
        ("Head north on High Street", 200),
        ("Turn right onto =Mill Lane", 100),
        ("Bear left onto Dyke", 141),
        ("Stop at pump", 0),
        ("Turn back on Dyke", 141),
        ("Bear right onto =Mill Lane", 100),
        ("Turn left onto High Street", 200),
        ("End at gate", 0),
    ]
    assert found[2]["street"] == "'=Mill Lane"
