"""The clock: how long moves take, when each site may be worked at, and a route's schedule."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

from tso_framework.model.budgets import ROUNDING
from tso_framework.model.quantities import DAY, clock_text
from tso_framework.model.track import Breach
from tso_framework.model.travel import Travel
from tso_framework.model.values import Bools, Floats, Ints


class Schedule(NamedTuple):
    """For each node of a route: whether the robot works there, and when it arrives, starts work and leaves.

    These are ``works``, ``arrive``, ``work`` and ``leave``. ``work`` is NaN where it only passes.
    """

    works: Bools
    arrive: Floats
    work: Floats
    leave: Floats


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Clock:
    """One robot's times, all counted from the start of the mission.

    Attributes
    ----------
    speed
        Length per time, or None for a robot that takes the edges' ``travel_time``.
    begins, deadline
        When it sets out, and when its route must be over; infinite without a limit.
    half_life
        The time in which a reward falls by half, or None.
    service, earliest, latest
        For each node, how long the work there takes, and between which times it must start. ``latest`` and
        the deadline are widened by a ten-billionth, so that a route exactly on time is feasible.
    stops
        For each node, whether a route that does not say where it works would work there.
    start_time
        The time of day at which the mission starts, in seconds since midnight; or None.
    """

    travel: Travel
    speed: float | None
    begins: float
    deadline: float
    half_life: float | None
    service: Floats
    earliest: Floats
    latest: Floats
    stops: Bools
    start_time: float | None

    @property
    def is_free(self) -> Bools:
        """For each node, whether the work there takes no time and has no window."""
        return (self.service == 0) & (self.earliest <= self.begins) & np.isinf(self.latest)

    @property
    def free_stops(self) -> Bools:
        """For each node, whether any route that comes there may as well work: it is a stop, and `is_free`."""
        return self.is_free & self.stops

    def select(self, nodes: Ints, new_travel: Travel) -> Clock:
        """The clock for a smaller network, which has these nodes in this order, and this travel."""
        columns = {name: getattr(self, name)[nodes] for name in ("service", "earliest", "latest", "stops")}
        return attrs.evolve(self, travel=new_travel, **columns)

    def times(self, tails: Ints, heads: Ints, edges: Ints) -> Floats:
        """How long each move takes."""
        if self.speed is None:
            return self.travel.travel_times(tails, heads, edges)
        return self.travel.cost(tails, heads, edges)[1] / self.speed

    def least_times(self, roots: Ints, inward: bool = False) -> Floats:
        """The least travel time from the roots to each node, or to the roots if ``inward``."""
        if self.speed is None:
            return self.travel.tree(roots, "time", inward).cost
        return self.travel.tree(roots, "length", inward).cost / self.speed

    def decay(self, times: Floats) -> Floats:
        """The share of a reward that is left at each of these times."""
        return np.ones(np.shape(times)) if self.half_life is None else np.exp2(-times / self.half_life)

    def schedule(self, nodes: Ints, moves: Floats, works: Bools) -> Schedule:
        """The earliest schedule of a route whose moves take these times. It may be too late."""
        works = np.append(False, works[1:])
        service = np.where(works, self.service[nodes], 0.0)
        opens = np.where(works, self.earliest[nodes], 0.0)
        busy = self.begins + np.append(0.0, moves + service[:-1]).cumsum()  # the arrivals, but for waiting
        waited = np.maximum.accumulate(np.maximum(opens - busy, 0.0))
        arrive = busy + np.append(0.0, waited[:-1])
        work = np.maximum(arrive, opens)
        return Schedule(works, arrive, np.where(works, work, math.nan), work + service)

    def usual_works(self, nodes: Ints, moves: Floats, wanted: Bools, passes: Bools) -> Bools:
        """Work at each wanted node on first arriving but to pass. On roads, one that has closed is passed."""
        works, steps = np.zeros(len(nodes), dtype=bool), np.flatnonzero(~passes[1:]) + 1
        works[steps[np.unique(nodes[steps], return_index=True)[1]]] = True
        works &= (wanted & self.stops)[nodes]
        while not self.travel.network.free_travel:
            late = np.flatnonzero(self.is_late(nodes, self.schedule(nodes, moves, works).work))
            if not len(late):
                break
            works[late[0]] = False
        return works

    def is_late(self, nodes: Ints, times: Floats) -> Bools:
        """Whether work that starts at these nodes at these times misses their windows."""
        return times > self.latest[nodes] * (1 + ROUNDING)

    def is_over(self, times: Floats) -> Bools:
        """Whether these times are past the deadline."""
        return times > self.deadline * (1 + ROUNDING)

    def breaches(self, nodes: Ints, schedule: Schedule) -> Iterator[Breach]:
        """Each window that a route misses, and the step at which it passes the deadline."""
        for step in np.flatnonzero(self.is_late(nodes, schedule.work)).tolist():
            yield Breach(step, self.lateness(nodes[step], schedule.work[step]))
        for move in np.flatnonzero(self.is_over(schedule.leave[1:]))[:1].tolist():
            yield Breach(move + 1, self.overtime(np.nanmax(schedule.leave)))

    def lateness(self, node: int, time: float) -> str:
        """What to say of work that starts after its window."""
        work, latest = self.texts_apart(time, self.latest[node])
        return f"work at {self.travel.network.nodes.ids[node]!r} starts at {work}, after its latest, {latest}"

    def overtime(self, time: float) -> str:
        """What to say of a route that ends too late."""
        over, deadline = self.texts_apart(time, self.deadline)
        return f"the route is over at {over}, after the limit of {deadline}"

    def duration_text(self, time: float) -> str:
        """An amount of time, for people. On a map of unknown unit, times need not be seconds."""
        in_seconds = self.start_time is not None or self.travel.network.unit
        return clock_text(time) if in_seconds and math.isfinite(time) else f"{time:.6g}"

    def time_text(self, time: float) -> str:
        """A moment, for people: the time of day if the mission has a start time."""
        if self.start_time is None or not math.isfinite(time):
            return self.duration_text(time)
        days, seconds = divmod(round(self.start_time + time), DAY)
        return clock_text(seconds, hour_digits=2) + (f" +{days:.0f}d" if days else "")

    def texts_apart(self, late: float, limit: float) -> tuple[str, str]:
        """Two moments for a message, with their difference if they would read the same."""
        one, other = self.time_text(late), self.time_text(limit)
        return one, other if one != other else f"{other}, by {late - limit:.2g}"
