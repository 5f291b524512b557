"""Improve a team by small random edits, which only the true value judges.

This is slow, but it assumes nothing. It finds what no worth per item shows: a better order, a way home
before it is too late, two items that pay only together, or an item that does harm.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

import tso_framework as tso
from tso_plugins.search import general_tuning as tuning
from tso_plugins.search.tuning import TIE


def edited(
    problem: tso.Problem, tracks: Sequence[tso.Track], tries: float, effort: tso.Effort
) -> Iterator[Sequence[tso.Track]]:
    """Yield better and better teams. It takes all of a timed effort, and otherwise so many ``tries``."""
    random, seconds = np.random.default_rng(effort.seed), effort.remaining
    editors = {trip: _Editor(trip, random) for trip in set(problem.trips)}
    best = value = problem.value(tracks) if not effort.is_over() else math.nan
    unserved = len(problem.unserved(tracks))
    for number in itertools.count():
        if effort.is_over() or (number >= tries and not effort.timed):
            return
        robot, other = random.integers(len(tracks), size=2).tolist()
        if problem.robots[robot] != problem.robots[other] and random.random() < tuning.TRADE_SHARE:
            sources = {robot: other, other: robot}
            wishes = {k: tracks[source].nodes.tolist() for k, source in sources.items()}
        else:
            sources = {robot: robot}
            wishes = {robot: editors[problem.trips[robot]].changed(tracks[robot].nodes.tolist())}
        routes = {
            k: editors[problem.trips[k]].through(
                stops, editors[problem.trips[sources[k]]].passed(tracks[sources[k]])
            )
            for k, stops in wishes.items()
        }
        if any(track is None or _is_same(track, tracks[k]) for k, track in routes.items()):
            continue
        team = [routes.get(k) or track for k, track in enumerate(tracks)]
        if (missing := len(problem.unserved(team))) > unserved:
            continue
        if missing < unserved:
            unserved, tracks = missing, team
            best = value = problem.value(team)
            yield tracks
            continue
        left = effort.remaining / seconds if effort.timed else 1 - number / tries
        visits = sum(len(track.nodes) for track in team)
        tolerance = tuning.EDIT_TOLERANCE * left * abs(best) / visits * random.exponential()
        if (new := problem.value(team)) >= value - tolerance:
            tracks, value = team, new
            if value > best + TIE * abs(best):
                best = value
                yield tracks


def _is_same(one: tso.Track, other: tso.Track) -> bool:
    same_work = one.works is None or other.works is None or np.array_equal(one.works[1:], other.works[1:])
    return np.array_equal(one.nodes, other.nodes) and same_work


class _Editor:
    """Changes the stops of one robot's routes, and joins them up."""

    def __init__(self, trip: tso.Trip, random: np.random.Generator) -> None:
        self._trip, self._random, size = trip, random, len(trip.ends)
        if trip.network.free_travel:
            self._graph, self._nodes = None, np.flatnonzero(trip.best_reach)
        else:
            arcs = trip.arcs
            safest = np.unique(arcs.tail * size + arcs.head, return_index=True)[1]
            costs = arcs.risk[safest] + tuning.STEP_RISK
            self._graph = csr_matrix((costs, (arcs.tail[safest], arcs.head[safest])), (size, size))
            self._nodes = np.unique(arcs.head)

    def changed(self, nodes: list[int]) -> list[int]:
        """The stops after one or a few edits: drop, add, replace, reverse or move some."""
        random = self._random
        stops = nodes[1:] if self._trip.ends.sum() > 1 else nodes[1:-1]
        for _ in range(random.geometric(tuning.LAST_EDIT)):
            begin = int(random.integers(len(stops) + 1))
            end, kind = begin + int(random.geometric(tuning.SHORT_STRETCH)), random.integers(6)
            if kind == 0:
                del stops[begin:end]
            elif kind <= 3:
                new = self._near(stops[begin - 1] if begin else nodes[0])
                if self._trip.revisit or not set(new) & set(stops):
                    stops[begin : begin + (kind == 3)] = new
            elif kind == 4:
                begin, end = sorted(random.integers(len(stops) + 1, size=2))
                stops[begin:end] = stops[begin:end][::-1]
            else:
                stretch, stops = stops[begin:end], stops[:begin] + stops[end:]
                place = random.integers(len(stops) + 1)
                stops[place:place] = stretch
        return [nodes[0], *stops]

    def _near(self, node: int) -> list[int]:
        """A node that the robot can get to, if there is any: the k-th nearest with a chance of about 1/k."""
        if len(self._nodes) == 0:
            return []
        if self._graph is None:
            risks, lengths = self._trip.travel.cost(
                np.full_like(self._nodes, node), self._nodes, np.full_like(self._nodes, -1)
            )
            order = np.lexsort((lengths, risks))
        else:
            order = np.argsort(dijkstra(self._graph, indices=node)[self._nodes])
        return [int(self._nodes[order[int((len(order) + 1) ** self._random.random()) - 1]])]

    def passed(self, track: tso.Track) -> set[int]:
        """The nodes at which a route does not work. Now and then one node changes sides."""
        if self._trip.clock is None:
            return set()
        nodes = set(track.nodes.tolist()) - set(track.nodes[self._trip.works(track)].tolist())
        if self._random.random() < tuning.TOGGLE_SHARE:
            nodes ^= {int(self._random.choice(track.nodes))}
        return nodes

    def through(self, stops: list[int], passed: set[int]) -> tso.Track | None:
        """The route from the start by all stops after the first to an end, if it is feasible.

        It works at the stops that are not to be ``passed``, and wherever work is free.
        """
        trip, nodes = self._trip, [self._trip.start]
        wishes = [*stops[1:]]
        if not trip.ends[[trip.start, *wishes][-1]]:
            wishes.append(int(self._random.choice(np.flatnonzero(trip.ends))))
        for stop in wishes:
            if (way := self._way(nodes[-1], stop)) is None:
                return None
            nodes += way
        works = None
        if trip.clock:
            works = np.zeros(len(nodes), dtype=bool)
            works[np.unique(nodes[1:], return_index=True)[1] + 1] = True
            works &= np.isin(nodes, list(set(wishes) - passed)) | trip.clock.is_free[nodes]
        return None if trip.violations(track := tso.Track(nodes, works=works)) else track

    def _way(self, tail: int, head: int) -> list[int] | None:
        """The nodes after ``tail`` on the direct or else the safest way to ``head``."""
        if head == tail:
            return []
        graph = self._graph
        if graph is None or head in graph.indices[graph.indptr[tail] : graph.indptr[tail + 1]]:
            return [head]
        parents, way = dijkstra(graph, indices=tail, return_predecessors=True)[1], [head]
        while (parent := int(parents[way[-1]])) != tail:
            if parent < 0:
                return None
            way.append(parent)
        return way[::-1]
