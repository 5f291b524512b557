"""A problem is freed once its user lets go of it, whatever solved it."""

import gc
import weakref

import networkx as nx
import pytest

import tso_framework as tso


@pytest.mark.parametrize(
    ("reward", "oracle"), [("field", "exact"), ("node", "ortools-routing"), ("node", "heuristic")]
)
def test_nothing_keeps_a_problem_alive(reward, oracle):
    graph = nx.Graph(free_travel=True)
    graph.add_nodes_from((site, {"x": site, "y": site % 2}) for site in range(4))
    problem = tso.Problem(graph, start=0, robots=2, min_survival=0.8, risk_per_distance=0.03, reward=reward)
    assert tso.solve(problem, oracle=oracle, improve=False, workers=1).value > 0
    parts = [weakref.ref(part) for part in (graph, problem.trips[0], problem.network, problem.objective)]
    del graph, problem
    gc.collect()
    assert [part() for part in parts] == [None] * 4
