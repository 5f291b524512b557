"""Ways across open ground, against answers that are known."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
import shapely
from scipy.optimize import minimize_scalar

import tso_framework as tso
from grounds import crossing, ground, line_of, measured, random_zones, sites, write_raster, write_zones

WALL = shapely.box(40, -30, 60, 20)
ACROSS = (0, 0), (100, 0)


def risk(route):
    return -math.log(route.survival)


def test_a_way_goes_round_the_nearer_end_of_a_wall(tmp_path):
    route = crossing(ground(tmp_path, sites(*ACROSS), [(WALL, math.inf)]))
    assert route.length == pytest.approx(2 * math.hypot(40, 20) + 20, rel=1e-4)
    assert np.array(route.bends[0]) == pytest.approx(np.array([[40, 20], [60, 20]]), abs=0.02)


def test_a_way_round_a_circle_is_two_tangents_and_an_arc(tmp_path):
    graph = ground(tmp_path, sites(*ACROSS), [((50, 0, 20), math.inf)], clearance=5)
    route = crossing(graph)
    best = 2 * math.sqrt(50**2 - 25**2) + 25 * (math.pi - 2 * math.acos(25 / 50))
    assert best <= route.length <= 1.002 * best
    assert shapely.LineString(line_of(graph, route)).distance(shapely.Point(50, 0)) >= 25


def test_the_clearance_holds_round_corners_and_closes_a_narrow_gap(tmp_path):
    zones = [(shapely.box(40, 2, 60, 30), math.inf), (shapely.box(40, -50, 60, -2), math.inf)]
    assert crossing(ground(tmp_path, sites(*ACROSS), zones, clearance=1.9)).length == 100
    graph = ground(tmp_path, sites(*ACROSS), zones, clearance=3)
    line = shapely.LineString(line_of(graph, crossing(graph)))
    assert 3 <= line.distance(zones[0][0]) < 3.1
    assert line.bounds[3] > 30


def test_a_way_into_a_hazard_bends_by_snells_law(tmp_path):
    graph = ground(tmp_path, sites((0, 0), (100, 80)), [(shapely.box(50, -900, 900, 900), 2e-3)])
    best = minimize_scalar(lambda y: 1e-3 * math.hypot(50, y) + 3e-3 * math.hypot(50, 80 - y))
    route = crossing(graph, risk_per_distance=1e-3)
    assert best.fun <= risk(route) <= 1.001 * best.fun
    assert np.array(route.bends[0]) == pytest.approx(np.array([[50, best.x]]), abs=2)


@pytest.mark.parametrize(("rate", "length"), [(1e-4, 100), (1e-2, 2 * math.hypot(40, 20) + 20)])
def test_a_mild_hazard_is_crossed_and_a_severe_one_is_not(tmp_path, rate, length):
    route = crossing(ground(tmp_path, sites(*ACROSS), [(WALL, rate)]), risk_per_distance=1e-3)
    assert route.length == pytest.approx(length, rel=1e-3)


def shortest_by_visibility(points, walls):
    corners = [*points, *map(tuple, shapely.get_coordinates(walls))]
    inside, graph = walls.buffer(-1e-7), nx.Graph()
    pairs = list(itertools.combinations(corners, 2))
    for (one, other), blocked in zip(
        pairs, shapely.intersects(inside, shapely.linestrings(pairs)), strict=True
    ):
        if not blocked:
            graph.add_edge(one, other, weight=math.dist(one, other))
    return nx.dijkstra_path_length(graph, *points)


@pytest.mark.parametrize("seed", range(6))
def test_ways_among_polygons_are_the_shortest(tmp_path, seed):
    zones, ends = random_zones(np.random.default_rng(seed), 14, closed_share=1), ((-9, -9), (109, 109))
    graph = ground(tmp_path, sites(*ends), zones)
    route, best = (
        crossing(graph),
        shortest_by_visibility(ends, shapely.union_all([shape for shape, _ in zones])),
    )
    assert best <= route.length <= 1.001 * best
    assert measured(line_of(graph, route), zones) == (pytest.approx(route.length), 0)


def test_a_way_leaves_a_pocket_that_opens_away_from_its_goal(tmp_path):
    pocket = shapely.box(-400, -10, 10, 10) - shapely.box(-500, -5, 5, 5)
    route = crossing(ground(tmp_path, sites((0, 0), (20, 0)), [(pocket, math.inf)]))
    assert route.length == pytest.approx(shortest_by_visibility([(0, 0), (20, 0)], pocket), rel=1e-4)


def test_an_outline_of_many_corners_is_kept_out_of(tmp_path):
    angles = np.linspace(0, math.tau, 8_000, endpoint=False)
    radii = 30 + 0.3 * np.sin(900 * angles)
    zones = [
        (shapely.Polygon(np.column_stack([50 + radii * np.cos(angles), radii * np.sin(angles)])), math.inf)
    ]
    graph = ground(tmp_path, sites(*ACROSS), zones)
    route, best = (
        crossing(graph),
        2 * math.sqrt(50**2 - 30.3**2) + 30.3 * (math.pi - 2 * math.acos(30.3 / 50)),
    )
    assert route.length == pytest.approx(best, rel=0.01)
    assert measured(line_of(graph, route), zones)[1] == 0


@pytest.mark.parametrize("limit", [{"max_length": 104}, {"speed": 2, "max_duration": 52}])
def test_where_range_or_time_binds_a_shorter_riskier_way_is_taken(tmp_path, limit):
    graph = ground(tmp_path, sites(*ACROSS), [((50, 0, 20), 0.01)])
    assert crossing(graph).survival == 1
    route = crossing(graph, **limit)
    assert route.length <= 104
    assert risk(route) <= 0.4 + 1e-9


def test_a_tight_range_is_spent_on_the_least_risk(tmp_path):
    """The way cuts the tip of a wedge, where each metre of detour saves less than the one before."""
    graph = ground(tmp_path, sites(*ACROSS), [(shapely.Polygon([(50, 30), (20, -60), (80, -60)]), 0.01)])

    def length(height):
        return 2 * math.hypot(50 - (30 - height) / 3, height) + 2 * (30 - height) / 3

    route = crossing(graph, max_length=length(15))
    assert route.length <= length(15) * (1 + 1e-9)
    assert risk(route) == pytest.approx(0.01 * 2 * (30 - 15) / 3, rel=0.02)


def test_one_move_cuts_through_and_the_other_goes_round(tmp_path):
    graph = ground(tmp_path, sites(*ACROSS), [(shapely.box(49, -40, 51, 40), 0.05)])
    plan = tso.solve(tso.Problem(graph, start=0, max_length=230, min_survival=0.85), work=0.1)
    assert plan.value == pytest.approx(1)
    assert np.diff(plan.routes[0].distance) == pytest.approx([2 * math.hypot(49, 40) + 2, 100], rel=1e-3)


@pytest.mark.parametrize("system", ["lon-lat", "antimeridian", "EPSG:32632", "EPSG:2263"])
def test_clearance_and_figures_are_metres_of_ground_in_any_system(tmp_path, system):
    import pyproj

    lon, lat = {"antimeridian": (179.99, 60), "EPSG:2263": (-74, 40.7)}.get(system, (9, 60))
    local = pyproj.Proj(proj="aeqd", lon_0=lon, lat_0=lat, ellps="WGS84")
    own = pyproj.Transformer.from_crs(
        "EPSG:4326", system if "EPSG" in system else "EPSG:4326", always_xy=True
    )

    def degrees(xy):
        return np.column_stack(local(*np.transpose(xy), inverse=True))

    wall, plume = shapely.box(800, -900, 1200, 400), shapely.box(1500, -5000, 1700, 5000)
    zones = [(shapely.transform(wall, degrees), math.inf), (shapely.transform(plume, degrees), 1e-4)]
    ends = np.column_stack(own.transform(*degrees([(0, 0), (2000, 0)]).T))
    graph = ground(tmp_path, sites(*ends, crs=own.target_crs.to_string()), zones, clearance="50m")
    route = crossing(graph, risk_per_distance="1e-4/m")
    line = np.column_stack(local(*own.transform(*np.transpose(line_of(graph, route)), direction="INVERSE")))
    length, hazard = measured(line, [(wall, math.inf), (plume, 1e-4)])
    assert 50 <= shapely.LineString(line).distance(wall) < 52
    assert risk(route) == pytest.approx(hazard + 1e-4 * length, rel=0.005)
    assert route.length * (0.3048 if system == "EPSG:2263" else 1) == pytest.approx(length, rel=0.005)


def sampled(values, line):
    """The hazard of a line over a raster of unit cells, from many points along it."""
    shares, total = (np.arange(20_000) + 0.5)[:, None] / 20_000, 0.0
    for tail, head in itertools.pairwise(np.array(line, dtype=float)):
        x, y = (tail + shares * (head - tail)).T
        total += values[(len(values) - y).astype(int), x.astype(int)].mean() * math.dist(tail, head)
    return total


def test_a_straight_move_over_a_raster_adds_up_its_cells(tmp_path):
    random = np.random.default_rng(0)
    values, points = random.uniform(0, 0.01, (40, 60)), random.uniform(0, (60, 40), (12, 2))
    points = [*points, (3.5, 2.5), (3.5, 37.5), (55.5, 2.5), (38.5, 37.5)]  # upright, flat and diagonal
    graph = tso.read_network(sites(*points), hazards=write_raster(tmp_path / "rates.tif", values))
    for tail, head in itertools.combinations(range(len(points)), 2):
        expected = sampled(values, [points[tail], points[head]])
        assert graph.graph["hazard"][tail, head] == pytest.approx(expected, rel=1e-3)


def test_a_raster_in_another_system_gives_roads_their_risk(tmp_path):
    import pyproj

    values = np.tile(np.arange(100) >= 50, (100, 1)) * 1e-4
    path = write_raster(tmp_path / "rates.tif", values, 500_000, 5_010_000, 100, crs="EPSG:32632")
    place = pyproj.Transformer.from_crs("EPSG:32632", "EPSG:4326", always_xy=True).transform
    roads = nx.path_graph(3)
    for node, east in enumerate((500_500, 504_000, 509_000)):
        roads.nodes[node].update(zip(("lon", "lat"), place(east, 5_005_000), strict=True))
    graph = tso.read_network(roads, hazards=path)
    assert [data["hazard"] for *_, data in graph.edges(data=True)] == pytest.approx([0, 0.4], rel=0.005)


@pytest.mark.parametrize("wall", [0.5, math.inf, math.nan])
def test_a_way_finds_a_narrow_gap_in_a_rasters_wall(tmp_path, wall):
    values = np.full((400, 400), 1e-4)
    values[:, 195:205], values[99:101, 195:205] = wall, 1e-4
    path = write_raster(tmp_path / "rates.tif", values)
    route = crossing(tso.read_network(sites((20, 100), (380, 100)), hazards=path, avoid=True))
    assert risk(route) == pytest.approx(1e-4 * (2 * math.hypot(175, 199) + 10), rel=0.002)


def test_a_way_over_a_smooth_raster_is_the_known_arc(tmp_path):
    """Where the rate is 1 / y, the best ways are those of the hyperbolic half-plane."""
    values = np.tile(0.1 / (np.arange(300)[::-1, None] + 0.5), (1, 400))
    graph = tso.read_network(
        sites((50, 40), (350, 40)), hazards=write_raster(tmp_path / "r.tif", values), avoid=True
    )
    route = crossing(graph)
    assert risk(route) == pytest.approx(0.1 * math.acosh(1 + 300**2 / (2 * 40 * 40)), rel=0.01)
    assert risk(route) == pytest.approx(sampled(values, line_of(graph, route)), rel=1e-3)


def test_cells_with_no_data_are_never_silently_safe(tmp_path):
    values = np.full((10, 10), 1e-3)
    values[:, 5] = -9999
    path, graph = write_raster(tmp_path / "r.tif", values, nodata=-9999), sites((1, 5), (9, 5))
    with pytest.raises(tso.InputError, match=r"no data on the way from \(1, 5\) to \(9, 5\).*--no-data"):
        tso.read_network(graph, hazards=path)
    with pytest.raises(tso.InfeasibleError):
        crossing(tso.read_network(graph, hazards=path, avoid=True))
    with pytest.raises(tso.InputError, match="no data at 1;"):
        tso.read_network(sites((1, 5), (12, 5)), hazards=path, avoid=True)
    beyond = tso.read_network(sites((1, 5), (12, 5)), hazards=path, no_data=0.1)
    assert beyond.graph["hazard"][0, 1] == pytest.approx(8e-3 + 0.3)
    assert tso.read_network(graph, hazards=path, no_data="no-go").graph["hazard"][0, 1] == math.inf


def test_the_part_of_a_raster_that_was_not_read_is_not_taken_for_no_data(tmp_path):
    path = write_raster(tmp_path / "r.tif", np.full((200, 200), 0.1))
    graph = tso.read_network(sites((100, 100), (110, 100)), hazards=path, no_data=0, avoid=True)
    (grid,) = tso.Problem(graph, start=0).network.hazard_grids
    rates = grid.rates_at(np.array([[105, 100], [5, 5], [-5, 5]]))
    assert rates == pytest.approx([0.1, math.nan, 0], nan_ok=True)
    assert risk(crossing(graph)) == pytest.approx(1.0)


def test_no_go_closes_every_area_of_a_layer_whatever_it_says(tmp_path):
    graph = tso.read_network(
        sites(*ACROSS), no_go=write_zones(tmp_path / "z.geojson", [(WALL, 1e-9)]), avoid=True
    )
    assert crossing(graph).length > 109


def test_a_way_goes_round_a_chain_of_zones_that_leads_far_from_the_sites(tmp_path):
    chain = [(shapely.box(45, y, 55, y + 101), math.inf) for y in range(-600, 400, 100)]
    assert crossing(ground(tmp_path, sites(*ACROSS), chain)).length == pytest.approx(
        2 * math.hypot(45, 401) + 10, rel=1e-4
    )


def test_a_layer_may_lie_all_round_the_sites_and_nowhere_near(tmp_path):
    far = [(shapely.box(x, x, x + 10, x + 10), math.inf) for x in (-9000, 9000)]
    assert crossing(ground(tmp_path, sites(*ACROSS), far)).length == 100
