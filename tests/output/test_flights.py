"""Missions that are fit to fly: read back with pymavlink, and flown on paper over the true ground."""

import itertools
import json
import warnings

import networkx as nx
import numpy as np
import pytest
import shapely
from pymavlink import mavwp
from pymavlink.dialects.v20 import common as mavlink

import tso_framework as tso
from tso_plugins.writers.mavlink import QgcPlanWriter, WaypointsWriter

TOUR = ["base", "hut", "col", "base"]
SITES = {"base": (0, 0), "hut": (300, 440), "col": (-50, 780)}


@pytest.fixture
def fly(planned, field, tmp_path):
    """Exports, and returns each robot's points in metres east, north and above the sea, and the warnings."""

    def export(graph, routes=(TOUR,), **options):
        problem, plan = planned(graph, list(routes), revisit=True)
        with warnings.catch_warnings(record=True, action="always") as said:
            paths = tso.export_plan(plan, tmp_path / "m.waypoints", problem, WaypointsWriter(**options))
        lines = []
        for path in paths:
            home, *items = commands(path)
            items = [item for item in items if item.frame == mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT][:-1]
            places = field.metres([(item.y, item.x) for item in items])
            lines.append(np.c_[places, [home.z + item.z for item in items]])
        return lines, "\n".join(str(one.message) for one in said)

    return export


def commands(path):
    loader = mavwp.MAVWPLoader()
    return [loader.wp(index) for index in range(loader.load(str(path)))]


def every_metre(line):
    steps = itertools.pairwise(line)
    return np.concatenate([np.linspace(a, b, 2 + int(np.linalg.norm(b - a))) for a, b in steps])


def hills(field, **elevations):
    graph = field.graph(SITES)
    nx.set_node_attributes(graph, elevations, "elevation")
    return graph


def test_each_step_is_flown_above_its_higher_end(fly, field):
    (line,), said = fly(hills(field, base=1000, hut=1250, col=1420))
    points = every_metre(line)
    away = np.min([np.hypot(*(points[:, :2] - place).T) for place in SITES.values()], axis=0) > 0.5
    first_leg = np.arange(len(points)) < np.argmax(points[:, 1] > 439)
    assert set(points[away & first_leg, 2]) == {1280} and points[away & ~first_leg, 2].max() == 1450
    assert points[away & (points[:, 0] < 0), 2].min() == 1450
    assert "above the ceiling of 120 m: up to 450 m" in said
    assert fly(hills(field, base=1000, hut=1250, col=1420), ceiling=450)[1] == ""


@pytest.mark.parametrize(
    ("header", "unit"),
    [("Elevation (m)", 1), ("ele", 1), ("ELEV_FT", 0.3048), ("Ground level (m AMSL)", 1)],
)
def test_elevations_are_found_under_their_usual_headers(fly, field, header, unit):
    path = field.folder / "hills.csv"
    path.write_text(f"id,lat,lon,{header}\nbase,47,8,100\nhut,47.004,8,100\ncol,47.004,8.004,150\n")
    graph = tso.read_network(path)
    assert fly(graph)[0][0][:, 2].max() == pytest.approx(150 * unit + 30, abs=0.02)


def test_a_column_that_may_be_the_elevation_is_pointed_out_and_can_be_named(fly, field):
    graph = field.graph(SITES)
    nx.set_node_attributes(graph, {"base": 100, "hut": 100, "col": 150}, "Altitude")
    assert "if 'Altitude' is its height above the sea" in fly(graph)[1]
    (line,), said = fly(graph, elevation="Altitude")
    assert (line[:, 2].max(), said) == (180, "")
    with pytest.raises(tso.InputError, match="'Alt', which is no column of the sites and no file"):
        fly(graph, elevation="Alt")


def test_missing_elevations_are_never_taken_for_low_ground(fly, field):
    (line,), said = fly(hills(field, base=10, col=60))
    assert "no elevation for hut" in said and set(line[:, 2]) == {90, 40}
    with pytest.raises(tso.InputError, match="node 'base', which has no elevation"):
        fly(hills(field, col=60))
    assert set(fly(hills(field, base=10, col=60), elevation="none")[0][0][:, 2]) == {40}


