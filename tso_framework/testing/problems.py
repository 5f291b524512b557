"""Tiny random problems that use chosen features, and every route that they allow."""

from __future__ import annotations

import functools
import itertools
import math
import random
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np

from tso_framework.errors import InfeasibleError
from tso_framework.extend.reward import MissionReward, Reward, SetReward, TableReward
from tso_framework.extend.targets import TargetReward, View
from tso_framework.model.clock import Clock
from tso_framework.model.features import FEATURES
from tso_framework.model.fields import SITE_TIMES
from tso_framework.model.ground.areas import Disc
from tso_framework.model.ground.zones import AVOID, ZONES, Avoidance, to_record
from tso_framework.model.outcomes import Outcome
from tso_framework.model.robot import ANYWHERE, Robot
from tso_framework.model.track import Track
from tso_framework.model.trip import Trip
from tso_framework.model.values import Floats
from tso_framework.problem import Problem
from tso_framework.testing.graphs import small_graph

MAX_STEPS = 7  # longer walks are not tried
DEGREES = 3e-5  # the width of open ground: some three metres
# No problem has all the features of one of these.
EXCLUSIVE = [{"free-travel", "road-rewards"}, {"targets", "general-rewards"}, {"targets", "mission-rewards"}]
EXCLUSIVE += [{"half-life", "general-rewards"}, {"half-life", "mission-rewards"}]
EXCLUSIVE += [{"open-ground", "road-rewards"}, {"open-ground", "one-way"}]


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
        graph = _graph_with(features, size, rng)
        times = _add_clock(graph, rng) if "clock" in features or "half-life" in features else {}
        problem = Problem(
            graph,
            robots=[
                Robot(0, end, min_survival=least, max_length=limit, name=name, **times)
                for least, name in zip(thresholds, names, strict=True)
            ],
            reward=reward,
            deliver="delivery" in features,
            revisit="walks" in features,
            risk_per_distance=0.04 if graph.graph.get("free_travel") else None,
            half_life=4 if "half-life" in features else None,
            required=_some_duties(graph, rng) if "required" in features else None,
        )
        try:
            problem.plan([trip.safest for trip in problem.trips])
        except InfeasibleError:
            continue
        if not (problem.duties.count and problem.unserved(best_team(problem, most=1))):
            return problem


def _graph_with(features: Collection[str], size: int, rng: random.Random) -> nx.Graph:
    kinds = [nx.DiGraph, nx.MultiDiGraph] if "one-way" in features else [nx.Graph, nx.Graph, nx.MultiGraph]
    graph = small_graph(size, rng, rng.choice(kinds))
    if "open-ground" in features:
        return _round_a_zone(graph)
    if "free-travel" not in features:
        return graph
    lengths = np.array([[rng.randint(1, 4) for _ in range(size)] for _ in range(size)], dtype=float)
    sites = nx.Graph(
        free_travel=True,
        length=lengths + np.tri(size) / 2 if "one-way" in features else (lengths + lengths.T) / 2,
    )
    sites.add_nodes_from(graph.nodes(data=True))
    return sites


def _round_a_zone(graph: nx.Graph) -> nx.Graph:
    """The nodes as sites some metres apart on the globe, with a no-go circle between the first two."""
    sites = nx.Graph(free_travel=True)
    for node, data in graph.nodes(data=True):
        own = {name: value for name, value in data.items() if name not in ("x", "y")}
        sites.add_node(node, lon=data["x"] * DEGREES, lat=data["y"] * DEGREES, **own)
    one, other = (np.array([sites.nodes[node]["lon"], sites.nodes[node]["lat"]]) for node in (0, 1))
    zone = Disc((one + other) / 2, np.full(2, math.dist(one, other) / 8), "zone")
    sites.graph.update({ZONES: [to_record(zone, math.inf)], AVOID: Avoidance(0.0)})
    return sites


def _add_clock(graph: nx.Graph, rng: random.Random) -> dict[str, Any]:
    """Give some sites service times and windows, and return the robots' settings."""
    for site in rng.sample(range(1, len(graph)), 2):
        opens = rng.randint(0, 3)
        graph.nodes[site].update(
            service_time=rng.randint(0, 2), earliest=opens, latest=opens + rng.randint(0, 2)
        )
    speed = 2 if graph.graph.get("free_travel") else rng.choice([2, None])
    for *_, data in graph.edges(data=True) if speed is None else ():
        data["travel_time"] = rng.randint(1, 4) / 2
    return {"speed": speed, "max_duration": rng.choice([5, 8]), "start_delay": rng.choice([0, 0, 1])}


def _some_duties(graph: nx.Graph, rng: random.Random) -> list[Hashable]:
    return rng.sample([*range(1, len(graph)), *list(graph.edges)[:2]], rng.randint(1, 2))


