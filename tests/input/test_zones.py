"""Zones as they are published: classes in place of rates, drone zones, faulty polygons and rasters."""

import math
import shlex
import sys

import networkx as nx
import numpy as np
import pytest
import rasterio
from click.testing import CliRunner

import tso_framework as tso
from tso_framework.cli import main
from tso_framework.files.geography import rasters

pytestmark = pytest.mark.filterwarnings("ignore::tso_framework.errors.TsoWarning")
METRES = 111_195.08  # in a degree along the equator


def road():
    """Four edges along the equator, each a hundredth of a degree long."""
    graph = nx.path_graph(5)
    graph.add_nodes_from((node, {"lon": node / 100, "lat": 0.0}) for node in graph)
    return graph


def box(edge):
    west, east = edge / 100 + 0.002, edge / 100 + 0.008
    return [[[west, -0.001], [east, -0.001], [east, 0.001], [west, 0.001], [west, -0.001]]]


def read(**layers):
    """For each edge its risk, or infinity if it is closed; and the notes."""
    graph = tso.read_network(road(), **layers)
    risks = [math.inf if data.get("no_go") else data["hazard"] for *_, data in graph.edges(data=True)]
    return pytest.approx(risks, rel=1e-4), "\n".join(graph.graph["notes"])


@pytest.fixture
def floods(layer):
    classes = [("AE", 2.5), ("AE", 0.2), ("X 0.2%", 0.1), (None, 0.0)]
    features = (
        ("Polygon", box(at), {"Zone": zone, "depth": depth}) for at, (zone, depth) in enumerate(classes)
    )
    return layer("floods.geojson", *features)


def test_classes_get_rates(floods):
    inside = 0.006 * METRES
    rates = {"zone": {"ae": "no-go", "X 0.2%": "0.5/km", "*": 0}}
    assert read(hazards=floods, rates=rates)[0] == [math.inf, math.inf, inside / 2000, 0]
    rates = {"depth": {"..0.15": 0, "0.15..1": 1e-3, "1..": "no-go"}}
    assert read(hazards=floods, rates=rates)[0] == [math.inf, inside / 1000, 0, 0]
    assert read(no_go=floods)[0] == [math.inf] * 4


def test_without_rates_the_values_are_listed_with_flags_that_work(floods, save):
    sites = save("s.csv", "id,lat,lon\na,0.01,0\nb,0.01,0.04\n")
    words = ["evaluate", str(sites), "--route", "a,b", "--hazards", str(floods)]
    result = CliRunner().invoke(main, words)
    assert result.exit_code == 2 and "Zone: 'AE' (2), 'X 0.2%' (1), '' (1)" in result.output
    flags = shlex.split(result.output.partition("as in ")[2].partition(";")[0])
    assert CliRunner().invoke(main, [*words, *flags]).exit_code == 0


def test_no_class_is_safe_by_a_slip(floods):
    with pytest.raises(tso.InputError, match=r"(?s)feature 3 and feature 4: no --rate covers it.*'X 0.2%'"):
        read(hazards=floods, rates={"zone": {"AE": 0}})
    notes = read(hazards=floods, rates={"zone": {"AF": "no-go", "*": 0}})[1]
    assert "Warning: the rate for zone=AF is not used: no zone has that value; did you mean 'AE'" in notes


def test_rates_in_a_scenario(floods, save):
    save("r.csv", "id,lat,lon\na,0,0\nb,0,0.01\n")
    text = (
        'format = "tso-scenario/1"\nnetwork = "r.csv"\nhazards = "floods.geojson"\n[rates.Zone]\n"*" = "1/km"'
    )
    problem = tso.read_scenario(save("job.toml", text), start="a", end="b", min_survival=0.1).problem()
    assert tso.evaluate(problem, [["a", "b"]]).plan.expected_survivors == pytest.approx(0.5132, abs=1e-4)


def test_a_polygon_that_crosses_itself_is_repaired(layer):
    bow_tie = [[[0.002, -0.001], [0.008, 0.003], [0.008, -0.001], [0.002, 0.003], [0.002, -0.001]]]
    risks, notes = read(hazards=layer("z.geojson", ("Polygon", bow_tie, {"loss_rate": 1e-3})))
    assert risks == [0.003 * METRES / 1000, 0, 0, 0] and "feature 1: the polygon is not valid" in notes