@pytest.mark.parametrize("seed", range(6))
def test_a_raster_is_cleared_between_the_waypoints_too(fly, field, seed):
    rng = np.random.default_rng(seed)
    rows, columns = np.mgrid[:60, :40]
    ground = 500 + sum(
        rng.uniform(20, 90) * np.exp(-((rows - row) ** 2 + (columns - column) ** 2) / rng.uniform(5, 80))
        for row, column in rng.uniform(0, [60, 40], (12, 2))
    )
    ground[rng.random(ground.shape) < 0.01] += 40  # masts, one cell wide
    (line,), _ = fly(field.graph(SITES), elevation=field.raster("dem.tif", ground, (-290, 1010), 20))
    x, y, level = every_metre(line).T
    heights = level - ground[((1010 - y) // 20).astype(int), ((x + 290) // 20).astype(int)]
    assert heights.min() >= 29.99 and np.median(heights) < 50 and len(line) < 70


def test_a_gap_in_the_raster_is_an_error_until_the_user_fills_it(fly, field):
    ground = np.full((60, 40), 100.0)
    ground[30:33] = -9999
    path = field.raster("dem.tif", ground, (-290, 1010), 20)
    with pytest.raises(tso.InputError, match=r"dem.tif has no elevation at 47.003"):
        fly(field.graph(SITES), elevation=path)
    assert fly(field.graph(SITES), elevation=path, no_data=150)[0][0][:, 2].max() == pytest.approx(180, abs=5)
    assert (
        "differs from the raster's by up to 228 m" in fly(hills(field, hut=328), elevation=path, no_data=0)[1]
    )


def test_a_scenario_finds_its_raster_beside_itself(field):
    field.graph(SITES)
    path = field.raster("dem.tif", np.zeros((2, 2)), (0, 0), 20)
    (file := field.folder / "job.toml").write_text(
        'format = "tso-scenario/1"\nnetwork = "sites.csv"\noptions.qgc.elevation = "dem.tif"'
    )
    assert tso.read_scenario(file).create(tso.Writer, "qgc").elevation == path


def test_routes_that_meet_get_a_warning_or_their_own_altitudes(fly, field):
    graph, routes = field.graph(SITES), [TOUR, TOUR[::-1], ["base", "hut", "base"]]
    assert "robots 1, 2 and 3 meet at one height" in fly(graph, routes)[1]
    lines, said = fly(graph, routes, stagger="10m")
    assert ([set(line[:, 2]) for line in lines], said) == ([{30}, {40}, {50}], "")


def road(field, points):
    graph = nx.Graph()
    line = field.degrees(points)
    graph.add_nodes_from(
        (name, {"lon": lon, "lat": lat}) for name, (lon, lat) in zip("ab", line[[0, -1]], strict=True)
    )
    graph.add_edge("a", "b", geometry=line.tolist())
    return graph


def test_needless_points_go_and_too_many_are_pointed_out(fly, field):
    x = np.linspace(0, 3000, 700)
    points = np.c_[x, 80 * np.sin(x / 200)]
    (line,), said = fly(road(field, points), [["a", "b", "a"]])
    assert shapely.hausdorff_distance(shapely.LineString(line[:, :2]), shapely.LineString(points)) < 1.05
    assert len(line) < 140 and said == ""
    assert (
        "1,400 items, but PX4 usually holds 500"
        in fly(road(field, points), [["a", "b", "a"]], tolerance=0)[1]
    )


def test_thinning_keeps_the_clearance(fly, field):
    closed = shapely.Point(500, 10).buffer(200)
    graph = field.graph({"a": (0, 0), "b": (1000, 0)}, [(closed, {"no_go": True})], avoid=True, clearance=25)
    (line,), _ = fly(graph, [["a", "b", "a"]], tolerance=100)
    assert 24.9 < shapely.LineString(line[:, :2]).distance(closed) < 27


def fence_of(field, problem, plan, folder):
    (path,) = tso.export_plan(plan, folder / "m.plan", problem, QgcPlanWriter())
    polygons = json.loads(path.read_text())["geoFence"]["polygons"]
    assert not any(polygon["inclusion"] for polygon in polygons)
    return [shapely.Polygon(field.metres(np.fliplr(polygon["polygon"]))) for polygon in polygons]


def test_no_go_areas_are_the_geofence(field, detour, tmp_path):
    (fence,) = fence_of(field, *detour, tmp_path)
    assert fence.hausdorff_distance(shapely.box(400, -100, 600, 300)) < 0.05 and not fence.exterior.is_ccw
    with pytest.warns(tso.TsoWarning, match="holds no geofence"):
        tso.export_plan(detour[1], tmp_path / "m.waypoints", detour[0])


def test_a_fence_with_too_many_corners_grows_simpler_and_keeps_what_is_near(field, planned, tmp_path):
    areas = [shapely.Point(500, 400 + 900 * place).buffer(200, quad_segs=32) for place in range(12)]
    graph = field.graph({"a": (0, 0), "b": (1000, 0)}, [(area, {"no_go": True}) for area in areas])
    with pytest.warns(tso.TsoWarning, match="leaves out up to"):
        fences = fence_of(field, *planned(graph, [["a", "b", "a"]]), tmp_path)
    assert sum(len(fence.exterior.coords) - 1 for fence in fences) <= 64
    assert fences[0].buffer(0.05).covers(areas[0]) and fences[0].bounds[1] > 100


def test_a_ragged_area_beside_the_route_fits_in_the_fence(field, planned, tmp_path):
    turns = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    radii = 300 + 25 * np.sin(40 * turns)
    area = shapely.Polygon(np.c_[500 + radii * np.cos(turns), 335 + radii * np.sin(turns)])
    graph = field.graph({"a": (0, 0), "b": (1000, 0)}, [(area, {"no_go": True})])
    (fence,) = fence_of(field, *planned(graph, [["a", "b", "a"]]), tmp_path)
    assert len(fence.exterior.coords) <= 64 and fence.buffer(0.05).covers(area)
    assert fence.distance(shapely.LineString([(0, 0), (1000, 0)])) > 5 and fence.area < 1.7 * area.area


def test_a_route_along_the_fence_is_pointed_out(field, planned, tmp_path):
    graph = field.graph({"a": (0, 0), "b": (1000, 0)}, [(shapely.box(400, 1, 600, 99), {"no_go": True})])
    with pytest.warns(tso.TsoWarning, match="robot 1 would come within 2 m of a no-go area"):
        fence_of(field, *planned(graph, [["a", "b", "a"]]), tmp_path)


def test_the_vehicle_chooses_its_yaw_and_no_mission_starts_with_a_landing(village, planned, tmp_path):
    problem, plan = planned(village, [["home", "mill", "farm", "home"], ["home"]])
    flies, stays = map(commands, tso.export_plan(plan, tmp_path / "m.waypoints", problem))
    assert np.isnan([item.param4 for item in flies[1:]]).all()
    assert [item.command for item in stays[1:]] == [mavlink.MAV_CMD_NAV_DELAY]
