"""Recognise a sweep's job again: its problem, less what a sweep varies, and how each run is solved."""

from __future__ import annotations

from typing import Any

import attrs

from tso_framework.engine.choice import usual_bounds
from tso_framework.extend.component import Component
from tso_framework.extend.registry import registry
from tso_framework.files.jobs.solver import DEFAULTS, STAGES
from tso_framework.files.plans.digests import Part
from tso_framework.files.plans.fingerprint import (
    ATTRIBUTES,
    Fingerprint,
    attributes,
    definition,
    for_each_robot,
)
from tso_framework.missions.sweeps.runs import Study
from tso_framework.problem import Problem


def sweep_fingerprint(problem: Problem, study: Study) -> Fingerprint:
    """The problem's fingerprint, with the ids and names that the saved plans hold."""
    fingerprint, network, solver = Fingerprint.of(problem), problem.network, study.solver
    parts = dict(fingerprint.parts)
    if len(set(problem.robots)) == 1:
        parts.pop("team.size")
        parts.pop("team.min_survival", None)
        parts.pop("team.max_duration", None)
    parts["network.ids"] = Part([network.nodes.ids, [edge.key for edge in network.edges.ids]])
    parts["team.name"] = for_each_robot(robot.name for robot in problem.robots)
    parts["reward.name"] = Part(_identity(problem.reward))
    if (targets := problem.targets) is not None:
        parts["reward.positions"] = Part(targets.targets.ids, [] if targets.xy is None else [targets.xy])
    components = [problem.reward, *solver["bounds"], *(solver[name] for name in STAGES if name in solver)]
    if ATTRIBUTES not in parts and not all(map(registry().is_built_in, components)):
        parts[ATTRIBUTES] = attributes(network)
    defaults = DEFAULTS | {"bounds": usual_bounds(bool(solver.get("certify")))}
    for name, value in solver.items():
        if (stated := _identity(value)) != defaults[name]:
            parts[f"solver.{name}"] = Part(stated)
    return attrs.evolve(fingerprint, parts=parts)


def _identity(value: Any) -> Any:
    """A built-in with its default options is just its name. A plugin file's module is named by its text."""
    if isinstance(value, list):
        return list(map(_identity, value))
    if not isinstance(value, Component):
        return value
    code, settings = definition(value)
    if not registry().is_built_in(value):
        return [type(value).__module__, code, settings]
    return [value.name, settings] if settings else value.name
