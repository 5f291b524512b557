"""The survival of a robot's whole mission: what it was before a plan, and when it is too low."""

from __future__ import annotations

import math
import warnings
from collections.abc import Collection, Sequence

import numpy as np

from tso_framework.errors import TsoWarning
from tso_framework.missions.replanning.thresholds import Rule
from tso_framework.model.plan import Plan
from tso_framework.model.robot import Robot
from tso_framework.model.travel import NO_EDGE
from tso_framework.model.trip import Trip
from tso_framework.model.values import Floats, Ints
from tso_framework.problem import Problem

TOLERANCE = 1e-9  # relative; more than the slack that a route's limits have
MAX_STEPS = 20_000  # of the search for the ways that one robot may have come


def warn_of_low_survival(
    team: Sequence[Robot], survival: Sequence[float | None], lost: Collection[int], rule: Rule
) -> None:
    """Name the robots whose whole mission is now less safe than their first threshold."""
    low = [
        (position + 1, chance, robot.min_survival)
        for position, (robot, chance) in enumerate(zip(team, survival, strict=True))
        if position not in lost and chance is not None and chance < robot.min_survival * (1 - TOLERANCE)
    ]
    if not low:
        return
    figures = ", ".join(f"robot {robot} ({chance:.6g} against {first:.6g})" for robot, chance, first in low)
    if rule == "unspent" or not any(chance for _, chance, _ in low):
        advice = "no way that is left is safe enough"
    else:
        advice = f"thresholds {rule!r} ignore the risk that a robot has run already, and 'unspent' counts it"
    warnings.warn(
        f"the survival of the whole mission is below the first threshold for {figures}; {advice}",
        TsoWarning,
        stacklevel=3,
    )


def inferred_survivals(problem: Problem, plan: Plan, lost: Collection[int]) -> list[float | None]:
    """For a re-plan that does not record them, the survivals of the ways travelled before it."""
    pairs = list(zip(problem.trips, (route.robot for route in plan.routes), strict=True))
    moved = [now.reached != trip.robot.reached or now.start != trip.robot.start for trip, now in pairs]
    survived = [
        _riskiest_way(*pair) if has_moved else 1.0 for pair, has_moved in zip(pairs, moved, strict=True)
    ]
    doubtful = [robot for robot, has_moved in enumerate(moved) if has_moved and robot not in lost]
    notes = {
        "it is taken from the riskiest way that fits the plan and repeats no node": False,
        "it is unknown, and counts as all spent": True,
    }
    said = [
        f"for robot{'s' * (len(numbers) > 1)} {', '.join(numbers)} {note}"
        for note, unknown in notes.items()
        if (numbers := [str(robot + 1) for robot in doubtful if (survived[robot] is None) == unknown])
    ]
    if said:
        warnings.warn(
            f"this re-plan does not record the risk that was run before it: {'; '.join(said)}. For exact "
            "figures, re-plan from the first plan, and give the whole way that each robot has travelled",
            TsoWarning,
            stacklevel=3,
        )
    return survived


def _riskiest_way(trip: Trip, now: Robot) -> float | None:
    """The least survival of a path that takes a trip's robot to how it is ``now``; None if none is found.

    The path reaches just the items that the robot has reached since, and is as long as the range that it
    has used. Only that length can show that a walk has repeated nothing.
    """
    first, nodes = trip.robot, trip.network.nodes
    start, here = trip.start, nodes.position(now.start)
    used = (first.max_length or 0.0) - (now.max_length or 0.0)
    if start == here or (trip.revisit and used <= 0):  # a re-plan's own team does not tell where it set out
        return None
    reached = frozenset(map(trip.item_position, now.reached))
    new = reached - set(np.flatnonzero(~trip.earns).tolist())
    risks: list[float] = []
    stack: list[tuple] = [((start,), new, 0.0, 0.0)]
    for _ in range(MAX_STEPS):
        if not stack:
            return math.exp(-max(risks)) if risks else None
        way, left, risk, length = stack.pop()
        if way[-1] == here:
            if not left and (used <= 0 or math.isclose(length, used, rel_tol=1e-6)):
                risks.append(risk)
            continue
        moves = (column.tolist() for column in _moves(trip, way[-1], reached))
        for head, item, more_risk, more_length in zip(*moves, strict=True):
            too_long = 0 < used * (1 + 1e-6) < length + more_length
            if head not in way and math.isfinite(more_risk) and not too_long:
                stack.append(((*way, head), left - {item}, risk + more_risk, length + more_length))
    return None


def _moves(trip: Trip, tail: int, items: Collection[int]) -> tuple[Ints, Ints, Floats, Floats]:
    """The head, item, risk and length of each move from a node to one of some items."""
    if trip.network.free_travel:
        heads, edges = np.array([*items], dtype=np.int64), np.full(len(items), NO_EDGE)
    else:
        arcs = trip.travel.arcs
        out = np.arange(arcs.first[tail], arcs.first[tail + 1])
        out = out[[item in items for item in trip.items_of(arcs.head[out], arcs.edge[out]).tolist()]]
        heads, edges = arcs.head[out], arcs.edge[out]
    return heads, trip.items_of(heads, edges), *trip.travel.cost(np.full_like(heads, tail), heads, edges)
