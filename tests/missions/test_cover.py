"""Coverage, against brute force."""

import itertools
import math
import warnings

import attrs
import networkx as nx
import pytest

import brute
import tso_framework as tso
from tso_framework.extend.registry import Registry
from tso_plugins.rewards.truncated import TruncatedReward


def covers(team, needs):
    return all(
        1 - math.prod(1 - reach.get(node, 0) for reach in team) >= need - 1e-12
        for node, need in needs.items()
    )


def can_cover(problem, robot, size, needs):
    teams = itertools.combinations_with_replacement(brute.reaches(problem, robot), size)
    return any(covers(team, needs) for team in teams)


def first_arrivals(route):
    return dict(reversed(list(zip(route.nodes[1:], route.alive[1:], strict=True))))


def reachable_needs(problem, need):
    return dict.fromkeys(set().union(*brute.reaches(problem, problem.robots[0])), need)


@pytest.mark.parametrize("seed", range(12))
def test_the_fewest_robots(seed):
    problem = brute.random_problem(seed, reward="node", robots=1, most_routes=14)
    needs = reachable_needs(problem, [0.7, 0.85, 0.93][seed % 3])
    found = tso.cover(problem, needs, workers=1)
    assert covers([first_arrivals(route) for route in found.plan.routes], needs)
    assert all(route.survival >= problem.robots[0].min_survival - 1e-9 for route in found.plan.routes)
    assert not can_cover(problem, problem.robots[0], found.robots - 1, needs)


@pytest.mark.parametrize("seed", range(6))
def test_the_highest_threshold(seed):
    problem = brute.random_problem(seed, reward="node", revisit=False, robots=3, most_routes=14)
    needs = reachable_needs(problem, 0.6)
    found = tso.cover(problem, needs, find="min_survival", workers=1)
    assert covers([first_arrivals(route) for route in found.plan.routes], needs)
    assert min(route.survival for route in found.plan.routes) == pytest.approx(found.min_survival)
    higher = attrs.evolve(problem.robots[0], min_survival=min(1, found.min_survival + 2e-6))
    assert found.min_survival == 1 or not can_cover(problem, higher, 3, needs)


def test_the_papers_hexagon_needs_exactly_six_robots():
    """A triangular lattice two steps around a centre, whose own edges are the safer ones."""
    cells = [(q, r) for q in range(-2, 3) for r in range(-2, 3) if abs(q + r) <= 2]
    graph = nx.Graph()
    for one, other in itertools.combinations(cells, 2):
        if (other[0] - one[0], other[1] - one[1]) in ((0, 1), (1, 0), (1, -1)):
            graph.add_edge(one, other, survival=0.98 if (0, 0) in (one, other) else 0.91)
    found = tso.cover(tso.Problem(graph, start=(0, 0), min_survival=0.7), 0.8)
    assert (found.robots, found.proven) == (6, True)
    assert covers([first_arrivals(route) for route in found.plan.routes], dict.fromkeys(cells, 0.8))


def star(**team):
    """Three spokes, each a trip of its own with survival 0.81."""
    graph = nx.star_graph(["hub", "a", "b", "c"])
    nx.set_edge_attributes(graph, 0.9, "survival")
    return tso.Problem(graph, **{"start": "hub", "min_survival": 0.8} | team)


def test_the_result_says_what_is_proven():
    assert tso.cover(star(), 0.98).robots == 6
    assert tso.cover(star(), 0.98).proven
    assert not tso.cover(star(), 0.98, bounds=[]).proven


def test_each_site_may_have_its_own_need():
    problem = star()
    nx.set_node_attributes(problem.graph, {"a": 0.995, "b": 0.5}, "need")
    found = tso.cover(problem, "need")
    assert found.chances == pytest.approx({"a": 0.999, "b": 0.9})
    with pytest.raises(tso.InputError, match="no column 'ned'; theirs are need"):
        tso.cover(problem, "ned")


def test_the_start_counts_on_return_and_not_at_all_on_a_one_way_trip():
    assert tso.cover(star(), 0.5).chances["hub"] == pytest.approx(1 - 0.19**3)
    line = nx.path_graph(3)
    nx.set_edge_attributes(line, 0.9, "survival")
    assert set(tso.cover(tso.Problem(line, start=0, end=2), 0.5).chances) == {1, 2}


def test_roads_can_be_covered():
    found = tso.cover(star(reward="edge", revisit=True, min_survival=0.5), 0.55)
    assert (found.robots, len(found.chances)) == (1, 3)


def test_sites_that_cannot_be_covered_are_named_or_skipped():
    problem = star()
    problem.graph.add_edge("hub", "far", survival=0.5)
    with pytest.raises(tso.InfeasibleError, match=r"1 of 5 nodes .* reaches node 'far'"):
        tso.cover(problem, 0.8)
    found = tso.cover(problem, 0.8, skip_unreachable=True)
    assert (found.robots, found.skipped) == (3, ("far",))
    with pytest.raises(tso.InfeasibleError, match="certain to reach node 'a'"):
        tso.cover(star(), {"a": 1})


def test_too_small_a_team_is_infeasible():
    with pytest.raises(tso.InfeasibleError, match=r"with 2 robots, .* node '[abc]'"):
        tso.cover(star(robots=2), 0.8, find="min_survival")


def test_no_time_or_a_stop_still_gives_a_cover():
    with pytest.warns(tso.TsoWarning, match="over the time limit"):
        assert min(tso.cover(star(), 0.95, time_limit=0).chances.values()) >= 0.95
    assert tso.cover(star(), 0.95, callback=lambda found: True).plan.interrupted


@pytest.mark.filterwarnings("ignore:finding a first cover")
def test_once_time_is_up_the_oracle_is_asked_only_for_sites_without_a_route():
    class Counting(tso.Oracle):
        calls = 0

        def solve(self, task, effort):
            self.calls += 1
            return tso.Answer(max((tso.Track([0, leaf, 0]) for leaf in (1, 2, 3)), key=task.score))

    oracle = Counting()
    assert tso.cover(star(), 0.9999999, time_limit=0, oracle=oracle).robots > 20
    assert oracle.calls == 3


def test_a_need_may_be_a_percentage():
    assert tso.cover(star(), "98%").robots == 6


@pytest.mark.parametrize("min_visit", [1.5, "150%", -0.1, math.nan, {"a": 2}, {"z": 0.5}, None])
def test_a_bad_probability_is_refused(min_visit):
    with pytest.raises(tso.InputError):
        tso.cover(star(), min_visit)


def test_the_truncated_reward_pays_no_more_than_the_need():
    problem = star(robots=2)
    nx.set_node_attributes(problem.graph, {"a": 0.95, "b": 0.3}, "min_visit")
    assert tso.solve(problem.replace(reward="truncated"), work=0.1).value == pytest.approx(0.9 + 0.3)


def test_a_first_try_that_runs_out_of_time_says_so(monkeypatch):
    monkeypatch.setattr("tso_framework.missions.coverage.cover.FIRST_SECONDS", 0.0)
    with pytest.raises(tso.InfeasibleError, match="no cover was found within the time limit"):
        tso.cover(star(robots=2), 0.8, find="min_survival", time_limit=0, bounds=[])


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_either_direction_names_a_two_way_road(kind):
    graph = kind((*ends, {"survival": 0.9, "oneway": False}) for ends in [(0, 1), (1, 0)])
    problem = tso.Problem(graph, start=0, min_survival=0.8, reward="edge")
    for road in tso.Edge(0, 1), tso.Edge(1, 0), (1, 0):
        assert tso.cover(problem, {road: 0.95}, workers=1).chances == pytest.approx({road: 0.99})


def test_without_time_for_the_oracle_sites_are_reached_directly(monkeypatch):
    monkeypatch.setattr("tso_framework.missions.coverage.pool.ORACLE_SHARE", 0.0)
    assert tso.cover(star(), 0.85, time_limit=600, workers=1).robots == 3


def test_a_plugin_can_supply_the_reward(monkeypatch):
    class Cautious:
        @tso.hookimpl
        def make_coverage_reward(self, min_visit, on):
            return TruncatedReward(min_visit=0.99, on=on) if min_visit == "high" else None

    plugins = Registry()
    plugins.load_installed()
    plugins.load(Cautious())
    monkeypatch.setattr("tso_framework.missions.coverage.needs.registry", lambda: plugins)
    assert tso.cover(star(), "high", workers=1).robots == 6


def test_one_need_for_all_holds_for_the_junctions_beside_snapped_sites_and_says_so(tmp_path):
    roads = nx.star_graph(3)
    nx.set_edge_attributes(roads, 0.99, "survival")
    for node, (x, y) in enumerate([(0, 0), (100, 0), (0, 100), (-100, 0)]):
        roads.nodes[node].update(x=x, y=y)
    (tmp_path / "sites.csv").write_text("id,x,y,need\nmill,101,0,0.9\n")
    graph = tso.read_network(roads, sites=tmp_path / "sites.csv")
    problem = tso.Problem(graph, start=0, min_survival=0.9, revisit=True)
    with pytest.warns(tso.TsoWarning, match="all 4 nodes .* not only for the 1 with a site"):
        assert set(tso.cover(problem, 0.9, work=0.1).chances) == {0, 1, 2, 3}
    with warnings.catch_warnings(action="error"):
        assert set(tso.cover(problem, "need", work=0.1).chances) == {1}
