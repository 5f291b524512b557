"""Damaged files give a problem or an InputError, never a crash or a library's warning.

Set TSO_FUZZ to a number of rounds for a longer run.
"""

import json
import os
import random
import re
from pathlib import Path

import pytest

import tso_framework as tso
from tso_framework.extend.registry import registry

ROUNDS = int(os.environ.get("TSO_FUZZ", 80))
pytestmark = pytest.mark.filterwarnings("error", "ignore::tso_framework.errors.TsoWarning")


def collection(*features):
    listed = [
        {"properties": data, "geometry": {"type": kind, "coordinates": xy}} for kind, xy, data in features
    ]
    return json.dumps({"type": "FeatureCollection", "crs": None, "features": listed})


SAMPLES = {
    "edges.csv": "u,v,survival,length_km,oneway,wkt,x2\n"
    '1,2,90%,"157,5",0,"LINESTRING (0 0, 1 1)",7\n2,1,0.5,200,1,,8\n',
    "nodes.csv": "id;lat;lon;reward\n1;0;0;1,5\n2;1;1;2\n",
    "sites.csv": "name,lat,lon,reward_1,survival\nw,0.1,0.1,2,0.9\nz,0.2,0.1,2,0.9\n",
    "team.csv": 'name,count,start,end,min_survival,max_length\nr,2,"0.0,0.0",1|2,0.5,9\n',
    "hazards.geojson": collection(
        ("Point", [0.5, 0.5], {"radius": 900, "loss_rate": 0.1}),
        ("MultiPolygon", [[[[0, 0], [1, 0], [1, 2], [0, 0]]]], {"no_go": True}),
    ),
    "job.toml": 'format = "tso-scenario/1"\nnetwork = "edges.csv"\nnodes = "nodes.csv"\nsites = "sites.csv"\n'
    'hazards = ["hazards.geojson"]\nteam = "team.csv"\nencoding = "cp1250"\ncolumns = {reward = "x2"}\n'
    '[options.sensing]\nnoise = 1\n[outputs]\nexport = ["gpx:a"]\n',
    "team.toml": 'format = "tso-scenario/1"\nnetwork = "nodes.csv"\nhazards = "hazards.geojson"\n'
    '[[team]]\ncount = 2\nstart = 1\nend = ["1", "1.0,1.0"]\nmax_length = 9\n',
    "square.csv": 'km,1,b,c\n1,0,2,\nb,3,0,inf\nc,-1,"1,5",0\n',
    "bare.txt": "0 2 3\n1 0 4\n5 -1 0\n",
    "long.csv": "from,to,Trail Length\n1,2,1\n2,1,9\n1,3,-1\n3,1,\n",
    "ways.csv": "source,target,length,length_m,cost,reverse_cost,one_way,oneway,highway\n"
    "1,2,0.009,1000,1,-1,1,YES,motorway\n2,3,0.009,1000,-1,2,-1,REVERSED,\n3,1,0.009,1000,2,2,2,NO,path\n",
    "dms.csv": "name,lat,NS,lon,EW,,x2,x2\n1,47°18'30,S,8 30.5,W,a,1,2\nb,47.1,N,8:30:01,E,b,3,4\n",
    "parts.csv": ",LatD,LatM,LatS,LonD,LonM\n1,47,18,30,-8,30\nb,-0,1,2,8,3\n",
    "cells.csv": 'name,location\n1,"47.3, 8.5"\nb,POINT (8.5 47.31)\nb,47.32N 8.5E\n',
    "tsiligirides.txt": "6\t1\n0\t0\t0\n0.5\t0\t0\n2\t0\t10\n",
    "overpass.json": '{"elements": [{"type": "node", "id": 1, "lat": 0, "lon": 0}, {"type": "node", "id": 2, '
    '"lat": 1, "lon": 0}, {"type": "way", "id": 3, "nodes": [1, 2], "tags": {"highway": "motorway"}}]}',
    "utm.csv": "id,x,y,lat,lon\n1,500000,0,0,15\n2,500100,0,0,15.0009\n",
    "utm.toml": 'format = "tso-scenario/1"\nnetwork = "utm.csv"\ncrs = '
    '"EPSG:32633"\nstart = "0,15"\nmax_length = 9\n',
    "snap.toml": 'format = "tso-scenario/1"\nnetwork = "gaps.geojson"\nsites = "sites.csv"\nsnap = "road"\n'
    'join = 200\nstart = "0.5,1.0"\nmax_length = 9\nhazards = "hazards.geojson"\n',
    "gaps.geojson": collection(
        ("LineString", [[0, 0], [1, 0], [1, 1]], {"oneway": "T", "survival": 0.9}),
        ("LineString", [[0.5, 0.001], [0.5, 1], [0.999, 1]], {"oneway": "B", "survival": 1}),
    ),
    "link.csv": "link_id,from_node_id,to_node_id,directed,length,geometry_id\n1,1,2,1,3,5\n2,2,1,1,3,5\n",
    "config.csv": "long_length,crs\nmile,4326\n",
    "geometry.csv": 'geometry_id,geometry\n5,"LINESTRING (0 0, 1 1)"\n',
    "chao.txt": "n 3\nm 2\ntmax 9.5\n0 0 0\n1 1 5\n2 0 0\n",
    "geo.oplib": "DIMENSION: 2\nCOST_LIMIT: 9\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 0 0\n2 1.3 1\n"
    "NODE_SCORE_SECTION\n1 0\n2 5\nDEPOT_SECTION\n1\n-1\nEOF\n",
    "listed.oplib": "DIMENSION: 2\nCOST_LIMIT: 9\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW\n"
    "EDGE_WEIGHT_SECTION\n4\nNODE_SCORE_SECTION\n1 0\n2 5\n",
    "sets.sop": "DIMENSION: 3\nTMAX: 9\nSTART_SET: 0\nEND_SET: 0\nSETS: 2\nEDGE_WEIGHT_TYPE: CEIL_2D\n"
    "NODE_COORD_SECTION\n1 0 0\n2 1.3 1\n3 2 2\nGTSP_SET_SECTION: "
    "set_id set_profit id-vertex-list\n0 0 1\n1 7 2 3\n",
    "targets.csv": "name,lat,lon,reward_1,reward_2,sites\nt,0.001,0,2,1,\nu,,,3,0,1|2\n",
    "look.toml": 'format = "tso-scenario/1"\nnetwork = "nodes.csv"\ntargets = '
    '"targets.csv"\nreward = "targets"\n'
    "deliver = true\nstart = 1\nmax_length = 9\n[options.targets]\nradius = {robot = 500}\ndetection = 0.5\n",
    "town.graphml": '<?xml version="1.0" encoding="utf-8"?><graphml><key id="a" attr.name="length">'
    '<default>1</default></key><key id="x"/><key id="y"/><graph edgedefault="directed"><node id="1">'
    '<data key="x">0</data><data key="y">0</data></node><node id="2"/>'
    '<edge source="1" target="2"><data key="a">5</data></edge>'
    "</graph></graphml>",
    "graph.json": '{"directed": true, "multigraph": false, "graph": {"crs": "4326"}, "nodes": [{"id": 1, '
    '"x": 0, "y": 0}, {"id": [2, 3], "x": 1, "y": 1}], "links": [{"source": 1, "target": [2, 3], '
    '"length": 2e5, "geometry": [[0, 0], [1, 1]], "oneway": false}]}',
    "roads.geojson": collection(
        ("LineString", [[0, 0], [1, 0], [1, 1]], {"oneway": "yes", "survival": 0.9, "reward": 2}),
        ("MultiLineString", [[[1, 0], [2, 0]]], {"highway": "path", "survival": 1}),
        ("Point", [0, 0], {"id": 1}),
    ),
}
READ_THROUGH = dict.fromkeys(
    ("edges.csv", "nodes.csv", "sites.csv", "team.csv", "hazards.geojson"), "job.toml"
)
READ_THROUGH |= {
    "config.csv": "link.csv",
    "geometry.csv": "link.csv",
    "utm.csv": "utm.toml",
    "targets.csv": "look.toml",
    "gaps.geojson": "snap.toml",
}
ODD = [
    *(
        "",
        " ",
        "\n",
        ",",
        ";",
        '"',
        "#",
        "%",
        "\x00",
        "é",
        "²",
        "٣",
        "\\ud800",
        "\\u0000",
        "<a>",
        "&x;",
        "EOF",
    ),
    *("0", "-1", "90", "1e308", "1e-320", "1e999", "1e9999", "9" * 400, "9" * 5000, "NaN", "inf", "0.5"),
    *(
        "null",
        "true",
        "[]",
        "{}",
        "[[]]",
        '""',
        '"1"',
        "[1]",
        '{"a": 1}',
        "id",
        "x",
        "source",
        "length",
        "type",
    ),
]


