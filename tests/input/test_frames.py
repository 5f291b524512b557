"""Tables and shapes in memory go in as their files do, and results come out as tables."""

import datetime
import math
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely

import tso_framework as tso

pytestmark = pytest.mark.filterwarnings("ignore::tso_framework.errors.TsoWarning")
EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def gpd():
    return pytest.importorskip("geopandas")


def notes(graph):
    return "\n".join(graph.graph["notes"])


def survival(graph, *nodes):
    problem = tso.Problem(graph, start=nodes[0], end=nodes[-1], revisit=True)
    return tso.evaluate(problem, [nodes]).plan.expected_survivors


@pytest.mark.parametrize("name", ["sites/sites.csv", "teams/roads.csv", "sensing/stations.csv"])
def test_a_table_is_read_as_its_file_is(name):
    table = pd.read_csv(path := EXAMPLES / name)
    before, graph, from_file = table.copy(), tso.read_network(table), tso.read_network(path)
    assert dict(graph.nodes(data=True)) == dict(from_file.nodes(data=True))
    assert list(graph.edges(data=True)) == list(from_file.edges(data=True))
    assert notes(graph) == notes(from_file).replace(path.name, "the network") and table.equals(before)


def test_ids_keep_their_type_and_come_from_the_index():
    table = pd.DataFrame({"x": [0, 1, 2], "y": 0, "Score": pd.array([5, None, 7], dtype="Int64")})
    assert dict(tso.read_network(table).nodes(data="reward")) == {0: 5, 1: None, 2: 7}
    assert list(tso.read_network(table.iloc[1:])) == [1, 2]
    assert list(tso.read_network(table.set_axis(["7", "8", "9"]))) == ["7", "8", "9"]
    roads = pd.DataFrame({"From": [0, 1], "To": [1, 2], "Length (km)": [1.5, 2]})
    graph = tso.read_network(roads, nodes=table)
    assert list(graph.edges(data="length")) == [(0, 1, 1500), (1, 2, 2000)] and graph.nodes[2]["reward"] == 7


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (
            {"path": pd.DataFrame({"u": 1, "v": [2, 3], "survival": [1, 87]}, [4, 9])},
            "row 9, column 'survival'",
        ),
        ({"path": pd.DataFrame({"id": "a", "x": [1, 2], "y": 0}, [0, 0])}, "'a' is a duplicate"),
        ({"path": pd.DataFrame()}, "the table is empty"),
        ({"path": np.array([[0, -3], [1, 0]])}, "row 0, column '1': -3 is negative"),
        ({"path": np.zeros((5, 2))}, "put positions in a DataFrame"),
        ({"path": {"a": 1}}, "not dict"),
        (
            {"path": [shapely.Point(0, 0)], "hazards": shapely.box(0, 0, 1, 1)},
            "pairs of a shape and its loss",
        ),
        ({"path": [shapely.Point(0, 0)], "no_go": 5}, "not int"),
    ],
)
def test_bad_data_is_named(job, message):
    with pytest.raises(tso.InputError, match=message):
        tso.read_network(**job)


def test_matrices(save):
    lengths = np.array([[0, 2, np.nan], [7, 0, 1], [3, -1, 0]])
    expected = np.where(lengths >= 0, lengths, math.inf)
    labelled = pd.DataFrame(lengths, list("abc"), list("abc"))
    as_saved = pd.read_csv(save("m.csv", labelled.to_csv(index_label="place")))
    for given, ids in [(lengths, [0, 1, 2]), (labelled[["c", "a", "b"]], "abc"), (as_saved, "abc")]:
        graph = tso.read_network(given)
        assert list(graph) == list(ids) and np.array_equal(graph.graph["length"], expected)
    timed = tso.read_network(labelled.rename_axis(columns="Travel time (min)"))
    assert np.array_equal(timed.graph["travel_time"], 60 * expected)
    assert tso.read_network(np.array([[1, 0.9], [0.9, 1]]))[0][1] == {"survival": 0.9}


