"""The sites and roads that some robot must serve."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import attrs
import numpy as np

from tso_framework.errors import InputError, TsoWarning, suggest
from tso_framework.model.display import listed
from tso_framework.model.items import Edge, Items, edge_label
from tso_framework.model.network import Network
from tso_framework.model.track import Track
from tso_framework.model.trip import Trip
from tso_framework.model.values import Bools, Floats, Ints, read_only

MOST_NAMED = 25
MERGED_MARKS = "merged_marks"  # of an item that stands for several rows: the columns that any of them marks


@attrs.frozen(eq=False, repr=False)
class Duties:
    """What is required, whichever kind of item the reward is on.

    A site is served by working there, or without a clock by arriving. A street is served by travelling it.

    Parameters
    ----------
    nodes, streets
        For each of the network's nodes and streets, whether it is required.
    """

    network: Network
    nodes: Bools = attrs.field(converter=read_only)
    streets: Bools = attrs.field(converter=read_only)

    @classmethod
    def of(cls, network: Network, required: str | frozenset[Hashable] | None) -> Duties:
        """From the name of an attribute that marks them, or from their ids."""
        nodes, streets = np.zeros(len(network.nodes), dtype=bool), np.zeros(len(network.streets), dtype=bool)
        if isinstance(required, str):
            names = {name for data in (*network.nodes.data, *network.edges.data) for name in data}
            names.update(*(data.get(MERGED_MARKS, ()) for data in network.edges.data))
            if required not in names:
                hint = suggest(required, names)
                raise InputError(f"no site or road has a column {required!r} to mark it as required{hint}")
            nodes = _marked(network.nodes, required)
            streets[network.street_of[_marked(network.edges, required)]] = True
            if not (nodes.any() or streets.any()):
                warnings.warn(f"the column {required!r} marks nothing as required", TsoWarning, stacklevel=3)
            return cls(network, nodes, streets)
        for item in required or ():
            is_node = not isinstance(item, Edge) and item in network.nodes
            if is_node or not (isinstance(item, tuple) and len(item) in (2, 3)):
                nodes[network.nodes.position(item, "the required node")] = True
            else:
                streets[network.street_position(item)] = True
        return cls(network, nodes, streets)

    def without(self, items: Items, done: Bools) -> Duties:
        """The duties that are left once some of the reward's items are done."""
        if items.kind == "nodes":
            return attrs.evolve(self, nodes=self.nodes & ~done)
        return attrs.evolve(self, streets=self.streets & ~done)

    def among(self, items: Items) -> Bools:
        """For each node or for each street, whether it is required."""
        return self.nodes if items.kind == "nodes" else self.streets

    @property
    def count(self) -> int:
        """How many nodes and streets are required."""
        return int(self.nodes.sum() + self.streets.sum())

    @property
    def places(self) -> list[tuple[Items, int]]:
        """Each duty, the sites first: the nodes or the streets, and its position among them."""
        kinds = self.network.nodes, self.network.streets
        return [(items, item) for items in kinds for item in np.flatnonzero(self.among(items)).tolist()]

    @property
    def ids(self) -> list[Any]:
        """The node ids and `Edge` ids, the sites first. Every array "for each duty" has this order."""
        return [items.ids[item] for items, item in self.places]

    def steps(self, trip: Trip, track: Track) -> Ints:
        """For each duty, the step at which a route first serves it; 0 if it does not."""
        edges = trip.trace(track).edges
        at_node, at_street = np.zeros(len(self.nodes), np.int64), np.zeros(len(self.streets), np.int64)
        working = np.flatnonzero(trip.works(track))[::-1]
        at_node[track.nodes[working]] = working
        if self.streets.any():
            at_street[self.network.street_of[edges[::-1]]] = np.arange(len(edges), 0, -1)
        return np.append(at_node[self.nodes], at_street[self.streets])

    def served(self, trips: Sequence[Trip], tracks: Sequence[Track]) -> Bools:
        """For each duty, whether some route serves it."""
        if not self.count:
            return np.zeros(0, dtype=bool)
        return np.any([self.steps(*pair) for pair in zip(trips, tracks, strict=True)], axis=0)

    def chances(self, trips: Sequence[Trip], tracks: Sequence[Track]) -> Floats:
        """For each duty, the probability that some robot lives to serve it, and with delivery to get home."""
        missed = np.ones(self.count)
        for trip, track in zip(trips, tracks, strict=True):
            steps, alive = self.steps(trip, track), np.exp(-trip.trace(track).risk)
            missed *= 1 - (steps > 0) * (alive[-1] if trip.deliver else alive[steps])
        return 1 - missed


def named(items: Iterable[Hashable]) -> str:
    """Some nodes and edges, for a message."""
    labels = (edge_label(item) if isinstance(item, Edge) else f"node {item!r}" for item in items)
    return listed(sorted(labels), MOST_NAMED)


def _marked(items: Items, column: str) -> Bools:
    merged = [column in data.get(MERGED_MARKS, ()) for data in items.data]
    return items.flags(column) | np.array(merged, dtype=bool)
