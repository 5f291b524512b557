"""The time in a re-plan: what it is now, where the schedule puts each robot, and when it can go on."""

from __future__ import annotations

import bisect
import math
from typing import Any

import attrs

from tso_framework.errors import InputError
from tso_framework.model.clock import Clock, Schedule
from tso_framework.model.plan import Route, to_track
from tso_framework.model.quantities import DAY, duration, is_time_of_day, time_of_day
from tso_framework.model.robot import Robot
from tso_framework.model.trip import Trip


def for_robot(trip: Trip, robot: Robot) -> Trip:
    """A trip for another robot on the same moves, with that robot's own speed and time of setting out."""
    clock = trip.clock and attrs.evolve(trip.clock, speed=robot.speed, begins=robot.start_delay)
    return attrs.evolve(trip, robot=robot, clock=clock)


def as_planned(trip: Trip, route: Route) -> Trip:
    """The trip with the times under which a route was planned, if it has any."""
    return trip if route.leave is None else attrs.evolve(trip, clock=for_robot(trip, route.robot).clock)


def moment(value: Any, what: str, clock: Clock, near: float) -> float:
    """Seconds after the mission's start. A time of day is on the day that puts it nearest to ``near``."""
    if not is_time_of_day(value) or (clock.start_time is None and str(value).count(":") == 2):
        return duration(value, what)
    seconds = time_of_day(value, what)
    if clock.start_time is None:
        raise InputError(
            f"{what} {value!r} is a time of day, but the job has no start time; "
            "give one, or give an amount of time such as 25min"
        )
    after = seconds - clock.start_time
    after += DAY * round((near - after) / DAY)
    if after < 0:
        raise InputError(
            f"{what} {value!r} is a time of day before the mission's start at {clock.time_text(0)}; "
            "write an amount of time as in 25min"
        )
    return after


def steps_by(trip: Trip, route: Route, now: float) -> int:
    """The steps to the node where a robot on schedule is, or to which it is on its way."""
    trip = as_planned(trip, route)
    leave = trip.schedule(to_track(trip, route)).leave.tolist()
    return min(bisect.bisect_left(leave, now), len(leave) - 1)


def ready_time(clock: Clock, node: int, past: Schedule, now: float | None) -> float:
    """When a robot can leave the ``node`` at the end of its ``past``, where it is ``now``.

    One that is ahead of its schedule, or within it, has yet to finish the work there.
    """
    scheduled = float(past.leave[-1])
    if now is None or len(past.leave) == 1:
        return max(scheduled, now or 0.0)
    if now >= scheduled or not past.works[-1]:
        return now
    return min(scheduled, max(now, float(clock.earliest[node])) + float(clock.service[node]))


def delayed(ready: float, delay: Any, clock: Clock) -> float:
    """A delay is an amount of time, or the time of day until which the robot is held up."""
    if is_time_of_day(delay) and (clock.start_time is not None or str(delay).count(":") != 2):
        return max(ready, moment(delay, "its delay", clock, ready))
    return ready + duration(delay, "its delay")


def too_late(trip: Trip) -> str | None:
    """What to say of a robot that has a way to its end, but none that is quick enough."""
    if (clock := trip.clock) is None:
        return None
    over = clock.begins + trip.to_end("time")[trip.start]
    if not clock.deadline < over < math.inf:
        return None
    late, limit = clock.texts_apart(over, clock.deadline)
    needed = math.ceil(over) if over > 100 else math.ceil(over * 1e4) / 1e4
    return (
        f"its quickest way is over at {late}, after the limit of {limit}; "
        f"if it can last that long, re-plan with a max_duration of {needed:.10g} or more"
    )
