"""Timed jobs and required items against brute force. TSO_TEST_SEEDS=1000 tries a hundred times as many."""

import math
import os
import random

import networkx as nx
import pytest

import mixes
import timed
import tso_framework as tso
from evidence import evidence_of, tracks_of
from tso_plugins.bounds import register_bounds
from tso_plugins.bounds.required import Required
from tso_plugins.linearizers import Arrival, Optimistic
from tso_plugins.oracles.exact import ExactOracle, ask_cp_sat, ask_labels
from tso_plugins.proofs.relaxed import score_ceiling
from tso_plugins.proofs.work import WorkLimit

SEEDS = range(3 * int(os.environ.get("TSO_TEST_SEEDS", "10")))


def close(value):
    return pytest.approx(value, rel=1e-8, abs=1e-9)


def solved(problem, best, **settings):
    """The plan, checked against the best value; or None, with the proof that there is none."""
    if best is None:
        with pytest.raises(tso.UnservedError) as caught:
            tso.solve(problem, workers=1, **settings)
        assert caught.value.proven
        return None
    plan = tso.solve(problem, workers=1, **settings)
    assert plan.value == close(timed.value(problem, plan))
    assert plan.value == close(best)
    assert plan.upper_bound == close(best)
    return plan


@pytest.mark.parametrize("seed", SEEDS)
def test_the_default_solve_finds_and_proves_the_optimum(seed):
    problem = timed.random_timed(seed)
    solved(problem, timed.optimum(problem), work=0.02)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_bound_holds(seed):
    problem = timed.random_timed(seed + 10**6)
    best = timed.optimum(problem)
    greedy = tso.Greedy(problem, [Arrival, Optimistic][seed % 4 == 0](), ExactOracle())
    steps = list(greedy.run(tso.Effort()))
    assert sum(step.gain for step in steps) >= (greedy.guarantee(steps) or 0) * (best or 0) * (1 - 1e-12)
    for certify, tracks in (seed % 2 == 0, tracks_of(steps)), (seed % 2 == 1, None):
        evidence = evidence_of(problem, tracks, greedy=greedy, steps=steps, certify=certify)
        for bound in (kind() for kind in register_bounds()):
            if bound.declines(problem) or (bound.thorough and not certify):
                continue
            proof = bound.prove(evidence, tso.Effort())
            if proof and best is not None:
                assert proof.upper_bound >= best * (1 - 1e-12), bound.name
            if bound.name == "exhaustive":
                assert proof.upper_bound == (-math.inf if best is None else close(best))
                found = problem.plan(proof.tracks or evidence.tracks)
                assert best is None or timed.value(problem, found) == close(best)


@pytest.mark.parametrize("seed", SEEDS)
def test_each_exact_method_is_right(seed):
    problem = timed.random_timed(seed + 2 * 10**6, required=False, targets=False)
    table, trip = mixes.increments(problem), problem.trips[0]
    for discounted in (False, True):
        best = max(
            sum(
                sum(table[item][:1])
                * (chance if discounted else 1)
                * 2 ** (-time / (problem.half_life or math.inf))
                for item, (chance, time) in earning.items()
            )
            for earning, _ in timed.options(problem, trip.robot)
        )
        task = tso.Orienteering(trip, problem.increments[:, 0] * trip.earns, discounted)
        oracle = ExactOracle().solve(task, tso.Effort())
        assert not trip.violations(oracle.track)
        assert task.score(oracle.track) == close(best)
        bounds = [
            oracle.bound,
            score_ceiling(task),
            ask_cp_sat(task, tso.Answer(trip.safest), tso.Effort()).bound,
        ]
        if math.isfinite(min(trip.risk_budget, trip.length_budget)):
            bounds.append(ask_labels(task, tso.Answer(trip.safest), WorkLimit(math.inf, tso.Effort())).bound)
        assert min(bounds) >= best * (1 - 1e-12)


def ring_of_duties(sites, robots, **limits):
    """Required sites on a circle of radius 1 round the start, among many that are not required."""
    graph, rng = nx.Graph(free_travel=True), random.Random(0)
    graph.add_node(0, x=0, y=0)
    work = {"service_time": 0.5} if "speed" in limits else {}
    for site in range(1, sites + 1):
        angle = 2 * math.pi * site / sites
        graph.add_node(site, x=math.cos(angle), y=math.sin(angle), must=True, **work)
    graph.add_nodes_from((-site, {"x": rng.random(), "y": rng.random()}) for site in range(1, 60))
    return tso.Problem(graph, start=0, robots=robots, required="must", **limits)


def proves_impossible(problem):
    proof = Required().prove(evidence_of(problem, certify=False), tso.Effort())
    return proof is not None and proof.upper_bound == -math.inf


def test_too_many_required_items_are_proven_so_on_a_large_network():
    two_sites = 2 + 1 + 2 * 0.5  # out and back, one side of the hexagon, and the work
    assert not proves_impossible(ring_of_duties(6, 3, speed=1, max_duration=two_sites))
    assert proves_impossible(ring_of_duties(6, 3, speed=1, max_duration=two_sites - 1e-6))
    assert proves_impossible(ring_of_duties(6, 2, max_length=3.9))
    assert proves_impossible(ring_of_duties(100, 5, speed=1, max_duration=11))  # by the work alone
    assert not proves_impossible(ring_of_duties(100, 5, speed=1, max_duration=13.2))
    with pytest.raises(tso.UnservedError, match="which is proven"):
        tso.solve(ring_of_duties(6, 2, max_length=3.9), workers=1, work=0.02)


def test_without_a_proof_it_is_only_not_found():
    with pytest.raises(tso.UnservedError, match="there may still be one") as caught:
        tso.solve(ring_of_duties(6, 2, max_length=3.9), workers=1, work=0.02, bounds=["knapsack"])
    assert not caught.value.proven


@pytest.mark.parametrize(("half_life", "share"), [(None, 0.85), (20, 0.7)])
def test_service_times_and_a_half_life_tighten_the_knapsack(half_life, share):
    graph, rng = nx.Graph(free_travel=True), random.Random(0)
    graph.add_nodes_from(
        (site, {"x": rng.random(), "y": rng.random(), "service_time": 5}) for site in range(80)
    )
    problem = tso.Problem(graph, start=0, robots=2, speed=1, max_duration=60, half_life=half_life)
    plan = tso.solve(problem, workers=1, work=0.02, bounds=["reachable", "knapsack"])
    assert plan.bound_method == "knapsack" and plan.value > share * plan.upper_bound
