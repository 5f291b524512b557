"""Targets from tables, point layers and set orienteering files."""

import pyproj
import pytest

import tso_framework as tso

SITES = "id,lat,lon\nbase,47,9\nhill,47.01,9\n"
SOP = """NAME: three
DIMENSION: 4
TMAX: 12
START_SET: 0
END_SET: 0
SETS: 3
EDGE_WEIGHT_TYPE: CEIL_2D
NODE_COORD_SECTION
1 0 0
2 3 4
3 0 2.5
4 40 0
GTSP_SET_SECTION: set_id set_profit id-vertex-list
0 0 1
1 7 2 3
2 5 4
"""


@pytest.fixture
def survey(save):
    def read(targets, **flags):
        job = {"reward": "targets", "options": {"targets": {"radius": 100}}} | flags
        return tso.read_scenario(
            save("sites.csv", SITES), start="base", max_length=5000, targets=targets, **job
        )

    return read


def value(scenario):
    return tso.evaluate(scenario.problem(), [["base", "hill", "base"]]).plan.value


def test_a_table_is_read_and_accounted_for(survey, save):
    scenario = survey(
        save("t.csv", "Name,Latitude,Longitude,Reward,Roof\nnear,47.0105,9,3,flat\nfar,47.005,9,5,tin\n")
    )
    assert value(scenario) == 3
    assert any("t.csv" in note and "not used" in note and "Roof" in note for note in scenario.notes)


def test_a_point_layer_and_projected_positions(survey, save, layer):
    assert value(survey(layer("t.geojson", ("Point", [9, 47.0105], {"reward": 3})))) == 3
    x, y = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform(9, 47.0105)
    assert value(survey(save("t.csv", f"id,x,y\nt,{x},{y}\n"), crs="EPSG:32632")) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,lat,lon\nt,47,9\nu,,\n", r"t\.csv, row 3.*(no position|lat)"),
        ("id,reward\nt,1\n", r"t\.csv, row 2.*no position"),
        ("id,x,y\nt,500000,5200000\n", "--crs"),
        ("id,lat,lon,reward\nt,47,9,-1\n", r"t\.csv, row 2"),
    ],
)
def test_a_bad_target_is_named(survey, save, text, message):
    with pytest.raises(tso.InputError, match=message):
        survey(save("t.csv", text)).problem()


def test_swapped_coordinates_get_a_warning(survey, save, heard):
    assert "swapped" in heard(lambda: survey(save("t.csv", "id,lat,lon\nt,9,47\n")).problem())[1]


def test_targets_that_the_reward_ignores_get_a_warning(survey, save, heard):
    targets = save("t.csv", "id,lat,lon\nt,47,9\n")
    assert "--reward targets" in heard(lambda: survey(targets, reward="node", options={}).problem())[1]


def test_a_set_pays_once(save):
    problem = tso.read_scenario(save("three.sop", SOP)).problem()
    plan = tso.evaluate(problem, [["1", "2", "3", "1"]]).plan
    assert (plan.value, plan.routes[0].length, problem.robots[0].max_length) == (7, 5 + 4 + 3, 12)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 5 4\n", "", "SETS is 3, but 2"),
        ("2 5 4", "2 5 9", "line 16"),
        ("START_SET: 0", "START_SET: 1", "one node"),
    ],
)
def test_a_damaged_set_file_is_refused(save, old, new, message):
    with pytest.raises(tso.InputError, match=message):
        tso.read_network(save("three.sop", SOP.replace(old, new)))
