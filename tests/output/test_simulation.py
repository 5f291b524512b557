"""`simulate` for every kind of reward, against exact distributions and values."""

import collections
import itertools
import math
import random
import tracemalloc

import attrs
import networkx as nx
import numpy as np
import pytest

import tso_framework as tso
from tso_framework.testing.problems import feasible_tracks, problem_with
from tso_plugins.rewards.truncated import TruncatedReward


def ring(survival=0.8):
    graph = nx.cycle_graph(4)
    nx.set_edge_attributes(graph, survival, "survival")
    return graph


def assert_mean(problem, routes, value, runs=20_000):
    played = tso.simulate(problem, routes, runs=runs)
    assert abs(played.mean - value) <= 5 * played.standard_error + 1e-9


@pytest.mark.parametrize("past", [False, True], ids=["fresh", "past"])
@pytest.mark.parametrize("deliver", [set(), {"delivery"}], ids=["radio", "delivery"])
@pytest.mark.parametrize("reward", ["targets", "general-rewards", "road-rewards"])
def test_the_mean_is_the_exact_value(reward, deliver, past):
    rng = random.Random(3)
    problem = problem_with({reward, "mixed-teams", "walks", *deliver}, 5, rng)
    if past:
        ids = problem.items.ids
        team = [attrs.evolve(robot, reached=rng.sample(ids, 2)) for robot in problem.robots]
        problem = problem.replace(robots=team, collected=[ids[1]])
    choices = [list(feasible_tracks(trip)) for trip in problem.trips]
    for _ in range(4):
        tracks = [rng.choice(own) for own in choices]
        assert_mean(problem, problem.plan(tracks), problem.value(tracks))


class OneTarget(tso.TargetReward):
    def targets(self, network):
        return {"boat": {"reward_1": 10, "reward_2": 1}}

    def looks(self, view):
        return {"boat": {"drone": 0.5, "dog": 0.3}[view.robot]} if view.item else {}


def test_the_finds_have_their_exact_distribution_after_a_past():
    team = [tso.Robot(0, name="drone", reached=[3]), tso.Robot(0, name="dog")]
    problem = tso.Problem(ring(), robots=team, reward=OneTarget(), revisit=True, collected=[3])
    played = tso.simulate(problem, [[0, 1, 2, 1, 0], [0, 3, 0]], runs=40_000)
    exact, total = collections.Counter(), [0, 10, 11, 11]
    chances = [0.5, 0.5, 0.8 * 0.5 + 0.64 * 0.25, 0.8 * 0.3]  # outside, the drone before and now, the dog
    for finds in itertools.product([0, 1], repeat=4):
        outside, before, now, dog = finds
        chance = math.prod(q if found else 1 - q for q, found in zip(chances, finds, strict=True))
        exact[total[outside + (before | now) + dog] - total[outside + before]] += chance
    assert set(played.rewards) == set(exact)
    for reward, chance in exact.items():
        assert (played.rewards == reward).mean() == pytest.approx(chance, abs=0.01)


def test_cargo_counts_only_if_the_robot_gets_home():
    problem = tso.Problem(ring(), robots=[tso.Robot(2, 0, reached=[2, 3])], deliver=True)
    played = tso.simulate(problem, [[2, 1, 0]], runs=500)
    assert np.array_equal(played.rewards, 4 * (1 - played.losses)) and 0 < played.losses.mean() < 1


def test_many_targets_take_little_memory():
    class Many(tso.TargetReward):
        def targets(self, network):
            return {target: {} for target in range(20_000)}

        def looks(self, view):
            return dict.fromkeys(range(view.item, 20_000, 4), 0.5)

    problem = tso.Problem(ring(), start=0, reward=Many())
    tracemalloc.start()
    assert_mean(problem, [[0, 1, 2, 3, 0]], 2500 * (0.8 + 0.8**2 + 0.8**3 + 0.8**4), runs=2000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 150e6  # all missions at once would take 320 MB for their draws alone


def by_reach(function, survival=0.8):
    class Mine(tso.Reward, tso.Objective):
        def objective(self, items, network):
            return self

        def value(self, reach):
            return float(function(reach))

        def worth(self, reach):
            return np.ones(reach.shape[1])

    return tso.Problem(ring(survival), start=0, robots=2, reward=Mine())


ROUTES = [[0, 1, 2, 3, 0], [0, 3, 0]]


def hidden_samples(reach):
    luck = np.random.default_rng(5).random((len(reach), 30, 1))
    return (luck < reach[:, None]).any(axis=0).sum(axis=1).mean()


@pytest.mark.parametrize(
    ("function", "exact"),
    [
        (lambda reach: reach[1, 3], 0.8),
        (lambda reach: sum(row[0] * np.count_nonzero(row) for row in reach), 4 * 0.8**4 + 2 * 0.8**2),
        (lambda reach: reach[0, 2] * reach[1, 0], 0.8**4),
        (hidden_samples, 0.8 + 0.64 + (1 - 0.488 * 0.2) + (1 - 0.5904 * 0.36)),
    ],
    ids=["who", "home", "both", "sampled"],
)
@pytest.mark.filterwarnings("ignore:.*not for chances")
def test_an_objective_may_ask_who_reached_what(function, exact):
    assert_mean(by_reach(function), ROUTES, exact)
    for seed in range(10):
        assert len(tso.simulate(by_reach(function), ROUTES, runs=2, seed=seed).rewards) == 2


@pytest.mark.parametrize("survival", [0.5, 0.99])
@pytest.mark.parametrize(
    "function",
    [
        lambda reach: sum(row[row > 0].min(initial=1) * np.count_nonzero(row) for row in reach),
        lambda reach: sum(row.max() * row.argmax() for row in reach),
    ],
    ids=["least-reach", "order"],
)
def test_an_objective_that_reads_more_into_the_reach_is_refused(function, survival):
    with pytest.raises(tso.InputError, match=r"'Mine' cannot be simulated.*MissionReward"):
        tso.simulate(by_reach(function, survival), ROUTES, runs=10)


def test_a_cover_is_played_with_a_word_on_its_value():
    problem = tso.Problem(ring(), start=0, robots=2, reward=TruncatedReward(min_visit=0.5))
    with pytest.warns(tso.TsoWarning, match="not for chances"):
        assert tso.simulate(problem, ROUTES).value == 2
