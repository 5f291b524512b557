"""Fit a plan's ids to a network that was read from a file, where they are text.

OSMnx and pandas read the same file with whole numbers as ids, and a plan from Python keeps those.
"""

from __future__ import annotations

from collections.abc import Container
from typing import Any

import attrs

from tso_framework.model.plan import Plan
from tso_framework.model.robot import Robot


def fitted_plan(plan: Plan, nodes: Container[Any]) -> Plan:
    """The plan with `fitted_ids`."""
    routes = [
        attrs.evolve(
            route,
            nodes=[fitted_ids(node, nodes) for node in route.nodes],
            robot=fitted_ids(route.robot, nodes),
        )
        for route in plan.routes
    ]
    return attrs.evolve(plan, routes=routes)


def fitted_ids(given: Any, nodes: Container[Any]) -> Any:
    """A node, an edge, a set of those or a robot, with text for the numbers that the nodes have as text."""
    if isinstance(given, Robot):
        ids = {name: fitted_ids(getattr(given, name), nodes) for name in ("start", "end", "reached")}
        times = {fitted_ids(item, nodes): time for item, time in dict(given.reached_at).items()}
        return attrs.evolve(given, **ids, reached_at=times)
    if given in nodes:
        return given
    if isinstance(given, frozenset):
        return frozenset(fitted_ids(item, nodes) for item in given)
    if isinstance(given, tuple):  # an edge, whose key stays a number
        return (*(fitted_ids(end, nodes) for end in given[:2]), *given[2:])
    return str(given) if isinstance(given, int) and str(given) in nodes else given
