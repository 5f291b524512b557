"""Find the sets of nodes at which a flow breaks the rules that whole routes keep."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

import tso_framework as tso
from tso_plugins.arrays import Bools, Floats, Ints
from tso_plugins.proofs.work import WorkLimit

FLOW_UNITS = 1_000  # for one robot: the maximum flow routine takes integers
SHORTFALL = 0.02  # a cut must be violated by this much of a robot
ODD_SHORTFALL = 0.05


class ThinCuts:
    """The thinnest cuts between the start and some items, given the flow that some arcs deliver.

    Attributes
    ----------
    steps
        About how many microseconds it takes to find one.
    """

    def __init__(self, trip: tso.Trip, taken: Ints, arriving: Floats) -> None:
        units = np.minimum(np.round(arriving * FLOW_UNITS), 2**20).astype(np.int32)
        used, arcs = taken[units > 0], trip.arcs
        self._trip, self._units, self._tails, self._heads = (
            trip,
            units[units > 0],
            arcs.tail[used],
            arcs.head[used],
        )
        self._items = trip.items_of(self._heads, arcs.edge[used])
        self.steps = 500 + len(used) / 4

    def below(self, items: Ints, limit: float) -> Bools | None:
        """The nodes on the items' side of their thinnest cut, if its flow is below a limit."""
        sink, tails = len(self._trip.ends), self._tails
        wanted = np.zeros(len(self._trip.items), dtype=bool)
        wanted[items] = True
        heads = np.where(wanted[self._items], sink, self._heads)
        ends = heads.astype(np.int32), tails.astype(np.int32)  # as older scipy insists
        backwards = csr_array((self._units * (heads != tails), ends), shape=(sink + 1, sink + 1))
        most = maximum_flow(backwards, sink, self._trip.start)
        if most.flow_value >= limit * FLOW_UNITS:
            return None
        inside = np.zeros(sink + 1, dtype=bool)
        inside[breadth_first_order((backwards - most.flow) > 0, sink, return_predecessors=False)] = True
        return inside[:-1]


def odd_cuts(
    problem: tso.Problem, passes: Floats, covered: Floats, steps: WorkLimit
) -> Iterator[tuple[Ints, Ints]]:
    """The roads that leave some set of nodes, and an odd number of them whose covering needs one more pass.

    Routes that begin and end on one side of a set cross its border an even number of times. The sets that
    are tried are single nodes, and those that form as roads join them, the least promising road first.
    """
    network, size = problem.network, len(problem.network.nodes)
    ends = np.zeros((2, len(passes)), dtype=np.int64)
    ends[:, network.street_of] = network.tails, network.heads
    is_terminal = np.any([trip.ends | (np.arange(size) == trip.start) for trip in set(problem.trips)], axis=0)
    terminals, all_terminals = is_terminal.astype(int).tolist(), is_terminal.sum()
    borders: list[set[int]] = [set() for _ in range(size)]
    for road, (tail, head) in enumerate(ends.T.tolist()):
        borders[tail] ^= {road}
        borders[head] ^= {road}
    spare = passes - 2 * covered + 1  # what a road among the odd ones adds; the others add their passes
    least, leader = np.minimum(passes, spare), np.arange(size)

    def sets() -> Iterator[int]:
        yield from range(size)
        for road in np.argsort(-least, kind="stable")[: np.count_nonzero(least > 1 / FLOW_UNITS)]:
            one, other = leader[ends[:, road]].tolist()
            if one != other:
                leader[leader == other] = one
                borders[one] ^= borders[other]
                terminals[one] += terminals[other]
                yield one

    for nodes in sets():
        steps.spend(25 + len(borders[nodes]) / 10 + size / 500)
        border = np.array(sorted(borders[nodes]), dtype=np.int64)
        if len(border) and terminals[nodes] in (0, all_terminals):
            odd = spare[border] < passes[border]
            odd[np.abs(spare[border] - passes[border]).argmin()] ^= odd.sum() % 2 == 0
            if np.where(odd, spare[border], passes[border]).sum() < 1 - ODD_SHORTFALL:
                yield border, border[odd]


def first_few(arcs: Ints, tails: Ints, few: int) -> Ints:
    """Of some arcs in order of their tails, the first few from each tail."""
    return arcs[np.arange(len(arcs)) - np.searchsorted(tails[arcs], tails[arcs]) < few]
