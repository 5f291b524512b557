"""Hazards, sites and positions. Shapely's own clipping is the truth for hazards."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
import shapely

import tso_framework as tso

STEP = 111.19508  # metres in a thousandth of a degree, on the equator
SQUARE = [[[1, -1], [3, -1], [3, 1], [1, 1], [1, -1]]]


@pytest.fixture
def street(layer):
    """Nodes "0" to "3" along the 60th parallel, 55.6 m apart."""
    lines = [("LineString", [[10 + k / 1000, 60], [10 + (k + 1) / 1000, 60]], {}) for k in range(3)]
    return layer("street.geojson", *lines)


def random_polygon(rng):
    angles = np.linspace(0, 2 * math.pi, 9, endpoint=False)[:: rng.choice([1, -1])]
    star = 5 + rng.uniform(2, 5, (9, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    return shapely.Polygon(star, [[(4, 4), (6, 4), (5, 6)]])


def rings(polygon):
    return shapely.geometry.mapping(polygon)["coordinates"]


@pytest.mark.parametrize("seed", range(5))
def test_risk_between_free_sites_is_rate_times_length_inside(layer, seed):
    rng = np.random.default_rng(seed)
    polygon, centre, points = random_polygon(rng), rng.uniform(2, 8, 2).tolist(), rng.uniform(0, 10, (12, 2))
    sites = nx.Graph(free_travel=True)
    sites.add_nodes_from((k, {"x": x, "y": y}) for k, (x, y) in enumerate(points.tolist()))
    path = layer(
        "h.geojson",
        ("Polygon", rings(polygon), {"loss_rate": 0.1}),
        ("Point", centre, {"radius": 2, "rate": 1}),
    )
    hazard = tso.read_network(sites, hazards=path).graph["hazard"]
    disc = shapely.Point(centre).buffer(2, quad_segs=500)
    for one, other in itertools.permutations(range(12), 2):
        line = shapely.LineString(points[[one, other]])
        assert hazard[one, other] == pytest.approx(
            0.1 * (line & polygon).length + (line & disc).length, abs=1e-3
        )
    assert "hazard" not in sites.graph


@pytest.mark.parametrize("seed", range(5))
def test_risk_follows_an_edges_shape_and_scales_to_its_length(layer, seed):
    rng = np.random.default_rng(seed)
    polygon, line = random_polygon(rng), shapely.LineString(np.c_[np.arange(11), rng.uniform(0, 10, 11)])
    roads = nx.Graph([("a", "b", {"geometry": line.wkt, "length": 2 * line.length})])
    roads.add_nodes_from(
        [(end, {"x": x, "y": y}) for end, (x, y) in zip("ab", line.coords[::10], strict=True)]
    )
    path = layer("h.geojson", ("Polygon", rings(polygon), {"loss_rate": 0.1}))
    hazard = tso.read_network(roads, hazards=[path, path]).edges["a", "b"]["hazard"]
    assert hazard == pytest.approx(2 * 2 * 0.1 * (line & polygon).length)


def test_a_no_go_area_closes_what_enters_it_but_not_what_touches_it(save, layer):
    sites = save("sites.csv", "id,x,y\nwest,0,0\neast,4,0\nnorth,2,2\n")
    path = layer("h.geojson", ("Polygon", SQUARE, {"no-go": "yes"}))
    hazard = tso.read_network(sites, hazards=path).graph["hazard"]
    assert hazard.tolist() == [[0, math.inf, 0], [math.inf, 0, 0], [0, 0, 0]]


def test_a_road_on_the_border_of_two_areas_gets_half_of_each(save, layer):
    sites = save("sites.csv", "id,x,y\na,0,1\nb,4,1\n")
    above = [[[x, y + 2] for x, y in SQUARE[0]]]
    path = layer("h.geojson", ("Polygon", SQUARE, {"loss_rate": 1}), ("Polygon", above, {"loss_rate": 3}))
    assert tso.read_network(sites, hazards=path).graph["hazard"][0, 1] == pytest.approx(4)


def test_a_radius_is_in_metres_at_any_latitude(street, layer):
    path = layer(
        "h.geojson",
        ("Point", [10.001, 60], {"radius_m": 20, "loss_rate_per_km": 1}),
        ("Point", [10.003, 60], {"radius": 5, "no_go": True}),
    )
    graph = tso.read_network(street, hazards=path)
    assert [risk for *_, risk in graph.edges(data="hazard")] == pytest.approx([0.02, 0.02, 0])
    assert [closed for *_, closed in graph.edges(data="no_go")] == [None, None, True]
    problem = tso.Problem(graph, start="0", end="2", min_survival=0.5)
    assert problem.plan(problem.tracks([["0", "1", "2"]])).routes[0].survival == pytest.approx(
        math.exp(-0.04)
    )


def test_hazards_across_the_antimeridian(save, layer):
    sites = save("sites.csv", "id,lat,lon\na,0,179.999\nb,0,-179.999\n")
    path = layer("h.geojson", ("Point", [-180, 0], {"radius": 50, "loss_rate": 0.01}))
    assert tso.read_network(sites, hazards=path).graph["hazard"][0, 1] == pytest.approx(1)


def test_a_projected_network_takes_hazards_and_positions_in_degrees(save, layer):
    pytest.importorskip("pyproj")
    sites = save("sites.csv", "id,x,y\na,499900,0\nb,500200,0\n")  # zone 33 has 15 degrees east at 500,000
    path = layer("h.geojson", ("Point", [15, 0], {"radius": 50, "loss_rate": 0.001}))
    scenario = tso.read_scenario(sites, crs="32633", hazards=path, start="0.0,15.002", min_survival=0.5)
    assert scenario.graph.graph["hazard"][0, 1] == pytest.approx(0.1, rel=0.005)
    assert scenario.problem().robots[0].start == "b"


@pytest.mark.parametrize(
    ("feature", "message"),
    [
        (("Point", [10, 60], {"loss_rate": 1}), "feature 1: a point needs a radius"),
        (("Point", [10, 60], {"radius": 9}), 'feature 1: a hazard needs a "loss_rate"'),
        (("Point", [10, 60], {"radius": 9, "loss_rate": -1}), "column 'loss_rate': -1 is negative"),
        (("Point", [60, 10], {"radius": 9, "loss_rate": 1}), "far from the network; is the longitude first"),
        (("LineString", [[10, 60], [11, 60]], {"no_go": 1}), "must be a polygon, or a point"),
        (("Polygon", [[[9, 59], [11, 61], [9, 59], [9, 59]]], {"no_go": 1}), "has no areas"),
    ],
)
def test_bad_hazards(street, layer, feature, message):
    with pytest.raises(tso.InputError, match=message):
        tso.read_network(street, hazards=layer("h.geojson", feature))


def test_sites_are_snapped_and_only_they_pay(street, save):
    text = "name,lat,lon,reward,survival\n"
    text += "well,60.0001,10.001,5,0.9\npump,60,10.0011,2,0.5\nbarn,60.001,10.003,,\n"
    scenario = tso.read_scenario(street, sites=save("sites.csv", text), start="barn", min_survival=0.1)
    assert dict(scenario.graph.nodes(data="reward")) == {"0": 0, "1": 7, "2": 0, "3": 1}
    assert scenario.graph.nodes["1"]["survival"] == 0.45
    assert scenario.graph.nodes["3"]["snap_distance"] == pytest.approx(STEP)
    assert "moved 11 m at the median, and at most 111 m ('barn')" in "\n".join(scenario.notes)
    assert scenario.problem().robots[0].start == "3"
    assert np.flatnonzero(scenario.problem(reward="sensing").increments[:, 0]).tolist() == [1, 3]


def test_a_site_far_from_the_network_is_refused(street, save):
    with pytest.raises(tso.InputError, match=r"row 2: site 'a' is [\d,]+ m from the network"):
        tso.read_network(street, sites=save("sites.csv", "id,lat,lon\na,10,60\n"))


def test_positions_snap_to_the_nearest_node(street):
    scenario = tso.read_scenario(street, start="60.0001, 10.0011", end=(60, 10.01), max_length=500)
    assert scenario.problem().robots == (tso.Robot("1", "3", max_length=500),)
    assert "start 60.0001, 10.0011 is snapped to node '1', 12 m away" in scenario.notes
    with pytest.raises(tso.InputError, match="is the latitude first"):
        scenario.problem(start="10.0,60.0")


@pytest.mark.parametrize("crs", ["EPSG:4269", "4258"])
def test_degrees_on_another_datum_are_measured_in_metres(save, crs):
    nodes = save("nodes.csv", "id,x,y\na,-71,42\nb,-71,42.01\n")
    roads = save("roads.csv", 'u,v,wkt\na,b,"LINESTRING (-71 42, -71 42.01)"\n')
    assert tso.read_network(roads, nodes=nodes, crs=crs).edges["a", "b"]["length"] == pytest.approx(
        1112, abs=1
    )
    problem = tso.Problem(tso.read_network(nodes, crs=crs), start="a", end="b", max_length=2000)
    assert tso.evaluate(problem, [["a", "b"]]).plan.routes[0].length == pytest.approx(1112, abs=1)


def test_a_system_that_nobody_knows_is_a_plane(save):
    graph = tso.read_network(save("sites.csv", "id,x,y\na,0,0\nb,3,4\n"), crs="warehouse")
    assert tso.Problem(graph, start="a", max_length=10).network.coordinates.distance(0, 1) == 5
