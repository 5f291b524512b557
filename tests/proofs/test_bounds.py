"""Each bound on its own against brute force, from good plans and from poor ones."""

import functools
import itertools
import math
import os
import random
import subprocess
import sys
from types import SimpleNamespace

import attrs
import networkx as nx
import numpy as np
import pytest

import brute
import tso_framework as tso
from evidence import evidence_of, tracks_of
from tso_plugins.bounds import base, flow_program, moats, register_bounds, robot_flow
from tso_plugins.bounds.flow_program import FlowProgram
from tso_plugins.bounds.prices import PriceSearch
from tso_plugins.linearizers import Arrival, Optimistic
from tso_plugins.oracles.exact import ExactOracle
from tso_plugins.proofs import knapsack

BOUNDS = {bound.name: bound for bound in register_bounds() if bound.name != "required"}
SEEDS = range(int(os.environ.get("TSO_TEST_SEEDS", "10")))  # for each family


def plain(seed, mixed=False):
    problem = brute.random_problem(seed, mixed=mixed, most_routes=20)
    return problem, brute.optimum(problem)


def optimum_on(graph, problem):
    """The optimum of a problem whose network is the same as a plain graph."""
    fields = {name: getattr(problem, name) for name in ("robots", "reward", "revisit")}
    return brute.optimum(SimpleNamespace(graph=graph, **fields))


def risky_sites(seed):
    problem = brute.random_problem(seed, reward=["node", "multi-visit"][seed % 2], most_routes=20)
    graph, rng = problem.graph.copy(), random.Random(seed)
    folded = nx.MultiDiGraph(graph.to_directed())
    for node in list(graph)[1:-1]:
        graph.nodes[node]["survival"] = rng.uniform(0.95, 1)
    for _, head, data in folded.edges(data=True):
        data["survival"] *= graph.nodes[head].get("survival", 1)
    risky = problem.replace(graph=graph)
    return (
        (risky, optimum_on(folded, risky))
        if brute.reaches(risky.replace(graph=folded), risky.robots[0])
        else plain(seed)
    )


def free_travel(seed):
    rng = random.Random(seed)
    sites = nx.create_empty_copy(brute.random_graph(rng, 4), with_data=True)
    sites = nx.Graph(sites, free_travel=True)
    for data in sites.nodes.values():
        data.update(x=rng.randint(0, 30), y=rng.randint(0, 30))
    roads = nx.Graph(sites)
    for (one, a), (other, b) in itertools.combinations(sites.nodes(data=True), 2):
        length = math.hypot(a["x"] - b["x"], a["y"] - b["y"])
        roads.add_edge(one, other, length=length, survival=math.exp(-0.005 * length))
    problem = tso.Problem(
        sites,
        start=0,
        end=rng.choice([0, 3]),
        robots=2,
        min_survival=rng.uniform(0.7, 0.8),
        max_length=rng.choice([None, 50.5]),
        risk_per_distance=0.005,
        reward=rng.choice(["node", "multi-visit"]),
        revisit=seed % 3 == 0,
    )
    return problem, optimum_on(roads, problem)


def no_threshold(seed):
    problem = brute.random_problem(seed, revisit=seed % 3 == 0, robots=2, most_routes=20)
    limit = max(problem.plan([trip.safest for trip in problem.trips]).routes[0].length, 8)
    robot = attrs.evolve(problem.robots[0], min_survival=0, max_length=limit if seed % 3 < 2 else None)
    graph = problem.graph.copy()
    if seed % 2:  # the classic team orienteering problem
        nx.set_edge_attributes(graph, 1.0, "survival")
    problem = problem.replace(graph=graph, robots=[robot] * 2)
    return problem, brute.optimum(problem)


def under_way(seed):
    """Robots that have reached some nodes already."""
    problem = brute.random_problem(seed, reward="multi-visit", mixed=True, most_routes=20)
    rng, table = random.Random(seed), brute.increments(problem)
    robots = [attrs.evolve(robot, reached=rng.sample(range(4), 2)) for robot in problem.robots]
    for node in itertools.chain.from_iterable(robot.reached for robot in robots):
        table[node] = table[node][1:]
    choices = [
        [
            {node: p for node, p in reach.items() if node not in robot.reached}
            for reach in brute.reaches(problem, robot)
        ]
        for robot in robots
    ]
    return problem.replace(robots=robots), max(
        brute.team_value(table, team) for team in itertools.product(*choices)
    )


def crowd(seed):
    """More robots than visits that pay."""
    problem = brute.random_problem(seed, robots=7, most_routes=4)
    return problem, brute.optimum(problem)


FAMILIES = [
    plain,
    functools.partial(plain, mixed=True),
    risky_sites,
    free_travel,
    no_threshold,
    under_way,
    crowd,
]


@functools.cache
def cases():
    return [((kind, seed), *family(seed)) for kind, family in enumerate(FAMILIES) for seed in SEEDS]


def evidence_for(problem, poor=True, linearizer=Arrival, oracle=ExactOracle, certify=True):
    greedy = tso.Greedy(problem, linearizer(), oracle())
    steps = list(greedy.run(tso.Effort()))
    return evidence_of(
        problem, None if poor else tracks_of(steps), greedy=greedy, steps=steps, certify=certify
    )


