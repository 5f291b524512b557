"""The replan, cover and sweep commands, on the examples."""

import csv
import json
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

import tso_framework as tso
from tso_framework.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"
ROADS, VALLEY = EXAMPLES / "teams/roads.csv", EXAMPLES / "replanning/scenario.toml"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command, network, flags, status=0):
    result = CliRunner().invoke(main, [command, str(network), *flags.split()])
    assert result.exit_code == status, result.output
    assert "unexpected" not in result.output
    return result.output


@pytest.fixture
def planned():
    problem = tso.read_scenario(VALLEY).problem()
    routes = [
        "school lodge mast clinic",
        "bridge mill camp ford",
        "farm quarry chapel school",
        "clinic",
        "ford",
    ]
    tracks = problem.tracks([["base", *route.split(), "base"] for route in routes])
    tso.write_plan(problem.plan(tracks), "plan.json", problem)


def test_flags_and_a_situation_file_say_the_same(planned):
    flags = "--at 1=lodge --steps 2=2 --travelled 5=base,ford --lost 5 --closed mill,dam"
    quick = "--no-improve --workers 1"
    run("replan", VALLEY, f"plan.json {flags} --changed ford,camp,survival=0.8 {quick} -o flags.json")
    Path("now.json").write_text((EXAMPLES / "replanning/situation.json").read_text())
    output = run("replan", VALLEY, f"plan.json --situation now.json {quick} -o file.json")
    assert tso.read_plan("flags.json") == tso.read_plan("file.json")
    assert "is lost" in output and "Earned so far: 22" in output


def test_a_replan_needs_only_its_network_to_be_replanned_or_judged(planned):
    cut_off = "--closed clinic,base --closed clinic,ford --closed clinic,mast"
    run("replan", VALLEY, f"plan.json --at 4=clinic --lost 5 {cut_off} -o 2.json")
    assert tso.read_plan("2.json").routes[3].survival == 0
    run("replan", ROADS, "2.json --reopened clinic,base --thresholds own --no-improve -o 3.json")
    routes = tso.read_plan("3.json").routes
    assert (routes[3].nodes, routes[3].robot.min_survival, routes[4].survival) == (
        ("clinic", "base"),
        0.72,
        0,
    )
    assert "keep every rule" in run("evaluate", ROADS, "3.json")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--lost 6", "between 1 and 5, not 6"),
        ("--lost 0", "between 1 and 5, not 0"),
        ("--at lodge", "expected ROBOT="),
        ("--at 1=dam", "robot 1: 'dam' is not on its route"),
        ("--steps 1=two", "must be a whole number"),
        ("--closed base", "an edge is its two nodes"),
        ("--closed base,brige", "did you mean 'bridge'"),
        ("--changed base,bridge", "survival=0.5"),
        ("--changed base,bridge,survival=high", "must be a number"),
        ("--robots 4", "the plan has 5 routes"),
        ("--situation plan.json", "tso-situation/1"),
        ("-o plan.json", "is an input"),
    ],
)
def test_bad_news_is_one_message(planned, flags, message):
    assert message in run("replan", VALLEY, f"plan.json {flags}", status=2)


@pytest.mark.parametrize(
    "fields",
    [
        {"lots": [1]},
        {"lost": 1},
        {"at": [1]},
        {"travelled": {"1": "base"}},
        {"changed": [{}]},
        {"closed": [1]},
    ],
)
def test_a_bad_situation_file_is_named(planned, fields):
    Path("now.json").write_text(json.dumps({"format": "tso-situation/1", **fields}))
    assert "now.json: " in run("replan", VALLEY, "plan.json --situation now.json", status=2)


def test_cover_finds_a_team_or_a_threshold():
    Path("star.csv").write_text("source,target,survival\nhub,a,0.9\nhub,b,0.8\n")
    assert "3 robots (proven" in run(
        "cover", "star.csv", "--start hub --min-visit 0.85 --min-survival 0.6 -o 1.json"
    )
    assert sorted(route.nodes[1] for route in tso.read_plan("1.json").routes) == ["a", "b", "b"]
    assert "min survival 0.64 (proven" in run("cover", "star.csv", "--start hub --min-visit 0.85 --robots 3")
    assert "min survival 0.64 (proven" in run("cover", "star.csv", "--start hub --min-visit 85% --robots 3")
    assert "node 'b'" in run("cover", "star.csv", "--start hub --min-visit 0.8 --min-survival 0.7", status=3)
    assert "Skipped  1 site" in run(
        "cover", "star.csv", "--start hub --min-visit 0.8 --min-survival 0.7 --skip-unreachable"
    )
    assert "not both" in run(
        "cover", "star.csv", "--start hub --min-visit 0.8 --min-survival 0.7 --robots 2", status=2
    )
    assert "Give --min-survival" in run("cover", "star.csv", "--start hub --min-visit 0.8", status=2)


def test_a_sweep_writes_its_table_and_resumes():
    flags = "--start base --end dam --robots 1:2 --min-survival 0.79:0.99:0.2"
    flags += " --no-improve --processes 1 -o table.csv"
    run("sweep", ROADS, flags)
    first = Path("table.csv").read_text()
    rows = list(csv.DictReader(first.splitlines()))
    assert [(row["robots"], row["min_survival"], bool(row["note"])) for row in rows] == [
        (robots, threshold, threshold == "0.99") for robots in "12" for threshold in ("0.79", "0.99")
    ]
    assert "4 of 4 runs are in table.runs already" in run("sweep", ROADS, flags)
    assert Path("table.csv").read_text() == first
    assert "different job" in run("sweep", ROADS, f"{flags} --revisit", status=2)


@pytest.mark.parametrize(
    "flags", ["--robots 1.5", "--robots 3:1", "--min-survival 0.1:0.9", "--seeds 0:99999999", "--plot a.txt"]
)
def test_bad_sweep_flags_are_refused(flags):
    assert flags.split()[1] in run("sweep", VALLEY, flags, status=2)


def test_an_id_means_the_node_before_a_site_of_that_name():
    Path("roads.csv").write_text("u,v,survival\n0,1,0.9\n1,2,0.9\n")
    Path("nodes.csv").write_text("id,x,y\n0,0,0\n1,1,0\n2,2,0\n")
    Path("sites.csv").write_text("x,y\n2,0\n1,0\n")  # numbered 0 and 1
    assert "0 > 1 > 2" in run("evaluate", "roads.csv", "--nodes nodes.csv --sites sites.csv --route 0,1,2")


@pytest.mark.parametrize(
    ("command", "flags"),
    [("solve", ""), ("replan", "plan.json --lost 5"), ("cover", "--min-visit 0.5"), ("patrol", "--shifts 1")],
)
def test_reading_the_files_counts_against_the_time_limit(planned, monkeypatch, command, flags):
    def refuse(*_, time_limit, **__):
        raise tso.InputError(f"{time_limit:g} s are left")

    monkeypatch.setattr(tso, command, refuse)
    monkeypatch.setattr("tso_framework.cli.job.time", SimpleNamespace(perf_counter=iter([100, 103]).__next__))
    assert "7 s are left" in run(command, VALLEY, f"{flags} --time-limit 10", status=2)
