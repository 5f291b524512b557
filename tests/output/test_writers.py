import csv
import json
import os
import sys
from xml.etree import ElementTree

import geojson
import gpxpy
import mavsdk
import networkx as nx
import numpy as np
import pyproj
import pytest
import shapely
from matplotlib.image import imread
from mavsdk.plugins.mission_raw import MissionRaw
from pymavlink import mavwp
from pymavlink.dialects.v20 import common as mavlink

import tso_framework as tso
from tso_plugins.writers.mavlink import QgcPlanWriter, WaypointsWriter

pytestmark = pytest.mark.filterwarnings("ignore:.*meet at one height")
TOUR = [(8, 47), (8.0005, 46.9995), (8.0015, 46.9995), (8.002, 47), (8.003, 47.001), (8.002, 47.002), (8, 47)]
GEOGRAPHIC = ["a.geojson", "a.gpx", "a.plan", "a.waypoints"]
AWKWARD = ["=1+1", '<b>&"x",', "$\\frac$ 東京\x07", "-5", "@cmd"]


@pytest.fixture
def export(tmp_path, planned):
    def write(graph, name, routes=None, writer=None, **settings):
        problem, plan = planned(graph, routes, **settings)
        return tso.export_plan(plan, tmp_path / name, problem, writer)

    return write


def features(path):
    layer = geojson.loads(path.read_text(encoding="utf-8"))
    assert layer.is_valid and "crs" not in layer
    return json.loads(path.read_bytes())["features"]


def line(feature):
    return shapely.get_coordinates(shapely.from_geojson(json.dumps(feature)))


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_geojson_follows_the_streets_in_the_direction_of_travel(export, village):
    out, back, home, *sites = features(*export(village, "a.geojson", min_survival=0.8))
    assert line(out).tolist() == [list(point) for point in TOUR]
    assert line(back).tolist() == [list(point) for point in TOUR[::-1]]
    assert home["geometry"] == {"type": "Point", "coordinates": [8, 47]}
    assert out["properties"]["survival"] == pytest.approx(0.99 * 0.95 * 0.9)
    assert sites[1]["properties"]["reach"] == pytest.approx(1 - 0.01 * (1 - 0.9 * 0.95))
    assert sites[3]["properties"]["reason"] == "too risky"


def test_geojson_of_a_patrol_lists_the_roads(export, village):
    roads = features(*export(village, "a.geojson", reward="edge"))[3:]
    assert len(roads) == 5
    (lane,) = [road for road in roads if road["properties"]["name"] == "Mill Lane"]
    assert len(line(lane)) == 4 and lane["properties"]["reach"] > 0.99


def test_projected_shapely_streets_come_back_in_degrees(export, village, monkeypatch):
    to_utm = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform
    village.graph["crs"] = "EPSG:32632"
    for _, data in village.nodes(data=True):
        data["x"], data["y"] = to_utm(data["x"], data["y"])
    for *_, data in village.edges(data=True):
        if shape := data.get("geometry"):
            points = shapely.from_wkt(shape).coords if isinstance(shape, str) else shape
            data["geometry"] = shapely.LineString([to_utm(*point) for point in points])
    assert line(features(*export(village, "a.geojson"))[0]) == pytest.approx(np.array(TOUR), abs=1e-7)
    monkeypatch.setitem(sys.modules, "pyproj", None)
    with pytest.raises(tso.InputError, match=r"needs pyproj.*tso-framework\[geo\]"):
        export(village, "b.geojson")


@pytest.mark.parametrize("shape", ["LINESTRING (8 47", "LINESTRING (500000 5200000, 500100 5200000)", [1, 2]])
def test_a_geometry_that_does_not_fit_is_reported(export, village, shape):
    village.edges["home", "mill", 1]["geometry"] = shape
    with pytest.warns(tso.TsoWarning, match="not a line between their nodes"):
        (path,) = export(village, "a.geojson")
    assert len(line(features(path)[0])) == len(TOUR) - 2


def test_geojson_is_cut_at_the_antimeridian(export):
    graph = nx.Graph(free_travel=True)
    graph.add_nodes_from([("west", {"lon": 179, "lat": -16}), ("east", {"lon": 181, "lat": -18})])
    route = features(*export(graph, "a.geojson", [["west", "east"]], end="east"))[0]
    assert route["geometry"]["coordinates"] == [[[179, -16], [180, -17]], [[-180, -17], [-179, -18]]]


