"""Matrices, positions and headers as people save them."""

import io
import math

import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely

import tso_framework as tso

pytestmark = pytest.mark.filterwarnings("ignore::tso_framework.errors.TsoWarning")
INF = math.inf
LENGTHS = np.array([[0, 2, 9.5], [7, 0, INF], [3, 4, 0]])
FRAME = pd.DataFrame(LENGTHS, index=list("abc"), columns=list("abc"))
MATRICES = {
    "pandas": FRAME.to_csv(),
    "numbered": pd.DataFrame(LENGTHS).to_csv(),
    "numbers on top": pd.DataFrame(LENGTHS).to_csv(index=False),
    "names on top": FRAME.to_csv(index=False),
    "names at the side": FRAME.to_csv(header=False),
    "bare": "0 2 9.5\n7 0 -1\n3 4 0\n",
    "from numpy": "\n".join(" ".join(f"{value:.18e}" for value in row) for row in LENGTHS),
    "capitals on top": FRAME.set_axis(list("ABC"), axis=1).to_csv(),
    "from R": '"a" "b" "c"\n"a" 0 2 9.5\n"b" 7 0 NA\n"c" 3 4 0\n',
    "semicolons": "Distances\nfrom/to;a;b;c\na;-;2;9,5\nb;7;-;\nc;3;4;-\n",
    "columns in another order": FRAME[list("cab")].to_csv(sep="\t"),
    "zero for no way": "0,2,9.5\n7,0,0\n3,4,0\n",
    "a unit in the corner": (FRAME / 1000).to_csv(index_label="Distance (km)"),
    "places called like columns": FRAME.set_axis(["x", "y", "id"])
    .set_axis(["x", "y", "id"], axis=1)
    .to_csv(),
    "from and to": "from,to,distance\na,b,2\na,c,9.5\nb,a,7\nc,a,3\nc,b,4\n",
    "from and to, with a mark": "InputID,TargetID,Distance\na,b,2\na,c,9.5\nb,a,7\nb,c,-1\nc,a,3\nc,b,4\n",
    "from and to, with a blank": FRAME.replace(INF, "")
    .stack()
    .to_csv(index_label=["from", "to"], header=["dist"]),
}


def lengths_between(graph):
    arcs = tso.Problem(graph, start=next(iter(graph))).trips[0].travel.arcs
    lengths = np.where(np.eye(len(graph)), 0, INF)
    np.minimum.at(lengths, (arcs.tail, arcs.head), arcs.length)
    return lengths


@pytest.mark.parametrize("form", MATRICES)
def test_every_form_of_a_matrix_gives_the_same_moves(save, form):
    assert lengths_between(tso.read_network(save("m.csv", MATRICES[form]))).tolist() == LENGTHS.tolist()


def test_a_matrix_in_a_workbook(save):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in [[None, 1, 2, 3], [1, 0, 2, 9.5], [2, 7, 0, None], [3, 3, 4, 0]]:
        book.active.append(row)
    book.save(content)
    graph = tso.read_network(save("m.xlsx", content.getvalue()))
    assert list(graph) == ["1", "2", "3"] and lengths_between(graph).tolist() == LENGTHS.tolist()


@pytest.mark.parametrize(
    "text", [",a,b,c\na,0,1,2\nb,,0,3\nc,,,0\n", "0\n1,0\n2,3,0\n", "0 1 2\n0 0 3\n0 0 0\n"]
)
def test_a_triangle_holds_both_ways(save, text):
    assert lengths_between(tso.read_network(save("m.csv", text))).tolist() == [
        [0, 1, 2],
        [1, 0, 3],
        [2, 3, 0],
    ]


def test_two_names_for_one_place_are_no_distance_apart(save):
    assert lengths_between(tso.read_network(save("m.csv", "0,0,5\n0,0,5\n5,5,0\n")))[0, 1] == 0


