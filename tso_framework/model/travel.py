"""What each move costs in risk, length and time: along edges, or straight across open ground."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tso_framework.errors import InputError, suggest
from tso_framework.model.budgets import Measure
from tso_framework.model.network import Network
from tso_framework.model.quantities import duration, readable
from tso_framework.model.values import Bools, Floats, Ints, is_missing, read_only

NO_EDGE = -1
MAX_LISTED_SITES = 3_000  # free travel between more sites has too many arcs to list
NO_TIMES = "the job has a clock, but nothing says how long a move takes: give every robot a speed"


class Arcs(NamedTuple):
    """One-way moves, sorted by tail and then safest first. ``edge`` is -1 for free travel.

    The arcs that leave node ``v`` are those from ``first[v]`` up to ``first[v + 1]``.
    """

    first: Ints
    tail: Ints
    head: Ints
    edge: Ints
    risk: Floats
    length: Floats

    def select(self, keep: Bools) -> Arcs:
        """The arcs for which ``keep`` is true."""
        first = np.searchsorted(self.tail[keep], np.arange(len(self.first)))
        return Arcs._make([first, *(column[keep] for column in self[1:])])


class Tree(NamedTuple):
    """Cheapest ways: the cost at each node, and its neighbour towards the root (negative at a root)."""

    cost: Floats
    parent: Ints


class Travel(ABC):
    """The cost of every move for one kind of robot. Risk is ``-log(survival)``, infinite when closed.

    Attributes
    ----------
    site_risk
        The risk of arriving at each node. It is part of the risk of every move to that node.
    has_risk
        Whether the input gave any source of risk at all.
    """

    network: Network
    site_risk: Floats

    def __init__(self, network: Network, column: str) -> None:
        rows = network.edges.data + network.nodes.data
        if column != "survival" and not any(column in data for data in rows):
            hint = suggest(column, {name for data in rows for name in data})
            raise InputError(f"the network has no survival column {column!r}{hint}")
        self.network = network
        survival = network.nodes.column(column, math.nan, high=1)
        survival = np.where(np.isnan(survival), network.nodes.column("survival", math.nan, high=1), survival)
        self.site_risk = read_only(np.nan_to_num(_risk(survival), nan=0.0, posinf=math.inf))
        self.has_risk = not np.isnan(survival).all()
        self._trees: dict[tuple[bytes, Measure, bool], Tree] = {}

    @property
    @abstractmethod
    def arcs(self) -> Arcs:
        """Every open move."""

    def arcs_towards(self, start: int, ends: Bools) -> Arcs:
        """The moves among which the best way from a start to an end is, under any limits."""
        return self.arcs

    @property
    def is_two_way(self) -> bool:
        """Whether every move can be made backwards, at the same cost but for the risk of arriving."""
        return not self.network.directed

    @abstractmethod
    def cost(self, tails: Ints, heads: Ints, edges: Ints) -> tuple[Floats, Floats]:
        """Risk and length of each move; NaN for a move that the network does not have."""

    @abstractmethod
    def require_times(self) -> None:
        """Insist that every move has a ``travel_time``."""

    @abstractmethod
    def travel_times(self, tails: Any, heads: Any, edges: Any) -> Floats:
        """The ``travel_time`` of each move, for a robot without a speed."""

    def along_arcs(self, by: Measure) -> Floats:
        """The risk, length or ``travel_time`` of each of the `arcs`."""
        arcs = self.arcs
        return self.travel_times(arcs.tail, arcs.head, arcs.edge) if by == "time" else getattr(arcs, by)

    @abstractmethod
    def edge_between(self, tail: int, head: int, by: Measure = "risk") -> int:
        """The safest or shortest edge from one node to another, or -1."""

    def tree(self, roots: Ints, by: Measure, inward: bool = False) -> Tree:
        """Safest or shortest ways from the roots to every node, or to the roots if ``inward``."""
        key = roots.tobytes(), by, inward
        if key not in self._trees:
            self._trees[key] = Tree(*map(read_only, self._grow_tree(roots, by, inward)))
        return self._trees[key]

    @abstractmethod
    def _grow_tree(self, roots: Ints, by: Measure, inward: bool) -> Tree: ...


class EdgeTravel(Travel):
    """Travel along a network's edges.

    Attributes
    ----------
    edge_risk
        The risk of each edge, without that of the node at its end.
    """

    def __init__(self, network: Network, column: str, risk_per_distance: float | None) -> None:
        super().__init__(network, column)
        edges = network.edges
        risk = _risk(edges.column(column, math.nan, high=1))
        hazard = edges.with_gaps("hazard")
        blank = np.isnan(risk)
        if risk_per_distance is not None:
            risk[blank] = risk_per_distance * network.lengths[blank]
            self._require(risk, column, "and no length to derive one from")
        elif not blank.all():
            self._require(
                risk, column, "while other edges have a survival; fill it in, or give a risk per distance"
            )
        self.has_risk |= risk_per_distance is not None or not (blank.all() and np.isnan(hazard).all())
        risk = np.where(np.isnan(risk), 0.0, risk) + np.nan_to_num(hazard)
        self.edge_risk = read_only(np.where(edges.flags("no_go"), math.inf, risk))
        self._lengths = np.nan_to_num(network.lengths)

    def _require(self, values: Floats, column: str, reason: str) -> None:
        for position in np.flatnonzero(np.isnan(values))[:1]:
            raise self.network.edges.error(
                position, column, f"it has no {column}, {reason}", f"it is empty, {reason}"
            )

    @cached_property
    def arcs(self) -> Arcs:
        network = self.network
        tail, head, edge = network.tails, network.heads, np.arange(len(network.edges))
        if not network.directed:
            back = tail != head
            tail, head, edge = np.r_[tail, head[back]], np.r_[head, tail[back]], np.r_[edge, edge[back]]
        return sorted_arcs(self, tail, head, edge)

    def cost(self, tails: Ints, heads: Ints, edges: Ints) -> tuple[Floats, Floats]:
        network = self.network
        risk, length = np.full((2, len(edges)), math.nan)
        steps = np.flatnonzero((edges >= 0) & (edges < len(network.edges)))
        sources, targets = network.tails[edges[steps]], network.heads[edges[steps]]
        joins = (sources == tails[steps]) & (targets == heads[steps])
        if not network.directed:
            joins |= (sources == heads[steps]) & (targets == tails[steps])
        steps = steps[joins]
        risk[steps] = self.edge_risk[edges[steps]] + self.site_risk[heads[steps]]
        length[steps] = self._lengths[edges[steps]]
        return risk, length

    @cached_property
    def _times(self) -> Floats:
        edges, times = self.network.edges, np.full(len(self.network.edges), math.nan)
        edges.asked["travel_time"] = None
        for position, data in enumerate(edges.data):
            if not is_missing(time := readable(data.get("travel_time"))):
                times[position] = duration(time, f"{edges.label(position)}: travel_time")
        return times

    def require_times(self) -> None:
        if len(self._times) and np.isnan(self._times).all():
            raise InputError(f"{NO_TIMES}, or give the roads a travel_time")
        closed = np.isinf(self.edge_risk)
        self._require(
            np.where(closed, 0.0, self._times), "travel_time", "which a robot without a speed needs"
        )

    def travel_times(self, tails: Any, heads: Any, edges: Any) -> Floats:
        known = (edges >= 0) & (edges < len(self._times))
        return np.append(self._times, math.nan)[np.where(known, edges, -1)]

    def edge_between(self, tail: int, head: int, by: Measure = "risk") -> int:
        arcs = self.arcs
        joining = arcs.first[tail] + np.flatnonzero(
            arcs.head[arcs.first[tail] : arcs.first[tail + 1]] == head
        )
        costs = self._times[arcs.edge[joining]] if by == "time" else getattr(arcs, by)[joining]
        return int(arcs.edge[joining[costs.argmin()]]) if len(joining) else NO_EDGE

    def _grow_tree(self, roots: Ints, by: Measure, inward: bool) -> Tree:
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import dijkstra

        arcs, size = self.arcs, len(self.network.nodes)
        tail, head = (arcs.head, arcs.tail) if inward else (arcs.tail, arcs.head)
        # The matrix would add up parallel arcs, so keep the cheapest. It must be sparse: csgraph reads
        # the near-zero entries of a dense one as missing edges.
        pairs, pair_of = np.unique(tail * size + head, return_inverse=True)
        cheapest = np.full(len(pairs), math.inf)
        np.minimum.at(cheapest, pair_of, self.along_arcs(by))
        matrix = csr_matrix((cheapest, np.divmod(pairs, size)), shape=(size, size))
        cost, parent, _ = dijkstra(matrix, indices=roots, min_only=True, return_predecessors=True)
        return Tree(cost, parent)


class FreeTravel(Travel):
    """Travel straight from any node to any other.

    A move's risk is ``risk_per_distance * length + hazards[tail, head] + site_risk[head]``.

    Attributes
    ----------
    network
        The sites.
    lengths
        The graph's ``length`` matrix, or None when lengths follow from the coordinates.
    hazards
        The graph's ``hazard`` matrix of added risk, or None.
    """

    risk_per_distance: float
    lengths: Floats | None

    def __init__(self, network: Network, column: str, risk_per_distance: float | None) -> None:
        super().__init__(network, column)
        self.risk_per_distance = risk_per_distance or 0.0
        self.has_risk |= risk_per_distance is not None
        self._read_moves()

    def _read_moves(self) -> None:
        self.lengths, self.hazards = self._matrix("length"), self._matrix("hazard")
        self.has_risk |= self.hazards is not None
        if self.lengths is None:
            self._require_coordinates()

    def _require_coordinates(self) -> None:
        network = self.network
        if network.coordinates is None:
            raise InputError("free travel needs x and y, or lat and lon, on every node")
        for position in np.flatnonzero(np.isnan(network.coordinates.xy).any(axis=1))[:1]:
            raise InputError(f"{network.nodes.label(position)} has no coordinates, which free travel needs")

    def _matrix(self, name: str) -> Floats | None:
        if self.network.attributes.get(name) is None:
            return None
        return read_only(np.array(self.network.matrix(name)))

    @cached_property
    def is_two_way(self) -> bool:
        return all(
            matrix is None or np.array_equal(matrix, matrix.T) for matrix in (self.lengths, self.hazards)
        )

    def between(self, tails: Any, heads: Any) -> tuple[Floats, Floats]:
        """Risk and length between nodes given by position. The arguments broadcast."""
        if self.lengths is None:
            assert self.network.coordinates is not None
            length = self.network.coordinates.distance(tails, heads)
        else:
            length = self.lengths[tails, heads]
        closed = np.isinf(length)
        risk = self.risk_per_distance * np.where(closed, 0.0, length) + self.site_risk[heads]
        if self.hazards is not None:
            risk += self.hazards[tails, heads]
        return np.where(closed, math.inf, risk), length

    @cached_property
    def arcs(self) -> Arcs:
        """Every open move. There are too many to list between more than 3,000 sites."""
        size = len(self.network.nodes)
        if size > MAX_LISTED_SITES:
            raise InputError(
                f"this method lists every move, so it takes at most {MAX_LISTED_SITES:,} free sites"
            )
        tail, head = np.nonzero(~np.eye(size, dtype=bool))
        return sorted_arcs(self, tail, head, np.full(len(tail), NO_EDGE))

    def cost(self, tails: Ints, heads: Ints, edges: Ints) -> tuple[Floats, Floats]:
        risk, length = self.between(tails, heads)
        return np.where(tails == heads, math.nan, risk), np.where(tails == heads, math.nan, length)

    @cached_property
    def _times(self) -> Floats:
        if (times := self._matrix("travel_time")) is None:
            raise InputError(NO_TIMES)
        return times

    def require_times(self) -> None:
        for tail, head in np.argwhere(np.isinf(self._times)):
            if np.isfinite(self.between([tail], [head])[0]).all() and tail != head:
                move = f"{self.network.nodes.label(tail)} to {self.network.nodes.label(head)}"
                raise InputError(f"the move from {move} is open, but its travel_time is infinite")

    def travel_times(self, tails: Any, heads: Any, edges: Any) -> Floats:
        return self._times[tails, heads]

    def edge_between(self, tail: int, head: int, by: Measure = "risk") -> int:
        return NO_EDGE

    def _cheapest_moves(self, tails: Any, heads: Any, by: Measure) -> Floats:
        risk, length = self.between(tails, heads)
        costs = risk if by == "risk" else length if by == "length" else self._times[tails, heads]
        return np.where(np.isinf(risk), math.inf, costs)

    def _grow_tree(self, roots: Ints, by: Measure, inward: bool) -> Tree:
        nodes = np.arange(len(self.network.nodes))
        cost, parent = np.full(len(nodes), math.inf), np.full(len(nodes), -1)
        cost[roots] = 0.0

        def relax(node: int) -> None:
            tails, heads = (nodes, node) if inward else (node, nodes)
            through = cost[node] + self._cheapest_moves(tails, heads, by)
            better = through < cost
            cost[better], parent[better] = through[better], node

        if self.lengths is None and self.hazards is None and by != "time":  # no detour beats a straight line
            for root in roots if len(roots) < len(nodes) else ():
                relax(root)
            return Tree(cost, parent)
        settled = np.zeros(len(nodes))
        while np.isfinite((waiting := cost + settled)[node := int(waiting.argmin())]):
            settled[node] = math.inf
            relax(node)
        return Tree(cost, parent)


def _risk(survival: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return 0.0 - np.log(survival)


def sorted_arcs(travel: Travel, tail: Ints, head: Ints, edge: Ints) -> Arcs:
    """The open ones of some moves, with their costs."""
    risk, length = travel.cost(tail, head, edge)
    order = np.lexsort((length, risk, tail))
    order = order[np.isfinite(risk[order])]
    first = np.searchsorted(tail[order], np.arange(len(travel.network.nodes) + 1))
    return Arcs(first, tail[order], head[order], edge[order], risk[order], length[order])