@functools.lru_cache(4)
def feasible_tracks(trip: Trip) -> tuple[Track, ...]:
    """Every route of a few steps that takes no move twice, with each choice of where to work."""
    arcs, clock, tracks = trip.arcs, trip.clock, []
    times = clock.times(arcs.tail, arcs.head, arcs.edge) if clock else np.zeros(len(arcs.head))
    uses = np.column_stack([arcs.risk, arcs.length, times])
    limits = np.array([trip.risk_budget, trip.length_budget, clock.deadline if clock else math.inf])

    def extend(nodes: list[int], taken: list[int], works: list[bool], used: Floats) -> None:
        if trip.ends[nodes[-1]]:
            tracks.append(Track(nodes, arcs.edge[taken], works if clock else None))
        for arc in range(arcs.first[nodes[-1]], arcs.first[nodes[-1] + 1]) if len(taken) < MAX_STEPS else ():
            head, (risk, length, arrival) = arcs.head[arc], used + uses[arc]
            if arc in taken or (not trip.revisit and head in nodes[1:]):
                continue
            for work, leaves in _stays(clock, head, arrival, head in itertools.compress(nodes, works)):
                if ((after := np.array([risk, length, leaves])) <= limits).all():
                    extend([*nodes, head], [*taken, arc], [*works, work], after)

    extend([trip.start], [], [False], np.array([0.0, 0.0, clock.begins if clock else 0.0]))
    tracks.sort(key=lambda track: len(track.nodes))  # so that ties go to the fewest steps
    return tuple(track for track in tracks if not trip.violations(track))


def _stays(clock: Clock | None, site: int, arrival: float, is_done: bool) -> Iterator[tuple[bool, float]]:
    """Whether a robot works at a site, and when it then leaves. Work that costs no time is always done."""
    leaves = arrival if clock is None else max(arrival, clock.earliest[site]) + clock.service[site]
    can_work = not is_done and (clock is None or arrival <= clock.latest[site])
    if can_work:
        yield True, leaves
    if not can_work or leaves > arrival:
        yield False, arrival


def best_team(problem: Problem, most: int = 25) -> list[Track]:
    """The best team among each robot's ``most`` best routes, of those that `feasible_tracks` lists.

    Each robot's best route for each set of required items counts too, and serving them comes first.
    """
    choices = []
    for robot, trip in enumerate(problem.trips):
        alone = np.eye(len(problem.trips))[:, robot]  # a row's position says whose looks count
        distinct = {
            (
                (trip.reach(track) * trip.decay(track)).tobytes(),
                tuple(problem.duties.served([trip], [track])),
            ): track
            for track in (trip.safest, *feasible_tracks(trip))
        }
        ranked = sorted(
            distinct, key=lambda key: problem.objective.value(np.outer(alone, np.frombuffer(key[0])))
        )
        serving = {key[1]: key for key in ranked}.values()
        choices.append([(key[1], distinct[key]) for key in dict.fromkeys([*ranked[-most:], *serving])])
    teams = [tuple(zip(*team, strict=True)) for team in itertools.product(*choices)]
    served = [np.any(marks, axis=0).sum() for marks, _ in teams]
    dutiful = itertools.compress(teams, np.equal(served, max(served)))
    return list(max((tracks for _, tracks in dutiful), key=problem.value))


def describe(problem: Problem) -> str:
    """A problem, so that it can be made again."""
    graph = problem.graph
    if "open-ground" in problem.features:
        moves = f"the sites {dict(graph.nodes(data=True))} round the zones {graph.graph[ZONES]}"
    elif problem.network.free_travel:
        moves = (
            f"free travel with the lengths {graph.graph['length'].tolist()}, "
            f"risk_per_distance={problem.risk_per_distance}"
        )
    else:
        roads = [(*ends, data["survival"], data["length"]) for *ends, data in graph.edges(data=True)]
        moves = f"edges (source, target, survival, length): {roads}"
    if "clock" in problem.features:
        times = {
            site: [data[name] for name in SITE_TIMES]
            for site, data in graph.nodes(data=True)
            if "latest" in data
        }
        moves += f"\n  sites' ({', '.join(SITE_TIMES)}): {times}, half_life={problem.half_life}"
        if problem.robots[0].speed is None:
            moves += f"\n  edges' travel_time: {[time for *_, time in graph.edges(data='travel_time')]}"
    if problem.duties.count:
        moves += f"\n  required: {problem.duties.ids}"
    robots = "".join(f"\n  {robot}" for robot in dict.fromkeys(problem.robots))
    return (
        f"  {type(graph).__name__} with {moves}{robots}\n  features: "
        f"{', '.join(sorted(problem.features)) or 'none'}"
    )
