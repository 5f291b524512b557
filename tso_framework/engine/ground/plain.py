"""Problems of plain free travel that stand in for one on open ground, so that any solver can work on it."""

from __future__ import annotations

import copy
import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from tso_framework.model.ground.travel import OpenGround
from tso_framework.model.ground.ways import SAFEST, SHORTEST
from tso_framework.model.ground.zones import AVOID
from tso_framework.model.track import Track
from tso_framework.model.travel import FreeTravel
from tso_framework.model.trip import Trip
from tso_framework.model.values import Floats, read_only
from tso_framework.problem import Problem

HOPEFUL = -1  # in place of a layer: each move is as safe as its safest way, and as short as its shortest


class _Moves(NamedTuple):
    length: Floats | None
    hazard: Floats | None


def ground_of(problem: Problem) -> OpenGround:
    """The first robot's travel. All robots have the same ways."""
    travel = problem.trips[0].travel
    assert isinstance(travel, OpenGround)
    return travel


def straight(problem: Problem) -> Problem:
    """The problem with straight moves, and no zones but for the sites that they close.

    Every route is at least as short, safe and early here, so a bound on this problem holds on open ground.
    """
    ground = ground_of(problem)
    result = _with_moves(problem, [_Moves(None, ground.added)] * len(problem.trips))
    for travel in {trip.travel for trip in result.trips}:
        travel.site_risk = read_only(np.where(ground.ways.terrain.closed_sites, math.inf, travel.site_risk))
    return result


def without_zones(problem: Problem) -> Problem:
    """A problem of free travel, as it would be with no hazards."""
    lengths = problem.network.attributes.get("length")
    return _with_moves(problem, [_Moves(lengths, None)] * len(problem.trips))


def plain_versions(problem: Problem) -> list[tuple[Problem, Callable[[Track, int], Track]]]:
    """For work with the greedy alone: each stand-in, and what turns a robot's track on it into a real one.

    A problem that is not on open ground stands for itself.
    """
    if "open-ground" not in problem.features:
        return [(problem, lambda track, robot: track)]
    ground = ground_of(problem)
    count = len(ground.ways.layers(ground.most_layers if length_matters(problem) else 1))
    start = [Track(trip.safest.nodes, trip.trace(trip.safest).edges.clip(SAFEST)) for trip in problem.trips]

    def real(layer: int, track: Track, robot: int) -> Track:
        return by_their_ways([track] * len(start), [layer] * len(start), start)[robot]

    return [
        (on_layers(problem, [layer] * len(start), start), functools.partial(real, layer))
        for layer in range(count)
    ]


def length_matters(problem: Problem) -> bool:
    """Whether a shorter way may be better than a safer one."""
    return any(trip.clock or trip.length_budget < math.inf for trip in problem.trips)


def on_layers(problem: Problem, layers: Sequence[int], tracks: Sequence[Track]) -> Problem:
    """The problem with one way for each move: as in some tracks, and otherwise that of each robot's layer."""
    moves = {
        layer: _moves(
            problem, layer, [track for own, track in zip(layers, tracks, strict=True) if own == layer]
        )
        for layer in set(layers)
    }
    return _with_moves(problem, [moves[layer] for layer in layers])


def by_their_ways(found: Sequence[Track], layers: Sequence[int], tracks: Sequence[Track]) -> list[Track]:
    """Tracks that were found on the problem that `on_layers` made, with the ways that it stood for."""
    ways = {}
    for backwards in (True, False):
        for layer, track in zip(layers, tracks, strict=True):
            assert track.edges is not None
            for move, way in zip(itertools.pairwise(track.nodes.tolist()), track.edges.tolist(), strict=True):
                ways[layer, move[:: -1 if backwards else 1]] = way
    return [
        Track(
            track.nodes,
            [
                ways.get((layer, move), max(layer, SAFEST))
                for move in itertools.pairwise(track.nodes.tolist())
            ],
            track.works,
        )
        for layer, track in zip(layers, found, strict=True)
    ]


def _moves(problem: Problem, number: int, tracks: Sequence[Track]) -> _Moves:
    ground = ground_of(problem)
    layer = ground.ways.layer(SAFEST if number == HOPEFUL else number)
    length, hazard = layer.length.copy(), layer.hazard.copy()
    if number == HOPEFUL:
        shortest, is_open = ground.ways.layer(SHORTEST).length, np.isfinite(length)
        hazard[is_open] += ground.risk_per_distance * np.maximum(length[is_open] - shortest[is_open], 0.0)
        length = np.minimum(length, shortest)
    steps = [(track.nodes[:-1], track.nodes[1:], track.edges) for track in tracks if len(track.nodes) > 1]
    if steps:
        tails, heads, ways = (np.concatenate(column) for column in zip(*steps, strict=True))
        for move in ((heads, tails), (tails, heads)):
            length[move], hazard[move] = ground.ways.figures(tails, heads, ways)
    return _Moves(length, hazard if ground.added is None else hazard + ground.added)


def _with_moves(problem: Problem, moves: Sequence[_Moves]) -> Problem:
    """Robots with the same moves and survival column share their travel, and equal ones their trip."""
    attributes = {name: value for name, value in problem.network.attributes.items() if name != AVOID}
    attributes |= moves[0]._asdict()
    measured = np.array([moves[0].length is None])
    network = attrs.evolve(problem.network, attributes=attributes, measured=measured)
    travels, trips = dict[tuple[str, int], FreeTravel](), dict[tuple[Trip, int], Trip]()
    for trip, own in zip(problem.trips, moves, strict=True):
        if (key := (trip.robot.survival_column, id(own))) not in travels:
            travels[key] = travel = FreeTravel(network, key[0], problem.risk_per_distance)
            travel.lengths, travel.hazards, travel.has_risk = *own, True
        clock = trip.clock and attrs.evolve(trip.clock, travel=travels[key])
        trips.setdefault((trip, id(own)), attrs.evolve(trip, travel=travels[key], clock=clock))
    result, graph = copy.copy(problem), copy.copy(problem.graph)
    graph.graph = attributes
    team = tuple(trips[trip, id(own)] for trip, own in zip(problem.trips, moves, strict=True))
    vars(result).update(graph=graph, network=network, trips=team)
    vars(result).pop("features", None)
    return result
