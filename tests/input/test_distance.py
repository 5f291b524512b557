"""Lengths, units and coordinate systems. pyproj's geodesics and plain arithmetic are the truth."""

import json
import math
import sys

import networkx as nx
import numpy as np
import pyproj
import pytest
import shapely

import tso_framework as tso

pytestmark = pytest.mark.filterwarnings("ignore::tso_framework.errors.TsoWarning")
METRES = 1111.9508  # from A to B: a hundredth of a degree of latitude
NODES = "id,lat,lon\nA,40.7,-74\nB,40.71,-74\n"
FIRE = ("Point", [-74, 40.705], {"radius": 150, "loss_rate_per_km": 0.4})  # 300 m of the way


def route(problem, *nodes):
    return tso.evaluate(problem, [list(nodes)]).plan.routes[0]


def placed(crs, **edge):
    """A and B in a coordinate system, with an edge if it has attributes."""
    graph, move = (
        nx.Graph(crs=crs, free_travel=not edge),
        pyproj.Transformer.from_crs(4326, crs, always_xy=True),
    )
    for node, lat in (("A", 40.7), ("B", 40.71)):
        graph.add_node(node, **dict(zip("xy", move.transform(-74, lat), strict=True)))
    graph.add_edges_from([("A", "B", edge)] if edge else [])
    return graph


@pytest.mark.parametrize("length", [METRES, 80, 1.112, 0.691, 3648, 0.01, 0, ""])
def test_a_hazard_acts_on_the_ground_whatever_the_length_holds(save, layer, length):
    roads = save("roads.csv", f"u,v,length\nA,B,{length}\n")
    graph = tso.read_network(roads, nodes=save("n.csv", NODES), hazards=layer("h.geojson", FIRE))
    assert graph.edges["A", "B"]["hazard"] == pytest.approx(0.12, rel=1e-5)


@pytest.mark.parametrize(("header", "risk"), [("run", 0.18), ("walk_time", 0.12)])
def test_a_road_without_a_shape_is_taken_to_wind_if_its_length_is_a_distance(save, layer, header, risk):
    roads = save("roads.csv", f"u,v,{header}\nA,B,{1.5 * METRES}\n")
    files = {"nodes": save("n.csv", NODES), "hazards": layer("h.geojson", FIRE)}
    graph = tso.read_network(roads, columns={"length": header}, **files)
    assert graph.edges["A", "B"]["hazard"] == pytest.approx(risk)


def test_a_hazard_acts_on_the_ground_under_a_matrix_of_times(save, layer):
    files = {"nodes": save("n.csv", NODES), "hazards": layer("h.geojson", FIRE)}
    graph = tso.read_network(save("m.csv", "minutes,A,B\nA,0,2\nB,3,0\n"), **files)
    assert graph.graph["hazard"] == pytest.approx(np.array([[0, 0.12], [0.12, 0]]))


def test_a_short_length_does_not_shrink_a_hazard_on_a_plane(save, layer):
    files = {
        "nodes": save("n.csv", "id,x,y\nA,0,0\nB,100,0\n"),
        "hazards": layer("h.geojson", ("Point", [50, 0], {"radius": 10, "loss_rate": 0.01})),
    }
    graph = tso.read_network(save("roads.csv", "u,v,length\nA,B,7\n"), **files)
    assert graph.edges["A", "B"]["hazard"] == pytest.approx(0.2)


@pytest.mark.parametrize("edge", [{}, {"name": "road"}])
@pytest.mark.parametrize(
    ("crs", "unit", "per_metre"),
    [(32618, "m", 1), (2263, "ft", 1 / 0.3048), (3857, "m", 1), (4087, "m", 1), (4267, "m", 1)],
)
def test_lengths_are_in_a_projections_unit_unless_it_distorts_them(
    layer, tmp_path, crs, unit, per_metre, edge
):
    graph = tso.read_network(placed(crs, **edge), hazards=layer("h.geojson", FIRE))
    for given in (graph, placed(pyproj.CRS(crs), **edge)):
        problem = tso.Problem(given, start="A", end="B", max_length=1e4)
        assert problem.network.unit == unit
        assert route(problem, "A", "B").length == pytest.approx(METRES * per_metre, rel=0.003)
    problem = tso.Problem(graph, start="A", end="B")
    assert route(problem, "A", "B").survival == pytest.approx(math.exp(-0.12), rel=1e-3)
    [path] = tso.export_plan(tso.evaluate(problem, [["A", "B"]]).plan, tmp_path / "a.geojson", problem)
    line = json.loads(path.read_text())["features"][0]["geometry"]["coordinates"]
    assert np.array(line) == pytest.approx(np.array([[-74, 40.7], [-74, 40.71]]), abs=1e-6)


