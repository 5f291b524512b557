"""Stops part of the way along a road, ends that nearly meet, and the antimeridian."""

import json
import math
import re

import networkx as nx
import numpy as np
import pyproj
import pytest
import shapely
from click.testing import CliRunner

import tso_framework as tso
from tso_framework.cli import main

STEP = 111.19508  # metres in a thousandth of a degree, on the equator
ROAD = [[0, 0], [0.004, 0], [0.01, 0]]


def figures(problem, *nodes):
    plan = tso.evaluate(problem, [list(nodes)]).plan
    return plan.value, plan.routes[0].length, plan.routes[0].survival


@pytest.mark.parametrize("oneway", ["no", "yes"])
def test_the_pieces_of_a_road_share_its_length_reward_and_risk(layer, save, oneway):
    other = ("LineString", [[0.01, 0], [0.01, 0.001]], {"oneway": "yes", "survival": 1, "air": 1})
    roads = layer("r.geojson", ("LineString", ROAD, {"survival": 0.5, "air": 0.8, "oneway": oneway}), other)
    sites = save("s.csv", "id,lat,lon,reward\nwell,0.0001,0.007,5\nbarn,0,0.002,2\nshed,-0.0001,0.007,1\n")
    team = [{"start": "0", "end": "1", "min_survival": 0.1, "survival_column": "air"}]
    scenario = tso.read_scenario(roads, sites=sites, snap="road", team=team)
    assert figures(scenario.problem(), "0", "barn", "well", "1") == pytest.approx(
        (2 * 0.8**0.2 + 6 * 0.8**0.7, 10 * STEP, 0.8)
    )
    patrol = scenario.problem(reward="edge", robots=[tso.Robot("0", "1")])
    assert (len(patrol.items), patrol.increments.sum()) == (4, pytest.approx(2))
    assert figures(patrol, "0", "barn", "well", "1")[2] == pytest.approx(0.5)
    assert scenario.graph.has_edge("well", "barn") == (oneway == "no")


def test_a_hazard_falls_on_the_piece_that_it_touches(layer):
    hazards = layer("h.geojson", ("Point", [0.009, 0], {"radius": 20, "no_go": True}))
    roads = layer("r.geojson", ("LineString", ROAD, {}))
    scenario = tso.read_scenario(
        roads, hazards=hazards, snap="road", start="0", end="0.0002,0.005", max_length=900
    )
    assert figures(scenario.problem(), "0", "0.0002N0.005E")[1:] == pytest.approx((5 * STEP, 1))
    assert figures(scenario.problem(end="0,0.003"), "0", "0N0.003E")[1] == pytest.approx(3 * STEP)


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph, nx.DiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("seed", range(3))
def test_each_site_gets_the_nearest_point_of_any_road(save, kind, seed):
    rng, graph = np.random.default_rng(seed), kind()
    xy, sites = rng.uniform(0, 100, (6, 2)), rng.uniform(0, 100, (9, 2))
    graph.add_nodes_from((node, {"x": x, "y": y}) for node, (x, y) in enumerate(xy.tolist()))
    lines = []
    for tail, head in [(0, 1), (1, 2), (2, 3), (4, 3), (5, 5)]:
        lines.append(shapely.LineString([xy[tail], *rng.uniform(0, 100, (2, 2)), xy[head]]))
        graph.add_edge(tail, head, geometry=lines[-1], oneway=tail == head and graph.is_directed())
        if graph.is_directed() and tail != head:
            graph.add_edge(head, tail, geometry=lines[-1].reverse(), oneway=False)
    table = save("s.csv", "id,x,y\n" + "".join(f"s{at},{x},{y}\n" for at, (x, y) in enumerate(sites)))
    cut = tso.read_network(graph, sites=table, snap="road")
    network, everything = tso.Network.from_graph(cut), shapely.MultiLineString(lines)
    for at, site in enumerate(sites):
        node = cut.nodes[cut.graph["sites"][f"s{at}"]]
        assert math.dist((node["x"], node["y"]), site) == pytest.approx(
            shapely.Point(site).distance(everything)
        )
    assert network.streets.column("length").sum() == pytest.approx(everything.length)


def test_a_road_is_cut_in_a_projection_that_is_measured_on_the_globe():
    move, graph = (
        pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform,
        nx.Graph([(0, 1)], crs=3857),
    )
    graph.add_nodes_from((node, dict(zip("xy", move(10, 60 + node / 100), strict=True))) for node in (0, 1))
    problem = tso.Scenario(network=graph, snap="road", start="60.004,10.001", end=0, max_length=900).problem()
    assert figures(problem, "60.004N10.001E", 0)[1] == pytest.approx(4 * STEP)


