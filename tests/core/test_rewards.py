import math
import random

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import brute
import tso_framework as tso


def play(problem, routes, payoff, missions=20_000):
    """Roll a die for every step of every robot; return the mean reward and its standard error."""
    rng, graph, totals = random.Random(0), problem.graph, []
    for _ in range(missions):
        visits = {}
        for nodes in routes:
            reached = set()
            for tail, head in nx.utils.pairwise(nodes):
                if rng.random() >= graph[tail][head]["survival"]:
                    break
                reached.add(frozenset((tail, head)) if problem.reward.on == "edges" else head)
            for item in reached:
                visits[item] = visits.get(item, 0) + 1
        totals.append(payoff(graph, visits))
    return np.mean(totals), np.std(totals) / math.sqrt(missions)


class SquareRoot(tso.SetReward):
    samples = 2000

    def value(self, reached):
        return math.sqrt(sum(data["reward"] for data in reached.values()))


def each(function):
    return lambda graph, visits: sum(function(graph, item, count) for item, count in visits.items())


PAYOFFS = {
    "node": each(lambda graph, node, count: graph.nodes[node]["reward"]),
    "edge": each(lambda graph, ends, count: graph.edges[tuple(ends)]["reward"]),
    "multi-visit": each(lambda graph, node, count: (node + 4) + (count > 1) * 2),
    "sensing": each(lambda graph, node, count: math.log(1 + count * (node + 1) / 0.5) / 2),
    SquareRoot(): lambda graph, visits: math.sqrt(sum(graph.nodes[node]["reward"] for node in visits)),
}


@pytest.mark.parametrize("reward", PAYOFFS, ids=lambda reward: reward if isinstance(reward, str) else "set")
def test_the_value_is_the_mean_of_simulated_missions(reward):
    graph = nx.wheel_graph(6)
    for node in graph:
        graph.add_node(node, reward=node + 1, reward_1=node + 4, reward_2=2, variance=node + 1, noise=0.5)
    for index, edge in enumerate(graph.edges):
        graph.edges[edge].update(survival=0.7 + 0.03 * index, reward=index + 1)
    routes = [[0, 1, 2, 1, 0], [0, 2, 3, 4, 0, 1, 0], [0, 4, 3, 2, 0], [0]]
    problem = tso.Problem(graph, start=0, robots=4, reward=reward, revisit=True)
    plan = problem.plan(problem.tracks(routes))
    mean, error = play(problem, routes, PAYOFFS[reward])
    assert abs(plan.value - mean) < 4 * math.hypot(error, plan.standard_error or 0)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    rows=st.lists(st.lists(st.floats(0, 9), min_size=3, max_size=3), min_size=4, max_size=4),
    reach=st.lists(st.lists(st.floats(0, 1), min_size=4, max_size=4), min_size=2, max_size=5),
)
def test_a_table_is_monotone_and_submodular_and_its_worths_are_exact(rows, reach):
    rows = [sorted(row, reverse=True) for row in rows]
    table, reach = tso.Table(rows, tso.Problem(nx.path_graph(4), start=0).items), np.array(reach)
    late = table.value(reach) - table.value(reach[1:])
    early = table.value(reach[:-1]) - table.value(reach[1:-1])
    assert -1e-9 <= late <= early + 1e-9
    assert table.worth(reach[1:]) @ reach[0] == pytest.approx(late, abs=1e-9)
    assert table.value(reach) == pytest.approx(
        brute.team_value(rows, [dict(enumerate(row)) for row in reach])
    )


def test_increasing_increments_are_refused_by_node():
    graph = nx.path_graph(["base", "well"])
    graph.add_node("well", reward_1=1, reward_2=3)
    with pytest.raises(tso.InputError, match="node 'well': increments must not increase"):
        tso.Problem(graph, start="base", reward="multi-visit")


def test_what_is_collected_is_not_paid_again():
    graph = nx.star_graph(2)
    nx.set_node_attributes(graph, {node: {"reward_1": 8, "reward_2": 4, "reward_3": 1} for node in (1, 2)})
    graph.add_node(0, reward_1=0)
    team = [tso.Robot(0, reached=[1]), tso.Robot(0)]
    problem = tso.Problem(graph, robots=team, reward="multi-visit", collected=[2, 2], revisit=True)
    assert problem.plan(problem.tracks([[0, 1, 0], [0, 1, 0, 2, 0]])).value == 4 + 1
