"""The clock and required items in the summary and in every file, against a schedule worked out by hand."""

import csv
import datetime
import json
from pathlib import Path

import gpxpy
import networkx as nx
import pytest
from pymavlink import mavwp
from pymavlink.dialects.v20 import common as mavlink

import tso_framework as tso
from tso_framework.testing import check_support
from tso_plugins.writers import register_writers
from tso_plugins.writers.gpx import GpxWriter
from tso_plugins.writers.mavlink import WaypointsWriter

KM = 1 / 111.19508  # degrees of latitude
WALK = ["base", "gate", "pump", "mast", "pump", "gate", "base"]


@pytest.fixture
def track():
    """A kilometre between neighbours. At 10 m/s the pump is reached after 200 s, and opens after 300 s."""
    graph = nx.Graph()
    sites = {
        "base": {"reward": 0},
        "gate": {"reward": 0},
        "pump": {"earliest": 300, "service_time": 60},
        "mast": {"service_time": 30.5, "must": True},
    }
    for place, (name, data) in enumerate(sites.items()):
        graph.add_node(name, lon=8, lat=47 + place * KM, **data)
    nx.add_path(graph, sites, length=1000, survival=0.9)
    return graph


@pytest.fixture
def export(track, planned, tmp_path):
    def write(name, writer=None, **settings):
        settings = {"speed": 10, "start_time": "09:00", "required": "must", "revisit": True} | settings
        problem, plan = planned(track, [WALK], **settings)
        return tso.export_plan(plan, tmp_path / name, problem, writer)[0]

    return write


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def commands(path):
    loader = mavwp.MAVWPLoader()
    return [loader.wp(index) for index in range(1, loader.load(str(path)))]


def test_the_itinerary_says_when_a_robot_arrives_waits_works_and_leaves(export):
    steps = rows(export("a.csv"))
    assert [row["action"] for row in steps] == ["start", "pass", "work", "work", "pass", "pass", "end"]
    pump = [steps[2][key] for key in ("arrive", "wait", "work", "leave")]
    assert pump == ["09:03:20", "0:01:40", "09:05:00", "09:06:00"]
    assert [float(row["leave_s"]) for row in steps] == [0, 100, 360, 490.5, 590.5, 690.5, 790.5]
    assert [row["node"] for row in steps if row["required"] == "True"] == ["mast"]


def test_the_reach_table_gives_what_is_required_and_what_the_half_life_leaves(export):
    sites = {row["id"]: row for row in rows(export("a.reach.csv", half_life=300)) if row["kind"] == "site"}
    assert (sites["mast"]["required"], float(sites["mast"]["reach"])) == ("True", pytest.approx(0.9**3))
    assert (sites["pump"]["time"], float(sites["pump"]["earned"])) == ("09:05:00", pytest.approx(0.81 / 2))


def test_map_layers_carry_the_times(export):
    features = [one["properties"] for one in json.loads(export("a.geojson").read_text())["features"]]
    stops = [(one["id"], one["arrive_s"], one["leave"]) for one in features if one["kind"] == "stop"]
    assert [stop[0] for stop in stops] == ["base", "pump", "mast", "base"]
    assert stops[1] == ("pump", 200, "09:06:00") and features[0]["end_s"] == 790.5
    gpx = gpxpy.parse(export("a.gpx").read_text())
    points = gpx.tracks[0].segments[0].points
    assert points[2].description == "arrive 09:03:20, wait 0:01:40, work from 09:05:00, leave 09:06:00"
    assert [point.name for point in gpx.waypoints if point.type == "required"] == ["mast"]