@pytest.mark.parametrize(
    "crs", [4326, "4326", "WGS84", "wgs 84", "EPSG:4283", {"init": "epsg:4326"}, "OGC:CRS84"]
)
def test_every_name_for_degrees_gives_metres(crs):
    graph = placed(4326, name="road")
    graph.graph["crs"] = crs
    assert tso.Problem(graph, start="A").network.lengths == pytest.approx([METRES], rel=1e-4)


def test_without_pyproj_a_projection_is_a_plane_and_degrees_are_refused(monkeypatch, heard):
    utm, degrees = placed(32618), placed(4283)
    monkeypatch.setitem(sys.modules, "pyproj", None)
    assert "go unchecked" in heard(tso.Problem, utm, start="A", max_length=5)[1]
    with pytest.raises(tso.InputError, match="needs pyproj"):
        tso.Problem(degrees, start="A")


def two_positions(scale):
    graph = nx.Graph(free_travel=True)
    graph.add_node("A", x=0, y=0, lat=40.7, lon=-74)
    graph.add_node("B", x=0, y=METRES * scale, lat=40.71, lon=-74)
    return graph


@pytest.mark.parametrize("scale", [0.001, 3.28, 0.9])
def test_two_kinds_of_position_that_disagree_are_refused(scale):
    with pytest.raises(tso.InputError, match="both x and y, and lat and lon"):
        tso.Problem(two_positions(scale), start="A", max_length=5000)


def test_two_kinds_of_position_that_agree_are_metres(save):
    assert tso.Problem(two_positions(1.002), start="A", max_length=5000).network.unit == "m"
    twice = save("sites.csv", "id,X,Y,lat,lon\nA,-74,40.7,40.7,-74\nB,-74,40.71,40.71,-74\n")
    problem = tso.read_scenario(twice, start="A", end="B", max_length=5000).problem()
    assert route(problem, "A", "B").length == pytest.approx(METRES)


@pytest.mark.parametrize(
    "form", [lambda line: line, lambda line: line.wkt, lambda line: line.reverse().wkb_hex]
)
def test_a_shape_in_python_is_measured_as_it_is_exported(form):
    graph = nx.Graph([("a", "b", {"geometry": form(shapely.LineString([(0, 1), (3, 5), (6, 1)]))})])
    graph.add_nodes_from([("a", {"x": 0, "y": 0}), ("b", {"x": 6, "y": 0})])
    network = tso.Problem(graph, start="a").network
    assert network.lengths.tolist() == [12]
    assert network.lines(np.array([0]))[0].tolist() == [[0, 0], [0, 1], [3, 5], [6, 1], [6, 0]]


@pytest.mark.parametrize("seed", range(6))
def test_the_parts_of_a_line_may_come_in_any_order(save, seed):
    rng = np.random.default_rng(seed)
    points = np.c_[np.arange(9), rng.integers(0, 9, 9)]
    parts = [points[first : first + 3][:: rng.choice([1, -1])] for first in rng.permutation([0, 2, 4, 6])]
    nodes = save("n.csv", f"id,x,y\na,0,{points[0, 1]}\nb,8,{points[8, 1]}\n")
    graph = tso.read_network(save("r.csv", f'u,v,wkt\na,b,"{shapely.MultiLineString(parts)}"\n'), nodes=nodes)
    assert graph.edges["a", "b"]["length"] == pytest.approx(shapely.LineString(points).length)


def chain(*lengths):
    """Roads due north, each METRES long on the ground."""
    graph = nx.Graph((at, at + 1, {"length": length}) for at, length in enumerate(lengths))
    graph.add_nodes_from((at, {"lat": at / 100, "lon": 0}) for at in range(len(lengths) + 1))
    return graph


@pytest.mark.parametrize(
    ("length", "unit", "word"), [(1.2, "km", "kilometres"), (0.7, "mi", "miles"), (3700, "ft", "feet")]
)
def test_another_unit_is_recognized_and_fills_the_blanks(heard, length, unit, word):
    problem, said = heard(tso.Problem, chain(length, length, math.nan), start=0, max_length=3 * length)
    assert (
        problem.network.unit == unit
        and f"the lengths are {word}" in said
        and "edge 2 to 3 has no length" in said
    )
    assert problem.network.lengths[2] == pytest.approx(length, rel=0.08)


