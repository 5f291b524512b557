"""A graph of straight links between the points where ways may bend, and the cheapest ways through it.

Each point is linked to the sites and the corners that it sees along a tangent, as in a reduced visibility
graph, which gives the shortest ways round polygons. It is also linked to its nearest neighbour in each of
many directions, as in a Yao graph, which gives ways through hazards.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tso_framework.model.ground.surface import Surface
from tso_framework.model.values import Floats, Ints, read_only

if TYPE_CHECKING:
    from tso_framework.model.ground.turns import Turns

Tick = Callable[[], object]
"""Called several times a second during long work."""

LINKS = 160_000  # of each kind; more give straighter ways, and take longer to measure and to search
DIRECTIONS = (32, 96)  # the least and the most for one point
LEAST_GOALS = 24
_PAIRS = 500_000  # of points, that are looked at together
_SOURCES = 50  # sites that are searched from together


class Layer(NamedTuple):
    """One way between every two sites: that with the least ``hazard + weight * length``.

    Where there is no way, both figures are infinite.
    """

    weight: float
    length: Floats
    hazard: Floats
    parents: Any


class Roadmap:
    """The open links between some turns."""

    def __init__(self, surface: Surface, turns: Turns, tick: Tick) -> None:
        from scipy.sparse import csr_matrix

        self._points, self._sites = turns.points, len(surface.plane.sites)
        tails, heads = _pairs(turns, tick)
        figures = np.zeros((2, len(tails)))
        for first in range(0, len(tails), 20_000):
            block = np.s_[first : first + 20_000]
            figures[:, block] = surface.measure(self._points[tails[block]], self._points[heads[block]])
            tick()
        is_open = figures[1] < math.inf
        self._length, self._hazard = figures[:, is_open]
        ends, size = np.array([tails, heads])[:, is_open], len(self._points)
        numbers = np.tile(np.arange(1, is_open.sum() + 1), 2)  # a sparse matrix may drop a 0
        self._links = csr_matrix((numbers, tuple(np.hstack([ends, ends[::-1]]))), shape=(size, size))

    @property
    def rates(self) -> Floats:
        """The hazard per length of each link that has any."""
        exposed = self._hazard > 0
        return self._hazard[exposed] / self._length[exposed]

    def layer(self, weight: float, tick: Tick) -> Layer:
        """The cheapest ways when a unit of length costs this much hazard."""
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import dijkstra

        links, count = self._links, self._sites
        costs = np.maximum(self._length + self._hazard / weight, 1e-200)[links.data - 1]
        graph = csr_matrix((costs, links.indices, links.indptr), shape=links.shape)
        figures, parents = np.zeros((2, count, count)), np.zeros((count, links.shape[0]), dtype=np.int32)
        for first in range(0, count, _SOURCES):
            sources = np.arange(first, min(first + _SOURCES, count))
            parents[sources] = dijkstra(graph, indices=sources, return_predecessors=True)[1]
            tails, heads = np.nonzero(sources[:, None] < np.arange(count))
            tails += first
            figures[:, tails, heads] = figures[:, heads, tails] = self._added_up(parents, tails, heads)
            tick()
        return Layer(weight, read_only(figures[0]), read_only(figures[1]), parents)

    def _added_up(self, parents: Any, tails: Ints, heads: Ints) -> Floats:
        """The length and the hazard of ways, all walked back from their heads together."""
        totals, going, at = np.zeros((2, len(tails))), np.arange(len(tails)), heads
        totals[:, parents[tails, heads] < 0] = math.inf
        while (goes_on := (before := parents[tails[going], at]) >= 0).any():
            going, at, before = going[goes_on], at[goes_on], before[goes_on]
            link = np.asarray(self._links[before, at]).ravel() - 1
            totals[0, going] += self._length[link]
            totals[1, going] += self._hazard[link]
            at = before
        return totals

    def bends(self, layer: Layer, tail: int, head: int) -> Floats:
        """The points of a way between its two sites, of which the tail has the lower position."""
        way = [head]
        while (before := layer.parents[tail, way[-1]]) >= 0:
            way.append(before)
        return self._points[way[-2:0:-1]]


def _pairs(turns: Turns, tick: Tick) -> tuple[Ints, Ints]:
    """The two ends of each link, with the lower position first."""
    size, goals = len(turns.points), np.flatnonzero(turns.is_goal)
    found, rows = [], max(1, _PAIRS // size)
    for first in range(0, size, rows):
        tails = np.arange(first, min(first + rows, size))
        east, north = (axis - axis[tails, None] for axis in turns.points.T)
        for row, head in (
            _in_each_direction(east, north, tails, int(np.clip(LINKS // size, *DIRECTIONS))),
            _along_tangents(turns, east[:, goals], north[:, goals], tails, max(LINKS // size, LEAST_GOALS)),
        ):
            found.append(np.minimum(tails[row], head) * size + np.maximum(tails[row], head))
        tick()
    tails, heads = np.divmod(np.unique(np.concatenate(found)), size)
    return tails[tails < heads], heads[tails < heads]


def _in_each_direction(east: Floats, north: Floats, tails: Ints, count: int) -> tuple[Ints, Ints]:
    """The nearest point in each of ``count`` sectors. A distance's bits sort as the distance does."""
    east, north, rows = east.astype(np.float32), north.astype(np.float32), np.arange(len(tails))
    sector = (np.arctan2(north, east) * np.float32(count / math.tau) + np.float32(count + 0.37)).astype(
        np.int64
    )
    keys = (east * east + north * north).view(np.int32).astype(np.int64) << 32 | np.arange(east.shape[1])
    keys[rows, tails] = none = np.iinfo(np.int64).max
    nearest = np.full(len(tails) * count, none)
    np.minimum.at(nearest, (sector % count + rows[:, None] * count).ravel(), keys.ravel())
    taken = np.flatnonzero(nearest < none)
    return taken // count, nearest[taken] & 0xFFFFFFFF


def _along_tangents(turns: Turns, east: Floats, north: Floats, tails: Ints, count: int) -> tuple[Ints, Ints]:
    """The nearest goals to which a line only touches the outlines at its two ends."""
    goals, squared = np.flatnonzero(turns.is_goal), east * east + north * north
    touches = np.ones(east.shape, dtype=bool)
    for sides in (turns.sides[tails, None], turns.sides[goals]):
        back, on = (east * sides[..., side, 1] - north * sides[..., side, 0] for side in (0, 1))
        touches &= back * on >= -1e-9 * squared
    if len(goals) > count:
        squared[~touches] = math.inf
        touches &= squared <= np.partition(squared, count, axis=1)[:, count, None]
    row, goal = np.nonzero(touches)
    return row, goals[goal]
