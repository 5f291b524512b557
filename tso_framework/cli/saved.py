"""Bring a saved plan together with the job that the flags describe."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from tso_framework.cli.job import Job, load_job
from tso_framework.errors import InfeasibleError, InputError, TsoWarning

if TYPE_CHECKING:
    import tso_framework as tso
    from tso_framework.files.plans.planfile import SavedPlan

LIMITS = ("min_survival", "max_length")


def load_plan(params: Mapping[str, Any], path: str) -> tuple[Job, tso.Problem, tso.Evaluation]:
    """Judge a plan file. The file supplies the team and the settings that flags and scenario leave open."""
    import attrs

    import tso_framework as tso
    from tso_framework.files.plans.planfile import read_saved_plan
    from tso_framework.missions.replanning.changes import changed_problem
    from tso_framework.missions.replanning.history import History

    saved = read_saved_plan(path)
    job = with_settings(load_job(params), params, saved)
    try:
        problem = job.problem(**_team(job, params, saved.plan), collected=saved.collected)
        problem = changed_problem(problem, History.of(saved.plan, problem).changes)
        evaluation = tso.evaluate(problem, saved.plan)
    except InputError as error:
        raise InputError(f"{error} (with the plan {path})") from None
    job.show_notes()
    if evaluation.plan is not None:
        evaluation = attrs.evolve(evaluation, plan=_compared(evaluation.plan, saved, problem, path))
    return job, problem, evaluation


def feasible_plan(evaluation: tso.Evaluation) -> tso.Plan:
    """The plan, unless it breaks a rule."""
    if evaluation.plan is None or evaluation.violations:
        raise InfeasibleError("\n  ".join(["the routes break the rules:", *map(str, evaluation.violations)]))
    return evaluation.plan


def with_settings(job: Job, params: Mapping[str, Any], saved: SavedPlan) -> Job:
    """The job, with the saved reward and settings in place of those that it leaves at their defaults."""
    import attrs

    scenario, changes = job.scenario, dict[str, Any]()
    for name in ("reward", "revisit", "risk_per_distance"):
        unset = (
            params[name] is None
            and getattr(scenario, name) == attrs.fields_dict(type(scenario))[name].default
        )
        if unset and getattr(saved, name) is not None:
            changes[name] = getattr(saved, name)
    if saved.options and saved.reward and changes.get("reward", scenario.reward) == saved.reward:
        options = {**saved.options, **scenario.options.get(saved.reward, {})}
        changes["options"] = {**scenario.options, saved.reward: options}
    return job._replace(scenario=attrs.evolve(scenario, **changes))


def _team(job: Job, params: Mapping[str, Any], plan: tso.Plan) -> dict[str, Any]:
    """Changes for `Job.problem`. A re-plan's robots are under way, so a scenario's team does not apply."""
    import attrs

    scenario, robots = job.scenario, [route.robot for route in plan.routes]
    stated = params if plan.history is not None else attrs.asdict(scenario, recurse=False)
    limits = {name: stated[name] for name in LIMITS if stated[name] is not None}
    if stated["team"] is not None:
        return {}
    if all(stated[name] is None for name in ("start", "end")):
        return {"robots": [attrs.evolve(robot, **limits) for robot in robots]}
    return {"robots": stated["robots"] or len(robots)} | (
        limits or {name: getattr(robots[0], name) for name in LIMITS}
    )


def _compared(new: tso.Plan, saved: SavedPlan, problem: tso.Problem, path: str) -> tso.Plan:
    """The plan as measured now, with the file's bound only if this is the problem that it was proven for."""
    import attrs

    from tso_framework.files.plans.fingerprint import fingerprint

    old = saved.plan
    pairs = (old.value, new.value), (old.expected_survivors, new.expected_survivors)
    if not all(math.isclose(before, now, rel_tol=1e-7, abs_tol=1e-12) for before, now in pairs):
        warnings.warn(
            f"the figures differ from those in {path} (value {old.value:.6g}, expected survivors "
            f"{old.expected_survivors:.4g}); if this is meant to be the same job, give the same files",
            TsoWarning,
            stacklevel=1,
        )
    elif saved.fingerprint == fingerprint(problem):
        return attrs.evolve(old, routes=new.routes)
    return attrs.evolve(new, history=old.history)
