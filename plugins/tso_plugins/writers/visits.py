"""What each robot does at each node of its route, and when."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import tso_framework as tso
from tso_plugins.writers.names import given_name

TOWN = 100  # nodes, above which a network of roads is taken to be mostly junctions


class Visit(NamedTuple):
    """A robot at one node of its route.

    Attributes
    ----------
    node
        The node's position in the network.
    works
        Whether the robot serves the site now, for a reward or because it is required.
    arrive, work, leave
        On the mission's clock, or None without one. ``work`` is when work starts, and None if there is none.
    """

    step: int
    node: int
    alive: float
    distance: float
    works: bool
    required: bool
    is_last: bool
    arrive: float | None = None
    work: float | None = None
    leave: float | None = None

    @property
    def is_stop(self) -> bool:
        """Whether this is the start, the end, or a site that is served."""
        return self.works or self.is_last or not self.step

    @property
    def action(self) -> str:
        """One word for it."""
        return "work" if self.works else "start" if not self.step else "end" if self.is_last else "pass"

    @property
    def wait(self) -> float:
        """The time from arriving until the site opens."""
        return 0.0 if self.work is None or self.arrive is None else self.work - self.arrive

    @property
    def stay(self) -> float:
        """The time from arriving until leaving."""
        return 0.0 if self.leave is None or self.arrive is None else self.leave - self.arrive


def team_visits(plan: tso.Plan, problem: tso.Problem) -> list[list[Visit]]:
    """For each robot, a visit for each node of its route."""
    team, required = [], problem.duties.nodes
    for robot, (route, track) in enumerate(zip(plan.routes, problem.tracks(plan), strict=True)):
        waiting = set(np.flatnonzero(paying_sites(problem, robot) | required).tolist())
        visits = []
        for step, node in enumerate(track.nodes.tolist()):
            arrive, work, leave = (times and times[step] for times in (route.arrive, route.work, route.leave))
            works = step > 0 and node in waiting if route.work is None else work is not None
            if works:
                waiting.discard(node)
            figures = route.alive[step], route.distance[step]
            marks = works, bool(required[node]), step == len(track.nodes) - 1
            visits.append(Visit(step, node, *figures, *marks, arrive, work, leave))  # type: ignore[arg-type]
        team.append(visits)
    return team


def paying_sites(problem: tso.Problem, robot: int) -> NDArray[np.bool_]:
    """For each node, whether it carries a reward or gives this robot a look at a target."""
    if problem.items.kind != "nodes":
        return np.zeros(len(problem.network.nodes), dtype=bool)
    if problem.targets is not None:
        return np.diff(problem.targets.looks(robot).first) > 0
    return (
        np.ones(len(problem.items), dtype=bool)
        if problem.increments is None
        else problem.increments[:, 0] > 0
    )


def notable_stops(problem: tso.Problem, team: Sequence[Sequence[Visit]]) -> list[list[Visit]]:
    """The stops to tell a crew of. Where most junctions of a town pay, passing one is no stop."""
    network = problem.network
    if network.free_travel or len(network.nodes) <= TOWN or paying_sites(problem, 0).mean() <= 0.5:
        return [[visit for visit in visits if visit.is_stop] for visits in team]

    def is_notable(visit: Visit) -> bool:
        stands_out = visit.required or visit.stay or given_name(network.nodes, visit.node)
        return visit.is_last or not visit.step or bool(visit.works and stands_out)

    return [list(filter(is_notable, visits)) for visits in team]


def schedule_columns(problem: tso.Problem, visit: Visit) -> dict[str, Any]:
    """A visit's times as people read them, then as numbers on the mission's clock. Empty without a clock."""
    if visit.arrive is None or visit.leave is None:
        return {}
    return {
        "arrive": problem.time_text(visit.arrive),
        "wait": problem.duration_text(visit.wait) if visit.wait else None,
        "work": None if visit.work is None else problem.time_text(visit.work),
        "leave": problem.time_text(visit.leave),
        "arrive_s": visit.arrive,
        "work_s": visit.work,
        "leave_s": visit.leave,
    }


def schedule_text(problem: tso.Problem, visit: Visit) -> str:
    """A visit's times in words. Empty without a clock."""
    if not (times := schedule_columns(problem, visit)):
        return ""
    said = {
        "arrive": visit.step,
        "wait": visit.wait,
        "work": visit.works,
        "leave": visit.stay or not visit.step,
    }
    words = {"work": "work from", "leave": "done" if visit.is_last else "leave"}
    return ", ".join(f"{words.get(name, name)} {times[name]}" for name in said if said[name])