def test_gpx_has_a_track_for_each_robot(export, village):
    (path,) = export(village, "a.gpx")
    gpx = gpxpy.parse(path.read_text(encoding="utf-8"))
    assert (gpx.version, [track.name for track in gpx.tracks]) == ("1.1", ["robot 1", "robot 2", "robot 3"])
    assert [(point.longitude, point.latitude) for point in gpx.tracks[0].segments[0].points] == TOUR
    assert [waypoint.name for waypoint in gpx.waypoints] == ["home", "mill", "farm"]
    tags = [element.tag for element in ElementTree.parse(path).getroot()]
    assert tags == [f"{{http://www.topografix.com/GPX/1/1}}{tag}" for tag in ["wpt"] * 3 + ["trk"] * 3]


def test_waypoint_files_load_in_pymavlink_with_home_first(export, village):
    paths = export(village, "m.waypoints", writer=WaypointsWriter(altitude="45"))
    assert [path.name for path in paths] == ["m-1.waypoints", "m-2.waypoints", "m-3.waypoints"]
    loader = mavwp.MAVWPLoader()
    home, takeoff, *flight, land = map(loader.wp, range(loader.load(str(paths[0]))))
    assert (home.y, home.x, home.z, home.frame, home.current) == (8, 47, 410, mavlink.MAV_FRAME_GLOBAL, 1)
    assert (takeoff.command, land.command) == (mavlink.MAV_CMD_NAV_TAKEOFF, mavlink.MAV_CMD_NAV_LAND)
    assert [(item.y, item.x) for item in [takeoff, *flight]] == TOUR
    assert {(item.command, item.frame, item.z, item.autocontinue) for item in flight} == {
        (mavlink.MAV_CMD_NAV_WAYPOINT, mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT, 45, 1)
    }
    stays = [loader.wp(index).command for index in range(loader.load(str(paths[2])))]
    assert mavlink.MAV_CMD_NAV_TAKEOFF not in stays


def test_qgc_plans_have_the_fields_that_the_specification_requires(export, village):
    paths = export(village, "m.plan", writer=QgcPlanWriter(vehicle="rover", autopilot="px4"))
    document, _, stays = (json.loads(path.read_bytes()) for path in paths)
    mission = document.pop("mission")
    assert document == {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "QGroundControl",
        "geoFence": {"version": 2, "circles": [], "polygons": []},
        "rallyPoints": {"version": 2, "points": []},
    }
    assert {"globalPlanAltitudeMode", "cruiseSpeed", "hoverSpeed"} < mission.keys()
    assert (mission["version"], mission["plannedHomePosition"]) == (2, [47, 8, 410])
    assert mission["firmwareType"] == mavlink.MAV_AUTOPILOT_PX4
    assert mission["vehicleType"] == mavlink.MAV_TYPE_GROUND_ROVER
    assert [(item["params"][5], item["params"][4]) for item in mission["items"]] == TOUR
    for number, item in enumerate(mission["items"], start=1):
        assert (item["type"], item["doJumpId"], item["autoContinue"]) == ("SimpleItem", number, True)
        assert (item["command"], len(item["params"])) == (mavlink.MAV_CMD_NAV_WAYPOINT, 7)
    assert len(stays["mission"]["items"]) == 1


def test_qgc_plans_load_in_mavsdk(export, village):
    path = export(village, "m.plan")[0]
    sender = mavlink.MAVLink(None, srcSystem=1, srcComponent=1)
    heartbeat = sender.heartbeat_encode(mavlink.MAV_TYPE_QUADROTOR, mavlink.MAV_AUTOPILOT_PX4, 0, 0, 0)
    with mavsdk.Mavsdk(
        mavsdk.Configuration.create_with_component_type(mavsdk.ComponentType.GROUND_STATION)
    ) as station:
        station.add_any_connection("raw://")  # its importer wants a vehicle, so it is handed a heartbeat
        station.pass_received_raw_bytes(heartbeat.pack(sender))
        reader = MissionRaw(station.first_autopilot(30))
        *flight, land = reader.import_qgroundcontrol_mission(str(path)).mission_items
    assert [(item.y / 1e7, item.x / 1e7) for item in flight] == TOUR
    assert {item.z for item in flight} == {30}
    assert (flight[0].command, land.command) == (mavlink.MAV_CMD_NAV_TAKEOFF, mavlink.MAV_CMD_NAV_LAND)


