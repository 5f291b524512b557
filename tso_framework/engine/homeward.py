"""Once a robot has nothing more to add, send it to its end by the safest way, and of those the shortest.

A robot that adds nothing at all so stays at home. This needs no plugin, and holds for any reward.
"""

from __future__ import annotations

import bisect
import functools
import heapq
import itertools
from collections.abc import Callable, Sequence

import numpy as np

from tso_framework.engine.ties import TIE, is_tie, wastes_more
from tso_framework.extend.effort import Effort
from tso_framework.model.track import Trace, Track
from tso_framework.model.travel import NO_EDGE, FreeTravel
from tso_framework.model.trip import Trip
from tso_framework.model.values import Floats, Ints
from tso_framework.problem import Problem

MAX_LABELS = 20_000  # searched for one way home; more helps only where a tight range rules out the safe ways


def sent_home(problem: Problem, tracks: Sequence[Track], effort: Effort) -> list[Track]:
    """The same team, worth no less, with the best way home for as many robots as there is time for."""
    tracks, reach, targets = list(tracks), problem.reach(tracks), problem.targets
    found = reach if targets is None else targets.found(reach)
    for robot in reversed(range(len(tracks))):
        if effort.is_over():
            break
        trip = problem.trips[robot]
        trace = trip.trace(tracks[robot])
        useful = functools.partial(_useful_visits, problem, reach, found, robot)
        step = max(_last_useful_step(trip, tracks[robot], trace, useful), _last_duty(problem, tracks, robot))
        track = _with_best_way_home(trip, trace, step, effort)
        if track is not None and trip.clock:
            track = _with_the_same_work(trip, track, tracks[robot], step)
        if track is not None and not trip.violations(track) and wastes_more([trip], [tracks[robot]], [track]):
            tracks[robot], reach[robot] = track, trip.reach(track)
            found[robot] = _found_by(problem, robot, reach[robot])
    return tracks


def _last_duty(problem: Problem, tracks: Sequence[Track], robot: int) -> int:
    """The last step at which a robot serves a required item that no other robot does."""
    if not problem.duties.count:
        return 0
    steps = np.array([problem.duties.steps(*pair) for pair in zip(problem.trips, tracks, strict=True)])
    return int(steps[robot, np.count_nonzero(steps, axis=0) == 1].max(initial=0))


def _with_the_same_work(trip: Trip, new: Track, old: Track, step: int) -> Track:
    """The robot works as before up to a step, and not on the new way home."""
    works = np.zeros(len(new.nodes), dtype=bool)
    works[: step + 1] = trip.works(old)[: step + 1]
    return Track(new.nodes, new.edges, works)


def _found_by(problem: Problem, robot: int, reach: Floats) -> Floats:
    """A robot's chance of finding each target; without targets, its reach."""
    targets = problem.targets
    return reach if targets is None else targets.looks(robot).found(reach, len(targets.targets))


def _last_useful_step(trip: Trip, track: Track, trace: Trace, useful_visits: Callable[[Ints], int]) -> int:
    """The step after which any way to an end that is no riskier keeps the team's value."""
    final = len(trace.edges)
    items, firsts = trip.visits(track, trace)
    is_new = ~trip.carries[items]  # any way delivers the others
    items, steps = items[is_new], [0, *firsts[is_new].tolist()]
    step = steps[useful_visits(items)]
    every_way_earns_it = trip.items.kind == "nodes" and trip.ends.sum() == 1 and trip.clock is None
    if step == final > 0 and every_way_earns_it:
        before = steps[useful_visits(items[:-1])]
        return step if trip.ends[trace.nodes[before]] else before
    return step


def _useful_visits(problem: Problem, reach: Floats, found: Floats, robot: int, items: Ints) -> int:
    """How many of these visits, in their order, a robot must make for the team to keep its value."""
    if len(items) == 0:
        return 0
    if problem.half_life is not None:  # a visit adds something even if another robot is sure to come later
        return int(np.flatnonzero(problem.objective.worth_for(reach[:0], robot)[items]).max(initial=-1)) + 1
    if (table := problem.increments) is not None:
        sure = (np.delete(reach[:, items], robot, axis=0) == 1).sum(axis=0)
        pay = np.pad(table[items], ((0, 0), (0, 1)))[np.arange(len(items)), np.minimum(sure, table.shape[1])]
        return int(np.flatnonzero(pay * reach[robot, items]).max(initial=-1)) + 1
    value = problem.objective.value if problem.targets is None else problem.targets.value_of_found
    whole = value(found)

    def suffice(count: int) -> bool:
        own, fewer = reach[robot].copy(), found.copy()
        own[items[count:]] = 0.0
        fewer[robot] = _found_by(problem, robot, own)
        return is_tie(value(fewer), whole)

    most = len(items) - 1
    return bisect.bisect_left(range(most), True, key=suffice) if suffice(most) else len(items)


def _with_best_way_home(trip: Trip, trace: Trace, step: int, effort: Effort) -> Track | None:
    """A route up to a step, and on by an A* search on risk and then length. None if it finds no better way.

    A later label at a node is riskier, so it matters only if it is shorter.
    """
    nodes, edges = trace.nodes[: step + 1].tolist(), trace.edges[:step].tolist()
    if trip.ends[nodes[-1]]:
        return Track(nodes, edges)
    risk_left, length_left = trip.to_end("risk"), trip.to_end("length")
    old_risk, old_length = trace.risk[-1], trace.length[-1]
    shortest = np.full(len(trip.ends), np.inf)
    if not trip.revisit:
        shortest[nodes[int(trip.ends[trip.start]) : -1]] = -np.inf
    order = itertools.count()
    queue: list[tuple] = [((), next(order), nodes[-1], trace.risk[step], trace.length[step], ())]
    while queue and (number := next(order)) < MAX_LABELS and not (number % 64 == 0 and effort.is_over()):
        _, _, node, risk, length, way = heapq.heappop(queue)
        if length >= shortest[node]:
            continue
        if trip.ends[node]:
            return Track([*nodes, *(head for head, _ in way)], [*edges, *(edge for _, edge in way)])
        shortest[node] = length
        heads, taken, risks, lengths = _moves_from(trip, node)
        risks, lengths = risks + risk, lengths + length
        least_risk, least_length = risks + risk_left[heads], lengths + length_left[heads]
        may_win = (least_risk < old_risk * (1 - TIE)) | (least_length < old_length * (1 - TIE))
        may_win |= old_length == 0  # without lengths, labels leave the queue in order of steps
        may_win &= (least_risk <= old_risk * (1 + TIE)) & (least_length <= trip.length_budget)
        for move in np.flatnonzero(may_win & (lengths < shortest[heads])).tolist():
            key = round(least_risk[move] / (old_risk or 1.0), 12), least_length[move], len(way)
            further = (*way, (heads[move], taken[move]))
            heapq.heappush(queue, (key, (number, move), heads[move], risks[move], lengths[move], further))
    return None


def _moves_from(trip: Trip, node: int) -> tuple[Ints, Ints, Floats, Floats]:
    """The heads, edges, risks and lengths of the moves out of a node."""
    if isinstance(trip.travel, FreeTravel):
        heads = np.arange(len(trip.ends))
        return heads, np.full_like(heads, NO_EDGE), *trip.travel.between(node, heads)
    arcs = trip.travel.arcs
    out = slice(arcs.first[node], arcs.first[node + 1])
    return arcs.head[out], arcs.edge[out], arcs.risk[out], arcs.length[out]
