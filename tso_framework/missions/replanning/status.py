"""Where a robot is now, what it has used up, and what is left of its route."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from tso_framework.errors import InputError
from tso_framework.model.budgets import ROUNDING, SLACK
from tso_framework.model.plan import Route, to_track
from tso_framework.model.robot import Robot
from tso_framework.model.track import Trace, Track
from tso_framework.model.trip import Trip
from tso_framework.model.values import Ints


class Status(NamedTuple):
    """How one robot stands.

    Attributes
    ----------
    robot
        The robot as it is now, with the range that it has left.
    rest
        The rest of its old route, if it stands somewhere on that.
    survived
        The survival of the way that it has travelled since the plan was made.
    finished
        Whether it has been out, is at an end, and has no route left.
    """

    robot: Robot
    rest: Track | None
    survived: float
    finished: bool


def nodes_up_to(route: Route, node: Hashable) -> Sequence[Hashable]:
    """A route up to a node on it. The start of a round trip means its end."""
    steps = [step for step, passed in enumerate(route.nodes) if passed == node]
    if not steps:
        raise InputError(f"{node!r} is not on its route; give the nodes that it travelled")
    if len(later := [step for step in steps if step]) > 1:
        counts = " and ".join(map(str, later))
        raise InputError(f"its route comes to {node!r} after {counts} steps; give its number of steps")
    return route.nodes[: steps[-1] + 1]


def locate(
    trip: Trip, before: Robot, route: Route, travelled: Sequence[Hashable], had_finished: bool
) -> Status:
    """Move a robot, which was ``before`` when it set out on ``route``, along the nodes that it travelled."""
    if len(travelled) == 0 or travelled[0] != route.nodes[0]:
        raise InputError(f"the nodes that it travelled must begin at {route.nodes[0]!r}, as its route does")
    planned = trip.trace(to_track(trip, route))
    nodes = to_track(trip, list(travelled)).nodes
    followed = int(np.cumprod(planned.nodes[: len(nodes)] == nodes[: len(planned.nodes)]).sum()) - 1
    off_route = trip.trace(Track(nodes[followed:]))
    trace = trip.trace(Track(nodes, np.append(planned.edges[:followed], off_route.edges)))
    for step in np.flatnonzero(np.isnan(trace.length))[:1]:
        raise InputError(
            f"step {step}: no open edge leads from {travelled[step - 1]!r} to {travelled[step]!r}"
        )
    reached: Any = before.reached | {trip.items.ids[item] for item in trip.items_of(nodes[1:], trace.edges)}
    robot = attrs.evolve(
        trip.robot,
        start=travelled[-1],
        max_length=None if before.max_length is None else max(0.0, before.max_length - trace.length[-1]),
        reached=reached,
    )
    rest = _rest(planned, nodes, followed)
    arrived = rest is not None and len(rest.nodes) == 1 and trip.ends[nodes[-1]]
    has_been_out = had_finished or len(nodes) > 1 or len(before.reached) > len(trip.robot.reached)
    return Status(robot, rest, _survived(route, off_route, followed), bool(arrived and has_been_out))


def _survived(route: Route, off_route: Trace, followed: int) -> float:
    """On its route a robot ran the risks that the plan records, whatever the network says by now."""
    return (route.alive[followed] if followed else 1.0) * math.exp(-off_route.risk[-1])


def _rest(planned: Trace, nodes: Ints, followed: int) -> Track | None:
    """The planned route from where it next comes to the robot's node."""
    first = followed if followed == len(nodes) - 1 else followed + 1
    for step in first + np.flatnonzero(planned.nodes[first:] == nodes[-1]):
        return Track(planned.nodes[step:], planned.edges[step:])
    return None


def with_exact_range(trip: Trip, status: Status) -> Status:
    """Give back what rounding took from a robot's range, where its route or its shortest way needs that.

    Limits are checked relative to their size, so a short last step would otherwise be held to a finer
    tolerance than the whole route was. ``trip`` has the robot's first range, and the network as it is now.
    """
    left = status.robot.max_length
    if left is None or trip.robot.max_length is None:
        return status
    needs = [trip.to_end("length")[trip.network.nodes.position(status.robot.start)]]
    if status.rest is not None:
        needs.append(trip.trace(status.rest).length[-1])
    most = left + (SLACK + 2 * ROUNDING) * trip.robot.max_length
    enough = max([left, *(need for need in needs if need <= most)])
    return status._replace(robot=attrs.evolve(status.robot, max_length=enough))
