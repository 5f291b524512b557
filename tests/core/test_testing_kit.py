import warnings

import pytest

import tso_framework as tso
from tso_framework.extend.registry import registry
from tso_framework.testing import check_oracle, check_reward


@pytest.mark.parametrize("name", registry().classes(tso.Reward))
def test_registered_rewards_pass(name):
    options = {"truncated": {"min_visit": 0.8}, "targets": {"radius": 0.4, "detection": 0.7}}.get(name)
    assert check_reward(registry().create(tso.Reward, name, options)) is None


@pytest.mark.parametrize("name", registry().classes(tso.Oracle))
def test_registered_oracles_pass(name):
    with warnings.catch_warnings(action="ignore", category=tso.TsoWarning):
        assert check_oracle(name, trials=30) is None


def of_count(function):
    class OfCount(tso.SetReward):
        def value(self, reached):
            return function(len(reached))

    return OfCount()


def test_a_concave_function_of_the_count_passes():
    assert check_reward(of_count(lambda count: count**0.5), trials=40) is None


@pytest.mark.parametrize(
    ("function", "complaint", "visits"),
    [
        (lambda count: count + 1, "not normalized", 0),
        (lambda count: count * (2.5 - count), "not monotone|worth of -", 1),
        (lambda count: count**2, "not submodular", 0),
        (lambda count: min(count, 2) + (count > 3), "not submodular", 2),
        (lambda count: float("nan"), "value of nan", 0),
    ],
)
def test_a_broken_reward_fails_with_the_smallest_example(function, complaint, visits):
    with pytest.raises(AssertionError, match=complaint) as failure:
        check_reward(of_count(function))
    assert "OfCount" in str(failure.value)
    assert str(failure.value).count(" reaches ") <= visits


def test_worths_that_disagree_with_the_value_fail():
    class Forgetful(tso.Objective):
        def value(self, reach):
            return float((1 - (1 - reach).prod(axis=0)).sum())

        def worth(self, reach):
            return reach.sum(axis=0) * 0 + 1

    class Wrong(tso.Reward):
        def objective(self, items, network):
            return Forgetful()

    with pytest.raises(AssertionError, match="worth that disagrees"):
        check_reward(Wrong())


def test_a_dishonest_bound_fails_with_a_better_route():
    class Boastful(tso.Oracle):
        def solve(self, task, effort):
            return tso.Answer(task.trip.safest, bound=task.score(task.trip.safest))

    with pytest.raises(
        AssertionError, match=r"(?s)'Boastful' claims a bound of .* but \[0, .* scores .*edges"
    ):
        check_oracle(Boastful())


def test_an_infeasible_route_fails():
    class Homebody(tso.Oracle):
        def solve(self, task, effort):
            return tso.Answer(tso.Track([task.trip.start]))

    with pytest.raises(AssertionError, match="'Homebody' returned an infeasible route: step 0: ends at 0"):
        check_oracle(Homebody())