@pytest.mark.parametrize("text", [",a,b\na,1,0.9\nb,0.8,1\n", "Loss (%),a,b\na,,10\nb,20,\n"])
def test_a_matrix_of_probabilities(save, text):
    graph = tso.read_network(save("m.csv", text))
    assert {(u, v): p for u, v, p in graph.edges(data="survival")} == {("a", "b"): 0.9, ("b", "a"): 0.8}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",a,b,c\na,0,1,2\nb,1,0,far\nc,1,2,0\n", "row 3, column 'c': 'far' is not a number"),
        ("0,1,2\n1,0,#REF!\n1,2,0\n", "row 2, column '2': '#REF!' is not a number"),
        (",a,b,c\na,0,1,2\nb,1,0,-7\nc,1,2,0\n", "row 3, column 'c': '-7' is negative"),
        (",a,b,c\na,0,1,2\nb,1,0,2\n", "one row for each column.*'c'"),
        (
            ",aa,bb,cc\naa,0,1,2\nbb,1,0,2\ncd,1,2,0\n",
            "row 4: the place 'cd' has no column; did you mean 'cc'",
        ),
        ("Ort,Breite,Hoehe\na,1,2\n", "the first row has 'Ort', 'Breite', 'Hoehe'.*--column"),
        ("name,Breite,Hoehe\na,1,2\n", "The columns are 'name', 'Breite', 'Hoehe'.*--column"),
        ("id,lat,lon\na,8.5E,47.3N\n", "column 'lat': '8.5E' is not a latitude.*swapped"),
        ("id,lat,lon\na,47°61'N,8E\n", "minutes and seconds run from 0 to under 60"),
        ("id,lat,NS,lon,EW\na,-3,N,8,E\n", "column 'NS'.*negative, and yet marked N"),
        ("id,lat,NS,lon,EW\na,3,S,8,E\nb,3,,8,E\n", "row 3, column 'NS'.*no hemisphere"),
        ('name,location\na,"47.3, 8.5"\nb,behind the shed\n', "row 3, column 'location'.*is not a position"),
        (
            "id,x,y,score,score\na,0,0,1,2\n",
            r"appears twice; choose with --column 'reward=score \(column 4\)'",
        ),
    ],
)
def test_a_refusal_names_the_real_cause(save, text, message):
    with pytest.raises(tso.InputError, match=message):
        tso.read_network(save("m.csv", text))


POINT = shapely.Point(-70.505, -33.26)
POSITIONS = [
    'id,lat,lon\nA,"33°15\'36""S","70°30\'18""W"',
    "id,lat,lon\nA,S 33º 15′ 36″,W 70º 30′ 18″",
    "id;lat;lon\nA;33° 15,6' S;70° 30,3' W",
    "id,lat,lon\nA,-33:15:36,-70 30 18",
    "id,lat,lon\nA,33d15m36s S,70d30m18s W",
    "id,lat,lon\nA,33.26S,70.505 west",
    "id,lat,lon\nA,331536S,0703018W",
    "id,lat,lon\nA,3315.6S,07030.3W",
    "id,lat,N/S,lon,E/W\nA,33.26,S,70.505,W",
    "id,lat,lon,lat_ref,lon_ref\nA,33.26,70.505,South,West",
    "id,lat,,lon,\nA,33.26,S,70.505,W",
    "id,Latitude (°S),Longitude (°W)\nA,33.26,70.505",
    "LatD,LatM,LatS,NS,LonD,LonM,LonS,EW,name\n33,15,36,S,70,30,18,W,A",
    "id,lat_deg,lat_min,lon_deg,lon_min\nA,-33,15.6,-70,30.3",
    'id,coordinates\nA,"-33.26, -70.505"',
    "id,lon lat\nA,-70.505 -33.26",
    "id;Location\nA;(-33,26 -70,505)",
    "id,position\nA,70°30'18W 33°15'36S",
    "id,GPS\nA,S33.26 W70.505",
    f"id,WKT\nA,{POINT.wkt}",
    f"id,geom\nA,SRID=4326;{POINT.wkt}",
    f"id,the_geom\nA,{POINT.wkb_hex}",
    "stop_id,stop_name,stop_lat,stop_lon\nA,Plaza,-33.26,-70.505",
    "Name,GPS Latitude,GPS Longitude\nA,-33.26,-70.505",
    ",lat,lon,,\nA,-33.26,-70.505,,",
    "id,lat,lon,lat,note,note\nA,-33.26,-70.505,-33.26,dry,steep",
    "@id\t@lat\t@lon\tname\nA\t-33.26\t-70.505\t",
]


@pytest.mark.parametrize("text", POSITIONS)
def test_every_form_of_a_position_gives_the_same_place(save, text):
    network = tso.Network.from_graph(tso.read_network(save("sites.csv", f"{text}\n")))
    assert network.nodes.ids == ("A",) and network.coordinates.geographic
    assert network.coordinates.xy[0] == pytest.approx([POINT.x, POINT.y])


@pytest.mark.parametrize(
    "text",
    [
        "id,world_x,world_y\nA,3000,4000",
        "id,X (km),Y (km)\nA,3,4",
        'id,pos\nA,"(3000, 4000)"',
        "id,wkt\nA,POINT (3000 4000)",
    ],
)
def test_forms_of_a_position_on_a_plane(save, text):
    assert {"x": 3000, "y": 4000}.items() <= tso.read_network(save("sites.csv", f"{text}\n")).nodes[
        "A"
    ].items()


def test_a_header_with_an_extra_word(save):
    text = "From Station,To Station,Trail Length (km),Road Reward,Edge Survival\na,b,2,3,0.9\n"
    data = tso.read_network(save("roads.csv", text)).edges["a", "b"]
    assert (data["length"], data["reward"], data["survival"], data["road_reward"]) == (2000, 3, 0.9, 3)


