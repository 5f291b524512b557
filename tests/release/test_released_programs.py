"""Programs written against the release keep working."""

import hashlib
import json
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

import tso_framework as tso
from tso_plugins.rewards.targets import TargetsReward

HERE = Path(__file__).parent
FROZEN = HERE / "frozen"

# One process for all commands, so that numba loads once and their plugin stays out of the other tests.
RUN_COMMANDS = """
import json, sys
from click.testing import CliRunner
from tso_framework.cli import main

for status, _, *arguments in json.load(sys.stdin):
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == int(status), (arguments, result.output)
    assert "unexpected" not in result.output, (arguments, result.output)
"""


def test_the_frozen_files_are_unchanged():
    listed = {name: digest for digest, name in map(str.split, (HERE / "SHA256SUMS").read_text().splitlines())}
    files = [path for path in FROZEN.rglob("*") if path.is_file() and "__pycache__" not in path.parts]
    found = {
        file.relative_to(HERE).as_posix(): hashlib.sha256(file.read_bytes()).hexdigest() for file in files
    }
    assert found == listed


def test_the_public_api_has_every_released_line():
    released, current = (
        set((at / "public-api.txt").read_text().splitlines()) for at in (FROZEN, HERE.parent)
    )
    assert sorted(released - current) == []


@pytest.mark.parametrize("script", ["planning.py", "with_plugins.py"])
def test_a_script_runs(script, frozen):
    done = subprocess.run([sys.executable, f"programs/{script}"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_command_lines_run(frozen):
    lines = [shlex.split(line) for line in Path("programs/commands.txt").read_text().splitlines()[1:]]
    command = [sys.executable, "-c", RUN_COMMANDS]
    done = subprocess.run(command, input=json.dumps(lines), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert Path("team0.card").read_text() in ("a-b-c-a", "a-c-b-a")
    assert all(Path(name).is_file() for name in ("farms.xml", "farms.html", "pumps.svg", "cover.json"))


def test_the_released_footprint_plugin_plans_and_agrees_with_targets():
    released = runpy.run_path(str(FROZEN / "programs" / "footprint_1.py"))["Footprint"]
    graph = nx.random_geometric_graph(25, 0.4, seed=2)
    for node, data in graph.nodes(data=True):
        data.update(zip("xy", data.pop("pos"), strict=True), reward=1 + node % 4)
    settings = {"start": 0, "robots": 2, "min_survival": 0.8, "risk_per_distance": 0.15}
    plan = tso.solve(tso.Problem(graph, reward=released(radius=0.2), **settings), work=0.05)
    today = tso.Problem(graph, reward=TargetsReward(radius=0.2), **settings)
    assert plan.value == pytest.approx(tso.evaluate(today, [route.nodes for route in plan.routes]).plan.value)
    assert plan.value > 0.9 * tso.solve(today, work=0.05).value
