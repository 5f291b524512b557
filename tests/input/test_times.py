"""Times, speeds and required marks, as people type them."""

import datetime
import math
import pickle

import networkx as nx
import openpyxl
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import tso_framework as tso
from tso_framework.cli import main
from tso_framework.files.tables.cells import Style
from tso_framework.files.tables.time_columns import TIME_ROLES, header_unit
from tso_framework.model.quantities import time_of_day

pytestmark = pytest.mark.filterwarnings("ignore::tso_framework.errors.TsoWarning")
INF = math.inf


def job(path, **more):
    scenario = tso.read_scenario(path, **({} if "team" in more else {"start": "a"}) | more)
    return scenario.problem(), "\n".join(scenario.notes)


def times(problem, node):
    clock, at = problem.trips[0].clock, problem.network.nodes.position(node)
    return pytest.approx((clock.service[at], clock.earliest[at], clock.latest[at]))


def site(save, header, cells, name="s.csv"):
    return save(name, f"id\tlat\tlon\t{header}\na\t47\t8\nb\t47.001\t8\t{cells}\nc\t47\t8.001\n")


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("Hover (min)", "2.5", (150, 0, INF)),
        ("Hover (min)", "2,5", (150, 0, INF)),
        ("Hover (min)", "30 s", (30, 0, INF)),
        ("dwellTimeInSeconds", "45", (45, 0, INF)),
        ("service_time", "1:15:00", (4500, 0, INF)),
        ("Service", "1h30", (5400, 0, INF)),
        ("Duration [h]", "1:30", (5400, 0, INF)),
        ("Hover (mm:ss)", "1:30", (90, 0, INF)),
        ("Time on site", "0 days 00:05:00", (300, 0, INF)),
        ("Time on site", "PT1M30S", (90, 0, INF)),
        ("Hover (m)", "30", (0, 0, INF)),
        ("service\topen\tTime", "driveway\t1\t09:30", (0, 0, INF)),
        ("Opens\tCloses", "09:30\t1:15 PM", (0, 5400, 18900)),
        ("From\tTo", "2031-05-01 09:30:00\t2031-05-01T10:00", (0, 5400, 7200)),
        ("Earliest (min)\tLatest (min)", "10\t20", (0, 600, 1200)),
        ("earliest\tlatest", "NA\t2h", (0, 0, 7200)),
        ("Deadline (hhmm)", "0930", (0, 0, 5400)),
        ("Window", "09:00-10:30", (0, 3600, 9000)),
        ("Opening hours", "09:00 – 10:30", (0, 3600, 9000)),
        ("Open", "9 to 11 am", (0, 3600, 10800)),
        ("Open", "11-1pm", (0, 10800, 18000)),
        ("Time window", "10-20 min", (0, 600, 1200)),
        ("Window (min)", "10-20", (0, 600, 1200)),
        ("Time window", "[0, 600]", (0, 0, 600)),
        ("Window", "before 10:00", (0, 0, 7200)),
        ("Window", "10:00-", (0, 7200, INF)),
        ("Window", "22:00-02:00", (0, 14 * 3600, 18 * 3600)),
        ("Time window", "any", (0, 0, INF)),
    ],
)
def test_times_of_sites(save, header, cells, expected):
    assert times(job(site(save, header, cells), speed=10, start_time="08:00")[0], "b") == expected


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("Hover (min)", "1:30", "write 1h30min or 1min30s"),
        ("Hover (mm:ss)", "01:30:00", "did a spreadsheet change it"),
        ("Hover (min)", "-2", "is negative"),
        ("service_time", "a while", "is not a length of time"),
        ("Hover\tDwell", "2\t3", "competes with 'Dwell'"),
        ("earliest", "0930", "write 09:30"),
        ("earliest", "9h30", "write 9:30"),
        ("earliest", "25:30", "neither a time of day"),
        ("earliest\tlatest", "9\t17:00", "a bare number among times of day"),
        ("Opens\tCloses", "2031-05-01 09:30\t2031-05-02 10:00", "several dates"),
        ("Window", "9-17", "ambiguous"),
        ("Time window", "09:00-10:00; 14:00-15:00", "not one window"),
        ("Window", "20min-10min", "before the earliest"),
    ],
)
def test_a_bad_time_stops_only_a_job_with_a_clock(save, header, cells, message):
    path = site(save, header, cells)
    with pytest.raises(tso.InputError, match=f"s.csv, row 3, column .*{message}"):
        job(path, speed=10, start_time="08:00")
    problem, notes = job(path, max_length=500)
    assert "clock" not in problem.features and "are not used: the clock runs only with" in notes


