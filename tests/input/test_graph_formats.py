"""GraphML, node-link JSON, GeoJSON and GMNS."""

import math

import networkx as nx
import pytest

import tso_framework as tso
from tso_framework.extend.registry import Registry, registry

STEP = 111.19508  # metres in a thousandth of a degree, on the equator


def streets(graph):
    return len(tso.Network.from_graph(graph).streets)


def graphml(body):
    return f'<graphml>\n<key id="s" for="edge" attr.name="survival"/>\n<graph>\n{body}\n</graph></graphml>'


@pytest.mark.parametrize("crs", ["epsg:4326", "{'init': 'epsg:4326'}", "+proj=longlat +ellps=WGS84"])
def test_graphml_as_osmnx_saves_it(tmp_path, crs):
    saved = nx.MultiDiGraph(crs=crs, mission="ignored")
    saved.add_nodes_from([(1, {"x": "0.0", "y": "0.0"}), (2, {"x": "0.001", "y": "0.0"})])
    bend = "LINESTRING (0 0, 0.0005 0.0005, 0.001 0)"
    for tail, head, way, length, oneway, more in [
        (1, 2, "7", "111.2", "False", {}),
        (2, 1, "7", "111.2", "False", {}),
        (1, 2, "[8, 9]", "157.3", "[False, True]", {"geometry": bend}),
        (2, 2, "5", "40", "False", {"reversed": "False"}),
        (2, 2, "5", "40", "False", {"reversed": "True"}),
    ]:
        saved.add_edge(tail, head, osmid=way, length=length, oneway=oneway, **more)
    nx.write_graphml(saved, tmp_path / "town.graphml")
    graph = tso.read_network(tmp_path / "town.graphml")
    assert (graph.number_of_edges(), streets(graph)) == (5, 3)
    assert graph.edges["1", "2", 1]["length"] == 157.3
    assert graph.edges["1", "2", 1]["geometry"][1] == (0.0005, 0.0005)
    assert tso.Network.from_graph(graph).coordinates.geographic and "mission" not in graph.graph


def test_graphml_defaults_mixed_directions_and_declared_encoding(save):
    text = """<?xml version="1.0" encoding="ISO-8859-2"?><graphml>
    <key id="p" for="edge" attr.name="P safe"><default>0.5</default></key><graph edgedefault="directed">
    <node id="ł"/><node id="b"/><edge source="ł" target="b" directed="false"/>
    <edge source="b" target="b"><data key="p">0.9</data></edge></graph></graphml>"""
    graph = tso.read_network(save("g.xml", text.encode("iso-8859-2")), columns={"survival": "P safe"})
    assert list(graph.edges(data="survival")) == [("ł", "b", 0.5), ("b", "ł", 0.5), ("b", "b", 0.9)]


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("edges", ["edges", "links"])
def test_node_link_json_reads_back(save, kind, edges):
    saved = kind()
    saved.add_node((0, 1), reward=2.0, colour="red")
    saved.add_edges_from(
        [((0, 1), 5, {"survival": 0.9}), (5, "c", {"length": 2.0}), (5, "c", {"length": 3.0})]
    )
    document = nx.node_link_data(saved, edges=edges)
    assert nx.utils.graphs_equal(_bare(tso.read_network(save("g.json", document))), saved)


