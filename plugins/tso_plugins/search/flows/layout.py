"""A team's streets as the flow search reads them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Ints
from tso_plugins.search.caching import cache_while_alive
from tso_plugins.search.detours.arcs import ArcIndex, index_arcs
from tso_plugins.search.flows import tuning
from tso_plugins.search.flows.cycles import find_cycles
from tso_plugins.search.flows.state import HALF, NONE, Layout


class Links(NamedTuple):
    """The layout, with the way from the detour search's arcs to its halves and back."""

    layout: Layout
    arcs: ArcIndex
    half_of: Ints  # [arc]
    arc_of: Ints  # [layer, half], or NONE


@cache_while_alive(8)
def links_for(*trips: tso.Trip) -> Links:
    index = index_arcs(trips)
    arcs, half_of = index.roads.arcs, _halves(index)
    layer = np.searchsorted(index.roads.first[:, -1], np.arange(len(arcs)), side="right")
    halves = np.zeros((len(index.roads.first), (half_of.max() | 1) + 1), HALF)
    heads, arc_of = np.zeros(halves.shape[1], np.int64), np.full(halves.shape, NONE)
    heads[half_of ^ 1], heads[half_of], arc_of[layer, half_of] = (
        index.tails,
        arcs["head"],
        np.arange(len(arcs)),
    )
    for name, column in ("is_open", True), ("item", arcs["item"]), ("cost", arcs["cost"]):
        halves[name][layer, half_of] = column
    if (clock := trips[0].clock) and not clock.speed:
        halves["cost"]["length"][layer, half_of] = clock.times(index.tails, arcs["head"], index.edges)
    first, leaving = _grouped(heads[np.arange(len(heads)) ^ 1], len(trips[0].ends))
    lists = (array.astype(np.uint32) for array in (first, leaving, heads, *_cycles(first, leaving, heads)))
    return Links(Layout(halves, *lists), index, half_of, arc_of)


def _halves(index: ArcIndex) -> Ints:
    """The half of each arc. Two arcs share a link if each is the other's way back."""
    keys = index.edges * index.roads.first.shape[1] + index.tails
    _, samples, ways = np.unique(keys, return_index=True, return_inverse=True)  # the same in all layers
    own, back = np.arange(len(samples)), index.roads.arcs["back"][samples]
    back = np.where(back == NONE, own, ways[back])
    partner = np.where(back[back] == own, back, own)
    return (2 * np.unique(np.minimum(own, partner), return_inverse=True)[1] + (partner < own))[ways]


def _grouped(keys: Ints, count: int) -> tuple[Ints, Ints]:
    """Where each key begins, and the positions in order of their keys."""
    order = np.argsort(keys, kind="stable")
    return np.searchsorted(keys[order], np.arange(count + 1)), order


def _cycles(first: Ints, leaving: Ints, heads: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """The last four fields of a `Layout`."""
    room, most = (
        tuning.CYCLES_PER_HALF * len(heads),
        max(tuning.MIN_BLOCK_NODES, tuning.BLOCK_WORK // len(heads)),
    )
    cycles, (ends, keys) = np.zeros(tuning.MEAN_CYCLE * room, np.int64), np.zeros((2, room), np.int64)
    found = find_cycles(first, leaving, heads, most, cycles, ends, keys, np.full((3, len(first)), NONE))
    sizes, is_new = np.diff(ends[: found + 1]), np.zeros(found, bool)
    is_new[np.unique(keys[:found], return_index=True)[1]] = True
    cycles, sizes = cycles[: ends[found]][is_new.repeat(sizes)], sizes[is_new]
    through_first, order = _grouped(cycles >> 1, len(heads) // 2)
    through = 2 * np.arange(len(sizes)).repeat(sizes) + (cycles & 1)
    return np.append(0, sizes.cumsum()), cycles, through_first, through[order]
