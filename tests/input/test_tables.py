"""Tables as people save them give the same graph as the clean file, or a message with the place."""

import io
import unicodedata
import zipfile

import networkx as nx
import openpyxl
import pytest
import shapely

import tso_framework as tso
from tso_framework.files import limits

CLEAN = "source,target,survival,length\n007,Café,0.93,1250.5\nCafé,b,0.875,12400\n"
EDGES = [
    ("007", "Café", {"survival": 0.93, "length": 1250.5}),
    ("Café", "b", {"survival": 0.875, "length": 12400.0}),
]
BODY = CLEAN.partition("\n")[2]
FORMS = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": CLEAN.encode("cp1252"),
    "decomposed accent": CLEAN.replace("Café", unicodedata.normalize("NFD", "Café"), 1),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'from,to,survival,length\n007,Café,"0,93","1250,5"\nCafé,b,"0,875",12400\n',
    "points between thousands": "source;target;survival;length\n007;Café;0,93;1.250,5\nCafé;b;0,875;12.400\n",
    "commas between thousands": CLEAN.replace("1250.5", '"1,250.5"').replace("12400", '"12,400"'),
    "spaces between thousands": CLEAN.replace("12400", "12\u00a0400"),
    "full-width digits": CLEAN.replace("0.93", "０．９３"),
    "aligned with spaces": "# from to survival length\n" + BODY.replace(",", "   ") + "# the end\n",
    "spaces after commas": CLEAN.replace(",", " , "),
    "title": "Roads from A to B, with their length\n\n" + CLEAN,
    "excel hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows and columns": CLEAN.replace("\n", ",,\n,,,,,\n\n"),
    "repeated header": CLEAN.replace("\nCafé", "\nsource,target,survival,length\nCafé"),
    "total row": CLEAN + "Total,,,13650.5\n",
    "fenced": f"```csv\n{CLEAN}```\n",
    "other names": "From Node,TO_NODE,Survival probability,Distance (metres)\n" + BODY,
    "percent signs": CLEAN.replace("0.93", "93%").replace("0.875", "87.5 %"),
    "units in the header": "u,v,Survival (%),length_km\n007,Café,93,1.2505\nCafé,b,87.5,12.4\n",
    "loss": "from,to,p_loss,dist\n007,Café,0.07,1250.5\nCafé,b,12.5%,12400\n",
}


def edges(graph):
    return list(graph.edges(data=True))


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([cell[0] if isinstance(cell, tuple) else cell for cell in row])
            for column, cell in enumerate(row, start=1):
                if isinstance(cell, tuple):
                    sheet.cell(sheet.max_row, column).number_format = cell[1]
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_graph(save, form):
    assert edges(tso.read_network(save("roads.csv", FORMS[form]))) == EDGES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("0.875", "87.5"), r"row 3, column 'survival': '87.5' is not between 0 and 1.*87.5%"),
        (CLEAN.replace("0.93", "NaN"), r"row 2, column 'survival': 'NaN' is not a number"),
        (CLEAN.replace("12400", "1e999"), r"row 3, column 'length': '1e999' is not a finite number"),
        (CLEAN.replace("12400", "1_2"), r"'1_2' is not a number"),
        ("Title\n\n" + CLEAN.replace("12400", "-1"), r"row 5, column 'length': '-1' is negative"),
        (CLEAN + "007,Café,0.93,1250.5\n", r"row 4: .* is a duplicate of row 2"),
        (CLEAN + "b,c,0.9", r"row 4: only 3 of 4 cells.*cut short"),
        (CLEAN + 'b,"c,0.9\nc,d,1,1\n', r"row 4: a quotation never ends"),
        (CLEAN + "b,c,0,9,5\n", r"row 4: 5 cells under a header of 4"),
        (CLEAN + ",c,0.9,5\n", r"row 4, column 'source': it is empty"),
        ('u,v,length\na,b,"1,250"\n', r"'1,250' is ambiguous"),
        ("u;v;length\na;b;1.250\n", r"'1.250' is ambiguous"),
        ("u,v,value\na,b,high\n", r"is not a number .it is read as the reward"),
        ("u,v,oneway\na,b,maybe\n", r"'maybe' is neither yes nor no"),
        ("u,v,wkt\na,b,a curve\n", r"'a curve' is not a line"),
        ("u,v,dist,distance\na,b,1,2\n", r"both 'dist' and 'distance' could be the length"),
        ("u,v,length,Length\na,b,1,2\n", r"'Length' appears twice"),
        ("source,whither\na,b\n", r"no target column.*--column target=HEADER"),
        (BODY, r"no header with known column names"),
        ("source,target\n", r"no rows under a header"),
        ("id,x,y\na,0,0\nb,1,1\na,2,2\n", r"row 4, column 'id': 'a' is a duplicate of row 2"),
        ("id,lat,lon\na,122.2,37.8\n", r"column 'lat': '122.2' is not between -90 and 90"),
        ("id,x,y\na,0,0\nb,1,\n", r"row 3, column 'y': it is empty"),
        ("id,reward\na,1\n", r"row 2: site 'a' has no x and y"),
        (CLEAN.encode() + b"b,\xe9,1,1\n", r"line 4: byte 0xe9 is not utf-8"),
        (b"\n \n", r"is empty"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", r"not a text file"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"old or password-protected Excel"),
    ],
)
def test_bad_tables_name_the_cause(save, content, message):
    with pytest.raises(tso.InputError, match=f"roads.csv.*{message}"):
        tso.read_network(save("roads.csv", content))


