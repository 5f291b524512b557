"""Bring a saved plan together with the job that the flags describe."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from tso_framework.cli.job import Job, load_job
from tso_framework.errors import InfeasibleError, InputError, TsoWarning
from tso_framework.model.fields import FOR_ALL, LIMITS

if TYPE_CHECKING:
    import tso_framework as tso
    from tso_framework.files.plans.planfile import SavedPlan

TIMES = ("speed", "max_duration")  # of robots; a plan supplies each that the job leaves open


def load_plan(params: Mapping[str, Any], path: str) -> tuple[Job, tso.Problem, tso.Evaluation]:
    """Judge a plan file. The file supplies the team and the settings that flags and scenario leave open."""
    import attrs

    import tso_framework as tso

    job, saved = load_saved(params, path)
    try:
        problem = _problem(job, params, saved)
        evaluation = tso.evaluate(problem, saved.plan)
    except InputError as error:
        raise InputError(f"{error} (with the plan {path})") from None
    job.show_notes()
    if evaluation.plan is None:
        return job, problem, evaluation
    old, new = saved.plan, attrs.evolve(evaluation.plan, history=saved.plan.history)
    claims = [name for name in ("upper_bound", "guarantee") if getattr(old, name) is not None]
    dropped = f"its {' and '.join(claims).replace('_', ' ')} {'is' if len(claims) == 1 else 'are'} dropped"
    if not _same_figures(old, new):
        _warn(
            f"the figures differ from those in {path} (value {old.value:.6g}, expected survivors "
            f"{old.expected_survivors:.4g}){f', so {dropped}' if claims else ''}; "
            "if this is meant to be the same job, give the same files"
        )
    elif not (doubt := _doubt(job, params, saved, problem)):
        new = attrs.evolve(old, routes=new.routes)
    elif claims:
        _warn(f"{path} {doubt}, so {dropped}; `tso solve --warm-start` proves a bound anew")
    return job, problem, attrs.evolve(evaluation, plan=new)


def feasible_plan(evaluation: tso.Evaluation) -> tso.Plan:
    """The plan, unless it breaks a rule."""
    if evaluation.plan is None or evaluation.violations:
        raise InfeasibleError("\n  ".join(["the routes break the rules:", *map(str, evaluation.violations)]))
    return evaluation.plan


def load_saved(params: Mapping[str, Any], path: str) -> tuple[Job, SavedPlan]:
    """A plan file in the ids of the job's network, and the job with the file's settings."""
    from tso_framework.files.plans.ids import fitted_ids, fitted_plan
    from tso_framework.files.plans.planfile import read_saved_plan

    saved = read_saved_plan(path)
    job = _with_settings(load_job(params), params, saved)
    graph, scenario = job.graph, job.scenario
    job = job._replace(scenario=scenario.requiring(fitted_ids(scenario.required, graph)))
    collected = tuple(fitted_ids(entry, graph) for entry in saved.collected)
    return job, saved._replace(plan=fitted_plan(saved.plan, graph), collected=collected)


def _with_settings(job: Job, params: Mapping[str, Any], saved: SavedPlan) -> Job:
    """The job, with the saved reward and settings in place of those that it leaves at their defaults."""
    import attrs

    scenario, changes = job.scenario, dict[str, Any]()
    for name, value in {"reward": saved.reward, **saved.settings}.items():
        unset = (
            params[name] is None
            and getattr(scenario, name) == attrs.fields_dict(type(scenario))[name].default
        )
        if unset and value is not None:
            changes[name] = value
    if saved.options and saved.reward and changes.get("reward", scenario.reward) == saved.reward:
        options = {**saved.options, **scenario.options.get(saved.reward, {})}
        changes["options"] = {**scenario.options, saved.reward: options}
    scenario = attrs.evolve(scenario, **changes)
    if times := _saved_times(scenario, saved):
        scenario = attrs.evolve(scenario, **times)
    if saved.stops:
        scenario.with_stops(saved.stops)
    return job._replace(scenario=scenario)


def _saved_times(scenario: tso.Scenario, saved: SavedPlan) -> dict[str, Any]:
    """The speed and the duration that the plan's robots share, where a job's own team has none."""
    if scenario.team is None and scenario.start is None and scenario.end is None:
        return {}  # the plan's robots are taken as they are
    times = {}
    for name in (name for name in TIMES if getattr(scenario, name) is None):
        if (values := {getattr(route.robot, name) for route in saved.plan.routes}) == {None}:
            continue
        if scenario.team is not None and any(
            getattr(robot, name) for robot in scenario.with_stops(saved.stops).team or ()
        ):
            continue
        if len(values) > 1:
            raise InputError(
                f"the plan's robots differ in their {name}, and this job's team has none; "
                f"give the plan's --team, or {FOR_ALL[name].flag}, or no team at all"
            )
        times[name] = values.pop()
    return times


def warn_of_other_targets(problem: tso.Problem, saved: SavedPlan, path: str) -> None:
    """A plan file does not hold its targets, and without their table the sites would stand in for them."""
    from tso_framework.files.plans.fingerprint import Fingerprint

    if "reward.looks" in (parts := saved.fingerprint or {}) and (
        "reward.looks" in Fingerprint.of(problem).differences(parts)
    ):
        _warn(
            f"{path} was made for other targets or another sensor; if this is meant to be the same job, "
            "give the same --targets and options"
        )


def _team(job: Job, params: Mapping[str, Any], plan: tso.Plan) -> dict[str, Any]:
    """Changes for `Job.problem`. A re-plan's robots are under way, so a scenario's team does not apply."""
    import attrs

    scenario, robots = job.scenario, [route.robot for route in plan.routes]
    stated = params if plan.history is not None else attrs.asdict(scenario, recurse=False)
    limits = {name: stated[name] for name in LIMITS if name not in TIMES and stated[name] is not None}
    times = {name: stated[name] for name in TIMES if stated[name] is not None}
    if stated["team"] is not None:
        return {}
    if all(stated[name] is None for name in ("start", "end")):
        return {"robots": [attrs.evolve(robot, **limits, **times) for robot in robots]}
    return {"robots": stated["robots"] or len(robots)} | (
        limits or {name: getattr(robots[0], name) for name in LIMITS if name not in TIMES}
    )


def _problem(job: Job, params: Mapping[str, Any], saved: SavedPlan) -> tso.Problem:
    from tso_framework.missions.replanning.changes import changed_problem
    from tso_framework.missions.replanning.history import History

    problem = job.problem(**_team(job, params, saved.plan), collected=saved.collected)
    history = History.of(saved.plan, problem)
    return history.done.left(changed_problem(problem, history.changes))


def _same_figures(old: tso.Plan, new: tso.Plan) -> bool:
    pairs = (old.value, new.value), (old.expected_survivors, new.expected_survivors)
    return all(math.isclose(before, now, rel_tol=1e-7, abs_tol=1e-12) for before, now in pairs)


def _doubt(job: Job, params: Mapping[str, Any], saved: SavedPlan, problem: tso.Problem) -> str | None:
    """Why the file's bound may not hold for this problem; None if it was proven for it."""
    from tso_framework.files.plans.fingerprint import Fingerprint
    from tso_framework.files.plans.released import on_other_processor, released_fingerprint

    if saved.fingerprint is not None:
        parts = Fingerprint.of(problem).differences(saved.fingerprint)
        return f"was made for a job that differs in {', '.join(parts)}" if parts else None
    if saved.released_fingerprint is None:
        return "does not say which job it was made for"
    if saved.released_fingerprint == released_fingerprint(problem):
        return None
    can_read_again = all(map(os.path.isfile, job.inputs))  # a pipe is empty by now
    if can_read_again and saved.released_fingerprint == on_other_processor(_read_again, dict(params), saved):
        return None
    return "was made for another network, team or reward, or by version 1.0.0 on another kind of processor"


def _read_again(params: Mapping[str, Any], saved: SavedPlan) -> str | None:
    """The released fingerprint of a job, from its files on: readers compute lengths and hazards too."""
    from tso_framework.files.plans.released import released_fingerprint

    with warnings.catch_warnings(action="ignore"):
        return released_fingerprint(_problem(_with_settings(load_job(params), params, saved), params, saved))


def _warn(message: str) -> None:
    warnings.warn(message, TsoWarning, stacklevel=1)