def test_gpx_gets_timestamps_from_a_date(export, track):
    track.edges["base", "gate"]["geometry"] = [(8, 47), (8, 47 + KM / 4), (8, 47 + KM)]
    gpx = gpxpy.parse(export("a.gpx", GpxWriter(start="2030-05-01T09:00+02:00")).read_text())
    first = datetime.datetime(2030, 5, 1, 7, tzinfo=datetime.UTC)
    seconds = [(point.time - first).total_seconds() for point in gpx.tracks[0].segments[0].points]
    assert seconds == pytest.approx([0, 25, 100, 200, 360, 460, 490.5, 590.5, 690.5, 765.5, 790.5], abs=0.01)
    with pytest.raises(tso.InputError, match="says 10:00:00, but the job starts at 09:00:00"):
        export("a.gpx", GpxWriter(start="2030-05-01T10:00Z"))
    with pytest.raises(tso.InputError, match="a time and its zone"):
        GpxWriter(start="2030-05-01")


def test_a_copter_gets_its_speed_and_holds(export):
    takeoff, speed, *flight, land = commands(export("m.waypoints"))
    assert (takeoff.command, land.command) == (mavlink.MAV_CMD_NAV_TAKEOFF, mavlink.MAV_CMD_NAV_LAND)
    assert (speed.command, speed.frame) == (mavlink.MAV_CMD_DO_CHANGE_SPEED, mavlink.MAV_FRAME_MISSION)
    assert (speed.param1, speed.param2, speed.param3) == (mavlink.SPEED_TYPE_GROUNDSPEED, 10, -1)
    holds = [(round((item.x - 47) / KM), item.param1) for item in flight if item.param1]
    assert holds == [(2, 160), (3, 31)]


def test_a_rover_loiters_and_follows_the_roads_travel_times(export, track):
    for seconds, (*_, data) in zip([200, 100, 500], track.edges(data=True), strict=True):
        data["travel_time"] = seconds
    items = commands(export("m.waypoints", WaypointsWriter(vehicle="rover"), speed=None, max_duration=2000))
    speeds = [item.param2 for item in items if item.command == mavlink.MAV_CMD_DO_CHANGE_SPEED]
    assert speeds == pytest.approx([5, 10, 2, 2, 10, 5], rel=1e-3)
    assert [item.param1 for item in items if item.command == mavlink.MAV_CMD_NAV_LOITER_TIME] == [60, 31]


def test_a_late_start_is_waited_for_on_the_ground(export):
    robots = [tso.Robot("base", speed=10, start_delay=45)]
    with pytest.warns(tso.TsoWarning, match="must wait before take-off"):
        delay, takeoff, *_ = commands(export("m.waypoints", robots=robots, start=None, speed=None))
    assert (delay.command, delay.param1) == (mavlink.MAV_CMD_NAV_DELAY, 45)
    assert takeoff.command == mavlink.MAV_CMD_NAV_TAKEOFF


def test_a_limit_that_leaves_no_time_to_land_is_pointed_out(export):
    with pytest.warns(tso.TsoWarning, match="would land 3[23] s after its duration limit"):
        export("m.plan", max_duration=791)


def test_the_summary_has_the_schedule_and_the_required_chances(run):
    Path("sites.csv").write_text("id,reward,service_time,earliest,must\nd,0,,,\ng,0,,,\np,1,60,300,yes\n")
    Path("roads.csv").write_text("source,target,length (m),survival\nd,g,1000,0.9\ng,p,1000,0.9\n")
    job = "roads.csv --route d,g,p,g,d --nodes sites.csv --start d --speed 10 --revisit --required must"
    lines = [" ".join(line.split()) for line in run(f"evaluate {job}").stdout.splitlines()]
    first = lines.index("Robot Does Arrive Wait Work Leave Alive")
    assert lines[first + 1 : first + 9] == [
        "1 start at d 0:00:00 100.0%",
        "pass g",
        "work at p 0:03:20 0:01:40 0:05:00 0:06:00 81.0%",
        "pass g",
        "end at d 0:09:20 65.6%",
        "",
        "Required Really reached",
        "p 81.0%",
    ]


@pytest.mark.parametrize("name", ["itinerary", "directions", "reach", "geojson", "gpx", "kml", "qgc"])
def test_writers_do_what_they_claim(name):
    assert len({frozenset(writer.supports) for writer in register_writers()}) == 1
    check_support(f"writer {name}", trials=1)
