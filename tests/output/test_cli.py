import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path
from unittest import mock

import attrs
import click
import networkx as nx
import pytest

import tso_framework as tso
from tso_framework.cli import main
from tso_framework.cli.summary import print_summary
from tso_framework.extend.registry import registry
from tso_framework.files.jobs import scenario

NETWORK = "edges.csv --nodes nodes.csv"
SOLVE = (
    f"solve {NETWORK} --start depot --robots 2 --min-survival 0.8 --plugin own.py --oracle tour --no-improve"
)
MAIN = "from tso_framework.cli import main; main()"
PLUGIN = '''
import logging, time, warnings
import tso_framework as tso

class Tour(tso.Oracle):
    """Goes round [a] and [/b] by turns."""
    name = "tour"
    options = (tso.Option("act", str, "", "What else to do."),)

    def solve(self, task, effort):
        if self.act == "talk":
            logging.getLogger("tso").info("compiling [/once]")
            warnings.warn("mind the gap", tso.TsoWarning)
        second = self.second = not getattr(self, "second", True)
        if self.act == "wait" and second:
            print("waiting", flush=True)
            while not effort.is_over():
                time.sleep(0.01)
        nodes = task.trip.network.nodes
        tour = ["depot", *("ba" if second else "ab"), "depot"]
        return tso.Answer(tso.Track([nodes.position(node) for node in tour]))

class Broken(tso.Writer):
    name = "broken"

    def write(self, plan, problem, path):
        raise RuntimeError("out of ink")

@tso.hookimpl
def register_oracles():
    return [Tour]

@tso.hookimpl
def register_writers():
    return [Broken]
'''
VALUE = 2 * (1 - 0.02 * (1 - 0.97 * 0.95)) + 3 * (1 - 0.03 * (1 - 0.98 * 0.95))  # once each way round


@pytest.fixture(autouse=True)
def own_plugin(run):
    Path("own.py").write_text(PLUGIN)
    yield
    registry.cache_clear()


def figure(result, name):
    return re.search(rf"^{name}  +(.*)$", result.stdout, re.MULTILINE)[1]


def test_help_imports_no_heavy_library():
    script = f"import atexit, sys; atexit.register(lambda: print(*sys.modules)); {MAIN}"
    words = subprocess.run(
        [sys.executable, "-c", script, "--help"], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "solve" in words
    assert not {"numpy", "networkx", "rich", "matplotlib", "pluggy", "attrs"} & set(words)


def test_version(run):
    assert re.fullmatch(r"tso, version \d+\.\d+\.\d+\n", run("--version").stdout)


def test_the_manual_has_every_command_and_flag():
    manual = "".join(
        page.read_text(encoding="utf-8") for page in (Path(__file__).parents[2] / "docs").glob("*.md")
    )
    context = click.Context(main)
    for name in main.list_commands(context):
        flags = [
            flag for param in main.get_command(context, name).params for flag in param.opts if flag[0] == "-"
        ]
        assert not [word for word in [f"tso {name}", *flags] if word not in manual]


def test_solve_prints_a_summary_and_saves_the_plan(run):
    result = run(f"{SOLVE} --output plan.json")
    assert tso.read_plan("plan.json").value == pytest.approx(VALUE)
    assert figure(result, "Value") == f"{VALUE:.6g}"
    assert figure(result, "Share of reward") == f"{VALUE / 5:.1%} of the 5 within reach"
    assert figure(result, "Upper bound").startswith(f"{VALUE:.6g} (method: ")
    assert "proven optimal" in figure(result, "Gap")
    assert figure(result, "Expected survivors") == "1.81 of 2"
    assert figure(result, "No robot can reach") == "4 sites (2 cut off, 1 too risky, 1 only with revisit)"
    assert re.search(r"^[12] +0.9031 +30 +3  depot > a > b > depot$", result.stdout, re.MULTILINE)
    assert "with --revisit" in result.stdout and "1 more site " in result.stdout
    assert "\x1b" not in result.output
    assert "--revisit" not in run(f"{SOLVE} --revisit").stdout


def test_notes_and_warnings_are_plain_lines(run):
    lines = run(f"{SOLVE} --option tour.act=talk").stderr.splitlines()
    assert "compiling [/once]" in lines and lines.count("Warning: mind the gap") == 1


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--start dpot", 2, "did you mean 'depot'"),
        ("--end swamp", 3, "best attainable survival is 0.49"),
        ("--time-limit -1", 2, "time_limit must be at least 0"),
        ("--output nowhere/plan.json", 2, "there is no folder nowhere"),
        ("--output ./edges.csv", 2, "it is an input"),
        ("--export nodes.csv", 2, "it is an input"),
        ("--output .", 2, "it is a folder"),
        ("--output a.csv --export a.csv", 2, "two outputs have that name"),
        ("--plot map.txt", 2, "a picture's name ends in .png"),
        ("--export map.dxf", 2, "no writer has that suffix"),
        ("--export gpz:map", 2, "did you mean 'gpx'"),
        ("--export m.plan --option qgc.altitude=-3", 2, "altitude cannot be '-3'"),
        ("--warm-start edges.csv", 2, "edges.csv: not a plan file"),
    ],
)
def test_bad_input_gets_one_message_before_any_solving(run, flags, status, message):
    result = run(f"{SOLVE} --option tour.act=talk {flags}", status=status)
    assert message in result.stderr.splitlines()[-1]
    assert result.stderr.count("Error") == 1 and "compiling" not in result.stderr and not result.stdout
    assert sorted(set(os.listdir()) - {"__pycache__"}) == ["edges.csv", "nodes.csv", "own.py"]


