"""A made-up village on the globe, and a way to run the command line in a scratch folder."""

from pathlib import Path

import networkx as nx
import pytest
from click.testing import CliRunner

import tso_framework as tso
from tso_framework.cli import main

EDGES = """source,target,survival,length
depot,a,0.98,10
a,b,0.95,10
b,depot,0.97,10
b,spur,0.99,5
a,swamp,0.5,5
swamp,b,0.5,5
isle,reef,0.9,1
"""
NODES = """id,lat,lon,reward
depot,47,8,0
a,47.001,8,2
b,47.001,8.002,3
spur,47.002,8.003,1
swamp,47.002,8.001,5
isle,47.004,8.004,1
reef,47.004,8.005,1
"""


@pytest.fixture
def village():
    """Two streets that bend, one of them stored backwards, and a straight road beside one of those."""
    graph = nx.MultiGraph(crs="epsg:4326")
    places = {"home": (8.0, 47.0), "mill": (8.002, 47.0), "farm": (8.002, 47.002), "far": (8.004, 47.004)}
    for node, (x, y) in places.items():
        graph.add_node(node, x=x, y=y, elevation=410)
    graph.add_edge("home", "mill", survival=0.8)
    bend = "LINESTRING (8.002 47.0, 8.0015 46.9995, 8.0005 46.9995, 8.0 47.0)"
    graph.add_edge("home", "mill", survival=0.99, geometry=bend, name="Mill Lane")
    graph.add_edge("mill", "farm", survival=0.95, geometry=[(8.002, 47.0), (8.003, 47.001), (8.002, 47.002)])
    graph.add_edge("farm", "home", survival=0.9)
    graph.add_edge("farm", "far", survival=0.3)
    return graph


@pytest.fixture
def planned():
    """Makes a problem and a plan on a graph: by default a tour each way round, and a robot that stays."""

    def make(graph, routes=None, **settings):
        tour = ["home", "mill", "farm", "home"]
        routes = routes or [tour, tour[::-1], ["home"]]
        problem = tso.Problem(graph, **{"start": routes[0][0], "robots": len(routes)} | settings)
        return problem, tso.evaluate(problem, routes).plan

    return make


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs ``tso`` beside edges.csv and nodes.csv, and insists on its exit status."""
    monkeypatch.chdir(tmp_path)
    Path("edges.csv").write_text(EDGES)
    Path("nodes.csv").write_text(NODES)

    def invoke(command, *more, status=0):
        result = CliRunner().invoke(main, [*command.split(), *more], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke
