"""The Gaussian-process reward, against textbook formulas summed over every way to lose robots."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure

import brute
import grounds
import tso_framework as tso
from tso_plugins.rewards.field import FieldReward

SCALE, NOISE = 0.4, 0.2


def scattered(seed, size=6):
    graph = nx.Graph(free_travel=True)
    for node, (x, y) in enumerate(np.random.default_rng(seed).random((size, 2))):
        graph.add_node(node, x=x, y=y)
    return graph


def field_problem(graph, robots=2, **options):
    reward = FieldReward(**{"length_scale": SCALE, "noise": NOISE} | options)
    return tso.Problem(graph, start=0, robots=robots, min_survival=0.6, risk_per_distance=0.25, reward=reward)


def information(graph, measured):
    """Half the log determinant, with one row for each measurement."""
    xy = np.array([(graph.nodes[node]["x"], graph.nodes[node]["y"]) for node in measured]).reshape(-1, 2)
    kernel = np.exp(-((xy[:, None] - xy) ** 2).sum(axis=2) / (2 * SCALE**2))
    return np.linalg.slogdet(np.eye(len(xy)) + kernel / NOISE)[1] / 2


def expected_information(graph, team):
    """``team`` has, for each robot, its chance of reaching each node."""
    fates = []
    for reach in team:
        order = sorted(reach, key=reach.get, reverse=True)
        chances = [1.0, *(reach[node] for node in order), 0.0]
        fates.append([(chances[n] - chances[n + 1], order[:n]) for n in range(len(order) + 1)])
    return sum(
        math.prod(chance for chance, _ in fate) * information(graph, [n for _, nodes in fate for n in nodes])
        for fate in itertools.product(*fates)
    )


def as_dicts(reach):
    return [{node: chance for node, chance in enumerate(row) if chance} for row in reach]


REACH = np.array([[0.5, 0.9, 0.8, 0.0, 0.6, 0.0], [0.4, 0.0, 0.95, 0.7, 0.55, 0.0]])


def test_value_and_worth_agree_with_the_exact_expectation():
    graph = scattered(0)
    objective, team = field_problem(graph, samples=10_000).objective, as_dicts(REACH)
    exact = expected_information(graph, team)
    assert objective.value(REACH) == pytest.approx(exact, rel=5e-3)
    gains = [expected_information(graph, [*team, {node: 1.0}]) - exact for node in graph]
    assert objective.worth(REACH) == pytest.approx(gains, rel=2e-2)
    assert objective.value(np.zeros((0, 6))) == objective.value(np.zeros((2, 6))) == 0


@pytest.mark.parametrize("seed", range(4))
def test_the_reported_value_is_within_its_standard_error(seed):
    graph = scattered(seed)
    value, error = field_problem(graph).objective.estimate(REACH)
    assert abs(value - expected_information(graph, as_dicts(REACH))) < 4 * error < 0.1 * value


def test_finished_missions_pay_exactly():
    graph, visits = scattered(1), np.random.default_rng(0).integers(3, size=(20, 6))
    exact = [information(graph, np.repeat(np.arange(6), row)) for row in visits]
    assert field_problem(graph).objective.payoffs(visits) == pytest.approx(exact)


def test_without_correlation_it_is_the_sensing_reward():
    problem = field_problem(scattered(2), length_scale=1e-6, noise=1, samples=10_000)
    sensing = problem.replace(reward="sensing").objective.value(REACH)
    assert problem.objective.value(REACH) == pytest.approx(sensing, rel=5e-3)


@pytest.mark.parametrize("seed", range(3))
def test_the_plan_is_close_to_the_true_optimum(seed):
    graph = brute.random_problem(seed, reward="node").graph
    nx.set_node_attributes(graph, dict(scattered(seed, 7).nodes(data=True)))
    reward = FieldReward(length_scale=SCALE, noise=NOISE, samples=256)
    problem = tso.Problem(graph, start=0, robots=2, min_survival=0.75, reward=reward)
    teams = itertools.combinations_with_replacement(brute.reaches(problem, problem.robots[0]), 2)
    optimum = max(expected_information(graph, team) for team in teams)
    reach = problem.reach(problem.tracks(tso.solve(problem, work=0.3)))
    assert expected_information(graph, as_dicts(reach)) >= 0.99 * optimum


def test_the_map_shows_the_posterior_variance(tmp_path):
    problem = field_problem(scattered(3))
    field = problem.reward.objective(problem.items, problem.network)
    points = field.prior.points[0] + [[0, 0, 0], [SCALE, 0, 0], [99, 0, 0]]
    left = field.share_left(np.eye(6)[:1], points)
    assert left == pytest.approx([1 - 1 / (1 + NOISE), 1 - math.exp(-1) / (1 + NOISE), 1])

    plan = tso.solve(problem, improve=False)
    (picture,) = tso.export_plan(plan, tmp_path / "map.uncertainty.png", problem)
    assert picture.read_bytes().startswith(b"\x89PNG")
    with pytest.raises(tso.InputError, match="needs the reward 'field'"):
        tso.export_plan(plan, picture, problem.replace(reward="node"))


@pytest.mark.parametrize("more", [{}, {"deliver": True, "speed": 1, "required": [1]}])
def test_the_map_of_uncertainty_follows_the_bends_on_open_ground(tmp_path, monkeypatch, more):
    graph = grounds.ground(
        tmp_path, grounds.sites((0, 0), (1, 0)), [(shapely.box(0.4, -1, 0.6, 0.5), math.inf)]
    )
    problem, figures = field_problem(graph, robots=1).replace(min_survival=0, **more), []
    plan = tso.evaluate(problem, [[0, 1, 0]]).plan
    monkeypatch.setattr(Figure, "savefig", lambda figure, path, **_: (figures.append(figure), path.touch()))
    tso.export_plan(plan, tmp_path / "map.uncertainty.png", problem)
    [line], flown = (axes := figures[0].axes[0]).lines, grounds.line_of(graph, plan.routes[0])
    assert len(flown) > 3 and line.get_xydata() == pytest.approx(np.array(flown))
    assert axes.collections[0].get_datalim(axes.transData).ymax > 0.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"length_scale": -1}, "length_scale must be"),
        ({"noise": 1e-12}, "node 0: noise must be"),
        ({"variance": 0}, "variance must be"),
        ({"samples": 1}, "samples must be"),
        ({"kernel": "round"}, "no kernel 'round'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(tso.InputError, match=message):
        field_problem(scattered(0), **options)


def test_a_field_needs_coordinates():
    with pytest.raises(tso.InputError, match="needs x and y"):
        tso.Problem(nx.path_graph(3), start=0, reward="field")