@pytest.mark.parametrize(
    "header",
    ["max_length,a", "queue_length,a", "trail length,track length", "survival_drone,a", "reward_2019,a"],
)
def test_a_header_with_two_readings_is_left_alone(save, header):
    data = tso.read_network(save("roads.csv", f"u,v,{header}\na,b,0.5,0.25\n")).edges["a", "b"]
    assert data.keys().isdisjoint(("length", "survival", "reward"))


def test_repeated_and_unnamed_columns_can_be_named(save):
    path = save("sites.csv", "id,x,y,score,score,\na,0,0,1,2,3\n")
    assert tso.read_network(path, columns={"reward": "score (column 5)"}).nodes["a"]["reward"] == 2
    assert tso.read_network(path, columns={"reward": "column 6"}).nodes["a"]["reward"] == 3


def test_shared_and_missing_names_get_numbers_but_a_join_needs_real_ids(save):
    path = save("sites.csv", "name,x,y\nMill,0,0\nMill,1,1\n,2,2\nMill (2),3,3\n")
    assert list(tso.read_network(path)) == ["Mill (1)", "Mill (3)", "unnamed (1)", "Mill (2)"]
    with pytest.raises(tso.InputError, match="row 4, column 'name': it is empty"):
        tso.read_network(save("roads.csv", "u,v\nMill,b\n"), nodes=path)


@pytest.mark.parametrize(
    ("text", "start", "node"),
    [
        (",x,y\na,0,0\nb,1,1\n", "1", "b"),
        ("Well Name,x,y\na,0,0\nb,1,1\n", "b", "1"),
        ("id,lat,lon\na,0,0\nb,-1.5,1\n", "1°30'S 1°E", "b"),
    ],
)
def test_a_start_is_found_by_its_row_its_name_or_its_degrees(save, text, start, node):
    assert (
        tso.read_scenario(save("sites.csv", text), start=start, max_length=5).problem().robots[0].start
        == node
    )


def test_an_overpass_export_of_sites(save):
    square = {"type": "Polygon", "coordinates": [[[2, 2], [4, 2], [4, 4], [2, 4], [2, 2]]]}
    features = [
        {
            "id": "node/1",
            "properties": {"@id": "node/1"},
            "geometry": {"type": "Point", "coordinates": [1, 1]},
        },
        {"id": "way/2", "properties": {"@id": "way/2", "name": "Barn"}, "geometry": square},
    ]
    graph = tso.read_network(save("export.geojson", {"type": "FeatureCollection", "features": features}))
    assert dict(graph.nodes(data="lat")) == {"node/1": 1, "way/2": 3}


def test_the_answer_of_the_overpass_api(save, heard):
    nodes = [{"type": "node", "id": at, "lat": 0, "lon": at / 1000} for at in range(3)]
    ways = [
        {
            "type": "way",
            "id": 7,
            "nodes": [0, 1],
            "tags": {"highway": "path", "oneway": "-1", "length": "1 km"},
        },
        {"type": "way", "id": 8, "geometry": nodes[1:], "tags": {"waterway": "ditch"}},
    ]
    graph, said = heard(tso.read_network, save("answer.json", {"elements": nodes + ways}))
    assert [round(length) for *_, length in graph.edges(data="length")] == [111] * 3
    assert "feature 2 is tagged 'waterway'" in said


def test_a_file_of_tsiligirides_ends_at_its_second_point(save):
    problem = tso.read_scenario(save("set.txt", "12.5 2\n1 1 0\n2 1 0\n1 5 20\n\n")).problem()
    assert problem.robots == (tso.Robot("0", "1", max_length=12.5),) * 2
    assert tso.evaluate(problem, [["0", "2", "1"], ["0", "1"]]).value == 20


@pytest.mark.parametrize(
    ("separator", "lengths"),
    [
        *((separator, lengths) for separator in ";\t| " for lengths in (["1,5"], ["1", "1,5"])),
        ("\t", ["1", "1,250", "1,250,000"]),
    ],
)
def test_commas_in_the_numbers_of_a_short_table_make_no_matrix(save, separator, lengths):
    rows = [["source", "target", "length"], *zip("abcd", "bcde", lengths, strict=False)]
    graph = tso.read_network(save("roads.txt", "".join(separator.join(row) + "\n" for row in rows)))
    assert graph.number_of_edges() == len(lengths) and "a" in graph


def test_a_ragged_table_with_a_decimal_comma_is_refused(save):
    with pytest.raises(tso.InputError, match="row 3: 4 cells under a header of 3"):
        tso.read_network(save("roads.tsv", "source\ttarget\tlength\na\tb\t1\nb\tc\t2\t1,5\n"))
