"""Score any routes, and list every rule that they break."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from tso_framework.errors import InputError
from tso_framework.model.plan import Passing, Plan, Route, is_lost, is_out, to_track
from tso_framework.model.track import Track
from tso_framework.model.trip import Trip
from tso_framework.problem import Problem

Routes = Plan | Iterable[Route | Sequence[Hashable]]


class Violation(NamedTuple):
    """A rule that a route breaks. Robots count from 1. Step 0 is the start, and step 1 the first move.

    Robot 0 stands for the whole team, which leaves a required item unserved.
    """

    robot: int
    step: int
    message: str

    def __str__(self) -> str:
        return f"robot {self.robot}, step {self.step}: {self.message}" if self.robot else self.message


@attrs.frozen
class Evaluation:
    """What `evaluate` found.

    Attributes
    ----------
    plan
        The routes with their figures, also if they break a limit. None when a route cannot be followed,
        because it has a node or a move that the network lacks.
    violations
        In order of robot and step, and then the team's.
    """

    plan: Plan | None
    violations: tuple[Violation, ...]

    @property
    def feasible(self) -> bool:
        """Whether the routes keep every rule."""
        return not self.violations

    @property
    def value(self) -> float | None:
        """The expected reward, or None when there is no ``plan``."""
        return None if self.plan is None else self.plan.value


def evaluate(problem: Problem, routes: Routes) -> Evaluation:
    """Score a plan, or a list of node ids for each robot. Every figure is computed anew from the problem.

    With a clock, a robot works at each site of a list when it first arrives, but for the ids that are
    wrapped in `Passing`. So does one whose plan has no schedule.
    """
    listed = list_routes(routes)
    if len(listed) != len(problem.robots):
        raise InputError(f"there are {len(listed)} routes for {len(problem.robots)} robots")
    violations, tracks = [], []
    for robot, (trip, route) in enumerate(zip(problem.trips, listed, strict=True), start=1):
        broken = _unknown_nodes(trip, route.nodes if isinstance(route, Route) else route)
        if not broken:
            track = to_track(trip, route)
            broken = list(trip.violations(track))
            if len(track.nodes) and not np.isnan(trip.trace(track).risk[-1]):
                tracks.append(track)
        violations += [Violation(robot, step, message) for step, message in broken]
    if len(tracks) < len(listed):
        return Evaluation(None, tuple(violations))
    violations = sorted([*violations, *_missed_windows(problem, listed, tracks)]) + _unserved(problem, tracks)
    plan = problem.plan(tracks)
    measured = [old if is_lost(old) else new for old, new in zip(listed, plan.routes, strict=True)]
    return Evaluation(attrs.evolve(plan, routes=measured), tuple(violations))


def _missed_windows(
    problem: Problem, routes: Sequence[Route | list], tracks: Sequence[Track]
) -> Iterator[Violation]:
    """On roads, a route without a schedule passes the sites that have closed.

    That breaks a rule unless it was told to pass, or some robot works there in time.
    """
    if problem.trips[0].clock is None:
        return
    open_work = np.ones(len(problem.network.nodes), dtype=bool)
    for trip, track in zip(problem.trips, tracks, strict=True):
        open_work[track.nodes[trip.works(track)]] = False
    for robot, (trip, route, track) in enumerate(zip(problem.trips, routes, tracks, strict=True)):
        if isinstance(route, Route) and route.work is not None:
            continue
        assert trip.clock is not None
        wanted, arrive = open_work & problem.gains_by_work(robot), trip.schedule(track).arrive
        passes = [isinstance(node, Passing) for node in (route.nodes if isinstance(route, Route) else route)]
        for step in np.flatnonzero(trip.clock.is_late(track.nodes, arrive)).tolist():
            if step and wanted[node := track.nodes[step]] and not passes[step]:
                wanted[node] = False
                yield Violation(robot + 1, step, trip.clock.lateness(node, arrive[step]))


def _unserved(problem: Problem, tracks: Sequence[Track]) -> list[Violation]:
    duties, messages = problem.duties, []
    for (items, item), served in zip(duties.places, duties.served(problem.trips, tracks), strict=True):
        if not served:
            passed = items.kind == "nodes" and any(item in track.nodes[1:] for track in tracks)
            messages.append(
                f"{items.label(item)} is required, but no robot {'works there' if passed else 'goes there'}"
            )
    return [Violation(0, 0, message) for message in messages]


def list_routes(routes: Routes) -> list[Route | list[Hashable]]:
    """A plan's routes, or each robot's node ids as a list."""
    return [_as_route(route) for route in (routes.routes if isinstance(routes, Plan) else routes)]


def robots_at_work(routes: Plan | Sequence[Route | list[Hashable]]) -> list[int]:
    """The positions in the team of all robots but those that a re-plan lists as lost or finished."""
    if isinstance(routes, Plan):
        return [robot for robot in range(len(routes.routes)) if not is_out(routes, robot)]
    return [robot for robot, route in enumerate(list_routes(routes)) if not is_lost(route)]


def _as_route(route: Route | Sequence[Hashable]) -> Route | list[Hashable]:
    if isinstance(route, Route):
        return route
    if isinstance(route, str) or not isinstance(route, Iterable):
        raise InputError(f"give a list of node ids for each robot, not {route!r}")
    return list(route)


def _unknown_nodes(trip: Trip, nodes: Sequence[Hashable]) -> list[tuple[int, str]]:
    unknown = []
    for step, node in enumerate(nodes):
        try:
            trip.network.nodes.position(node.node if isinstance(node, Passing) else node, "node")
        except InputError as error:
            unknown.append((step, str(error)))
    return unknown
