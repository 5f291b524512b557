"""Check that a component can work with each feature that it claims to support."""

from __future__ import annotations

import random
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from tso_framework.engine.choice import make_greedy, refusal
from tso_framework.engine.improvers import Bound, Evidence, Improver
from tso_framework.engine.oracles import Linearizer, Oracle, Orienteering, Solver
from tso_framework.engine.progress import Monitor
from tso_framework.errors import InputError, TsoError, TsoWarning, suggest
from tso_framework.extend.blame import blame
from tso_framework.extend.component import Component, supported
from tso_framework.extend.effort import Effort
from tso_framework.extend.registry import registry
from tso_framework.extend.reward import Reward
from tso_framework.files.plans.export import export_plan
from tso_framework.files.plans.writer import Writer
from tso_framework.model.features import FEATURES, FIRST_RELEASE, FROM_THE_REWARD
from tso_framework.problem import Problem
from tso_framework.testing.oracles import BruteForce, oracle_fault
from tso_framework.testing.problems import best_team, can_combine, describe, problem_with

TRIES = 12  # problems to offer for one trial, before a component counts as declining the feature


def check_support(component: Component | str, *, trials: int = 3, seed: int = 0) -> None:
    """Check each feature in a component's ``supports``, alone and mixed with the others, on tiny problems.

    Routes must be feasible, and bounds must hold against brute force. A claim fails too if the component
    declines every problem with that feature; one that a silent component merely inherits does not, nor
    does a writer's, since it may need a reward or coordinates that these problems lack.

    Parameters
    ----------
    component
        An object, or a kind and a name such as ``"oracle exact"``.
    trials
        How many problems to try for each feature. Passing is evidence, not proof.
    """
    __tracebackhide__ = True
    part, rng = _resolve(component), random.Random(seed)
    claims = supported(part)
    for unknown in sorted(claims - FEATURES.keys(), key=str):
        raise AssertionError(
            f"{part.label} claims the unknown feature {unknown!r}{suggest(unknown, FEATURES)}"
        )
    usable = sorted(claims - (FROM_THE_REWARD if isinstance(part, Reward) else set()))
    if isinstance(part, Solver):  # it gets plain stand-ins
        usable = [feature for feature in usable if feature != "open-ground"]
    if isinstance(part, Reward) and part.on == "edges":
        usable = [feature for feature in usable if can_combine({feature, "road-rewards"})]
    for feature in usable:
        problems = [_accepted(part, feature, usable, mixed=trial > 0, rng=rng) for trial in range(trials)]
        if not any(problems) and claims != FIRST_RELEASE and not isinstance(part, Writer):
            raise AssertionError(f"{part.label} claims {feature!r}, but declines every problem with it")
        for problem in filter(None, problems):
            try:
                with warnings.catch_warnings(action="ignore", category=TsoWarning):
                    fault = _fault(part, problem, rng)
            except TsoError as error:
                fault = str(error)
            if fault:
                raise AssertionError(f"{part.label} claims {feature!r}, but: {fault}\n{describe(problem)}")


def _resolve(component: Component | str) -> Component:
    if not isinstance(component, str):
        return component
    known = {f"{kind} {name}": entry.component for (kind, name), entry in registry().entries.items()}
    if component not in known:
        raise InputError(f"there is no {component!r}; give a kind and a name{suggest(component, known)}")
    return registry().create(known[component], known[component].name)


def _accepted(
    part: Component, feature: str, usable: list[str], mixed: bool, rng: random.Random
) -> Problem | None:
    """A problem with the feature that the component does not decline."""
    for attempt in range(TRIES):
        features = {feature}
        for other in usable if mixed or attempt else ():
            if rng.random() < 0.4 and can_combine({*features, other}):
                features.add(other)
        problem = problem_with(features, rng.randint(4, 5), rng, part if isinstance(part, Reward) else None)
        if isinstance(part, Writer) and "open-ground" not in features:
            problem = _on_the_globe(problem)
        if not _declines(part, problem):
            return problem
    return None


def _on_the_globe(problem: Problem) -> Problem:
    """The same problem some metres from where the equator meets the prime meridian, for the map formats."""
    graph = problem.graph.copy()
    graph.graph.update(length_unit="other")
    for _, data in graph.nodes(data=True):
        data.update(lon=data.pop("x") / 1e4, lat=data.pop("y") / 1e4)
    return problem.replace(graph=graph)


def _declines(part: Component, problem: Problem) -> bool:
    if isinstance(part, Writer):
        try:
            part.check(problem, _file(part, Path()))
        except InputError:
            return True
    return isinstance(part, Solver) and bool(refusal(part, problem))


def _file(writer: Writer, folder: Path) -> Path:
    return folder / f"plan{next(iter(writer.suffixes), '.png')}"


def _fault(part: Any, problem: Problem, rng: random.Random) -> str | None:
    """What is wrong with the component's work on a problem. It may also raise that."""
    effort = Effort(seed=rng.randrange(1000), work=0.05)
    if isinstance(part, Solver):
        part.prepare(problem)
    if isinstance(part, Oracle):
        prizes = np.array([rng.randint(0, 9) for _ in problem.items.ids], dtype=float)
        return oracle_fault(part, Orienteering(problem.trips[0], prizes, rng.random() < 0.5), effort)
    if isinstance(part, Writer | Reward):
        plan = problem.plan(best_team(problem, most=4))
        with tempfile.TemporaryDirectory() as folder:
            files = (
                export_plan(plan, _file(part, Path(folder)), problem, part)
                if isinstance(part, Writer)
                else []
            )
            return next((f"{file.name} is empty" for file in files if not file.stat().st_size), None)
    greedy = make_greedy(
        problem, oracle=BruteForce(), **({"linearizer": part} if isinstance(part, Linearizer) else {})
    )
    steps = list(greedy.run(effort))
    tracks = [step.track for step in sorted(steps, key=lambda step: step.robot)]
    monitor = Monitor(problem, None, 0.0)
    monitor.offer(tracks)
    with blame(part):
        for team in part.improve(greedy, tracks, effort) if isinstance(part, Improver) else ():
            monitor.offer_from(part, team)
    if not isinstance(part, Bound):
        return None
    best = problem.value(team := best_team(problem, most=10 if problem.half_life else 25))
    # A bound may be handed a plan that leaves required items out.
    for given in [tracks] + [[trip.safest for trip in problem.trips]] * bool(problem.duties.count):
        known: dict[str, Any] = {
            "tracks": given,
            "value": problem.value(given),
            "greedy": greedy,
            "steps": steps,
        }
        with blame(part):
            proof = part.prove(Evidence(problem=problem, certify=True, upper_bound=np.inf, **known), effort)
        if proof and proof.tracks is not None:
            monitor.offer_from(part, proof.tracks)
        if proof and proof.upper_bound < best * (1 - 1e-9):
            routes = [track.nodes.tolist() for track in team]
            return f"its bound is {proof.upper_bound:.6g}, and the routes {routes} are worth {best:.6g}"
    return None
