"""Whatever a user gave is used, or said to be unused; and a default that stands in is said."""

import shlex

import networkx as nx
import pytest
from click.testing import CliRunner

import tso_framework as tso
from tso_framework.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::tso_framework.errors.TsoWarning")
SITES = "Site,Latitude,Longitude,Importance,Dwell (min),variance\nBase,1,2,0,0,1\nDam,1,2.01,9,2,\n"


def notes(path, **job):
    scenario = tso.read_scenario(path, **{"start": "Base", "max_length": 5000} | job)
    scenario.problem()
    scenario.solve_arguments()
    return "\n".join(scenario.notes)


def unused(path, **job):
    return [line for line in notes(path, **job).splitlines() if "not used in planning" in line]


def test_each_column_and_default_is_accounted_for(save):
    assert notes(save("s.csv", SITES)).splitlines() == [
        "s.csv, 2 nodes: id from 'Site'; position from 'Latitude', 'Longitude'",
        "lengths are measured on the globe, in metres; no risk is given, so every robot survives",
        "no reward column was found, so every site pays 1",
        "s.csv: the times in 'Dwell (min)' are not used: "
        "the clock runs only with --speed, --max-duration or --half-life",
        "s.csv, nodes: not used in planning: 'Importance', 'Dwell (min)', 'variance'",
        "Warning: s.csv: 'Importance' is not used; if it is the reward, add --column reward=Importance",
    ]


def test_what_is_unused_depends_on_the_reward(save):
    path = save("s.csv", SITES.replace("Importance", "Score"))
    assert unused(path)[0].endswith(": 'Dwell (min)', 'variance'")
    assert unused(path, reward="sensing")[0].endswith(": 'Score', 'Dwell (min)'")
    assert "1 of 2 sites have no variance, so each gets 1" in notes(path, reward="sensing")


def test_a_plugin_is_watched_for_what_it_reads(save):
    class ByTable(tso.TableReward):
        def increments(self, item, data):
            return [data["importance"]]

    class BySet(tso.SetReward):
        def value(self, reached):
            return sum(data.get("Importance", 0) for data in reached.values())

    class Opaque(tso.Reward):
        def objective(self, items, network):
            return tso.Table([[data["importance"]] for data in items.data], items)

    path = save("s.csv", SITES)
    for reward in (ByTable(), BySet()):
        assert unused(path, reward=reward) == [
            "s.csv, nodes: not used in planning: 'Dwell (min)', 'variance'"
        ]
    assert "unless reward 'Opaque' reads them" in unused(path, reward=Opaque())[0]


def test_a_survival_column_is_used_only_by_its_robots(save):
    path = save("r.csv", "u,v,survival,air,reward,length\nBase,b,0.9,0.8,3,1\n")
    assert unused(path)[0].endswith(": 'air', 'reward'")
    team = [{"start": "Base", "min_survival": 0.5, "survival_column": "air"}]
    scenario = tso.read_scenario(path, team=team, reward="edge")
    scenario.problem()
    assert "r.csv, edges: not used in planning: 'survival'" in scenario.notes


@pytest.mark.parametrize(
    ("job", "message"),
    [
        ({"crs": "EPSG:28992"}, "--crs EPSG:28992 is not used"),
        ({"directed": True}, "--directed changes nothing"),
        ({"options": {"sensing": {"noise": 2}}}, "the option sensing.noise is not used"),
        ({"solver": {"improver": "team", "improve": False}}, "the improver is not used"),
    ],
)
def test_an_idle_setting_is_pointed_out(save, heard, job, message):
    assert message in heard(notes, save("s.csv", SITES), **job)[1]


def test_a_risk_per_distance_that_no_edge_takes_is_pointed_out(save):
    path = save("r.csv", "u,v,survival,length\nBase,b,0.9,5\n")
    assert "Warning: the risk per distance is not used" in notes(path, risk_per_distance=0.1)


def test_a_limit_that_a_team_table_cannot_state_is_a_warning(save, heard):
    sites, team = save("s.csv", SITES), save("t.csv", "start,min_survival,range,Payload (kg)\nBase,0.9,,2\n")
    scenario = tso.read_scenario(sites, team=team, risk_per_distance=1e-6)
    assert "no limit or setting comes from 'Payload (kg)'" in heard(scenario.problem)[1]
    assert any(
        "row 2, column 'range': it is empty, so there is no such limit" in note for note in scenario.notes
    )
    scenario = tso.read_scenario(sites, team=[{"start": "Base", "max_length": 5, "min_survivl": 0.9}])
    assert "'min_survivl'; did you mean 'min_survival'" in heard(scenario.problem)[1]


@pytest.mark.parametrize(("export", "idle"), [("m.waypoints", True), ("m.plan", False)])
def test_the_option_of_a_writer_that_writes_nothing_is_a_warning(save, tmp_path, export, idle):
    words = ["evaluate", str(save("s.csv", SITES)), "--route", "Base,Dam", "--option", "qgc.altitude=80"]
    output = CliRunner().invoke(main, [*words, "--export", str(tmp_path / export)]).output
    assert ("Warning: the option qgc.altitude is not used" in output) == idle
    assert output.count("if it is the reward") == 1


def test_a_suggested_flag_can_be_pasted_whatever_the_header(save):
    header = "Priority $(x); 'y'"
    said = notes(save("s.csv", SITES.replace("Importance", header)))
    assert shlex.split(said.rpartition("add ")[2]) == ["--column", f"reward={header}"]


def test_a_graph_in_python_gets_an_account_too(heard):
    graph = nx.path_graph(["Base", "Dam"])
    nx.set_node_attributes(graph, 5, "Priority")
    assert "their 'Priority' is not used" in heard(tso.Problem, graph, start="Base")[1]
    scenario = tso.Scenario(network=graph, start="Base", min_survival=0)
    scenario.problem()
    assert "the graph, nodes: not used in planning: 'Priority'" in scenario.notes
