"""What the clock, a half-life and required items add to the chance that is shown for each item."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

import tso_framework as tso
from tso_plugins.writers.shapes import roads_taken


def further_columns(plan: tso.Plan, problem: tso.Problem, on: str) -> dict[str, list[Any]]:
    """For the nodes, the edges (streets) or the targets: the columns that this job's features call for.

    ``required`` is whether it is, ``time`` is when it is first served, and ``earned`` is its expected
    reward after the half-life. A column holds None where it does not apply.
    """
    network, targets = problem.network, problem.targets
    count = len(
        targets.targets
        if on == "targets" and targets
        else network.nodes
        if on == "nodes"
        else network.streets
    )
    columns: dict[str, list[Any]] = {}
    nothing = [None] * count
    if "required" in problem.features:
        marks = {"nodes": problem.duties.nodes, "edges": problem.duties.streets}
        columns["required"] = marks[on].tolist() if on in marks else nothing
    if "clock" in problem.features:
        times = np.full(count, math.inf) if on == "targets" else _first_times(plan, problem, on, count)
        columns["time"] = [problem.time_text(time) if time < math.inf else None for time in times.tolist()]
    if "half-life" in problem.features:
        pays = on == ("targets" if targets else problem.items.kind) and can_be_split(problem)
        columns["earned"] = problem.earnings(problem.tracks(plan)).sum(axis=0).tolist() if pays else nothing
    return columns


def can_be_split(problem: tso.Problem) -> bool:
    """Whether the value is a sum of what each robot earns at each item or target."""
    return problem.targets is not None or problem.increments is not None


def route_columns(plan: tso.Plan, problem: tso.Problem) -> list[dict[str, Any]]:
    """For each robot: with a clock its first and last time, and with a half-life what it earns."""
    columns: list[dict[str, Any]] = [{} for _ in plan.routes]
    for row, route in zip(columns, plan.routes, strict=True):
        if route.leave is not None:
            first, last = route.leave[0], route.leave[-1]
            row.update(start=problem.time_text(first), end=problem.time_text(last), start_s=first, end_s=last)
    if "half-life" in problem.features and can_be_split(problem):
        for row, earned in zip(
            columns, problem.earnings(problem.tracks(plan)).sum(axis=1).tolist(), strict=True
        ):
            row.update(earned=earned)
    return columns


def _first_times(plan: tso.Plan, problem: tso.Problem, on: str, count: int) -> np.ndarray:
    first = np.full(count, math.inf)
    for route, track in zip(plan.routes, problem.tracks(plan), strict=True):
        if on == "nodes":
            np.fmin.at(first, track.nodes, np.array(route.work, dtype=float))
        elif (edges := roads_taken(problem.network, track)) is not None and route.arrive:
            np.fmin.at(first, problem.network.street_of[edges], route.arrive[1:])
    return first
