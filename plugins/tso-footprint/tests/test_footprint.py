import json
import subprocess
import sys

import networkx as nx
import pytest
from tso_footprint import Footprint

import tso_framework as tso
from tso_framework.testing import check_reward


def test_it_is_a_well_behaved_reward():
    check_reward(Footprint(radius=0.4))


def test_a_site_is_seen_from_the_first_stop_in_range():
    graph = nx.Graph()
    for node, x, reward in [("base", 0, 0), ("near", 5, 0), ("far", 7, 0), ("target", 6, 10)]:
        graph.add_node(node, x=x, y=0, reward=reward)
    nx.add_cycle(graph, ["base", "near", "far"], survival=0.9)
    problem = tso.Problem(graph, start="base", robots=2, min_survival=0.7, reward=Footprint(radius=1))
    routes = [["base", "near", "far", "base"], ["base", "far", "base"]]
    assert tso.evaluate(problem, routes).plan.value == pytest.approx(10 * (1 - 0.1 * 0.1))


def test_the_installed_plugin_solves_from_the_command_line(tmp_path):
    (tmp_path / "sites.csv").write_text("id,x,y\nbase,0,0\na,4,0\nb,6,0\nc,-9,0\n")
    flags = "--start base --max-length 8 --reward footprint --option footprint.radius=2 --output plan.json"
    subprocess.run(
        [sys.executable, "-m", "tso_framework", "solve", "sites.csv", *flags.split()],
        cwd=tmp_path,
        check=True,
    )
    plan = json.loads((tmp_path / "plan.json").read_text())
    assert plan["routes"][0]["nodes"] == ["base", "a", "base"]
    assert plan["value"] == pytest.approx(3)
