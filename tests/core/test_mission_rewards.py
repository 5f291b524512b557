"""Rewards that see each robot's order of visits and its fate, against enumeration of the steps survived."""

import itertools
import math
import random

import networkx as nx
import pytest

import tso_framework as tso
from tso_framework.testing import check_reward, check_support
from tso_framework.testing.problems import feasible_tracks, problem_with


class Story(tso.MissionReward):
    """Depends on who, on the order and on coming home."""

    def value(self, outcomes):
        return score([(one.robot.name, list(one.reached), one.home) for one in outcomes])


def score(stories):
    best = {}
    for name, reached, home in stories:
        for place, node in enumerate(reached):
            pay = (node + 1) * 0.6**place * (1 if home else 0.3) * (2 if name == "scout" else 1)
            best[node] = max(best.get(node, 0), pay)
    return sum(best.values()) + 0.5 * sum(home for _, _, home in stories)


def enumerated(problem, plan):
    fates = []
    for route in plan.routes:
        alive, last = [*route.alive, 0.0], len(route.nodes) - 1
        stories = [
            (route.robot.name, list(dict.fromkeys(route.nodes[1 : step + 1])), step == last)
            for step in range(last + 1)
        ]
        if problem.deliver:
            stories = [(name, reached if home else [], home) for name, reached, home in stories]
        fates.append([(story, alive[step] - alive[step + 1]) for step, story in enumerate(stories)])
    return sum(
        math.prod(chance for _, chance in team) * score([story for story, _ in team])
        for team in itertools.product(*fates)
    )


FEATURES = [{"walks"}, {"mixed-teams", "free-travel"}, {"delivery", "open-ends"}, {"one-way", "mixed-teams"}]


@pytest.mark.parametrize("features", FEATURES, ids=lambda features: "+".join(sorted(features)))
def test_the_value_and_the_simulation_agree_with_enumeration(features):
    rng = random.Random(1)
    problem = problem_with(features, 5, rng, Story())
    assert {"mission-rewards", "general-rewards"} <= problem.features
    choices = [list(feasible_tracks(trip)) for trip in problem.trips]
    for _ in range(8):
        plan = problem.plan([rng.choice(tracks) for tracks in choices])
        assert plan.standard_error is None
        assert plan.value == pytest.approx(enumerated(problem, plan))
        played = tso.simulate(problem, plan, runs=4000)
        assert abs(played.mean - plan.value) <= 5 * played.standard_error + 1e-9


@pytest.mark.parametrize("features", FEATURES[1:], ids=lambda features: "+".join(sorted(features)))
def test_the_search_finds_the_optimum(features):
    problem = problem_with(features, 4, random.Random(2), Story())
    best = max(map(problem.value, itertools.product(*map(feasible_tracks, problem.trips))))
    plan = tso.solve(problem, workers=1, work=0.3)
    assert plan.value == pytest.approx(best) and plan.guarantee is plan.upper_bound is None


@pytest.mark.filterwarnings("ignore:.*not submodular")
def test_an_order_is_found_that_no_risk_and_no_worth_shows():
    class Errand(tso.MissionReward):
        def value(self, outcomes):
            order = list(outcomes[0].reached)
            return 4 in order and 2 in order and order.index(4) < order.index(2)

    problem = tso.Problem(nx.complete_graph(6), start=0, reward=Errand())
    assert tso.evaluate(problem, [[0, 2, 4, 0]]).value == 0
    assert tso.evaluate(problem, [[0, 4, 2, 0]]).value == 1
    assert tso.solve(problem, workers=1, work=0.3).value == 1


def test_a_large_team_is_sampled_and_says_so():
    graph = nx.cycle_graph(5)
    nx.set_edge_attributes(graph, 0.9, "survival")

    class Home(tso.MissionReward):
        def value(self, outcomes):
            return sum(len(one.reached) for one in outcomes if one.home)

    plan = tso.evaluate(tso.Problem(graph, start=0, robots=9, reward=Home()), [[0, 1, 2, 3, 4, 0]] * 9).plan
    assert abs(plan.value - 9 * 5 * 0.9**5) < 4 * plan.standard_error < 2


@pytest.mark.parametrize("deliver", [False, True])
def test_a_past_is_refused(deliver):
    with pytest.raises(tso.InputError, match=r"reward 'Story'.*cannot be re-planned"):
        tso.Problem(nx.path_graph(3), robots=[tso.Robot(0, reached=[1])], reward=Story(), deliver=deliver)


def test_a_fault_names_the_reward():
    class Forgetful(tso.MissionReward):
        def value(self, outcomes):
            pass

    with pytest.raises(tso.PluginError, match=r"'Forgetful' failed.*must return a number"):
        tso.solve(tso.Problem(nx.path_graph(3), start=0, reward=Forgetful()))


def test_the_kit_takes_a_mission_reward():
    class Union(tso.MissionReward):
        def value(self, outcomes):
            return len({node for one in outcomes if one.home for node in one.reached}) + 1

    check_reward(Union(), trials=15)
    check_support(Union(), trials=1)
