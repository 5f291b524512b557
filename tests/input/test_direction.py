"""One-way conventions mean the same in every format, and in Python."""

import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import tso_framework as tso

pytestmark = pytest.mark.filterwarnings("ignore::tso_framework.errors.TsoWarning")
# The attributes of some roads, and which way each is open: > forward, < backward, = both, x neither.
CASES = [
    ("oneway", ["yes", "no", "-1", "reverse", None, "True", "false", "1", "0", "NaN"], ">=<<=>=>=="),
    ("ONEWAY", ["FT", "TF", "N", None, "B", "ft"], "><x==>"),
    ("oneway", ["F", "T", "B", None], "><=="),
    ("oneway", [None, "F"], "=>"),
    ("oneway", ["t", "f"], ">="),  # PostgreSQL's true and false
    ("One Way", ["Y", "N"], ">="),
    ("one_way", ["0", "1", "2", "-1"], "=>=<"),
    ("oneway", ["UNKNOWN", "YES", "NO", "REVERSED"], "=>=<"),
    ("junction", ["roundabout", "circular", "yes"], ">>="),
    ("highway", ["motorway", "motorway_link", "primary"], ">>="),
    ("highway oneway", [("motorway", "no"), ("motorway", "-1")], "=<"),
    ("cost reverse_cost", [(1, 1), (1, -1), (-1, 1), (-1, -1), (1, 1e6), (1e9, 2), (1, None)], "=><x><>"),
    ("cost reverse_cost oneway", [(1, -1, "no"), (1, 1, "yes")], ">>"),
]


def open_ways(graph, ends):
    arcs = tso.Problem(graph, start=ends[0][0]).trips[0].travel.arcs
    ids = list(graph)
    moves = {(ids[tail], ids[head]) for tail, head in zip(arcs.tail, arcs.head, strict=True)}
    return "".join("x<>="[2 * ((one, other) in moves) + ((other, one) in moves)] for one, other in ends)


def records(names, values):
    names = names.split() if isinstance(values[0], tuple) else [names]
    return [dict(zip(names, value if isinstance(value, tuple) else [value], strict=True)) for value in values]


def numbered(count):
    return [(str(2 * road), str(2 * road + 1)) for road in range(count)]


@pytest.mark.parametrize(("names", "values", "ways"), CASES)
def test_in_a_table(tmp_path, names, values, ways):
    ends = numbered(len(ways))
    rows = [{"u": u, "v": v} | data for (u, v), data in zip(ends, records(names, values), strict=True)]
    pd.DataFrame(rows).to_csv(tmp_path / "roads.csv", index=False)
    assert open_ways(tso.read_network(tmp_path / "roads.csv"), ends) == ways


@pytest.mark.parametrize(("names", "values", "ways"), CASES)
def test_in_geojson(layer, names, values, ways):
    lines = [
        ("LineString", [[0, road], [0.5, road]], data) for road, data in enumerate(records(names, values))
    ]
    graph = tso.read_network(layer("roads.geojson", *lines))
    at = {(data["x"], data["y"]): node for node, data in graph.nodes(data=True)}
    assert open_ways(graph, [(at[0, road], at[0.5, road]) for road in range(len(ways))]) == ways


@pytest.mark.parametrize(("names", "values", "ways"), CASES)
def test_in_a_directed_file_an_edge_is_turned_or_closed_but_gains_no_way_back(save, names, values, ways):
    ends = numbered(len(ways))
    saved = nx.DiGraph((*pair, data) for pair, data in zip(ends, records(names, values), strict=True))
    graph = tso.read_network(save("g.json", nx.node_link_data(saved, edges="edges")))
    assert open_ways(graph, ends) == ways.replace("=", ">")


@pytest.mark.parametrize("values", [["2"], ["maybe"], ["W"], ["yes", "F"]])
def test_an_unknown_or_ambiguous_code_is_an_error(save, layer, values):
    table = "u,v,oneway\n" + "".join(f"{at},x,{value}\n" for at, value in enumerate(values))
    with pytest.raises(tso.InputError, match=rf"row {len(values) + 1}, column 'oneway': '{values[-1]}'"):
        tso.read_network(save("roads.csv", table))
    lines = [("LineString", [[0, at], [1, at]], {"oneway": value}) for at, value in enumerate(values)]
    with pytest.raises(tso.InputError, match=f"feature {len(values)}, column 'oneway'"):
        tso.read_network(layer("roads.geojson", *lines))