def test_the_complaint_travels_with_the_graph(save):
    graph = pickle.loads(pickle.dumps(tso.read_network(site(save, "Hover", "1:30"))))
    with pytest.raises(tso.InputError, match="row 3, column 'Hover'"):
        tso.Problem(graph, start="a", speed=1)


def test_a_time_of_day_needs_a_start_time(save):
    with pytest.raises(tso.InputError, match=r"row 3, column 'Open'.*--start-time"):
        job(site(save, "Open", "09:00-10:00"), speed=10)


def test_plugins_still_get_the_columns_as_typed(save):
    data = tso.read_network(site(save, "Hover (min)\tearliest\tOpen", "2\t9:30\tx")).nodes["b"]
    assert (data["Hover (min)"], data["earliest"], data["open"]) == (2, "9:30", "x")


def test_columns_can_be_named_and_barred(save):
    path = site(save, "Hover (min)\tPhotos (min)", "2\t3")
    assert times(job(path, speed=1, columns={"service_time": "Photos (min)"})[0], "b") == (180, 0, INF)
    assert times(job(path, speed=1, columns={"service_time": ""})[0], "b") == (0, 0, INF)


@pytest.mark.parametrize(
    ("header", "cells", "said"),
    [
        (
            "Hover (min)\tOpen",
            "2\t9:00-9:30",
            "'Hover (min)', in minutes; window from 'Open', as times",
        ),
        ("Hover", "2", "Warning: s.csv: 'Hover' is taken as seconds"),
        ("earliest\tlatest", "9\t17", "Warning: s.csv: 'earliest' is taken as seconds after the start"),
        ("Photos (min)", "2", "if it is the service time, add --column 'service_time=Photos (min)'"),
    ],
)
def test_the_account_gives_columns_and_units(save, header, cells, said):
    assert said in job(site(save, header, cells), speed=10, start_time="08:00")[1]


def test_time_cells_of_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["id", "lat", "lon", "Hover", "Opens", "Closes"])
    book.active.append(["a", 47, 8])
    book.active.append(["b", 47.001, 8, datetime.time(0, 2, 30), datetime.time(9, 30), datetime.time(10)])
    book.active.append(["c", 47.002, 8, datetime.timedelta(hours=25), datetime.datetime(2031, 5, 1, 9)])
    team = book.create_sheet("team")
    team.append(["Start", "Speed (km/h)", "Endurance"])
    team.append(["a", 36, datetime.timedelta(minutes=75)])
    book.save(path := tmp_path / "job.xlsx")
    problem, _ = job(path, team=path, start_time=datetime.time(9))
    assert (times(problem, "b"), times(problem, "c")) == ((150, 1800, 3600), (90_000, 0, INF))
    assert problem.robots == (tso.Robot("a", speed=10, max_duration=4500),)


@pytest.mark.parametrize(
    ("header", "cells", "speed", "limit"),
    [
        ("Speed (km/h);Endurance (min)", "36;25", 10, 1500),
        ("speed_m_s;max_duration", "7,5;1:15:00", 7.5, 4500),
        ("Cruise speed;Flight time", "10 kn;0,5 h", 1852 / 360, 1800),
        ("speed;Range (min)", "3;2", 3, 120),
    ],
)
def test_times_of_a_team(save, header, cells, speed, limit):
    team = save("t.csv", f"start;{header}\na;{cells}\n")
    (robot,) = job(site(save, "reward", "1"), team=team)[0].robots
    assert (robot.speed, robot.max_duration) == pytest.approx((speed, limit))


