"""Maps as they are published: GeoPackages, shapefiles, KML, GPX and OpenStreetMap extracts."""

import bz2
import contextlib
import http.server
import importlib.util
import sqlite3
import sys
import threading

import networkx as nx
import pytest
import shapely

import maps
import tso_framework as tso
from maps import MARSH, ROADS, WELLS
from tso_framework.files.geography import datasets, layers

pytestmark = pytest.mark.filterwarnings("ignore::tso_framework.errors.TsoWarning", "ignore:'crs' was not")
LENGTHS = pytest.approx([758.4, 758.4, 1112.0], abs=0.2)


def lengths(graph):
    network = tso.Problem(graph, start=next(iter(graph))).network
    return sorted(network.streets.column("length").tolist())


def notes(graph):
    return "\n".join(graph.graph["notes"])


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """One GeoPackage, with each layer in another coordinate system."""
    path = tmp_path_factory.mktemp("maps") / "town.gpkg"
    maps.write(path, ROADS, layer="roads")
    maps.write(path, WELLS, "EPSG:2056", layer="wells")
    return maps.write(path, MARSH, "EPSG:3857", layer="marsh")


def test_one_geopackage_gives_roads_sites_and_zones(town):
    graph = tso.read_network(town, sites=town, hazards=town, rates={"zone": {"wet": "1/km"}})
    assert lengths(graph) == LENGTHS
    sites = {data["site"]: data for _, data in graph.nodes(data=True) if "site" in data}
    assert {name: data["reward"] for name, data in sites.items()} == {"Mühle": 5, "Dam": 2}
    assert max(data["snap_distance"] for data in sites.values()) < 0.01
    assert sorted(risk for *_, risk in graph.edges(data="hazard")) == pytest.approx([0, 0, 0.455], abs=1e-3)
    assert "read the layer 'roads', and not 'wells', 'marsh'" in notes(graph)


def test_a_layer_can_be_chosen_in_a_scenario(town):
    path = town.with_name("job.toml")
    lines = ['format = "tso-scenario/1"', 'network = "town.gpkg:Wells"', 'targets = "town.gpkg:marsh"']
    path.write_text("\n".join(lines))
    scenario = tso.read_scenario(path)
    assert list(scenario.graph) == ["Mühle", "Dam"] and set(scenario.files) == {town}
    (target,) = scenario.graph.graph["targets"].values()
    assert (target["lon"], target["lat"]) == pytest.approx((8.015, 47))
    with pytest.raises(tso.InputError, match="no layer 'raods'; did you mean 'roads'"):
        tso.read_network(f"{town}:raods")


def test_two_layers_of_a_kind_need_a_choice(tmp_path):
    path = maps.write(tmp_path / "two.gpkg", ROADS[:1], layer="main")
    maps.write(path, ROADS[1:], layer="side")
    with pytest.raises(tso.InputError, match=r"2 layers of lines.*two.gpkg:main"):
        tso.read_network(path)
    assert lengths(tso.read_network(f"{path}:main,side")) == LENGTHS


def test_the_nodes_that_osmnx_saved_name_the_junctions(tmp_path):
    nodes = [(shapely.Point(place), {"osmid": 10**10 + at}) for at, place in enumerate((maps.A, maps.C))]
    path = maps.write(tmp_path / "graph.gpkg", nodes, layer="nodes")
    maps.write(path, [(ROADS[0][0], {"travel_time": 30.0})], layer="edges")
    assert list(tso.read_network(path).edges(data="travel_time")) == [("10000000000", "10000000001", 30)]


def test_a_primary_key_is_a_column_and_a_null_is_a_blank(tmp_path):
    wells = [(WELLS[0][0], {"id": 17, "reward": 3.0}), (WELLS[1][0], {"id": 40, "reward": float("nan")})]
    graph = tso.read_network(maps.write(tmp_path / "w.gpkg", wells, layer_options={"FID": "id"}))
    assert dict(graph.nodes(data="reward")) == {"17": 3, "40": None}


