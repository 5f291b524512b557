"""Our solver and its peers. Each gives its best value over time."""

import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import networkx as nx
import numpy as np

import tso_framework as tso
from benchmarks import team_models
from benchmarks.problems import Case
from tso_plugins.oracles.peers.pyvrp import PyvrpOracle
from tso_plugins.oracles.peers.routing import RoutingOracle

History = list[tuple[float, float]]  # seconds, and a value that was at hand by then
OURS = "tso"
HALVINGS = 6  # of the time limit, for a peer that has no plan before its end


def ours(case: Case, seed: int) -> History:
    tso.solve(case.make(), time_limit=0, bounds=[])  # start-up is left out, for the peers too
    problem, history = case.make(), []
    began = time.perf_counter()
    plan = tso.solve(
        problem,
        time_limit=case.seconds,
        seed=seed,
        callback=lambda now: history.append((now.seconds, now.value)),
    )
    return [*history, (time.perf_counter() - began, plan.value)]


def _greedy(oracle: type[tso.Oracle], case: Case, seed: int, prize_weight: float) -> History:
    """The greedy has a plan only once the last robot has its route, so it runs anew for each limit."""
    problem, history, made = case.make(), [], oracle(prize_weight=prize_weight)
    made.prepare(problem)
    settings = {"linearizer": "optimistic", "improve": False, "bounds": [], "seed": seed}
    for limit in case.seconds / 2.0 ** np.arange(HALVINGS, -1, -1):
        history.append((float(limit), tso.solve(problem, oracle=made, time_limit=limit, **settings).value))
    return history


def _team(solve: Callable[..., team_models.Found], case: Case, seed: int, prize_weight: float) -> History:
    model = team_models.model_of(problem := case.make(), prize_weight)
    solve(model, 0.001, seed)
    return team_models.scored(problem, model, solve(model, case.seconds, seed))


def _as_table(case: Case, seed: int) -> History:
    """Plan as if each site were a prize of its own, with no overlap and no delivery; score by the truth."""
    problem = case.make()
    graph, worth = problem.graph.copy(), problem.objective.worth(np.zeros((0, len(problem.items))))
    nx.set_node_attributes(graph, dict(zip(problem.items.ids, worth, strict=True)), "reward")
    graph.graph.pop("targets", None)
    settings = {"revisit": problem.revisit, "risk_per_distance": problem.risk_per_distance}
    table, history = tso.Problem(graph, robots=problem.robots, **settings), []
    for limit in case.seconds / 2.0 ** np.arange(HALVINGS, -1, -1):
        plan = tso.solve(table, time_limit=limit, seed=seed, bounds=[])
        history.append((float(limit), problem.plan(problem.tracks(plan)).value))
    return history


def _needs_table(problem: tso.Problem) -> bool:
    return bool(problem.features & {"targets", "delivery"})


def _needs_greedy(problem: tso.Problem) -> bool:
    return not (_needs_table(problem) or team_models.fits(problem) or "clock" in problem.features)


class Peer(NamedTuple):
    """A peer that uses one core has two settings. They run side by side, and the better one counts."""

    applies: Callable[[tso.Problem], bool]
    settings: list[Callable[[Case, int], History]]


def _weighted(run: Callable[..., History], how: object, *weights: float) -> list[Callable[..., History]]:
    return [partial(run, how, prize_weight=weight) for weight in weights]


PEERS = {
    "pyvrp": Peer(
        team_models.fits,
        [
            partial(_team, partial(team_models.by_pyvrp, history_length=length), prize_weight=weight)
            for weight, length in ((6.0, 50), (20.0, 150))
        ],
    ),
    "ortools": Peer(team_models.fits, _weighted(_team, team_models.by_ortools, 6.0, 20.0)),
    "greedy-pyvrp": Peer(_needs_greedy, _weighted(_greedy, PyvrpOracle, 1.0, 2.0)),
    "greedy-ortools": Peer(_needs_greedy, _weighted(_greedy, RoutingOracle, 2.0, 5.0)),
    "table": Peer(_needs_table, [_as_table]),
}
