"""One robot's view of a problem: where it can go, and the rules that its route must keep."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from tso_framework.errors import InfeasibleError, InputError
from tso_framework.model.budgets import BUDGETS, LENGTH, RISK, Measure
from tso_framework.model.clock import Clock, Schedule
from tso_framework.model.items import Items
from tso_framework.model.network import Network
from tso_framework.model.robot import ANYWHERE, Robot
from tso_framework.model.track import Breach, Trace, Track
from tso_framework.model.travel import NO_EDGE, Arcs, FreeTravel, Travel
from tso_framework.model.values import Bools, Floats, Ints, read_only
from tso_framework.model.ways import Allowance, off_dead_ends, safest_within, way_to_root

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
    clock
        Its times, or None in a job without a clock.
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
    clock: Clock | None = None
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

    def replace(self, **changes: Any) -> Trip:
        """A copy with another ``robot``, ``deliver`` or ``clock``, for a solver that reshapes its problem."""
        return attrs.evolve(self, **changes)

    @property
    def network(self) -> Network:
        return self.travel.network

    @property
    def risk_budget(self) -> float:
        """The most risk that a route may add up; infinite without a threshold."""
        return RISK.most(self.robot)

    @property
    def length_budget(self) -> float:
        """The most length that a route may add up; infinite without a range, or a speed and a duration."""
        if (clock := self.clock) and clock.speed:
            return min(LENGTH.most(self.robot), max(clock.deadline - clock.begins, 0.0) * clock.speed)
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
        if self.items.kind == "nodes":
            return self.network.nodes.position(item, "node")
        return self.network.street_position(item)

    def items_of(self, heads: Ints, edges: Ints) -> Ints:
        """The item that each move reaches."""
        return heads if self.items.kind == "nodes" else self.network.street_of[edges]

    # Where the robot can go

    def from_start(self, by: Measure) -> Floats:
        """The least risk, length or travel time from the start to each node."""
        return self.cheapest(np.array([self.start]), by)

    def to_end(self, by: Measure) -> Floats:
        """The least risk, length or travel time from each node to an end."""
        return self.cheapest(np.flatnonzero(self.ends), by, inward=True)

    def cheapest(self, roots: Ints, by: Measure, inward: bool = False) -> Floats:
        """The least risk, length or travel time from some roots to each node, or to them if ``inward``."""
        if by == "time" and self.clock:
            return self.clock.least_times(roots, inward)
        return self.travel.tree(roots, by, inward).cost

    def _affords(self, tails: Ints, heads: Ints, uses: Mapping[str, Floats]) -> Bools:
        """Which moves fit each budget, given what they use, with the cheapest ways there and on to an end."""
        fits = np.ones(len(tails), dtype=bool)
        for budget in BUDGETS:
            if budget is RISK or budget.is_set(self.robot):  # an infinite risk means no way
                by = budget.measure
                least = self.from_start(by)[tails] + uses.get(by, 0.0) + self.to_end(by)[heads]
                fits &= np.isfinite(least) & (least <= budget.most(self.robot, rounding=True))
        if self.clock:
            arrival = self.clock.begins + self.from_start("time")[tails] + uses.get("time", 0.0)
            fits &= ~self.clock.is_over(arrival + self.to_end("time")[heads])
        return fits

    def _least_uses(self, tails: Ints, heads: Ints) -> dict[str, Floats]:
        """The least that free moves use of each measure. On open ground, no one way may attain them all."""
        risk, length = self.travel.cost(tails, heads, np.full_like(tails, NO_EDGE))
        if not (self.clock or LENGTH.is_set(self.robot)):
            return {"risk": risk, "length": length}
        shortest = np.full_like(tails, self.travel.edge_between(self.start, self.start, "length"))
        times = {"time": self.clock.times(tails, heads, shortest)} if self.clock else {}
        return {"risk": risk, "length": self.travel.cost(tails, heads, shortest)[1]} | times

    @cached_property
    def arcs(self) -> Arcs:
        """The moves that a feasible route might use. No move that one does use is left out."""
        arcs = self.travel.arcs
        times = {"time": self.clock.times(arcs.tail, arcs.head, arcs.edge)} if self.clock else {}
        keep = self._affords(arcs.tail, arcs.head, arcs._asdict() | times)
        if self.revisit:
            return arcs.select(keep)
        keep &= np.where(arcs.head == self.start, self.ends[self.start], arcs.head != arcs.tail)
        if self.ends.sum() == 1:
            keep &= ~self.ends[arcs.tail] | (arcs.tail == self.start)
        if keep.sum() <= SPARSE * len(self.ends):
            passable = off_dead_ends(arcs.select(keep), self.start, self.ends)
            keep &= passable[arcs.tail] & passable[arcs.head]
        return arcs.select(keep)

    def _least_to_items(self, by: Measure, onward: Floats) -> Floats:
        """For each item, the least risk or time up to it on a feasible route, plus ``onward`` from there."""
        before = self.from_start(by)
        if isinstance(self.travel, FreeTravel):
            nodes = np.arange(len(before))
            least = np.where(self._affords(nodes, nodes, {}), before + onward, math.inf)
            others = np.delete(nodes, self.start) if self.revisit or self.ends[self.start] else nodes[:0]
            home = np.full_like(others, self.start)
            back = self._least_uses(others, home)
            returns = (before[others] + back[by])[self._affords(others, home, back)]
            least[self.start] = returns.min(initial=math.inf) + onward[self.start]
            return least
        arcs, least = self.arcs, np.full(len(self.items), math.inf)
        uses = self.clock.times(arcs.tail, arcs.head, arcs.edge) if self.clock and by == "time" else arcs.risk
        np.minimum.at(
            least, self.items_of(arcs.head, arcs.edge), before[arcs.tail] + uses + onward[arcs.head]
        )
        return least

    @cached_property
    def soonest(self) -> Floats:
        """For each item, a lower bound on the time of reaching it; infinite if the clock rules it out.

        For what the robot carries, it is the time at which it was collected.
        """
        if (clock := self.clock) is None:
            return read_only(np.zeros(len(self.items)))
        times = clock.begins + self._least_to_items("time", np.zeros(len(self.ends)))
        if self.items.kind == "nodes":
            times = np.maximum(times, clock.earliest)
            misses = clock.is_late(np.arange(len(times)), times)
            times[misses | clock.is_over(times + clock.service + self.to_end("time"))] = math.inf
        times[self.carries] = clock.begins
        for item, time in self.robot.reached_at if self.carries.any() else ():
            if self.carries[position := self.item_position(item)]:
                times[position] = time
        return read_only(times)

    @cached_property
    def _least_risk(self) -> Floats:
        onward = self.to_end("risk") if self.deliver else np.zeros(len(self.ends))
        least = self._least_to_items("risk", onward)
        least[self.carries] = onward[self.start]
        return np.where(self.earns & np.isfinite(self.soonest), least, math.inf)

    @property
    def may_reach(self) -> Bools:
        """For each item, whether it earns and is not proven out of reach."""
        return np.isfinite(self._least_risk)

    @cached_property
    def best_reach(self) -> Floats:
        """For each item, an upper bound on the probability of reaching it by a feasible route.

        This is the paper's ζ. It is 0 for an item that is proven out of reach, or that earns nothing.
        """
        return read_only(np.exp(-self._least_risk))

    @cached_property
    def safest(self) -> Track:
        """The safest feasible route, which for a round trip is to stay at home.

        Raises `InfeasibleError`, with the best that is attainable, when there is none.
        """
        robot, clock = self.robot, self.clock
        if self.ends[self.start]:
            return Track([self.start])
        way = f"from {robot.start!r} to {self._end_text()}"
        if math.isinf(self.to_end("risk")[self.start]):
            raise InfeasibleError(f"no route leads {way}: they are not connected by open edges")
        nodes = way_to_root(self.start, self.travel.tree(np.flatnonzero(self.ends), "risk", True).parent)
        track = self._only_free_work(Track(nodes))
        too_late = clock and clock.is_over(self.schedule(track).leave)[-1]
        if too_late or self.trace(track).length[-1] > self.length_budget:
            limits = [] if robot.max_length is None else [f"a length of {robot.max_length:.10g}"]
            if clock and robot.max_duration is not None:
                limits.append(f"a duration of {clock.duration_text(robot.max_duration)}")
            way += f" within {' and '.join(limits)}"
            track = self._only_free_work(self._safest_within_limits(f"no route leads {way}"))
        if (risk := self.trace(track).risk[-1]) > self.risk_budget:
            raise InfeasibleError(
                f"no route {way} survives with probability {robot.min_survival:.10g}: "
                f"the best attainable survival is {math.exp(-risk):.6g}"
            )
        return track

    def _safest_within_limits(self, refusal: str) -> Track:
        clock, lengths = self.clock, self.to_end("length")
        if lengths[self.start] > LENGTH.most(self.robot):
            raise InfeasibleError(f"{refusal}: the shortest is {lengths[self.start]:.6g} long")
        if clock and (soonest := clock.begins + self.to_end("time")[self.start]) > clock.deadline:
            raise InfeasibleError(f"{refusal}: the quickest is over after {clock.duration_text(soonest)}")
        arcs = self.travel.arcs_towards(self.start, self.ends)
        allowances = [Allowance(arcs.length, lengths, self.length_budget)] * (self.length_budget < math.inf)
        if clock and clock.speed is None and clock.deadline < math.inf:
            times = self.travel.along_arcs("time")
            allowances.append(Allowance(times, self.to_end("time"), clock.deadline - clock.begins))
        if (track := safest_within(arcs, self.start, self.ends, allowances)) is None:
            raise InfeasibleError(f"{refusal}: those that are short enough take too long")
        return track

    def _only_free_work(self, track: Track) -> Track:
        if self.clock is None:
            return track
        return attrs.evolve(track, works=self.clock.free_stops[track.nodes])

    def _end_text(self) -> str:
        ends = [repr(self.network.nodes.ids[node]) for node in np.flatnonzero(self.ends)[:5]]
        return " or ".join(ends) + (" or another end" if self.ends.sum() > len(ends) else "")

    # Judging a route

    def trace(self, track: Track) -> Trace:
        """Add up risk and length along a track. Both are NaN from a move that does not exist."""
        tails, heads, edges = track.nodes[:-1], track.nodes[1:], track.edges
        if self.network.free_travel and (edges is None or self.network.clearance is None):
            edges = np.full(len(heads), NO_EDGE)
        elif edges is None:
            steps = zip(tails.tolist(), heads.tolist(), strict=True)
            edges = np.array([self.travel.edge_between(*step) for step in steps], dtype=np.int64)
        risk, length = self.travel.cost(tails, heads, edges)
        return Trace(track.nodes, edges, np.append(0.0, risk.cumsum()), np.append(0.0, length.cumsum()))

    def works(self, track: Track) -> Bools:
        """For each node of a track, whether the robot works there. Without a clock, that is every arrival."""
        if self.clock is None:
            return np.arange(len(track.nodes)) > 0
        return self.schedule(track).works if track.works is None else np.append(False, track.works[1:])

    def schedule(self, track: Track) -> Schedule:
        """When the robot arrives, works and leaves along a track. The job must have a clock."""
        if (clock := self.clock) is None:
            raise InputError("the job has no clock, so its routes have no schedule")
        nodes, works = track.nodes, track.works
        moves = clock.times(nodes[:-1], nodes[1:], self.trace(track).edges)
        if works is None:
            works = self.usual_works(track, np.zeros(len(nodes), dtype=bool))
        return clock.schedule(nodes, moves, works)

    def usual_works(self, track: Track, passes: Bools) -> Bools:
        """Where a robot works if its track does not say, given the steps at which it only ``passes``."""
        assert self.clock is not None
        moves = self.clock.times(track.nodes[:-1], track.nodes[1:], self.trace(track).edges)
        wanted = ~self._reached if self.items.kind == "nodes" else self.clock.stops
        return self.clock.usual_works(track.nodes, moves, wanted, passes)

    def visits(self, track: Track, trace: Trace) -> tuple[Ints, Ints]:
        """The items that a track reaches, in order, and the step at which it first does."""
        steps = np.arange(1, len(track.nodes))
        if self.clock and self.items.kind == "nodes":
            steps = np.flatnonzero(self.works(track))
        items = self.items_of(trace.nodes[steps], trace.edges[steps - 1])
        firsts = np.sort(np.unique(items, return_index=True)[1])
        return items[firsts], steps[firsts]

    def reach(self, track: Track) -> Floats:
        """For each item, the probability that this robot reaches it along a track, or delivers it."""
        trace, reach = self.trace(track), np.zeros(len(self.items))
        items, steps = self.visits(track, trace)
        reach[items] = np.exp(-trace.risk[steps])
        return ((reach > 0) | self.carries) * np.exp(-trace.risk[-1]) if self.deliver else reach * self.earns

    def times(self, track: Track) -> Floats:
        """For each item, when a track reaches it: work at a site starts, or a road ends; else infinite."""
        schedule, times = self.schedule(track), np.full(len(self.items), math.inf)
        items, steps = self.visits(track, self.trace(track))
        times[items] = (schedule.work if self.items.kind == "nodes" else schedule.arrive)[steps]
        return np.where(self.carries, self.soonest, times) if self.carries.any() else times

    def decay(self, track: Track) -> Floats:
        """For each item that a track reaches, the share of its reward that the half-life leaves by then."""
        if self.clock is None or self.clock.half_life is None:
            return np.ones(len(self.items))
        return self.clock.decay(self.times(track))

    def violations(self, track: Track) -> list[Breach]:
        """Every rule that a track breaks, in order of step. A feasible one has none."""
        nodes = track.nodes
        if len(nodes) == 0:
            return [Breach(0, "the route is empty")]
        if nodes.min() < 0 or nodes.max() >= len(self.ends):
            return [Breach(0, "the route has a node position outside the network")]
        if track.edges is not None and len(track.edges) != len(nodes) - 1:
            return [Breach(0, f"the route has {len(nodes)} nodes but {len(track.edges)} edges")]
        if self.clock and track.works is not None and len(track.works) != len(nodes):
            return [Breach(0, f"the route has {len(nodes)} nodes but {len(track.works)} marks for work")]
        wrong_moves = self._wrong_moves(self.trace(track))
        wrong_times = self.clock.breaches(nodes, self.schedule(track)) if self.clock else ()
        return sorted([*self._wrong_nodes(nodes.tolist()), *wrong_moves, *wrong_times])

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
            is_over = np.isfinite(used) & (used > budget.most(robot, rounding=True))
            for step in np.flatnonzero(is_over)[:1].tolist():
                yield Breach(step, budget.breach(used[step], robot))
