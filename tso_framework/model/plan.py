"""The result: plain data that stands without the network."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from tso_framework.errors import InputError
from tso_framework.model import display
from tso_framework.model.ground.travel import OpenGround
from tso_framework.model.ground.ways import Bends
from tso_framework.model.items import Edge
from tso_framework.model.robot import Robot
from tso_framework.model.track import Track
from tso_framework.model.travel import NO_EDGE
from tso_framework.model.trip import Trip


def _as_tuple(values: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(values)


def _as_bends(steps: Iterable[Iterable[Iterable[float]]]) -> tuple[Bends, ...]:
    return tuple(tuple((float(x), float(y)) for x, y in points) for points in steps)


def _times() -> Any:
    return attrs.field(default=None, converter=attrs.converters.optional(_as_tuple), repr=False)


@attrs.frozen
class Route:
    """One robot's route.

    Attributes
    ----------
    nodes
        Node ids from the start to the end.
    keys
        For each step, the networkx key of its edge. It tells parallel edges apart, and is None
        outside multigraphs.
    alive
        For each node, the probability of getting that far.
    distance
        For each node, the length travelled so far; zeros when the network has no lengths.
    arrive, work, leave
        With a clock: for each node, when the robot arrives, starts work and leaves, in seconds after the
        mission's start. ``work`` is None where it only passes.
    bends
        On open ground: for each step, the points at which it turns between its two nodes. They are x and y,
        or longitude and latitude if lengths are measured on the globe.
    """

    robot: Robot
    nodes: tuple[Hashable, ...] = attrs.field(converter=_as_tuple)
    keys: tuple[Hashable, ...] = attrs.field(converter=_as_tuple, repr=False)
    alive: tuple[float, ...] = attrs.field(converter=_as_tuple, repr=False)
    distance: tuple[float, ...] = attrs.field(converter=_as_tuple, repr=False)
    arrive: tuple[float, ...] | None = _times()
    work: tuple[float | None, ...] | None = _times()
    leave: tuple[float, ...] | None = _times()
    bends: tuple[Bends, ...] | None = attrs.field(
        default=None, converter=attrs.converters.optional(_as_bends), repr=False
    )

    @property
    def survival(self) -> float:
        """The probability of getting to the end."""
        return self.alive[-1]

    @property
    def length(self) -> float:
        """The length of the whole route."""
        return self.distance[-1]

    @property
    def duration(self) -> float | None:
        """With a clock, how long after the mission's start the route is over."""
        return None if self.leave is None else self.leave[-1]

    @classmethod
    def from_track(cls, trip: Trip, track: Track) -> Route:
        """Measure a track, and put it in the user's ids."""
        network, trace = trip.network, trip.trace(track)
        times: dict[str, Any] = {}
        if trip.clock:
            works, arrive, work, leave = (column.tolist() for column in trip.schedule(track))
            work = [time if is_work else None for time, is_work in zip(work, works, strict=True)]
            times = {"arrive": arrive, "work": work, "leave": leave}
        is_off_edges = (trace.edges == NO_EDGE) | network.free_travel
        return cls(
            robot=trip.robot,
            nodes=[network.nodes.ids[node] for node in trace.nodes],
            keys=[
                None if is_off_edges[step] else network.edges.ids[edge].key
                for step, edge in enumerate(trace.edges)
            ],
            alive=np.exp(-trace.risk).tolist(),
            distance=trace.length.tolist(),
            bends=trip.travel.bends(trace.nodes, trace.edges)
            if isinstance(trip.travel, OpenGround)
            else None,
            **times,
        )


@attrs.frozen
class Passing:
    """In a list of node ids, a node that the robot only passes, without working there. It needs a clock."""

    node: Hashable