def test_graphml_does_not_take_an_unknown_boolean_for_false(save):
    text = '<graphml><key id="k" attr.name="{}" attr.type="boolean"/><graph edgedefault="{}"><node id="a"/>'
    text += '<node id="b"/><edge source="a" target="b"><data key="k">yes</data></edge></graph></graphml>'
    assert tso.read_network(save("g.graphml", text.format("no_go", "directed"))).edges["a", "b"]["no_go"]
    with pytest.raises(tso.InputError, match="edgedefault must be directed or undirected"):
        tso.read_network(save("g.graphml", text.format("oneway", "one-way")))


def test_each_direction_has_its_own_cost_when_that_is_the_length(save):
    path = save("ways.csv", "source,target,cost,reverse_cost\na,b,1,5\nb,c,-1,2\nc,d,3,3\n")
    graph = tso.read_network(path, columns={"length": "cost"})
    assert {(u, v): length for u, v, length in graph.edges(data="length")} == {
        **{("a", "b"): 1, ("b", "a"): 5, ("c", "b"): 2},
        **{("c", "d"): 3, ("d", "c"): 3},
    }


def test_a_length_in_degrees_gives_way_to_one_in_metres(save, heard):
    path = save("ways.csv", "source,target,length,length_m\n1,2,0.012,900\n")
    assert tso.read_network(path).edges["1", "2"]["length"] == 900
    graph, said = heard(tso.read_network, save("ways.csv", "source,target,length,length_m\n1,2,0.9,900\n"))
    assert graph.edges["1", "2"]["length"] == 0.9 and "--column length=length_m" in said


def test_gmns_takes_dir_flag_for_the_shape_alone(save):
    links = "link_id,from_node_id,to_node_id,{}dir_flag\n1,a,b,{}-1\n2,c,d,{}0\n"
    ends = [("a", "b"), ("c", "d")]
    assert (
        open_ways(tso.read_network(save("link.csv", links.format("directed,", "TRUE,", "1,"))), ends) == ">>"
    )
    assert open_ways(tso.read_network(save("link.csv", links.format("", "", ""))), ends) == ">="


@pytest.mark.parametrize(
    ("mark", "ways"),
    [
        (mark, "=")
        for mark in ("False", "no", "0", "", "nan", math.nan, np.float32("nan"), pd.NA, None, np.False_)
    ]
    + [(mark, "x") for mark in ("True", " yes", 1, np.True_, [False, True])],
)
def test_a_closure_in_python_means_what_it_says(mark, ways):
    assert open_ways(nx.Graph([("a", "b", {"no_go": mark})], free_travel="False"), [("a", "b")]) == ways


def test_an_unknown_closure_in_python_is_an_error():
    with pytest.raises(tso.InputError, match="edge 'a' to 'b': no_go must be true or false, not 'seasonal'"):
        tso.Problem(nx.Graph([("a", "b", {"no_go": "seasonal"})]), start="a")


@pytest.mark.parametrize(("hazard", "before"), [("0.25", 0.25), (math.nan, 0), ("nan", 0)])
def test_a_hazard_in_python_may_be_text_or_missing(layer, hazard, before):
    graph = nx.Graph([("a", "b", {"hazard": hazard, "length": "4", "geometry": math.nan})])
    graph.add_nodes_from([("a", {"x": "0", "y": "0"}), ("b", {"x": "4", "y": "0"})])
    path = layer("h.geojson", ("Point", [2, 0], {"radius": 1, "loss_rate": 0.1}))
    assert tso.read_network(graph, hazards=path).edges["a", "b"]["hazard"] == pytest.approx(before + 0.2)


def test_marks_that_the_graph_overrules_are_pointed_out(heard):
    assert "undirected" in heard(tso.Problem, nx.Graph([(0, 1, {"oneway": "True"})]), start=0)[1]
    assert "against its direction" in heard(tso.Problem, nx.DiGraph([(0, 1, {"oneway": -1})]), start=0)[1]
    assert (
        heard(tso.Problem, nx.Graph([(0, 1, {"oneway": "False"}), (1, 2, {"oneway": math.nan})]), start=0)[1]
        == ""
    )