def test_a_missing_file_suggests_its_neighbour(save):
    with pytest.raises(tso.InputError, match=r"no such file; did you mean 'roads\.csv'"):
        tso.read_network(save("roads.csv", CLEAN).with_name("road.csv"))


def test_a_code_page_is_reported_and_can_be_named(save):
    path = save("roads.csv", "u,v\nŁódź,b\n".encode("cp1250"))
    assert "--encoding" in tso.read_network(path).graph["notes"][-1]
    assert "Łódź" in tso.read_network(path, encoding="cp1250")
    with pytest.raises(tso.InputError, match="no text encoding 'klingon'"):
        tso.read_network(path, encoding="klingon")


def test_any_column_can_be_named_or_barred(save):
    path = save("roads.csv", "von,nach,Gefahr %,survival,value,Zn\na,b,7,0.5,high,3\n")
    columns = {"source": "von", "target": "NACH", "loss": "Gefahr %", "reward": "", "variance": "zn"}
    data = tso.read_network(path, columns=columns).edges["a", "b"]
    assert (data["survival"], data["variance"], data["value"]) == (0.93, 3, "high")
    with pytest.raises(tso.InputError, match="no file has a column 'Zinc' for variance"):
        tso.read_network(path, columns=columns | {"variance": "Zinc"})


def test_sites_are_numbered_and_keep_their_other_columns(save):
    text = "X_Coord,Y_Coord,Soil Type,om,code,u,v,Reward 1\n0,0,Ah,13.6,007,1,1,2\n3,4,Fw,NA,12,1,1,1\n"
    graph = tso.read_network(save("sites.csv", text))
    assert graph.graph["free_travel"] and list(graph) == ["0", "1"]
    assert {"x": 0, "soil_type": "Ah", "om": 13.6, "code": "007", "reward_1": 2}.items() <= graph.nodes[
        "0"
    ].items()
    assert "om" not in graph.nodes["1"]


def test_one_way_and_parallel_rows(save):
    graph = tso.read_network(
        save("roads.csv", "u,v,length,oneway\na,b,1,no\nb,c,1,yes\nb,c,2,yes\nc,c,3,0\n")
    )
    assert type(graph) is nx.MultiDiGraph
    assert sorted(graph.edges()) == [("a", "b"), ("b", "a"), ("b", "c"), ("b", "c"), ("c", "c")]
    assert len(tso.Network.from_graph(graph).streets) == 4


def test_a_road_listed_both_ways_counts_once_unless_directed(save):
    path = save("roads.csv", "u,v,survival\na,b,0.9\nb,a,0.9\n")
    assert edges(tso.read_network(path)) == [("a", "b", {"survival": 0.9})]
    assert len(tso.Network.from_graph(tso.read_network(path, directed=True)).streets) == 2


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("u,v,survival\na,b,0.9\nb,a,0.5\nb,c,1\nc,d,1\n", "add --directed"),
        ("u,v\ndepot,b\nb,Depot\n", "'depot' and 'Depot' are two nodes"),
        ("u,v,risk\na,b,0.1\n", "--column loss=risk"),
        ("u,v,Rewrd\na,b,1\n", "if it is the reward, add --column reward=Rewrd"),
        ("x,y\n-71.08,42.36\n-71.09,42.37\n", "add --crs EPSG:4326"),
    ],
)
@pytest.mark.filterwarnings("ignore::tso_framework.errors.TsoWarning")
def test_doubtful_readings_are_pointed_out(save, text, note):
    assert note in tso.read_network(save("roads.csv", text)).graph["notes"][-1]


