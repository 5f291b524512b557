"""One robot's view of a problem: where it can go, and the rules that its route must keep."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping
from functools import cached_property

import attrs
import numpy as np

from tso_framework.errors import InfeasibleError, InputError
from tso_framework.model.budgets import BUDGETS, LENGTH, RISK, Measure
from tso_framework.model.items import Edge, Items
from tso_framework.model.network import Network
from tso_framework.model.robot import ANYWHERE, Robot
from tso_framework.model.track import Breach, Trace, Track
from tso_framework.model.travel import Arcs, FreeTravel, Travel, Tree
from tso_framework.model.values import Bools, Floats, Ints, read_only
from tso_framework.model.ways import off_dead_ends, safest_in_range, way_to_root

SPARSE = 16  # arcs per node, above which a search for dead ends costs much and finds nothing


@attrs.frozen(eq=False, repr=False, slots=False)
class Trip:
    """What one robot has to do, by position in the network. Equal robots share one trip.

    Attributes
    ----------
    travel
        What each move costs this robot.
    items
        The nodes or the streets: whichever the reward is on.
    revisit
        Whether the route may be any walk, or must be a path.
    deliver
        Whether the robot earns only if it gets to its end. Its reach of every item is then its survival.
    start
        The node where the route begins.
    ends
        For each node, whether the route may end there.
    """

    robot: Robot
    travel: Travel
    items: Items
    revisit: bool
    deliver: bool = False
    start: int = attrs.field(init=False)
    ends: Bools = attrs.field(init=False)

    @start.default
    def _find_start(self) -> int:
        return self.network.nodes.position(self.robot.start, "start")

    @ends.default
    def _find_ends(self) -> Bools:
        nodes, end = self.network.nodes, self.robot.end
        ends = np.full(len(nodes), end is ANYWHERE)
        if end is not ANYWHERE:
            several = isinstance(end, frozenset) and end not in nodes
            ends[[nodes.position(node, "end") for node in (end if several else [end])]] = True
        if not ends.any():
            raise InputError(f"{self.robot.name} has an empty set of ends")
        return read_only(ends)

    @property
    def network(self) -> Network:
        return self.travel.network

    @property
    def risk_budget(self) -> float:
        """The most risk that a route may add up; infinite without a threshold."""
        return RISK.most(self.robot)

    @property
    def length_budget(self) -> float:
        """The most length that a route may add up; infinite without a range."""
        return LENGTH.most(self.robot)

    @cached_property
    def earns(self) -> Bools:
        """For each item, whether reaching it counts. It does not if this robot has earned it already."""
        return read_only(~self._reached | self.deliver)

    @cached_property
    def carries(self) -> Bools:
        """For each item, whether the robot has been there and has yet to deliver it, by any route."""
        return read_only(self._reached & self.deliver)

    @cached_property
    def _reached(self) -> Bools:
        reached = np.zeros(len(self.items), dtype=bool)
        reached[[self.item_position(item) for item in self.robot.reached]] = True
        return reached

    def item_position(self, item: Hashable) -> int:
        """Where a node id, or an edge in either direction, stands among the items."""
        network = self.network
        if self.items.kind == "nodes":
            return network.nodes.position(item, "node")
        if not (isinstance(item, tuple | list) and len(item) in (2, 3)):
            raise InputError(f"an edge is (source, target) or (source, target, key), not {item!r}")
        edge = Edge(*item)
        if edge not in network.edges and not network.directed:
            edge = Edge(edge.target, edge.source, edge.key)
        return int(network.street_of[network.edges.position(edge, "edge")])

    def items_of(self, heads: Ints, edges: Ints) -> Ints:
        """The item that each move reaches."""
        return heads if self.items.kind == "nodes" else self.network.street_of[edges]

    # Where the robot can go

    def from_start(self, by: Measure) -> Floats:
        """The least risk or length from the start to each node."""
        return self._tree(by, inward=False).cost

    def to_end(self, by: Measure) -> Floats:
        """The least risk or length from each node to an end."""
        return self._tree(by, inward=True).cost

    def _tree(self, by: Measure, inward: bool) -> Tree:
        return self.travel.tree(np.flatnonzero(self.ends) if inward else np.array([self.start]), by, inward)

    def _affords(self, tails: Ints, heads: Ints, uses: Mapping[str, Floats]) -> Bools:
        """Which moves fit each budget, given what they use, with the cheapest ways there and on to an end."""
        fits = np.ones(len(tails), dtype=bool)
        for budget in BUDGETS:
            if budget is RISK or budget.is_set(self.robot):  # an infinite risk means no way
                by = budget.measure
                least = self.from_start(by)[tails] + uses.get(by, 0.0) + self.to_end(by)[heads]
                fits &= np.isfinite(least) & (least <= budget.most(self.robot, rounding=True))
        return fits

    @cached_property
    def arcs(self) -> Arcs:
        """The moves that a feasible route might use. No move that one does use is left out."""
        arcs = self.travel.arcs
        keep = self._affords(arcs.tail, arcs.head, arcs._asdict())
        if self.revisit:
            return arcs.select(keep)
        keep &= np.where(arcs.head == self.start, self.ends[self.start], arcs.head != arcs.tail)
        if self.ends.sum() == 1:
            keep &= ~self.ends[arcs.tail] | (arcs.tail == self.start)
        if keep.sum() <= SPARSE * len(self.ends):
            passable = off_dead_ends(arcs.select(keep), self.start, self.ends)
            keep &= passable[arcs.tail] & passable[arcs.head]
        return arcs.select(keep)

    @cached_property
    def best_reach(self) -> Floats:
        """For each item, an upper bound on the probability of reaching it by a feasible route.

        This is the paper's ζ. It is 0 for an item that is proven out of reach, or that earns nothing.
        """
        risk = self.from_start("risk")
        onward = self.to_end("risk") if self.deliver else np.zeros(len(risk))
        if isinstance(self.travel, FreeTravel):
            nodes = np.arange(len(risk))
            least = np.where(self._affords(nodes, nodes, {}), risk + onward, math.inf)
            back, length = self.travel.between(nodes, self.start)
            returns = self._affords(nodes, np.full_like(nodes, self.start), {"risk": back, "length": length})
            returns &= (nodes != self.start) & (self.revisit or self.ends[self.start])
            least[self.start] = (risk + back)[returns].min(initial=math.inf) + onward[self.start]
        else:
            arcs, least = self.arcs, np.full(len(self.items), math.inf)
            np.minimum.at(
                least, self.items_of(arcs.head, arcs.edge), risk[arcs.tail] + arcs.risk + onward[arcs.head]
            )
        least[self.carries] = onward[self.start]
        return read_only(np.exp(-least) * self.earns)

    @cached_property
    def safest(self) -> Track:
        """The safest feasible route, which for a round trip is to stay at home.

        Raises `InfeasibleError`, with the best that is attainable, when there is none.
        """
        robot = self.robot
        if self.ends[self.start]:
            return Track([self.start])
        way = f"from {robot.start!r} to {self._end_text()}"
        if math.isinf(self.to_end("risk")[self.start]):
            raise InfeasibleError(f"no route leads {way}: they are not connected by open edges")
        nodes = way_to_root(self.start, self._tree("risk", inward=True).parent)
        track: Track | None = Track(nodes)
        if self.trace(Track(nodes)).length[-1] > self.length_budget:
            way += f" within a length of {robot.max_length:.10g}"
            lengths = self.to_end("length")
            track = safest_in_range(self.travel.arcs, self.start, self.ends, lengths, self.length_budget)
        if track is None:
            raise InfeasibleError(f"no route leads {way}: the shortest is {lengths[self.start]:.6g} long")
        if (risk := self.trace(track).risk[-1]) > self.risk_budget:
            raise InfeasibleError(
                f"no route {way} survives with probability {robot.min_survival:.10g}: "
                f"the best attainable survival is {math.exp(-risk):.6g}"
            )
        return track

    def _end_text(self) -> str:
        ends = [repr(self.network.nodes.ids[node]) for node in np.flatnonzero(self.ends)[:5]]
        return " or ".join(ends) + (" or another end" if self.ends.sum() > len(ends) else "")

    # Judging a route

    def trace(self, track: Track) -> Trace:
        """Add up risk and length along a track. Both are NaN from a move that does not exist."""
        tails, heads, edges = track.nodes[:-1], track.nodes[1:], track.edges
        if self.network.free_travel:
            edges = np.full(len(heads), -1)
        elif edges is None:
            steps = zip(tails.tolist(), heads.tolist(), strict=True)
            edges = np.array([self.travel.edge_between(*step) for step in steps], dtype=np.int64)
        risk, length = self.travel.cost(tails, heads, edges)
        return Trace(track.nodes, edges, np.append(0.0, risk.cumsum()), np.append(0.0, length.cumsum()))

    def reach(self, track: Track) -> Floats:
        """For each item, the probability that this robot reaches it along a track, or delivers it."""
        trace, reach = self.trace(track), np.zeros(len(self.items))
        np.maximum.at(reach, self.items_of(trace.nodes[1:], trace.edges), np.exp(-trace.risk[1:]))
        return ((reach > 0) | self.carries) * np.exp(-trace.risk[-1]) if self.deliver else reach * self.earns

    def violations(self, track: Track) -> list[Breach]:
        """Every rule that a track breaks, in order of step. A feasible one has none."""
        nodes = track.nodes
        if len(nodes) == 0:
            return [Breach(0, "the route is empty")]
        if nodes.min() < 0 or nodes.max() >= len(self.ends):
            return [Breach(0, "the route has a node position outside the network")]
        if track.edges is not None and len(track.edges) != len(nodes) - 1:
            return [Breach(0, f"the route has {len(nodes)} nodes but {len(track.edges)} edges")]
        return sorted([*self._wrong_nodes(nodes.tolist()), *self._wrong_moves(self.trace(track))])

    def _wrong_nodes(self, nodes: list[int]) -> Iterator[Breach]:
        ids, last = self.network.nodes.ids, len(nodes) - 1
        if nodes[0] != self.start:
            yield Breach(0, f"starts at {ids[nodes[0]]!r}, not at {self.robot.start!r}")
        if not self.ends[nodes[last]]:
            yield Breach(last, f"ends at {ids[nodes[last]]!r}, not at {self._end_text()}")
        seen = set()
        for step, node in enumerate(() if self.revisit else nodes):
            if node in seen and not (step == last and node == nodes[0]):
                yield Breach(step, f"comes to {ids[node]!r} again, which needs revisit")
            seen.add(node)

    def _wrong_moves(self, trace: Trace) -> Iterator[Breach]:
        ids, robot = self.network.nodes.ids, self.robot
        tails, heads = trace.nodes[:-1], trace.nodes[1:]
        for move in np.flatnonzero(~np.isfinite(self.travel.cost(tails, heads, trace.edges)[0])).tolist():
            yield Breach(move + 1, f"no open edge leads from {ids[tails[move]]!r} to {ids[heads[move]]!r}")
        for budget in BUDGETS:
            used = getattr(trace, budget.measure)
            for step in np.flatnonzero(np.isfinite(used) & (used > budget.most(robot, rounding=True)))[
                :1
            ].tolist():
                yield Breach(step, budget.breach(used[step], robot))
