"""Where a robot is now, what it has used up, and what is left of its route."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from tso_framework.errors import InputError
from tso_framework.missions.replanning.times import as_planned, ready_time
from tso_framework.model.budgets import ROUNDING, SLACK
from tso_framework.model.duties import Duties
from tso_framework.model.plan import Route, to_track
from tso_framework.model.robot import Robot
from tso_framework.model.track import Trace, Track
from tso_framework.model.trip import Trip
from tso_framework.model.values import Bools, Ints


class Status(NamedTuple):
    """How one robot stands.

    Attributes
    ----------
    robot
        The robot as it is now, with the range that it has left and the time at which it can go on.
    rest
        The rest of its old route, if it stands somewhere on that.
    survived
        The survival of the way that it has travelled since the plan was made.
    finished
        Whether it has been out, is at an end, and has no route left.
    served
        The required items that it has served since the plan was made.
    """

    robot: Robot
    rest: Track | None
    survived: float
    finished: bool
    served: frozenset[Hashable]


def nodes_up_to(route: Route, node: Hashable) -> Sequence[Hashable]:
    """A route up to a node on it. The start of a round trip means its end."""
    steps = [step for step, passed in enumerate(route.nodes) if passed == node]
    if not steps:
        raise InputError(f"{node!r} is not on its route; give the nodes that it travelled")
    if len(later := [step for step in steps if step]) > 1:
        counts = " and ".join(map(str, later))
        raise InputError(f"its route comes to {node!r} after {counts} steps; give its number of steps")
    return route.nodes[: steps[-1] + 1]


class Report(NamedTuple):
    """What is known of one robot since the plan was made.

    Attributes
    ----------
    way
        The nodes that it has travelled.
    passed, worked
        The nodes on that way where it did not work, and where it did, whatever the plan says.
    now
        The time at which it is at the end of that way; None if it is on schedule.
    """

    way: Sequence[Hashable]
    passed: Sequence[Hashable] = ()
    worked: Sequence[Hashable] = ()
    now: float | None = None


def locate(
    trip: Trip, duties: Duties, before: Robot, route: Route, report: Report, had_finished: bool
) -> Status:
    """Move a robot, which was ``before`` when it set out on ``route``, along the nodes that it travelled."""
    travelled, first, trip = report.way, trip.robot, as_planned(trip, route)
    if len(travelled) == 0 or travelled[0] != route.nodes[0]:
        raise InputError(f"the nodes that it travelled must begin at {route.nodes[0]!r}, as its route does")
    track = to_track(trip, route)
    planned = Track(track.nodes, trip.trace(track).edges, trip.works(track))
    nodes = to_track(trip, list(travelled)).nodes
    followed = int(np.cumprod(planned.nodes[: len(nodes)] == nodes[: len(planned.nodes)]).sum()) - 1
    off_route = trip.trace(Track(nodes[followed:]))
    trace = trip.trace(Track(nodes, np.append(trip.trace(planned).edges[:followed], off_route.edges)))
    for step in np.flatnonzero(np.isnan(trace.length))[:1]:
        raise InputError(
            f"step {step}: no open edge leads from {travelled[step - 1]!r} to {travelled[step]!r}"
        )
    way = Track(nodes, trace.edges, _works(trip, trace, planned, followed, report))
    items = trip.visits(way, trace)[0]
    reached: Any = before.reached | {trip.items.ids[item] for item in items}
    robot = attrs.evolve(
        first,
        start=travelled[-1],
        max_length=None if before.max_length is None else max(0.0, before.max_length - trace.length[-1]),
        reached=reached,
        **_times(trip, before, way, report.now),
    )
    rest = _rest(trip, planned, nodes, followed)
    arrived = rest is not None and len(rest.nodes) == 1 and trip.ends[nodes[-1]]
    has_been_out = had_finished or len(nodes) > 1 or len(before.reached) > len(first.reached)
    served = frozenset(itertools.compress(duties.ids, duties.steps(trip, way)) if duties.count else ())
    return Status(robot, rest, _survived(route, off_route, followed), bool(arrived and has_been_out), served)


def _works(trip: Trip, trace: Trace, planned: Track, followed: int, report: Report) -> Bools | None:
    """Unless reported otherwise, a robot has worked as planned, and off its route at its planned sites."""
    if trip.clock is None:
        return None
    nodes, intended = trace.nodes, trip.works(planned)
    works = np.append(intended[: followed + 1], np.zeros(len(nodes) - followed - 1, dtype=bool))
    passed, worked = (_on_the_way(trip, nodes, named) for named in (report.passed, report.worked))
    for node in passed & worked:
        raise InputError(f"it cannot both have worked at {trip.network.nodes.ids[node]!r} and only passed it")
    ahead = set(planned.nodes[followed + 1 :][intended[followed + 1 :]].tolist())
    if trip.network.free_travel:  # there is no other reason to go to a site
        ahead |= set(nodes[followed + 1 :].tolist())
    done = set(nodes[works].tolist())
    for step, node in enumerate(nodes.tolist()):
        if step and node not in done and (node in worked or (step > followed and node in ahead)):
            works[step] = True
            done.add(node)
    return works & ~np.isin(nodes, list(passed))


def _on_the_way(trip: Trip, nodes: Ints, named: Sequence[Hashable]) -> set[int]:
    positions = {trip.network.nodes.position(node, "node") for node in named}
    for node in positions - set(nodes[1:].tolist()):
        raise InputError(f"it has not come to {trip.network.nodes.ids[node]!r}; say how far it has got")
    return positions


def _times(trip: Trip, before: Robot, way: Track, now: float | None) -> dict[str, Any]:
    """When the robot can set out again, and with a half-life, when it reached each item."""
    if (clock := trip.clock) is None:
        return {}
    ready = ready_time(clock, way.nodes[-1], trip.schedule(way), now)
    if clock.half_life is None:
        return {"start_delay": ready}
    times, known = trip.times(way), dict(before.reached_at)
    earlier = set(map(trip.item_position, before.reached))
    new = [item for item in trip.visits(way, trip.trace(way))[0].tolist() if item not in earlier]
    known |= {trip.items.ids[item]: min(float(times[item]), ready) for item in new}
    return {"start_delay": ready, "reached_at": known}


def _survived(route: Route, off_route: Trace, followed: int) -> float:
    """On its route a robot ran the risks that the plan records, whatever the network says by now."""
    return (route.alive[followed] if followed else 1.0) * math.exp(-off_route.risk[-1])


def _rest(trip: Trip, planned: Track, nodes: Ints, followed: int) -> Track | None:
    """The planned route from where it next comes to the robot's node."""
    first = followed if followed == len(nodes) - 1 else followed + 1
    for step in first + np.flatnonzero(planned.nodes[first:] == nodes[-1]):
        return Track(planned.nodes[step:], trip.trace(planned).edges[step:], trip.works(planned)[step:])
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
