"""Tiny random problems that use chosen features, and every route that they allow."""

from __future__ import annotations

import itertools
import random
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np

from tso_framework.errors import InfeasibleError
from tso_framework.extend.reward import MissionReward, Reward, SetReward, TableReward
from tso_framework.extend.targets import TargetReward, View
from tso_framework.model.features import FEATURES
from tso_framework.model.outcomes import Outcome
from tso_framework.model.robot import ANYWHERE, Robot
from tso_framework.model.track import Track
from tso_framework.model.trip import Trip
from tso_framework.problem import Problem
from tso_framework.testing.graphs import small_graph

MAX_STEPS = 7  # longer walks are not tried
# No problem has all the features of one of these.
EXCLUSIVE = [{"free-travel", "road-rewards"}, {"targets", "general-rewards"}, {"targets", "mission-rewards"}]
EXCLUSIVE += [{"half-life", "general-rewards"}, {"half-life", "mission-rewards"}]


class _Amounts(TableReward):
    supports = frozenset(FEATURES)

    def increments(self, item: object, data: Mapping[str, Any]) -> list[float]:
        return [data["reward"], data["reward"] / 3]


class _Diminishing(SetReward):
    supports = frozenset(FEATURES)

    def value(self, reached: Mapping[Any, Mapping[str, Any]]) -> float:
        return float(sum(data["reward"] for data in reached.values()) ** 0.5)


class _Seen(TargetReward):
    def increments(self, target: Any, data: Mapping[str, Any]) -> list[float]:
        return [data["reward"], data["reward"] / 3]

    def looks(self, view: View) -> Mapping[Any, float]:
        best = 1.0 if view.robot == "robot" else 0.6
        return {target: best * (1 - distance) for target, distance in view.within(0.5).items()}


class _InOrder(MissionReward):
    def value(self, outcomes: Sequence[Outcome]) -> float:
        best: dict[Any, float] = {}
        for outcome in outcomes:
            for place, (item, data) in enumerate(outcome.reached.items()):
                best[item] = max(best.get(item, 0.0), data["reward"] * 0.9**place * (1 + outcome.home) / 2)
        return sum(best.values())


_REWARDS: dict[str, Callable[[], Reward]] = {
    "mission-rewards": _InOrder,
    "general-rewards": _Diminishing,
    "targets": _Seen,
}


def can_combine(features: Collection[str]) -> bool:
    """Whether some problem has all of these features."""
    return not any(group.issubset(features) for group in EXCLUSIVE)


def problem_with(
    features: Collection[str], size: int, rng: random.Random, reward: Reward | None = None
) -> Problem:
    """A feasible problem for two robots with these features, and no others than ``reward`` brings."""
    if reward is None:
        reward = next((kind() for feature, kind in _REWARDS.items() if feature in features), _Amounts())
        reward.on = "edges" if "road-rewards" in features else "nodes"
    while True:
        end = rng.choice([ANYWHERE, {1, size - 1}] if "open-ends" in features else [0, 0, size - 1])
        limit = rng.choice([6, 10]) if "range" in features else None
        thresholds = (0.7, 0.8) if "mixed-teams" in features else [rng.choice([0.7, 0.8])] * 2
        names = "robot", "scout" if "mixed-teams" in features else "robot"
        graph, times = _graph_with(features, size, rng), dict[str, Any]()
        if "clock" in features or "half-life" in features:
            times = {"speed": 2, "max_duration": rng.choice([5, 8])}
            for site in rng.sample(range(1, size), 2):
                opens = rng.randint(0, 3)
                graph.nodes[site].update(service_time=rng.randint(0, 1), earliest=opens, latest=opens + 2)
        problem = Problem(
            graph,
            robots=[
                Robot(0, end, min_survival=least, max_length=limit, name=name, **times)
                for least, name in zip(thresholds, names, strict=True)
            ],
            reward=reward,
            deliver="delivery" in features,
            revisit="walks" in features,
            risk_per_distance=0.04 if "free-travel" in features else None,
            half_life=4 if "half-life" in features else None,
            required=[rng.randrange(1, size)] if "required" in features else None,
        )
        try:
            problem.plan([trip.safest for trip in problem.trips])
        except InfeasibleError:
            continue
        if not (problem.duties.count and problem.unserved(best_team(problem))):
            return problem


def _graph_with(features: Collection[str], size: int, rng: random.Random) -> nx.Graph:
    kinds = [nx.DiGraph, nx.MultiDiGraph] if "one-way" in features else [nx.Graph, nx.Graph, nx.MultiGraph]
    graph = small_graph(size, rng, rng.choice(kinds))
    if "free-travel" not in features:
        return graph
    lengths = np.array([[rng.randint(1, 4) for _ in range(size)] for _ in range(size)], dtype=float)
    sites = nx.Graph(
        free_travel=True,
        length=lengths + np.tri(size) / 2 if "one-way" in features else (lengths + lengths.T) / 2,
    )
    sites.add_nodes_from(graph.nodes(data=True))
    return sites


def feasible_tracks(trip: Trip) -> Iterator[Track]:
    """Every route of a few steps that takes no move twice."""
    arcs, waiting = trip.arcs, [(trip.start, list[int]())]
    while waiting:
        node, taken = waiting.pop()
        if trip.ends[node] and not trip.violations(
            track := Track([trip.start, *arcs.head[taken]], arcs.edge[taken])
        ):
            yield track
        if len(taken) < MAX_STEPS and arcs.risk[taken].sum() <= trip.risk_budget:
            for arc in range(arcs.first[node], arcs.first[node + 1]):
                if arc not in taken and (trip.revisit or arcs.head[arc] not in arcs.head[taken]):
                    waiting.append((arcs.head[arc], [*taken, arc]))


def best_team(problem: Problem, most: int = 25) -> list[Track]:
    """The best team among each robot's ``most`` best routes, of those that `feasible_tracks` lists."""
    choices = []
    for robot, trip in enumerate(problem.trips):
        alone = np.eye(len(problem.trips))[:, robot]  # a row's position says whose looks count
        by_reach = {trip.reach(track).tobytes(): track for track in (trip.safest, *feasible_tracks(trip))}
        worth = {key: problem.objective.value(np.outer(alone, np.frombuffer(key))) for key in by_reach}
        choices.append([by_reach[key] for key in sorted(worth, key=worth.__getitem__)[-most:]])
    teams = itertools.product(*choices)
    return list(max(teams, key=lambda team: (-len(problem.unserved(team)), problem.value(team))))


def describe(problem: Problem) -> str:
    """A problem, so that it can be made again."""
    graph = problem.graph
    if problem.network.free_travel:
        moves = (
            f"free travel with the lengths {graph.graph['length'].tolist()}, "
            f"risk_per_distance={problem.risk_per_distance}"
        )
    else:
        roads = [(*ends, data["survival"], data["length"]) for *ends, data in graph.edges(data=True)]
        moves = f"edges (source, target, survival, length): {roads}"
    robots = "".join(f"\n  {robot}" for robot in dict.fromkeys(problem.robots))
    return (
        f"  {type(graph).__name__} with {moves}{robots}\n  features: "
        f"{', '.join(sorted(problem.features)) or 'none'}"
    )