def damage(text, rng):
    pieces = re.findall(
        r'"[\w.:]*"|[\w.]+|\[[^][]*\]|\{[^{}]*\}|.' if rng.random() < 0.5 else r"[\w.]+|.", text, re.S
    )
    for _ in range(rng.choice([1, 1, 2, 3])):
        at = rng.choices(
            range(len(pieces)), [1 + 4 * (len(piece) > 1 or piece.isalnum()) for piece in pieces]
        )[0]
        pieces[at] = rng.choice([rng.choice(ODD), rng.choice(ODD), rng.choice(pieces), pieces[at] * 2])
    text = "".join(pieces)
    return text[: rng.randrange(len(text))] if rng.random() < 0.1 else text


def load(folder, name):
    path = folder / READ_THROUGH.get(name, name)
    flags = {} if path.suffix == ".toml" else {"start": "1", "max_length": 9}
    return tso.read_scenario(path, **flags).problem()


@pytest.fixture
def folder(tmp_path, save):
    for name, text in SAMPLES.items():
        save(name, text)
    return tmp_path


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_is_refused_cleanly(folder, save, name):
    assert load(folder, name).robots
    rng, refused = random.Random(name), 0
    for _ in range(ROUNDS):
        text = damage(SAMPLES[name], rng)
        save(name, text)
        try:
            load(folder, name)
        except tso.InputError:
            refused += 1
        except Exception as error:
            error.add_note(f"on {text[:2000]!r}")
            raise
    assert refused or name == "config.csv"


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("edges.csv", "(0 0,", "(0 1e308,", "is not a line"),
        ("edges.csv", "(0 0,", "(0 4e6,", "same coordinate system"),
        ("hazards.geojson", "900", "1e308", "is not between"),
        ("hazards.geojson", "900", "1e-320", "needs a radius above 0"),
        ("graph.json", "4326", "\\ud800", "half of a character"),
    ],
)
def test_extreme_values(folder, save, name, old, new, message):
    save(name, SAMPLES[name].replace(old, new))
    with pytest.raises(tso.InputError, match=message):
        load(folder, name)


EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize("name", ["sites/sites.csv", "teams/roads.csv", "patrol/roads.geojson"])
@pytest.mark.parametrize("reader", [None, *registry().classes(tso.Reader)])
def test_every_reader_returns_a_graph_or_refuses(save, name, reader):
    """Also when it is made to read a file of another format."""
    rng, whole = random.Random(f"{name} {reader}"), (EXAMPLES / name).read_text(encoding="utf-8")
    texts = [whole, *SAMPLES.values()] if name == "sites/sites.csv" else []
    for text in texts + [damage(whole, rng) for _ in range(ROUNDS // (4 if reader is None else 40))]:
        try:
            assert len(tso.read_network(save(Path(name).name, text), reader=reader)) > 0
        except tso.InputError as error:
            assert Path(name).name in str(error) or "node" in str(error) or "edge" in str(error)