def test_a_speed_with_a_unit_suits_lengths_in_another(save):
    path = save("s.csv", "id,x,y\na,1000000,200000\nb,1001000,200000\n")
    team = save("t.csv", "start,Speed (m/s)\na,3.048\n")
    assert job(path, team=team, crs="EPSG:2263")[0].robots[0].speed == pytest.approx(10, rel=1e-5)


@pytest.mark.parametrize(("header", "cell"), [("Endurance (min)", "1"), ("Speed", "fast")])
def test_a_released_team_table_still_runs(save, header, cell):
    team = save("t.csv", f"start,range,{header}\na,900,{cell}\n")
    problem, notes = job(site(save, "reward", "1"), team=team)
    assert "clock" not in problem.features and f"no limit or setting comes from {header!r}" in notes


def test_a_bad_time_of_a_team_names_its_row(save):
    with pytest.raises(tso.InputError, match=r"t.csv, row 2, column 'Endurance'.*0h25min"):
        job(site(save, "reward", "1"), team=save("t.csv", "start,speed,Endurance\na,1,0:25\n"))


@pytest.mark.parametrize("rate", ["0.2/km", "0.2 / KM", " 0.2 per  km", "2e-4/m"])
def test_a_rate_takes_a_unit_of_length(save, rate):
    problem, _ = job(site(save, "reward", "1"), risk_per_distance=rate, min_survival=0.5)
    assert problem.risk_per_distance == pytest.approx(2e-4)


@pytest.mark.parametrize("rate", ["0.2/h", "-1/km", "x/km", "0.2km"])
def test_a_rate_that_is_not_per_length_is_refused(save, rate):
    with pytest.raises(tso.InputError, match="risk_per_distance"):
        job(site(save, "reward", "1"), risk_per_distance=rate, min_survival=0.5)


def test_flags_and_scenarios_take_units(save, tmp_path):
    path = site(save, "Hover (min)", "2")
    typed = {"min_survival": "90%", "max_length": "5km", "speed": "10m/s", "max_duration": "25min"}
    typed |= {"risk_per_distance": "0.01/km", "start_time": "09:30"}
    lines = ['format = "tso-scenario/1"', 'network = "s.csv"', *(f'{key} = "{typed[key]}"' for key in typed)]
    problem, _ = job(save("job.toml", "\n".join([*lines, "[solver]", 'time_limit = "2min"'])))
    robot = tso.Robot("a", min_survival=0.9, max_length=5000, speed=10, max_duration=1500)
    assert (problem.robots, problem.risk_per_distance) == ((robot,), pytest.approx(1e-5))
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in typed.items()]
    words = ["evaluate", str(path), "--route", "a,b,a", *flags, "-o", str(tmp_path / "plan.json")]
    result = CliRunner().invoke(main, words)
    assert result.exit_code == 0, result.output
    (route,) = tso.read_plan(tmp_path / "plan.json").routes
    assert route.robot == robot and route.duration == pytest.approx(route.length / 10 + 120)


def duration(problem, *nodes):
    return tso.evaluate(problem, [nodes]).plan.routes[0].duration


def test_each_direction_of_a_road_keeps_its_time(save):
    path = save("r.csv", "from,to,length,Time (min)\na,b,100,1\nb,a,100,3\nb,c,100,5\nc,b,100,5\n")
    problem, _ = job(path, end="anywhere", max_duration="1h", reward="edge", revisit=True)
    assert (duration(problem, "a", "b"), duration(problem, "a", "b", "a")) == (60, 240)
    assert len(problem.items) == 2
    graph = tso.read_network(path)
    assert not graph.is_directed() and graph["a"]["b"]["travel_time"] == 180
    assert "every robot has a speed" in job(path, speed=1)[1]


def test_a_matrix_of_times(save):
    path = save("m.csv", "Travel time (min),a,b\na,0,2\nb,3,0\n")
    assert duration(job(path, max_duration="1h")[0], "a", "b", "a") == 300


def test_a_bad_travel_time_names_its_row(save):
    path = save("r.csv", "from,to,length,travel_time\na,b,100,1:30\n")
    with pytest.raises(tso.InputError, match="row 2, column 'travel_time'"):
        job(path, max_duration=500)