def test_itinerary_and_reach_tables(export, village):
    steps = rows(*export(village, "a.csv"))
    assert [float(row["alive"]) for row in steps[:4]] == pytest.approx([1, 0.99, 0.9405, 0.84645])
    assert [steps[1][key] for key in ("robot", "step", "node", "via", "lon")] == [
        "1",
        "1",
        "mill",
        "Mill Lane",
        "8.002",
    ]
    assert len(steps) == 9
    fates = rows(*export(village, "a.reach.csv", min_survival=0.8))
    assert [row["kind"] for row in fates] == ["site"] * 4 + ["road"] * 5
    assert [fates[3][key] for key in ("id", "reach", "reason")] == ["far", "0.0", "too risky"]
    assert fates[1]["robots"] == "1 2"


def test_names_stay_text(export):
    graph = nx.cycle_graph(AWKWARD)
    for place, node in enumerate(graph):
        graph.add_node(node, lon=place % 3, lat=place)
    team = {
        "routes": [[*AWKWARD, AWKWARD[0]]],
        "start": None,
        "robots": [tso.Robot("=1+1", name="_$\\x$<i>")],
    }
    cells = [row["node"] for row in rows(*export(graph, "a.csv", **team))]
    assert cells[:5] == ["'=1+1", '<b>&"x",', "$\\frac$ 東京\ufffd", "-5", "'@cmd"]
    gpx = gpxpy.parse(export(graph, "a.gpx", **team)[0].read_text(encoding="utf-8"))
    assert (gpx.waypoints[1].name, gpx.tracks[0].name) == ('<b>&"x",', "_$\\x$<i> 1")
    drawing = export(graph, "a.svg", **team)[0]
    ElementTree.parse(drawing)
    assert "_$\\x$" in drawing.read_text(encoding="utf-8")


@pytest.mark.parametrize("name", GEOGRAPHIC)
def test_geographic_formats_refuse_other_coordinates(export, village, tmp_path, name):
    del village.graph["crs"]
    with pytest.raises(tso.InputError, match=f"{name}: .*plain x and y"):
        export(village, name)
    assert not any(tmp_path.iterdir())


def sites(points):
    graph = nx.Graph(free_travel=True)
    graph.add_nodes_from((node, {"x": x, "y": y}) for node, (x, y) in enumerate(points))
    return graph


def risky(graph):
    for tail, _, data in graph.edges(data=True):
        data["survival"] = 0 if tail == 5 else 0.99 - tail / 1000
    return graph


def by_matrix():
    graph = nx.empty_graph(4)
    graph.graph.update(free_travel=True, length=1 - np.eye(4))
    return graph


@pytest.mark.parametrize(
    ("graph", "robots", "rate"),
    [
        (sites(np.random.default_rng(0).random((50, 2))), 30, 0.1),
        (sites([(0, 0), (1, 0), (2, 0)]), 1, 0.1),
        (sites([(3, 3), (3, 3)]), 1, None),
        (by_matrix(), 2, 0.1),
        (risky(nx.complete_graph(20)), 2, None),
        (risky(nx.disjoint_union(nx.path_graph(200), nx.empty_graph(3))), 1, None),
    ],
    ids=["30 robots", "in a line", "in one spot", "matrix", "dense", "large and in parts"],
)
def test_any_network_can_be_drawn(export, graph, robots, rate):
    settings = {"routes": [[0, 1, 0]] * robots, "risk_per_distance": rate}
    pixels = imread(*export(graph, "a.png", **settings))[..., :3]
    assert (abs(pixels * 255 - [0x14, 0x56, 0xC8]).max(axis=2) < 3).any()  # the first robot's color
    assert "NaN" not in export(graph, "a.html", **settings)[0].read_text(encoding="utf-8")


class Twins(tso.Writer):
    """Fails between its two files."""

    def paths(self, problem, path):
        return [path, path.with_suffix(".second")]

    def write(self, plan, problem, path):
        path.write_text("new")
        raise OSError(28, "No space left on device")


def test_a_writer_that_fails_changes_nothing(export, village, tmp_path):
    (tmp_path / "a.txt").write_text("old")
    with pytest.raises(tso.TsoError, match=r"writer 'Twins' failed.*No space"):
        export(village, "a.txt", writer=Twins())
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(os.name != "posix", reason="links and modes")
def test_a_link_and_a_file_mode_survive_overwriting(export, village, tmp_path):
    target = tmp_path / "real.csv"
    target.touch(mode=0o600)
    (tmp_path / "link.csv").symlink_to(target)
    export(village, "link.csv")
    assert (len(rows(target)), target.stat().st_mode & 0o777) == (9, 0o600)
