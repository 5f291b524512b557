"""The improver for any reward, against brute force."""

import itertools
import random

import numpy as np
import pytest

import brute
import tso_framework as tso


class Footprints(tso.SetReward):
    """Each node sees a few cells, and many see the same ones."""

    def __init__(self, seed):
        super().__init__()
        rng = random.Random(seed)
        self.pay = [rng.uniform(1, 9) for _ in range(6)]
        self.sees = {node: set(rng.sample(range(6), rng.randint(1, 3))) for node in range(7)}

    def value(self, reached):
        return sum(self.pay[cell] for cell in set().union(*(self.sees[node] for node in reached)))


def sampled_optimum(problem):
    """The best value on the search's own samples. Each robot has its own luck, so their order matters."""
    rows = [
        [[reach.get(node, 0.0) for node in problem.items.ids] for reach in brute.reaches(problem, robot)]
        for robot in problem.robots
    ]
    return max(problem.objective.value(np.array(team)) for team in itertools.product(*rows))


@pytest.mark.parametrize("seed", range(8))
def test_it_finds_the_optimum_of_a_set_reward(seed):
    problem = brute.random_problem(seed, reward="node", robots=2, mixed=seed % 2, most_routes=20)
    problem = problem.replace(reward=Footprints(seed))
    plan = tso.solve(problem, workers=1)
    assert problem.objective.value(problem.reach(problem.tracks(plan))) == pytest.approx(
        sampled_optimum(problem)
    )


@pytest.mark.parametrize("seed", range(6))
def test_it_finds_the_optimum_of_a_table_reward(seed):
    problem = brute.random_problem(seed, most_routes=25)
    plan = tso.solve(problem, improver="one-at-a-time", bounds=[], workers=1)
    assert plan.value == pytest.approx(brute.optimum(problem))


def test_the_same_seed_gives_the_same_plan():
    problem = brute.random_problem(3, reward="node", robots=3).replace(reward=Footprints(3))
    assert tso.solve(problem, seed=5, work=0.2) == tso.solve(problem, seed=5, work=0.2)
