"""A solve warns of a reward that is not monotone or not submodular, and of no other."""

import math
import warnings

import networkx as nx
import numpy as np
import pytest

import tso_framework as tso


def solve(reward, robots=2):
    graph = nx.complete_graph(7)
    nx.set_edge_attributes(graph, 0.97, "survival")
    problem = tso.Problem(graph, start=0, robots=robots, min_survival=0.85, reward=reward)
    return tso.solve(problem, workers=1, work=0.1)


def of_set(function):
    return type("Mine", (tso.SetReward,), {"value": lambda self, reached: function(set(reached))})()


@pytest.mark.parametrize("robots", [1, 2])
def test_a_harmful_item_gets_a_warning_and_a_plan_that_avoids_it(robots):
    with pytest.warns(tso.TsoWarning, match="'Mine' is not monotone: reaching node 3 .*no guarantee"):
        plan = solve(of_set(lambda nodes: len(nodes) - 5 * (3 in nodes)), robots)
    assert plan.value > 3 and all(3 not in route.nodes for route in plan.routes)


@pytest.mark.parametrize(
    "function", [lambda nodes: len(nodes) ** 2, lambda nodes: len(nodes) + ({2, 5} <= nodes)]
)
def test_items_that_pay_more_together_get_a_warning(function):
    with pytest.warns(tso.TsoWarning, match="'Mine' is not submodular: reaching node"):
        plan = solve(of_set(function))
    assert plan.guarantee is plan.upper_bound is None


class Noisy(tso.Reward, tso.Objective):
    """A sound reward, of which every figure is drawn anew."""

    random = np.random.default_rng(0)

    def objective(self, items, network):
        return self

    def value(self, reach):
        return self.random.binomial(200, 0.5 * (1 - np.prod(1 - reach, axis=0))).sum() / 200

    def worth(self, reach):
        return 0.5 * np.prod(1 - reach, axis=0) + self.random.normal(0, 0.05, reach.shape[1])


@pytest.mark.parametrize(
    "reward",
    [
        of_set(lambda nodes: sum(1e9 / 3 if node == 1 else 0.1 * node for node in nodes)),
        of_set(lambda nodes: float(np.float32(0.1) * np.float32(len(nodes)))),
        of_set(lambda nodes: math.sqrt(sum(nodes))),
        Noisy(),
    ],
    ids=["rounding", "single-precision", "concave", "noisy"],
)
def test_a_sound_reward_gets_no_warning(reward):
    with warnings.catch_warnings(action="error"):
        assert solve(reward).value > 0