def to_track(trip: Trip, route: Route | list[Hashable] | tuple[Hashable, ...]) -> Track:
    """Find a route, or a list of node ids, in a trip's network. The result may be infeasible."""
    network = trip.network
    ids = list(route.nodes if isinstance(route, Route) else route)
    passes = np.array([isinstance(node, Passing) for node in ids], dtype=bool)
    ids = [node.node if isinstance(node, Passing) else node for node in ids]
    nodes = [network.nodes.position(node, f"step {step}: node") for step, node in enumerate(ids)]
    if passes.any():
        if trip.clock is None:
            step = int(passes.argmax())
            raise InputError(
                f"step {step}: without a clock, a robot cannot pass {ids[step]!r} and not reach it"
            )
        return Track(nodes, None, trip.usual_works(Track(nodes), passes))
    if not isinstance(route, Route):
        return Track(nodes)
    works = None if route.work is None else [time is not None for time in route.work]
    if isinstance(trip.travel, OpenGround):
        return Track(nodes, trip.travel.stored(np.array(nodes), route.bends or [()] * len(route.keys)), works)
    if any(route.bends or ()):
        raise InputError(
            "its moves bend, so the job needs --avoid (avoid=True in Python), "
            "with its hazards and no-go areas"
        )
    if network.free_travel:
        return Track(nodes, None, works)
    edges = []
    for step, key in enumerate(route.keys):
        names = [Edge(ids[step], ids[step + 1], key), Edge(ids[step + 1], ids[step], key)]
        known = [name for name in names[: 1 if network.directed else 2] if name in network.edges]
        edges.append(
            network.edges.position(known[0])
            if known
            else trip.travel.edge_between(nodes[step], nodes[step + 1])
        )
    return Track(nodes, edges, works)


@attrs.frozen(kw_only=True, repr=False)
class Plan:
    """A route for every robot, with what they are worth.

    Attributes
    ----------
    value
        The expected reward.
    routes
        One for each robot, in the team's order.
    standard_error
        Of ``value``, when the reward is estimated by sampling.
    upper_bound
        A proven bound on the value of any plan, or None.
    bound_method
        The name of the method that proved it.
    guarantee
        The share of the optimum that the greedy is proven to reach here, or None if the oracle
        proved nothing.
    greedy_value
        The value before improvement.
    interrupted
        Whether Ctrl-C or the callback ended the run early.
    history
        For a re-plan, what had happened before it, as plain JSON data.
    """

    value: float
    routes: tuple[Route, ...] = attrs.field(converter=_as_tuple)
    standard_error: float | None = None
    upper_bound: float | None = None
    bound_method: str | None = None
    guarantee: float | None = None
    greedy_value: float | None = None
    interrupted: bool = False
    history: Mapping[str, Any] | None = attrs.field(default=None, repr=False, hash=False)

    def __repr__(self) -> str:
        return f"<Plan: {self._outline}>"

    @property
    def _outline(self) -> str:
        bound = "" if self.upper_bound is None else f", upper bound {self.upper_bound:.6g}"
        survivors = f"{self.expected_survivors:.3g} of {display.counted(len(self.routes), 'robot')} survive"
        return f"value {self.value:.6g}{bound}, {survivors}{', interrupted' * self.interrupted}"

    def _repr_html_(self) -> str:
        times = ["duration"] * any(route.duration is not None for route in self.routes)
        rows = [
            [
                *(number, route.robot.name, f"{route.survival:.4f}", f"{route.length:,.6g}"),
                *(f"{route.duration or 0:,.6g}" for _ in times),
                *(len(route.keys), display.stops(route.nodes)),
            ]
            for number, route in enumerate(self.routes, start=1)
        ]
        header = ["robot", "name", "survival", "length", *times, "steps", "route"]
        return display.table(f"Plan: {self._outline}", header, rows)

    @property
    def gap(self) -> float | None:
        """The most that this plan can fall short of the optimum, as a share of the upper bound."""
        if self.upper_bound is None:
            return None
        return 1 - self.value / self.upper_bound if self.upper_bound else 0.0

    @property
    def expected_survivors(self) -> float:
        """The expected number of robots that get to their end."""
        return sum(route.survival for route in self.routes)


def is_lost(route: Route | list[Hashable]) -> bool:
    """Whether this is how a re-plan lists a robot that is lost already."""
    return isinstance(route, Route) and route.alive == (0.0,)


def is_out(plan: Plan, robot: int) -> bool:
    """Whether a re-plan lists the robot at this position in the team as lost or finished."""
    if is_lost(route := plan.routes[robot]):
        return True
    if plan.history is None:
        return False
    if isinstance(finished := plan.history.get("finished"), list):
        return robot + 1 in finished
    return len(route.nodes) == 1 and bool(route.robot.reached)  # version 1.0.0 kept no such list