def test_shapes_on_a_plane():
    points = [shapely.Point(0, 0), shapely.Point(10, 0), shapely.Point(0, 10)]
    circles = pd.DataFrame({"x": [8], "y": [0], "radius": [1], "loss_rate": [0.5]})
    hazards = [(shapely.box(2, -1, 5, 1), 0.1), circles]
    graph = tso.read_network(points, hazards=hazards, no_go=shapely.box(-1, 4, 1, 5), targets=points[1:])
    assert survival(graph, 0, 1) == pytest.approx(math.exp(-1.3)) and graph.graph["hazard"][0, 2] == math.inf
    assert graph.graph["targets"] == {0: {"x": 10, "y": 0}, 1: {"x": 0, "y": 10}}


def test_lines_on_a_plane(gpd):
    lines = [shapely.LineString([(-5, 0), (0, 0), (200, 0)]), shapely.LineString([(0, 0), (0, 7)])]
    graph = tso.read_network(gpd.GeoDataFrame(geometry=lines))
    assert sorted(length for *_, length in graph.edges(data="length")) == [5, 7, 200]
    assert "crs" not in graph.graph and list(graph) == [0, 1, 2, 3]


def test_geodataframes_in_any_system_are_read_as_their_files_are(gpd):
    roads, hazards = (EXAMPLES / "patrol" / name for name in ("roads.geojson", "hazards.geojson"))
    layers = gpd.read_file(roads).to_crs(32633), gpd.read_file(hazards).to_crs(3857)
    graphs = tso.read_network(layers[0], hazards=layers[1]), tso.read_network(roads, hazards=hazards)
    one, other = (
        np.array([[data["length"], data["hazard"], "no_go" in data] for *_, data in graph.edges(data=True)])
        for graph in graphs
    )
    assert list(graphs[0]) == list(graphs[1]) and one == pytest.approx(other, abs=1e-5) and one[:, 2].any()
    everything = shapely.box(*layers[0].total_bounds).buffer(5)
    assert all(closed for *_, closed in tso.read_network(layers[0], no_go=everything).edges(data="no_go"))


@pytest.fixture
def streets():
    """A graph as OSMnx makes it: a two-way street that bends, and a one-way street back."""
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from([(10**10, {"x": 8.0, "y": 47.0}), (7, {"x": 8.01, "y": 47.0})], street_count=2)
    bent = shapely.LineString([(8, 47), (8.005, 47.002), (8.01, 47)])
    street = {"osmid": [1, 2], "oneway": False, "length": np.float64(879), "name": ["High St", "Low St"]}
    graph.add_edge(10**10, 7, geometry=bent, reversed=False, travel_time=60.0, **street)
    graph.add_edge(7, 10**10, geometry=bent.reverse(), reversed=True, travel_time=60.0, **street)
    graph.add_edge(7, 10**10, osmid=3, oneway=True, length=758.0, travel_time=20.0, reversed=False)
    return graph


def test_what_osmnx_makes(gpd, streets):
    straight = shapely.LineString([(8.01, 47), (8, 47)])
    rows = [
        {"u": u, "v": v, "key": k, "geometry": straight} | data
        for u, v, k, data in streets.edges(keys=True, data=True)
    ]
    edges = gpd.GeoDataFrame(rows, crs=4326).set_index(["u", "v", "key"])
    well = gpd.GeoDataFrame({"reward": [5]}, ["well"], geometry=[shapely.Point(8.01, 47.0001)], crs=4326)
    for given in streets, edges:
        graph = tso.read_network(given, sites=well.to_crs(32632))
        problem = tso.Problem(graph, start=10**10, max_duration=80)
        assert len(problem.network.streets) == 2 and graph.graph["sites"] == {"well": 7}
        assert problem.reachable_reward == 5
    job = tso.Scenario(network=edges, start=10**10, max_duration=80)
    job.problem()
    unused = [note for note in job.notes if "not used" in note]
    assert unused and not any(f"'{end}'" in note for note in unused for end in "uv")