@pytest.fixture
def street(layer):
    """A street drawn once each way, with a side road a quarter along it, and one that stops just short."""
    line = [[8, 47], [8.001, 47], [8.004, 47]]
    return layer(
        "roads.geojson",
        ("Point", line[0], {"name": "a"}),
        ("Point", line[2], {"name": "z"}),
        ("LineString", line, {"travel_time": 40, "Inspect": "no"}),
        ("LineString", line[::-1], {"travel_time": 80, "Inspect": "yes"}),
        ("LineString", [line[1], [8.001, 47.001]], {"travel_time": "1 min"}),
        ("LineString", [[8.003, 47.00001], [8.003, 47.001]], {"travel_time": 99}),
    )


def test_travel_times_survive_splitting_merging_joining_and_snapping(street, save):

    sites = save("s.csv", "id,lat,lon\nwell,47.0001,8.002\n")
    problem, _ = job(street, sites=sites, snap="road", join=2, max_duration="1h", required="inspect")
    time = dict(nx.shortest_path_length(problem.graph, weight="travel_time"))
    assert [time["a"]["z"], time["z"]["a"], time["a"]["well"], time["z"]["well"]] == pytest.approx(
        [40, 80, 20, 40], rel=1e-4
    )
    assert max(time["a"].values()) == pytest.approx(30 + 100, rel=1e-3)
    required = problem.network.streets.column("length")[problem.duties.streets]
    assert len(required) == 4 and required.sum() == pytest.approx(303.3, abs=0.5)


def test_sites_at_one_node_are_one_stop(street, save):
    rows = "id,lat,lon,Hover (min),Window,Must visit\np,47,8.004,5,09:00-12:00,no\nq,47,8.0041,10,{},yes\n"
    more = {"speed": 1, "start_time": "09:00"}
    sites = save("s.csv", rows.format("09:30-10:00"))
    problem, _ = job(street, sites=sites, required="must visit", **more)
    assert times(problem, "z") == (900, 1800, 3600) and problem.duties.ids == ["z"]
    graph = tso.read_network(street, sites=sites)
    assert tso.Problem(graph, start="a", required="Must visit", **more).duties.ids == ["z"]
    sites = save("s.csv", rows.format("14:00-15:00"))
    with pytest.raises(tso.InputError, match="'p' and 'q' share a node, but their windows are too far apart"):
        job(street, sites=sites, **more)
    assert job(street, sites=sites, max_length=900, revisit=True)[0].reachable_reward == 2


def test_a_bad_mark_names_its_row(street, save):
    sites = save("s.csv", "id,lat,lon,Must\np,47,8.004,maybe\n")
    with pytest.raises(tso.InputError, match=r"s.csv, row 2, column 'Must': 'maybe' is neither yes nor no"):
        job(street, sites=sites, required="Must")


PIECES = [
    "0",
    "1",
    "9",
    "09",
    "12",
    "30",
    "1e3",
    "1e999",
    ":",
    ":",
    ".",
    ",",
    "-",
    "–",
    "/",
    "%",
    "(",
    ")",
    "[",
    "]",
    "h",
    "min",
    "s",
    "am",
    "pm",
    "km/h",
    "to",
    "from",
    "any",
    "pt",
    "2031-05-01",
    "²",
    "٣",
]


@settings(max_examples=400, deadline=None, derandomize=True, database=None)
@given(st.lists(st.sampled_from([*PIECES, " ", " days "]), min_size=1, max_size=7).map("".join))
def test_any_cell_gives_a_time_or_a_complaint(cell):
    for role in (role for roles in TIME_ROLES.values() for role in roles.values()):
        for header in ("", "(min)", "(h:mm)", "(m:ss)"):
            try:
                value = role.read(cell, header_unit(header)[1], Style())
            except ValueError as error:
                assert str(error).startswith(("is ", "could be ", "mixes ")), error
                continue
            for end in value if isinstance(value, tuple) else [value]:
                assert end is None or 0 <= (time_of_day(end, "") if isinstance(end, str) else end) < INF