def test_a_saved_plan_finds_its_stops_again(layer, tmp_path):
    roads, plan = str(layer("r.geojson", ("LineString", ROAD, {}))), str(tmp_path / "plan.json")

    def run(*words):
        result = CliRunner().invoke(main, list(words), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.output

    job = [
        "--start",
        "0,0.003",
        "--end",
        "anywhere",
        "--max-length",
        "1500",
        "--revisit",
        "--oracle",
        "exact",
    ]
    run("solve", roads, *job, "--snap", "road", "--no-improve", "-o", plan)
    run("replan", roads, plan, "--steps", "1=1", "--oracle", "exact", "--no-improve", "-o", f"{plan}2")
    assert "Upper bound" in run("evaluate", roads, plan) and "keep every rule" in run(
        "evaluate", roads, f"{plan}2"
    )


def test_without_snapping_to_roads_there_is_a_hint(layer, save):
    roads, sites = layer("r.geojson", ("LineString", ROAD, {})), save("s.csv", "id,lat,lon\nw,0.0001,0.004\n")
    scenario = tso.read_scenario(roads, sites=sites, start="0,0.007", max_length=1)
    scenario.problem()
    assert len([note for note in scenario.notes if "--snap road" in note]) == 2


@pytest.mark.parametrize("oneway", ["no", "yes"])
@pytest.mark.parametrize(
    ("branch", "streets"),
    [
        ([[0.0100001, 0], [0.012, 0]], 2),
        ([[0.006, 0.000005], [0.006, 0.002]], 3),
        ([[0.006, 0], [0.006, 0.002]], 3),
    ],
    ids=["end to end", "short of a side", "on a side"],
)
def test_a_gap_is_reported_with_a_tolerance_that_joins_it(layer, branch, streets, oneway):
    roads = layer("r.geojson", ("LineString", ROAD, {"oneway": oneway}), ("LineString", branch, {}))
    apart = tso.read_network(roads)
    [tolerance] = re.findall(r"--join (\S+) joins", "\n".join(apart.graph["notes"]))
    joined = tso.read_network(roads, join=float(tolerance))
    problem = tso.Problem(joined, start="0", end=tso.ANYWHERE, revisit=True, reward="edge")
    assert (len(problem.items), problem.reachable_reward) == (streets, pytest.approx(2))
    drawn = sum(shapely.LineString(line).length for line in problem.network.lines(np.arange(joined.size())))
    assert problem.network.lengths.sum() == pytest.approx(1000 * STEP * drawn, rel=1e-7)
    assert not any("nearly" in note for note in joined.graph["notes"])


def test_a_bridge_is_no_gap(layer):
    roads = layer(
        "r.geojson", ("LineString", ROAD, {}), ("LineString", [[0.006, -0.001], [0.006, 0.001]], {})
    )
    assert not nx.is_connected(tso.read_network(roads, join=5))


@pytest.mark.parametrize(
    "lines",
    [
        [[[179.99, 0], [180, 0]], [[-180, 0], [-179.99, 0]]],
        [[[179.99, 0], [180.004, 0]], [[-179.996, 0], [-179.99, 0]]],
        [[[179.99, 0], [-179.99, 0]]],
    ],
)
@pytest.mark.parametrize("sides", [(179.999, -179.999), (179.999, 180.001), (-180.001, -179.999)])
def test_the_antimeridian_cuts_nothing(layer, tmp_path, lines, sides):
    ring = [[sides[0], -1], [sides[1], -1], [sides[1], 1], [sides[0], 1], [sides[0], -1]]
    scenario = tso.read_scenario(
        layer("r.geojson", ("MultiLineString", lines, {})),
        hazards=layer("h.geojson", ("Polygon", [ring], {"loss_rate": 1e-3})),
        **{"start": "0,179.99", "end": "0.0001,-179.995", "max_length": 1e4, "snap": "road"},
    )
    problem = scenario.problem()
    plan = problem.plan([problem.trips[0].safest])
    assert (plan.routes[0].length, plan.routes[0].survival) == pytest.approx(
        (15 * STEP, math.exp(-2e-3 * STEP))
    )
    [path] = tso.export_plan(plan, tmp_path / "a.geojson", problem)
    exported = shapely.geometry.shape(json.loads(path.read_text())["features"][0]["geometry"])
    assert exported.length == pytest.approx(0.015)


def test_a_few_stray_shapes_are_counted_and_can_be_ignored(save, layer):
    nodes = save("nodes.csv", "id,lon,lat\na,8,47\nb,8.01,47\nc,8,47.01\n")
    roads = save("roads.csv", 'u,v,length,wkt\na,b,760,"LINESTRING (9 48, 9.01 48)"\nb,c,1350,\nc,a,1112,\n')
    fire = layer("fire.geojson", ("Point", [8.005, 47], {"radius": 100, "loss_rate": 1e-3}))
    with pytest.raises(tso.InputError, match=r"far from its nodes.*1 of 3 edges.*--column geometry="):
        tso.read_network(roads, nodes=nodes, hazards=fire)
    graph = tso.read_network(roads, nodes=nodes, hazards=fire, columns={"geometry": ""})
    assert graph.edges["a", "b"]["hazard"] == pytest.approx(0.2, rel=0.01)