def test_a_zipped_shapefile_in_a_folder(tmp_path, save):
    maps.write(tmp_path / "roads.shp", ROADS)
    files = {f"export/{part.name.upper()}": part.read_bytes() for part in tmp_path.glob("roads.*")}
    graph = tso.read_network(save("roads.zip", maps.zipped(files | {"__MACOSX/._roads.shp": b"junk"})))
    assert lengths(graph) == LENGTHS
    assert sorted(reward for *_, reward in graph.edges(data="reward")) == pytest.approx([1, 2, 2])


def test_a_shapefile_that_lost_its_companions(tmp_path):
    path = maps.write(tmp_path / "wells.shp", WELLS)
    for ending in (".prj", ".cpg", ".shx"):
        path.with_suffix(ending).unlink()
    plane = tso.read_network(path)
    assert plane.nodes["Dam"]["y"] > 5e6 and "taken as a plane; --crs names one" in notes(plane)
    assert tso.read_network(path, crs="EPSG:32632").nodes["Mühle"]["lon"] == pytest.approx(8.02)


def test_one_kmz_gives_sites_and_zones(save):
    path = save("field.kmz", maps.zipped({"doc.kml": maps.kml(maps.KML_SITES + maps.KML_ZONES)}))
    graph = tso.read_network(path, no_go=path)
    assert dict(graph.nodes(data="reward")) == {"Mühle": 5, "Dam": None}
    assert graph.nodes["Mühle"]["service_time"] == 120
    assert "its points are the sites, and 1 other" in notes(graph)


def test_a_gpx_file_gives_ways_and_sites(save):
    path = save("walk.gpx", maps.GPX.replace('"1.0"?', '"1.0" encoding="ISO-8859-1"?').encode("latin-1"))
    graph = tso.read_network(path)
    assert lengths(graph) == LENGTHS and nx.shortest_path_length(graph, "Mühle", "Dam") == 2
    assert tso.read_network(f"{path}:waypoints").nodes["Mühle"]["ele"] == 430


@pytest.mark.parametrize("name", ["town.osm.bz2", "town.osm.pbf"])
def test_an_extract_gives_its_highways(save, name):
    content = maps.osm_pbf() if name.endswith("pbf") else bz2.compress(maps.osm_xml().encode())
    graph = tso.read_network(save(name, content))
    assert lengths(graph) == LENGTHS and graph.number_of_edges() == 5
    (north,) = (node for node, y in graph.nodes(data="y") if y > 47.005)
    assert (graph.in_degree(north), graph.out_degree(north)) == (1, 0)