def test_survival_zero_closes_an_edge(save):
    path = save("roads.csv", "u,v,survival\na,b,0\n")
    with pytest.raises(tso.InfeasibleError):
        tso.solve(tso.read_scenario(path, start="a", end="b", min_survival=0).problem())


@pytest.mark.parametrize("form", ["wkt", "wkb_hex"])
def test_a_shape_gives_the_length(save, form):
    shape = getattr(shapely.LineString([(0, 0), (3, 4), (6, 0)]), form)
    nodes = save("nodes.csv", "id,x,y\na,0,0\nb,6,0\n")
    graph = tso.read_network(save("roads.csv", f'u,v,geom\na,b,"{shape}"\n'), nodes=nodes)
    assert graph.edges["a", "b"]["length"] == 10


def test_the_node_table_is_joined_by_id(save):
    roads = save("roads.csv", CLEAN)
    graph = tso.read_network(roads, nodes=save("nodes.csv", "Node ID,Score\nb,5\n"))
    assert dict(graph.nodes(data="reward")) == {"007": None, "Café": None, "b": 5}
    assert "far" in tso.read_network(roads, nodes=save("nodes.csv", "id\n007\nCafé\nb\nfar\n"))
    with pytest.raises(
        tso.InputError, match=r"row 2, column 'target': 'Café' is not in .*did you mean 'Cafe'"
    ):
        tso.read_network(roads, nodes=save("nodes.csv", "id\n007\nCafe\nb\n"))


def test_a_workbook_gives_each_table_its_sheet(save):
    roads = [["Roads"], [], ["From", "To", "Survival (%)", "Length"]]
    roads += [[(7, "000"), "Café", (0.93, "0%"), 1250.5], ["Café", "b", 87.5, "12400"]]
    team = [["name", "start", "end", "min_survival"], ["scout", "b", "b", 0.5]]
    path = save(
        "book.xlsx", workbook(about=[["Made up"]], team=team, nodes=[["id", "reward"], ["b", 4]], roads=roads)
    )
    graph = tso.read_network(path, nodes=path)
    assert edges(graph) == EDGES and graph.nodes["b"]["reward"] == 4
    assert tso.read_scenario(path, team=path).problem().robots[0].name == "scout"


def test_bad_workbooks(save):
    content = workbook(roads=[["u", "v", "reward"], ["a", "b", "=1+1"]])
    with pytest.raises(tso.InputError, match="cell C2: the formula has no saved value"):
        tso.read_network(save("book.xlsx", content))
    with pytest.raises(tso.InputError, match="damaged or cut short"):
        tso.read_network(save("book.xlsx", content[:900]))


def test_a_workbook_does_not_expand_entities(save):
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook(roads=[["u", "v"], ["a", "HERE"]]))) as plain:
        parts = {name: plain.read(name) for name in plain.namelist()}
    with zipfile.ZipFile(packed, "w") as archive:
        for name, xml in parts.items():
            declaration = b'<!DOCTYPE x [<!ENTITY e "b">]>' * (b"HERE" in xml)
            archive.writestr(name, declaration + xml.replace(b"HERE", b"&e;"))
    with pytest.raises(tso.InputError, match=r"book\.xlsx"):
        tso.read_network(save("book.xlsx", packed.getvalue()))


def test_limits(save):
    with (path := save("big.csv", "")).open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(tso.InputError, match="bytes, which is the limit"):
        tso.read_network(path)
    with pytest.raises(tso.InputError, match="rows, which is the limit"):
        tso.read_network(save("long.csv", "u,v\n" + "a,b\n" * (limits.MAX_ROWS + 1)))
    with pytest.raises(tso.InputError, match="columns, which is the limit"):
        tso.read_network(save("wide.csv", "u,v" + ",c" * limits.MAX_COLUMNS + "\na,b\n"))