def test_a_geographic_format_is_refused_before_solving(run):
    result = run(f"{SOLVE.replace('--nodes nodes.csv', '')} --option tour.act=talk --export a.gpx", status=2)
    assert "needs lat and lon" in result.stderr and "compiling" not in result.stderr


def test_a_failed_export_costs_neither_the_plan_nor_the_other_files(run, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    result = run(f"{SOLVE} --export broken:a.txt --export gpx:track.xml", status=2)
    assert "cannot write a.txt: writer 'broken' failed: RuntimeError: out of ink" in result.stderr
    assert Path("track.xml").exists()
    assert tso.read_plan(re.search("safe in (.*?);", result.stderr)[1]).value == pytest.approx(VALUE)
    with pytest.raises(tso.PluginError, match="out of ink"):
        run(f"--traceback {SOLVE} --export broken:a.txt")


def test_reading_the_files_counts_against_the_time_limit(run, monkeypatch):
    limits, solve = [], tso.solve
    monkeypatch.setattr(
        tso, "solve", lambda problem, **given: limits.append(given["time_limit"]) or solve(problem, **given)
    )
    run(f"{SOLVE} --time-limit 100")
    run(f"{SOLVE} --time-limit 1e-9")
    assert 0 < limits[0] < 100 and limits[1] == 0


def test_a_warm_start_is_checked_and_never_made_worse(run):
    routes = "--route depot,a,b,spur,b,depot --route depot,b,a,depot"
    run(f"evaluate {NETWORK} {routes} --revisit --output warm.json")
    run(f"{SOLVE} --revisit --warm-start warm.json --time-limit 0 --output plan.json")
    assert tso.read_plan("plan.json").value >= tso.read_plan("warm.json").value > VALUE
    assert (
        "warm.json does not fit this job: robot 1, step 4"
        in run(f"{SOLVE} --warm-start warm.json", status=2).stderr
    )


@pytest.mark.skipif(os.name != "posix", reason="signals and pseudo-terminals")
def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_plan():
    screen, terminal = os.openpty()
    command = [
        sys.executable,
        "-c",
        MAIN,
        *SOLVE.split(),
        "--option",
        "tour.act=wait",
        "--output",
        "plan.json",
    ]
    settings = {
        "env": os.environ | {"TERM": "xterm"},
        "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    }
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, text=True, **settings) as process:
        os.close(terminal)
        assert process.stdout.readline() == "waiting\n"
        shown = b""
        while b"Drafting routes" not in shown:
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        assert "Expected survivors" in process.communicate(timeout=60)[0]
    os.close(screen)
    plan = tso.read_plan("plan.json")
    assert (process.returncode, plan.interrupted, len(plan.routes[0].nodes)) == (0, True, 4)


def test_plugins_lists_origin_options_and_failures(run):
    listing = run("plugins --plugin own.py").stdout
    assert re.search(
        r"tour +Goes round \[a\] and \[/b\] by turns\. \[own.py\]\n.*tour.act=.*What else", listing
    )
    assert re.search(r"Writers\n(.+\n)*  gpx .*\(\.gpx\) \[tso-framework\]", listing)
    Path("bad.py").write_text("import no_such_module")
    assert re.search(
        "Failed to load\n.*bad.py.*no_such_module", run("plugins --plugin bad.py", status=2).stdout
    )


def test_evaluate_takes_typed_routes(run):
    result = run(f"evaluate {NETWORK}", "--route", "depot > a > b > depot", "--route", "depot b a depot")
    assert figure(result, "Value") == f"{VALUE:.6g}"
    routes = "--route depot --route depot,a,swamp,b,depot --route depot,b,isle,depot"
    errors = run(f"evaluate {NETWORK} --start depot --min-survival 0.8 {routes}", status=3).stderr
    assert re.findall(r"robot (\d), step (\d)", errors) == [("2", "2"), ("3", "2"), ("3", "3")]
    assert "either a PLAN" in run(f"evaluate {NETWORK}", status=2).stderr


def test_a_saved_plan_supplies_the_team_and_reward_that_flags_leave_open(run):
    solved = run(f"{SOLVE} --reward sensing --option sensing.noise=0.2 --output plan.json")
    again = run(f"evaluate {NETWORK} plan.json")
    assert again.stdout.startswith(solved.stdout) and "Warning" not in again.stderr
    other = run(f"evaluate {NETWORK} plan.json --reward node")
    assert float(figure(other, "Value")) == pytest.approx(VALUE, abs=0.01)  # whichever way round
    assert "the figures differ" in other.stderr and "Upper bound" not in other.stdout
    assert "Upper bound" not in run(f"evaluate {NETWORK} plan.json --min-survival 0.1").stdout
    assert "robot 1, step 3" in run(f"evaluate {NETWORK} plan.json --min-survival 0.92", status=3).stderr


def test_a_saved_bound_is_dropped_when_a_road_off_the_routes_changes(run):
    run(f"{SOLVE} --output plan.json")
    Path("edges.csv").write_text(Path("edges.csv").read_text().replace("0.5,5", "0.999,5"))
    result = run(f"evaluate {NETWORK} plan.json")
    assert figure(result, "Value") == f"{VALUE:.6g}" and "Upper bound" not in result.stdout


def test_simulate_and_export_a_saved_plan(run):
    run(f"{SOLVE} --output plan.json")
    result = run(f"simulate {NETWORK} plan.json --runs 50000 --plot days.png")
    assert float(figure(result, "Mean reward").split()[0]) == pytest.approx(VALUE, abs=0.01)
    assert float(figure(result, " *1 or more").rstrip("%")) == pytest.approx(100 * (1 - 0.90307**2), abs=0.8)
    assert Path("days.png").read_bytes().startswith(b"\x89PNG")
    run(f"export {NETWORK} plan.json a.html m.waypoints --option waypoints.altitude=77")
    assert f'"bound":{tso.read_plan("plan.json").upper_bound}' in Path("a.html").read_text(encoding="utf-8")
    assert "\t77.00\t" in Path("m-2.waypoints").read_text()
    assert "it is an input" in run(f"export {NETWORK} plan.json geojson:plan.json", status=2).stderr


def test_ids_cannot_steer_the_terminal(run):
    Path("odd.csv").write_text("source,target\nhome,[/red]\x1b[2J\n")
    assert "[/red]\\x1b[2J" in run("evaluate odd.csv --route home,[/red]\x1b[2J").stdout


@pytest.mark.parametrize(
    ("slack", "method", "notes"),
    [
        (1.05, "knapsack", []),
        (1.5, "knapsack", ["not a measured loss", "--certify"]),
        (1.5, "flow", ["not a measured loss"]),
    ],
)
def test_a_wide_gap_is_not_called_a_loss(slack, method, notes, capsys):
    problem = tso.Problem(nx.Graph([(0, 1, {"survival": 0.9})]), start=0)
    plan = tso.evaluate(problem, [[0, 1, 0]]).plan
    print_summary(attrs.evolve(plan, upper_bound=slack * plan.value, bound_method=method), problem)
    output = capsys.readouterr().out
    assert [note for note in ("not a measured loss", "--certify") if note in output] == notes


def test_a_reader_leaves_the_options_of_its_namesake_writer_alone(run):
    def features(option):
        run(f"evaluate {NETWORK} --route depot,a,b,depot --export map.geojson {option}")
        return len(json.loads(Path("map.geojson").read_text())["features"])

    assert features("--option geojson.reach=false") < features("--option geojson.reach=true")


@pytest.mark.parametrize(
    "settings",
    [
        {"required": [2], "collected": [3], "end": {1, 3}},
        {"reward": "edge", "required": [(1, 2, 0)], "collected": [(2, 3, 0)]},
    ],
)
def test_a_plan_with_numbers_as_ids_fits_the_file_that_has_them_as_text(run, planned, settings, monkeypatch):
    graph = nx.MultiDiGraph([(1, 2), (1, 2), (2, 3), (3, 1)])
    nx.set_edge_attributes(graph, 0.9, "survival")
    nx.write_graphml(graph, "town.graphml")
    problem, plan = planned(graph, [[1, 2, 3, 1]], min_survival=0.5, **settings)
    tso.write_plan(plan, "plan.json", problem)
    monkeypatch.setattr(scenario, "assemble", reading := mock.Mock(wraps=scenario.assemble))
    assert "differ" not in run("evaluate town.graphml plan.json -o again.json").output
    assert reading.call_count == 1
    again = tso.read_plan("again.json")
    assert again.routes[0].nodes == ("1", "2", "3", "1") and again.value == pytest.approx(plan.value)
    assert "goes on" in run("replan town.graphml plan.json --at 1=2 --no-improve").output
    run("solve town.graphml --start 1 --min-survival 0.5 --warm-start plan.json --no-improve")
