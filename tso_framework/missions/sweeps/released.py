"""Recognise the sweeps of version 1.0.0.

Its four hashes cover computed numbers to the last bit, and the code of every component. So that they can
still be computed, ``released_components.json`` holds the built-in classes' text as it was; it is never run.
Change neither that file nor how the hashes are made.
"""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import numpy as np

from tso_framework.errors import InputError
from tso_framework.extend.component import Component
from tso_framework.extend.registry import registry
from tso_framework.files.plans.digests import source_of
from tso_framework.files.plans.fingerprint import COMMENTARY, Fingerprint, definition
from tso_framework.files.plans.planfile import SavedPlan
from tso_framework.files.plans.released import could_state, released_fingerprint
from tso_framework.missions.sweeps.runs import Study
from tso_framework.model.robot import Robot
from tso_framework.problem import Problem

HASHES = ("network", "team", "reward", "solver")
ROBOT_FIELDS = ("start", "end", "min_survival", "max_length", "name", "survival_column", "reached")
COMPONENTS = json.loads(Path(__file__).with_name("released_components.json").read_bytes())


class Verdict(NamedTuple):
    """The parts in which a saved job differs. Without any, whether it is certain to be the same."""

    differences: list[str]
    certain: bool = True


def compare_released(
    manifest: Mapping[str, Any], problem: Problem, study: Study, runs: Iterable[SavedPlan]
) -> Verdict:
    """Compare a job with a released sweep's. Where a hash may differ by rounding alone, the runs decide."""
    hashes = released_hashes(problem, study)
    differences = [name for name in HASHES if name not in hashes or manifest.get(name) != hashes[name]]
    if not (hashes and differences) or {"team", "solver"} & set(differences):
        return Verdict(differences)
    proven, runs = False, list(runs)
    for run in runs:
        own = _problem_of(run, problem)
        if own is None or not _same_reward(run, own) or not _same_figures(run, own):
            return Verdict(differences)
        proven |= run.fingerprint is None and is_proven_for(run, own)
    if runs and registry().is_built_in(reward := problem.reward) and problem.increments is not None:
        all_saved = all(option.name in runs[0].options for option in reward.options)
        if proven or (differences == ["reward"] and all_saved):  # the same reward of the same network
            return Verdict([])
    computed = {"network": _has_measured_edges(problem), "reward": _has_long_fractions(problem)}
    return Verdict([] if all(computed[name] for name in differences) else differences, certain=False)


def is_proven_for(run: SavedPlan, problem: Problem) -> bool:
    """Whether a run's own fingerprint is a problem's."""
    if run.fingerprint is not None:
        return not Fingerprint.of(problem).differences(run.fingerprint)
    return run.released_fingerprint is not None and run.released_fingerprint == released_fingerprint(problem)


def _problem_of(run: SavedPlan, problem: Problem) -> Problem | None:
    """The problem for a run's team, unless the run is not feasible in it or is known to be for another."""
    try:
        own = problem.replace(robots=[route.robot for route in run.plan.routes])
        own.tracks(run.plan)
    except InputError:
        return None
    return own if run.fingerprint is None or is_proven_for(run, own) else None


def _same_reward(run: SavedPlan, problem: Problem) -> bool:
    reward = problem.reward
    return (
        run.reward == (reward.name or type(reward).__name__)
        and all(getattr(reward, name, None) == value for name, value in run.options.items())
        and run.collected == problem.collected
        and run.settings.get("risk_per_distance") == problem.risk_per_distance
    )


def _same_figures(run: SavedPlan, problem: Problem) -> bool:
    old, new = (
        [plan.value, *(figure for route in plan.routes for figure in route.alive + route.distance)]
        for plan in (run.plan, problem.plan(problem.tracks(run.plan)))
    )
    return all(math.isclose(before, now, rel_tol=1e-9) for before, now in zip(old, new, strict=True))


def _has_measured_edges(problem: Problem) -> bool:
    """Whether a reader may have measured lengths, hazards or snapped sites on the globe."""
    network = problem.network
    if not (network.coordinates and (network.coordinates.geographic or network.attributes.get("crs"))):
        return False
    rows = [network.attributes, *network.edges.data]
    return any(name in row for row in rows for name in ("hazard", "geometry", "sites"))


def _has_long_fractions(problem: Problem) -> bool:
    """Whether the reward table has numbers with more digits than anyone types."""
    amounts = () if problem.increments is None else np.unique(problem.increments).tolist()
    return any(float(f"{amount:.12g}") != amount for amount in amounts)


# The hashes


def released_hashes(problem: Problem, study: Study) -> dict[str, str]:
    """A hash for each part of the job; none for a problem that version 1.0.0 could not state."""
    if not could_state(problem):
        return {}
    network, mixed = problem.network, len(set(problem.robots)) > 1
    attributes = {name: value for name, value in network.attributes.items() if name not in COMMENTARY}
    bounds = [
        one for one in study.solver["bounds"] if not registry().is_built_in(one) or one.label in COMPONENTS
    ]
    parts = {
        "network": [
            [network.nodes.ids, network.nodes.data, network.edges.ids, network.edges.data],
            [network.directed, {**attributes, "notes": None}, problem.risk_per_distance],
        ],
        "team": [
            problem.robots if mixed else attrs.evolve(problem.robots[0], min_survival=0),
            problem.revisit,
        ],
        "reward": [problem.reward, problem.collected, problem.increments],
        "solver": study.solver | {"bounds": bounds},
    }
    return {name: hashlib.sha256(repr(_plain(part)).encode()).hexdigest() for name, part in parts.items()}


def _plain(value: Any, depth: int = 0) -> Any:
    """A value without memory addresses, the order of sets or the abbreviations of arrays."""
    if value is None or isinstance(value, str | int | float) or depth > 8:
        return value if depth <= 8 else None
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, Mapping):
        return sorted(repr(_plain(pair, depth + 1)) for pair in value.items())
    if isinstance(value, set | frozenset):
        return sorted(repr(_plain(item, depth + 1)) for item in value)
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item, depth + 1) for item in value]
    if isinstance(value, Component):
        module, source, settings = _as_released(value)
        return module, source, _plain(settings, depth + 1)
    if isinstance(value, Robot):
        return _plain({name: getattr(value, name) for name in ROBOT_FIELDS}, depth + 1)
    if attrs.has(type(value)):
        return _plain(attrs.asdict(value, recurse=False), depth + 1)
    text = getattr(value, "wkt", None) or repr(value)
    return source_of(value) if " at 0x" in text else text


def _as_released(component: Component) -> tuple[str, str, dict[str, Any]]:
    """A component's module, code and settings. An option that came later counts only if it is set."""
    if registry().is_built_in(component) and (old := COMPONENTS.get(component.label)):
        names = [*old["options"], *definition(component)[1]]
        return old["module"], old["source"], {name: getattr(component, name) for name in names}
    settings = {name: value for name, value in vars(component).items() if not name.startswith("_")}
    return type(component).__module__, source_of(type(component)), settings