@pytest.mark.parametrize("name", BOUNDS)
def test_no_bound_is_below_the_optimum(name):
    bound, ratios = BOUNDS[name](), []
    for place, (case, problem, best) in enumerate(cases()):
        if not bound.declines(problem):
            evidence = evidence_for(problem, place % 2 == 0, [Arrival, Optimistic][place % 3 == 0])
            if proof := bound.prove(evidence, tso.Effort()):
                assert proof.upper_bound >= best, case
                ratios.append(best / proof.upper_bound if best else 1)
    assert len(ratios) >= 0.9 * len(cases())
    assert np.mean(ratios) > {"lagrangian": 0.97, "exhaustive": 1 - 1e-9, "flow": 0.85}.get(name, 0.35)


class Homebody(tso.Oracle):
    """Returns a poor route, and an honest bound."""

    def solve(self, task, effort):
        answer = ExactOracle().solve(task, effort)
        lesser = attrs.evolve(task, prizes=task.prizes * (np.arange(len(task.prizes)) % 2))
        return tso.Answer(ExactOracle().solve(lesser, effort).track, answer.bound)


@pytest.mark.parametrize("name", ["guarantee", "oversized", "marginal"])
def test_bounds_hold_with_an_approximate_oracle(name):
    proofs = [
        (BOUNDS[name]().prove(evidence_for(problem, oracle=Homebody), tso.Effort()), best)
        for _, problem, best in cases()[::2]
    ]
    margins = [proof.upper_bound - best for proof, best in proofs if proof]
    assert len(margins) > 10
    assert min(margins) >= 0


@pytest.mark.parametrize("name", ["guarantee", "oversized"])
def test_an_oracle_that_proves_nothing_gives_no_guarantee(name):
    class Unproven(ExactOracle):
        def solve(self, task, effort):
            return tso.Answer(super().solve(task, effort).track)

    assert BOUNDS[name]().prove(evidence_for(plain(1)[0], oracle=Unproven), tso.Effort()) is None


@pytest.mark.parametrize("name", ["reachable", "knapsack", "marginal", "moats", "flow"])
def test_the_shortcuts_for_large_problems_hold_too(name, monkeypatch):
    monkeypatch.setattr(base, "MAX_GAINS", 1)
    monkeypatch.setattr(base, "MAX_UPDATES", 12)
    monkeypatch.setattr(knapsack, "MAX_COMPARED_SITES", 0)
    monkeypatch.setattr(moats, "NEIGHBOURS", 1)
    monkeypatch.setattr(flow_program, "MAX_VISITS", 2)
    monkeypatch.setattr("tso_plugins.bounds.quick.work_limit", lambda *_: base.WorkLimit(0, tso.Effort()))
    for case, problem, best in cases()[::2]:
        evidence = attrs.evolve(evidence_for(problem, poor=False), steps=())
        assert BOUNDS[name]().prove(evidence, tso.Effort()).upper_bound >= best, case


def test_exhaustive_search_hands_back_the_optimum_by_default():
    for case, problem, best in cases():
        evidence = evidence_for(problem, certify=False)
        proof = BOUNDS["exhaustive"]().prove(evidence, tso.Effort())
        tracks = proof.tracks or evidence.tracks
        assert not any(trip.violations(track) for trip, track in zip(problem.trips, tracks, strict=True))
        assert problem.plan(tracks).value == pytest.approx(best, rel=1e-9), case


def test_with_no_time_left_only_the_instant_bounds_answer():
    problem, best = plain(3)
    evidence = attrs.evolve(evidence_for(problem), steps=())
    proofs = {name: bound().prove(evidence, tso.Effort(deadline=0.0)) for name, bound in BOUNDS.items()}
    assert [name for name, proof in proofs.items() if proof] == ["reachable"]
    assert proofs["reachable"].upper_bound >= best


def test_certify_stops_by_itself_with_a_tighter_and_repeatable_bound():
    graph = nx.Graph(free_travel=True)
    for site, (x, y) in enumerate(np.random.default_rng(0).random((16, 2))):
        graph.add_node(site, x=x, y=y)
    problem = tso.Problem(graph, start=0, robots=2, min_survival=0.75, risk_per_distance=0.11)
    cheap, tight, again = (tso.solve(problem, certify=certify, work=0.2) for certify in (False, True, True))
    assert tight == again
    assert tight.value <= tight.upper_bound < cheap.upper_bound
    assert tight.gap < 0.03


@pytest.mark.parametrize("seed", range(3))
def test_column_generation_survives_the_growth_of_its_memories(seed):
    graph, rng = nx.complete_graph(40), random.Random(seed)
    for _, _, data in graph.edges(data=True):
        data["survival"] = rng.uniform(0.3, 1)
    problem = tso.Problem(graph, start=0, robots=4, min_survival=0.75)
    plan = tso.solve(problem, bounds=[], work=0.1)
    evidence = evidence_of(problem, problem.tracks(plan))
    bounds = list(PriceSearch(evidence, base.WorkLimit(math.inf, tso.Effort())).bounds())
    assert plan.value <= bounds[-1] * (1 + 1e-10) < bounds[0]