def test_a_team_and_times_in_tables():
    sites = pd.DataFrame(
        {"id": [1, 2], "lat": [47, 47.01], "lon": 8, "Hover": pd.to_timedelta([None, "2min"])}
    )
    sites["Opens"] = [None, datetime.time(9, 30)]
    team = pd.DataFrame({"Start": [1], "Speed (km/h)": [36], "Endurance (min)": [45]})
    problem = tso.Scenario(network=sites, team=team, start_time="09:00").problem()
    plan = tso.evaluate(problem, [[1, 2, 1]]).plan
    steps = tso.to_frame(problem, plan)
    assert steps.node.tolist() == [1, 2, 1] and steps.lat.tolist() == [47, 47.01, 47]
    assert steps.loc[1, ["arrive", "work", "leave"]].tolist() == pytest.approx([111.2, 1800, 1920], abs=0.1)
    assert tso.to_frame(problem, plan, "routes").duration.tolist() == pytest.approx([2031.2], abs=0.1)


def test_results_as_tables(gpd, streets):
    problem = tso.Problem(streets, start=7, end=tso.ANYWHERE, robots=2, risk_per_distance=1e-4, reward="edge")
    there = tso.Route(problem.robots[0], [7, 10**10], [0], [1, 1], [0, 0])
    plan = tso.evaluate(problem, [there, [7]]).plan
    reach = tso.to_frame(problem, plan, "reach")
    assert reach.probability.tolist() == pytest.approx([math.exp(-0.0879), 0])
    assert reach.key.tolist() == [0, 1] and reach.reason[1] == "not chosen"
    lines = tso.to_frame(problem, plan, "lines")
    assert lines.crs == "EPSG:4326" and lines["length"].tolist() == [879, 0]
    assert lines.geometry.tolist() == [streets[7][10**10][0]["geometry"], shapely.Point(8.01, 47)]
    simulation = tso.simulate(problem, plan, runs=50)
    assert simulation.to_frame().reward.mean() == simulation.mean
    run = tso.SweepRun(robots=2, min_survival=0.5, seed=0, plan=plan, efficient=True)
    assert tso.Sweep((run,)).to_frame().value.tolist() == [plan.value]


def test_a_line_follows_its_bends(gpd):
    wall = shapely.box(4, -3, 6, 9)
    graph = tso.read_network([shapely.Point(0, 0), shapely.Point(10, 0)], no_go=wall, avoid=True)
    problem = tso.Problem(graph, start=0, end=1)
    (line,) = tso.to_frame(problem, tso.evaluate(problem, [[0, 1]]).plan, "lines").geometry
    assert line.length == pytest.approx(12, rel=1e-3) and not line.crosses(wall)


def test_targets_as_a_table():
    graph = tso.read_network([shapely.Point(0, 0), shapely.Point(9, 0)], targets=[shapely.Point(9, 1)])
    options = {"targets": {"radius": 2, "detection": 0.5}}
    problem = tso.Scenario(network=graph, start=0, max_length=99, reward="targets", options=options).problem()
    found = tso.to_frame(problem, tso.evaluate(problem, [[0, 1, 0]]).plan, "targets")
    assert found[["target", "probability"]].to_numpy().tolist() == [[0, 0.5]]


def test_pandas_is_optional():
    program = """
import sys
sys.modules["pandas"] = None
import numpy, tso_framework as tso
problem = tso.Problem(tso.read_network(1 - numpy.eye(2)), start=0)
tso.to_frame(problem, tso.evaluate(problem, [[0, 1, 0]]).plan)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "InputError: this table needs pandas" in done.stderr


@pytest.mark.parametrize(
    ("header", "cell"), [("loss_rate", "0.2/km"), ("loss_rate", "0,2 per km"), ("loss_rate_per_km", "2e-4/m")]
)
def test_a_loss_rate_may_have_its_own_unit(streets, header, cell):
    def risks(**rate):
        zones = pd.DataFrame({"lat": [47], "lon": 8, "radius": 300, **rate})
        return [risk for *_, risk in tso.read_network(streets, hazards=zones).edges(data="hazard")]

    assert risks(**{header: cell}) == pytest.approx(risks(loss_rate=2e-4))
    assert min(risks(loss_rate=2e-4)) > 0


def test_columns_do_not_pretend_to_rename_the_attributes_of_a_graph(streets):
    with pytest.raises(tso.InputError, match="copy its attribute 'length' to 'reward'"):
        tso.read_network(streets, columns={"reward": "length"})