def test_files_that_are_cut_short(tmp_path, save, town):
    shapes = maps.write(tmp_path / "whole.shp", ROADS).read_bytes()
    whole = {"a.gpkg": town.read_bytes(), "a.shp": shapes, "a.gpx": maps.GPX.encode()}
    whole |= {"a.kmz": maps.zipped({"doc.kml": maps.kml("")}), "a.osm.bz2": bz2.compress(b"<osm/>")}
    for name, content in (whole | {"a.osm.pbf": maps.osm_pbf()}).items():
        with pytest.raises(tso.InputError, match=f"{name}.*(cut short|GDAL cannot read)"):
            tso.read_network(save(name, content[: len(content) * 3 // 4]))


def test_a_shapefile_whose_table_is_cut_short(tmp_path):
    path = maps.write(tmp_path / "wells.shp", WELLS)
    table = path.with_suffix(".dbf")
    table.write_bytes(table.read_bytes()[:-30])
    with pytest.raises(tso.InputError, match=r"wells.shp: GDAL cannot read it.*DBF"):
        tso.read_network(path)


def test_size_limits(save, monkeypatch):
    monkeypatch.setattr(datasets, "MAX_BYTES", 10_000)
    monkeypatch.setattr(datasets, "MAX_ARCHIVED", 3)
    monkeypatch.setattr(layers, "MAX_ROWS", 1)
    cases = {
        "big.kmz": (maps.zipped({"doc.kml": maps.kml(" " * 20_000)}), "10,000 bytes unpacked"),
        "big.osm.bz2": (bz2.compress(b"<osm>" + b" " * 20_000), "10,000 bytes unpacked"),
        "many.zip": (maps.zipped(dict.fromkeys("abcd", "")), "3 files in an archive"),
        "deep.kml": (maps.kml("<Folder>" * 99 + "</Folder>" * 99), "64 levels"),
        "long.kml": (maps.kml(maps.KML_SITES), "1 features"),
        "nested.zip": (maps.zipped({"inner.zip": maps.zipped({"doc.kml": "x"})}), "only 'inner.zip'"),
    }
    for name, (content, message) in cases.items():
        with pytest.raises(tso.InputError, match=message):
            tso.read_network(save(name, content))


@pytest.fixture
def server():
    """The address of a server on this machine, which nothing may ask for anything."""
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def log_error(self, *_):
            asked.append(self.path)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as mock:
        threading.Thread(target=mock.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{mock.server_port}"
        mock.shutdown()
    assert asked == []


def test_links_in_kml_are_not_followed(save, server):
    other = save("other.kml", maps.kml(maps.KML_SITES.replace("Dam", "Secret")))
    links = "".join(f"<NetworkLink><Link><href>{to}</href></Link></NetworkLink>" for to in (other, server))
    styled = maps.KML_SITES.replace("<Point>", f"<styleUrl>{server}/style.kml#a</styleUrl><Point>")
    graph = tso.read_network(save("links.kml", maps.kml(links + styled)))
    assert list(graph) == ["Mühle", "Dam"] and notes(graph).count("which is not read") == 2


def test_files_that_point_elsewhere_are_refused(save, layer, server, town):
    secret = save("secret.csv", "id,x,y\nsecret,1,2\n")
    entity = f'<!DOCTYPE gpx [<!ENTITY x SYSTEM "{server}/x">]>\n<gpx version'
    source = f"<SrcDataSource>/vsicurl/{server}/a.csv</SrcDataSource>"
    virtual = f'<OGRVRTDataSource><OGRVRTLayer name="a">{source}</OGRVRTLayer></OGRVRTDataSource>'
    grid = {"properties": {"name": f"+proj=longlat +ellps=bessel +nadgrids={secret}"}}
    cases = {
        save("entity.gpx", maps.GPX.replace("<gpx version", entity)): "entities are never expanded",
        save("virtual.kml", virtual): "GDAL cannot read|has no lines",
        save("virtual.vrt", virtual): "no rows under a header",
        save("virtual.zip", maps.zipped({"a.shp": virtual})): "is not what its name says",
        layer("grid.geojson", ("Point", [8, 47], {}), crs=grid): "refers to another file",
    }
    for name, kind, definition in [
        ("table", "table", f"CREATE VIRTUAL TABLE extra USING VirtualText('{secret}', 'UTF-8')"),
        ("view", "view", f"CREATE VIEW extra AS SELECT ogr_datasource_load_layers('{secret}')"),
    ]:
        path = save(f"{name}.gpkg", town.read_bytes())
        with contextlib.closing(sqlite3.connect(path)) as database, database:
            database.execute("PRAGMA writable_schema = ON")
            database.execute(
                "INSERT INTO sqlite_master VALUES (?, 'extra', 'extra', 0, ?)", (kind, definition)
            )
        cases[path] = "could read other files"
    for path, message in cases.items():
        with pytest.raises(tso.InputError, match=message):
            tso.read_network(path)


def test_an_archive_writes_nowhere_by_its_names(save, tmp_path):
    escape = f"{'../' * 9}{tmp_path}/escaped.kml"
    assert len(tso.read_network(save("a.zip", maps.zipped({escape: maps.kml(maps.KML_SITES)})))) == 2
    assert [path.name for path in tmp_path.iterdir()] == ["a.zip"]


def test_without_the_geo_extra(town, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    assert importlib.util.find_spec("pyogrio") is None
    with pytest.raises(tso.InputError, match=r"town.gpkg: .* install tso-framework\[geo\]"):
        tso.read_network(town)