def test_the_default_bounds_need_neither_numba_nor_ortools():
    script = """
import sys, networkx as nx, tso_framework as tso
class Stay(tso.Oracle):
    def solve(self, task, effort):
        return tso.Answer(task.trip.safest)
graph = nx.complete_graph(30)
nx.set_edge_attributes(graph, 0.97, "survival")
plan = tso.solve(tso.Problem(graph, start=0, min_survival=0.8), oracle=Stay(), improve=False)
print(plan.bound_method, {"numba", "ortools"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() in (
        ["knapsack", "set()"],
        ["marginal", "set()"],
        ["moats", "set()"],
    )


def corner_cases():
    """Problems at the edges of the model, and their optima."""
    ring = nx.cycle_graph(4)
    nx.set_edge_attributes(ring, 0.9, "survival")
    nx.set_edge_attributes(ring, 1.0, "length")
    ring.edges[0, 1].update(survival=1.0, length=0.0)
    for revisit in False, True:
        yield tso.Problem(ring, start=0, robots=2, min_survival=1, revisit=revisit), 2
        yield tso.Problem(ring, start=0, robots=2, max_length=0, revisit=revisit), 2
        yield tso.Problem(ring, start=2, min_survival=0.95, revisit=revisit), 0
        yield tso.Problem(ring, start=0, min_survival=0.5, collected=range(4), revisit=revisit), 0
        yield tso.Problem(nx.empty_graph(1), start=0, max_length=1, revisit=revisit), 0
    yield tso.Problem(ring, start=0, revisit=True), 1 + 1 + 0.9 + 0.81


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", BOUNDS)
def test_corner_cases(name):
    for problem, best in corner_cases():
        plan = tso.solve(problem, oracle="exact", improve=False, bounds=[name])
        assert plan.value == pytest.approx(best)
        assert BOUNDS[name]().declines(problem) or plan.upper_bound >= best


def middling(seed):
    """Too large for brute force, but not for the exhaustive bound: a dense graph, or a patrol of a grid."""
    rng = random.Random(seed)
    graph = nx.complete_graph(15) if seed % 2 else nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 4))
    graph = graph.to_directed() if seed % 3 == 0 else graph
    for *_, data in graph.edges(data=True):
        data.update(survival=rng.uniform(0.9 if seed % 2 else 0.95, 0.985), reward=rng.randint(1, 9))
    nx.set_node_attributes(graph, {node: rng.randint(1, 9) for node in graph}, "reward")
    job = {"reward": "node" if seed % 2 else "edge", "revisit": seed % 4 < 2, "end": rng.choice([0, 0, 5])}
    problem = tso.Problem(graph, start=0, robots=2, min_survival=0.85 if seed % 2 else 0.8, **job)
    evidence = evidence_of(problem)
    return evidence, BOUNDS["exhaustive"]().prove(evidence, tso.Effort(work=20)).upper_bound


@pytest.mark.parametrize("seed", range(4))
def test_every_round_of_the_flow_bound_holds_while_it_takes_in_arcs_and_levels(seed, monkeypatch):
    monkeypatch.setattr(robot_flow, "DENSE", 1)
    monkeypatch.setattr(robot_flow, "FIRST_ARCS", 1)
    evidence, best = middling(seed)
    bounds = list(FlowProgram(evidence, base.WorkLimit(math.inf, tso.Effort())).bounds())
    assert min(bounds) >= best * (1 - 1e-9)
    assert bounds[-1] < 1.15 * best


@pytest.mark.parametrize("seed", range(4, 12))
def test_the_moats_hold_at_every_price(seed):
    evidence, best = middling(seed)
    priced = moats._Priced(evidence.problem, base.WorkLimit(math.inf, tso.Effort()))
    for price in np.linspace(0, best / 2, 12):
        assert priced.joined_up(price) >= best * (1 - 1e-9)
        assert seed % 2 or priced.in_pairs(price) >= best * (1 - 1e-9)


def test_the_moats_know_that_near_pairs_of_sites_lie_far_apart():
    graph, rng = nx.Graph(free_travel=True), random.Random(0)
    for pair in range(60):
        x, y = rng.random(), rng.random()
        graph.add_nodes_from([(2 * pair, {"x": x, "y": y}), (2 * pair + 1, {"x": x + 1e-3, "y": y})])
    plan = tso.solve(tso.Problem(graph, start=0, max_length=2.5), workers=1, work=0.05)
    assert plan.bound_method == "moats" and plan.value <= plan.upper_bound < 1.35 * plan.value < 120


@pytest.mark.parametrize("name", ["moats", "flow"])
def test_a_patrol_passes_some_roads_twice(name):
    graph = nx.complete_graph(4)  # each junction has three roads
    nx.set_edge_attributes(graph, 1.0, "length")
    problem = tso.Problem(graph, start=0, max_length=6, reward="edge", revisit=True)
    plan = tso.solve(problem, oracle="exact", improve=False, bounds=[name])
    assert plan.value == 5 and plan.upper_bound < 5.5