def test_drone_zones_of_ed_318(save):
    def zone(kind, geometry):
        properties = {"identifier": "A1", "type": kind, "name": [{"text": "Castle", "lang": "en-GB"}]}
        return {"type": "Feature", "properties": properties, "geometry": geometry}

    circle = {"type": "Point", "coordinates": [0.015, 0], "extent": {"subType": "Circle", "radius": 200}}
    layered = {"type": "GeometryCollection", "geometries": [{"type": "Polygon", "coordinates": box(0)}] * 2}
    free = {"type": "Polygon", "coordinates": box(2)}
    zones = [zone("PROHIBITED", layered), zone("CONDITIONAL", circle), zone("NO_RESTRICTION", free)]
    path = save("zones.json", {"type": "FeatureCollection", "features": zones})
    risks, notes = read(hazards=path)
    assert risks == [math.inf, math.inf, 0, 0] and "at every height and at all times" in notes
    assert read(hazards=path, rates={"type": {"CONDITIONAL": "1/km"}})[0] == [math.inf, 0.4, 0, 0]
    assert read(no_go=path)[0] == [math.inf, math.inf, math.inf, 0]


def test_drone_zones_of_ed_269(save):
    circle = {"type": "Circle", "center": [0.015, 0], "radius": 1000}
    volumes = [{"uomDimensions": "FT", "horizontalProjection": circle}]
    path = save("zones.json", {"features": [{"restriction": "CONDITIONAL", "geometry": volumes}]})
    assert read(hazards=path, rates={"restriction": {"*": "1/km"}})[0] == [0, 0.6096, 0, 0]


@pytest.fixture
def raster(tmp_path):
    """Write a GeoTIFF with one column of cells for each edge, and a margin."""

    def write(values, name="cells.tif", bands=1, **settings):
        cells = np.tile(np.array([values[0], *values, values[-1]], dtype="float32"), (bands, 3, 1))
        transform = rasterio.Affine(0.01, 0, -0.01, 0, -0.01, 0.015)
        shape = {"width": 6, "height": 3, "count": bands, "dtype": "float32"}
        with rasterio.open(tmp_path / name, "w", transform=transform, crs=4326, **shape, **settings) as file:
            file.write(cells)
        return tmp_path / name

    return write


def test_a_raster_is_read_in_part_and_knows_its_gaps(raster):
    path = raster([1, 2, -9, 4], nodata=-9)
    whole = rasters.read_raster(path)
    assert whole.crs == "EPSG:4326" and np.array_equal(
        whole.values[0], [1, 1, 2, np.nan, 4, 4], equal_nan=True
    )
    part = rasters.read_raster(path, (4700, 0, 4800, 10), "EPSG:3857")
    column, row = part.cells(np.array([0.035, 0.0])).astype(int)
    assert part.values.shape[1] < 6 and part.values[row, column] == 4
    with pytest.raises(tso.InputError, match="lies away from the network"):
        rasters.read_raster(path, (8, 47, 9, 48), "EPSG:4326")


def test_a_raster_of_classes_and_its_gaps(raster):
    path = raster([1, 2, -9, 4], nodata=-9)
    with pytest.raises(
        tso.InputError, match=r"no loss rates per metre; they hold 1 \(\d+\), 2 .*--rate cell=1"
    ):
        read(hazards=path)
    rates = {"cell": {1: 0, "2..3": "1/km", "*": "2/km"}}
    with pytest.raises(tso.InputError, match=r"has no data .*--no-data"):
        read(hazards=path, rates=rates)
    km = METRES / 100_000
    assert read(hazards=path, rates=rates, no_data="no-go")[0] == [0, km, math.inf, 2 * km]


def test_rasters_that_cannot_be_read(raster, save, monkeypatch):
    path = raster([1, 2, 3, 4])
    cases = {
        raster([1, 2, 3, 4], "photo.tif", bands=3): "has 3 bands",
        save("cut.tif", path.read_bytes()[:-40]): "damaged or cut short",
        save(
            "virtual.tif", f"<VRTDataset><SourceFilename>{path}</SourceFilename></VRTDataset>"
        ): "not a GeoTIFF",
    }
    for bad, message in cases.items():
        with pytest.raises(tso.InputError, match=message):
            rasters.read_raster(bad)
    monkeypatch.setattr(rasters, "MAX_RASTER_CELLS", 10)
    with pytest.raises(tso.InputError, match="more than 10 cells"):
        rasters.read_raster(path)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(tso.InputError, match=r"install tso-framework\[geo\]"):
        rasters.read_raster(path)


def test_a_file_beside_a_raster_is_not_read(raster, save):
    path = raster([1, 2, 3, 4])
    band = '<PAMRasterBand band="1"><NoDataValue>2</NoDataValue></PAMRasterBand>'
    save("cells.tif.aux.xml", f"<PAMDataset>{band}</PAMDataset>")
    assert not np.isnan(rasters.read_raster(path).values).any()