def _bare(graph):
    graph.graph.clear()
    return graph


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("g.graphml", graphml('<node id="a"/>')[:-12], "line 5: bad XML: the file is cut short"),
        ("g.graphml", graphml("<node/>"), "line 4: <node> has no 'id'"),
        ("g.graphml", graphml('<node id="a"/>\n<node id="a"/>'), "line 5: node 'a' is a duplicate"),
        ("g.graphml", graphml('<node id="abc"/><edge source="abc" target="abd"/>'), "did you mean 'abc'"),
        (
            "g.graphml",
            graphml('<node id="a"/>\n<edge source="a" target="a"><data key="s">2</data></edge>'),
            "line 5, column 'survival': '2' is not between 0 and 1",
        ),
        ("g.graphml", '<!DOCTYPE g [<!ENTITY a "b">]>' + graphml('<node id="&a;"/>'), "never expanded"),
        ("g.graphml", '<!DOCTYPE g [<!ENTITY a SYSTEM "other.txt">]>' + graphml("&a;"), "never expanded"),
        ("g.graphml", graphml("<a>" * 99), "levels of nesting"),
        ("g.graphml", graphml(""), "has no nodes"),
        ("g.osm", '<?xml version="1.0"?><osm/>', "not GraphML"),
        ("g.json", '{"nodes": [{"id": 1}], "edges": [{"sou', "cut short"),
        ("g.json", '{"nodes": [{"id": 1}], "edges": [{"source": 1}]}', r"edges\[0\]: the target must be"),
        ("g.json", '{"nodes": [{"id": 1, "reward": NaN}], "edges": []}', "nan is not a finite number"),
        ("g.json", '{"nodes":' + "[" * 100 + "]" * 100 + "}", "levels of nesting"),
        ("g.json", "[" * 100_000, "levels of nesting"),
        ("g.json", '{"format": "tso-plan/1"}', "neither GeoJSON nor a graph"),
        ("g.geojson", '{"type": "LineString", "coordinates": [[1, 2]]}', "feature 1: a shape needs 2"),
        ("g.geojson", '{"type": "LineString", "coordinates": [[5e5, 4e6], [1, 2]]}', "--crs"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_files_name_the_place(save, name, content, message):
    with pytest.raises(tso.InputError, match=f"{name}.*{message}"):
        tso.read_network(save(name, content))


def test_geojson_is_split_at_shared_vertices(layer):
    path = layer(
        "roads.geojson",
        ("LineString", [[0, 0], [0.001, 0], [0.002, 0], [0.004, 0]], {"survival": 0.81, "reward": 8}),
        ("MultiLineString", [[[0.002, 0.001, 35], [0.002, 0, 35]]], {"oneway": "-1"}),
        ("LineString", [[0.003, -0.001], [0.003, 0.001]], {"bridge": "yes"}),
        ("Point", [0, 0], {"name": "depot"}),
    )
    graph = tso.read_network(path)
    assert (len(graph), streets(graph)) == (6, 4)
    [(_, junction, first)] = graph.out_edges("depot", data=True)
    assert [first[name] for name in ("length", "survival", "reward")] == pytest.approx([2 * STEP, 0.9, 4])
    assert (graph.out_degree(junction), graph.in_degree(junction)) == (3, 2)
    scenario = tso.read_scenario(path, start="depot", max_length=1e3, risk_per_distance=0)
    scenario.problem()
    assert "2 of 6 nodes are not connected to any start" in scenario.notes[-1]


def test_geojson_counts_a_stretch_drawn_twice_once(layer):
    line = [[0, 0], [0.001, 0], [0.001, 0.001]]
    graph = tso.read_network(layer("roads.json", ("LineString", line, {}), ("LineString", line[::-1], {})))
    assert [length for *_, length in graph.edges(data="length")] == pytest.approx([2 * STEP])


def test_projected_geojson_is_measured_on_the_ground(layer):
    pytest.importorskip("pyproj")
    north = 6378137 * math.log(math.tan(math.radians(75)))  # at 60 degrees, Web Mercator doubles lengths
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    graph = tso.read_network(layer("r.geojson", ("LineString", [[0, north], [200, north]], {}), crs=crs))
    assert graph.edges["0", "1"]["length"] == pytest.approx(100, rel=0.005)


def test_geojson_points_are_sites(layer):
    graph = tso.read_network(
        layer("s.geojson", ("Point", [1, 2], {"id": 7, "Score": 3}), ("Point", [1, 3], {"id": 8}))
    )
    assert graph.graph["free_travel"]
    assert graph.nodes["7"] == {"lon": 1, "lat": 2, "reward": 3}


def test_gmns_reads_the_files_beside_it(save):
    save("node.csv", "node_id,x_coord,y_coord\n1,0,0\n2,0.001,0\n3,0.002,0\n")
    save("config.csv", "dataset_name,long_length,crs\ntown,mile,4326\n")
    save("geometry.csv", 'geometry_id,geometry\n9,"LINESTRING (0.001 0, 0.001 0.001, 0.002 0)"\n')
    links = "link_id,from_node_id,to_node_id,directed,length,geometry_id\n"
    links += "1,1,2,1,0.1,\n2,2,1,1,0.1,\n3,2,3,0,0.2,9\n4,3,1,1,0.3,\n"
    graph = tso.read_network(save("link.csv", links))
    assert (graph.number_of_edges(), streets(graph), graph.graph["crs"]) == (5, 3, "EPSG:4326")
    assert graph.edges["1", "2"]["length"] == pytest.approx(160.9344)
    assert len(graph.edges["3", "2"]["geometry"]) == 3 and graph.nodes["3"]["x"] == 0.002
    with pytest.raises(tso.InputError, match="row 6, column 'link_id': 4 is a duplicate"):
        tso.read_network(save("link.csv", links + "4,1,3,1,1,\n"))


def test_lengths_in_metres_show_that_x_and_y_are_degrees(save):
    nodes = save("nodes.csv", "id,x,y\na,0,0\nb,0.001,0\nc,0.002,0\n")
    for unit, crs in ((STEP, "EPSG:4326"), (0.001, None)):
        roads = save("roads.csv", f"u,v,length\na,b,{unit}\nb,c,{unit}\na,c,{3 * unit}\n")
        assert tso.read_network(roads, nodes=nodes).graph.get("crs") == crs


def test_a_plugin_reader_gets_the_checks_and_the_blame(save, monkeypatch):
    class Arrows(tso.Reader):
        name = "arrows"

        def recognizes(self, source):
            return source.path.suffix == ".arrows"

        def read(self, source):
            tail, head, loss = source.text.split(">")
            [(_, data)] = source.tidy("edges", [("line 1", {"loss": loss})])
            return nx.Graph([(tail, head, data)])

    class Plugin:
        @tso.hookimpl
        def register_readers(self):
            return [Arrows]

    plugins = Registry()
    plugins.load(Plugin())
    monkeypatch.setitem(registry().entries, *plugins.entries.popitem())
    assert tso.read_network(save("x.arrows", "a>b>7%")).edges["a", "b"] == {"survival": 0.93}
    with pytest.raises(tso.PluginError, match=r"reader 'arrows' failed on .*ValueError"):
        tso.read_network(save("x.arrows", "a"))