@pytest.mark.parametrize(
    ("lengths", "limits", "message"),
    [
        (
            (1.2, 1.2, 1.2),
            {"max_length": 2500},
            r"a range of 2500 limits nothing; if it is in metres, give 2\.5",
        ),
        ((0.01, 0.01), {"max_length": 2500}, "lengths are degrees"),
        ((0.01, 0.01), {"risk_per_distance": 1e-4}, "lengths are degrees"),
        ((9e4, 9e4, None), {"max_length": 2e5}, "edge 2 to 3 has no length, and its coordinates cannot"),
    ],
)
def test_lengths_that_would_make_a_plan_unsafe_are_refused(lengths, limits, message):
    with pytest.raises(tso.InputError, match=message):
        tso.Problem(chain(*lengths), start=0, **limits)
    assert tso.Problem(chain(*lengths), start=0).robots  # a job that does not count lengths goes on


def test_a_declared_unit_is_believed_and_checked(heard):
    graph = chain(1.2, 1.2)
    graph.graph["length_unit"] = "km"
    assert heard(tso.Problem, graph, start=0, max_length=2500)[1] == ""
    graph.graph["length_unit"] = "m"
    with pytest.raises(tso.InputError, match="said to be metres"):
        tso.Problem(graph, start=0, max_length=2500)


def test_one_length_that_is_shorter_than_the_straight_line_is_named(heard):
    said = heard(tso.Problem, chain(1200, 1.2, 1200), start=0, max_length=5000)[1]
    assert said == "edge 1 to 2 has a length of 1.2 m, but its ends are 1,112 m apart"


def test_degrees_taken_for_a_plane_do_not_pass_a_range_in_metres(save):
    sites = save("sites.csv", "id,x,y\na,5,52\nb,5.08,52.05\n")
    with pytest.raises(tso.InputError, match="add --crs EPSG:4326"):
        tso.read_scenario(sites, start="a", max_length=5000).problem()


def test_a_layout_is_pointed_out(save):
    nodes = save("n.csv", "id,x,y\na,0,0\nb,1,0\nc,1,1\n")
    graph = tso.read_network(save("r.csv", "u,v,length\na,b,40\nb,c,900\n"), nodes=nodes)
    assert any("drawing's layout" in note for note in graph.graph["notes"])


def test_blank_lengths_are_named_by_row(save, heard):
    roads = save("r.csv", "u,v,dist\nA,B,1200\nB,C,\nC,D,NaN\n")
    nodes = save("n.csv", NODES + "C,40.72,-74\nD,40.73,-74\n")
    assert "r.csv, row 3 and row 4, column 'dist'" in heard(tso.read_network, roads, nodes=nodes)[1]


def test_a_range_in_kilometres_is_put_into_the_networks_feet(save):
    team = save("team.csv", "start,Range (km)\nA,3\n")
    [robot] = tso.Scenario(network=placed(2263), team=team).problem().robots
    assert robot.max_length == pytest.approx(3000 / 0.3048)


def test_geojson_takes_a_length_only_if_it_is_named(layer):
    path = layer("r.geojson", ("LineString", [[0, 0], [0, 0.01]], {"length": "1.1 km", "secs": 90}))
    assert tso.read_network(path).edges["0", "1"]["length"] == pytest.approx(METRES)
    assert tso.read_network(path, columns={"length": "secs"}).edges["0", "1"]["length"] == 90


LINKS = "link_id,from_node_id,to_node_id,directed,length,geometry\n1,A,B,false,{},NaN\n2,B,C,NaN,NaN,\n"


@pytest.mark.parametrize(("unit", "length"), [("Kilometers", 1.2), ("yard", 1200 / 0.9144), ("NaN", 1200)])
def test_gmns_units_and_blanks(save, unit, length):
    save("town_node.csv", "node_id,x_coord,y_coord\nA,0,0\nB,0,0.01\nC,0,0.02\n")
    save("town_config.csv", f"Long_Length,crs\n{unit},4326\n")
    network = tso.Network.from_graph(tso.read_network(save("town_link.csv", LINKS.format(length))))
    assert dict(zip(network.edges.ids, network.lengths, strict=True)) == pytest.approx(
        {("A", "B", None): 1200, ("B", "A", None): 1200, ("B", "C", None): METRES}
    )


def test_gmns_refuses_a_unit_that_it_does_not_know(save):
    save("config.csv", "long_length\nleague\n")
    with pytest.raises(tso.InputError, match=r"'league' .* is no known unit"):
        tso.read_network(save("link.csv", LINKS.format(1)))
