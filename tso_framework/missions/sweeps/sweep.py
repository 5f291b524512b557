"""`sweep`: how reward trades off against losses, over team sizes, thresholds, durations and seeds."""

from __future__ import annotations

import inspect
import itertools
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from typing import Any

import attrs

from tso_framework.engine.notebook import progress_callback
from tso_framework.engine.solve import MAX_WORKERS, solve
from tso_framework.errors import InputError
from tso_framework.extend.pickling import pack
from tso_framework.files.atomic import PathLike
from tso_framework.missions.sweeps.results import Sweep, tabulate
from tso_framework.missions.sweeps.runs import Outcome, Setting, Study
from tso_framework.missions.sweeps.store import Store
from tso_framework.missions.sweeps.workers import on_cluster, on_this_machine
from tso_framework.model.quantities import duration, probability
from tso_framework.model.team import MAX_ROBOTS
from tso_framework.model.values import whole_number
from tso_framework.problem import Problem

MAX_RUNS = 100_000


def sweep(
    problem: Problem,
    *,
    robots: int | Iterable[int] | None = None,
    min_survival: float | str | Iterable[float | str] | None = None,
    seeds: int | Iterable[int] = 0,
    results: PathLike | None = None,
    scheduler: str | None = None,
    processes: int | None = None,
    callback: Callable[[int, int], object] | None = None,
    max_duration: float | str | Iterable[float | str] | None = None,
    **solver: Any,
) -> Sweep:
    """Solve a problem for every combination of settings. Ctrl-C keeps the finished runs.

    A setting with no feasible plan, or none that serves all required items, gets a note in its place.

    Parameters
    ----------
    robots, min_survival, max_duration, seeds
        The values to try; by default, the problem's own. A mixed team keeps its size.
    results
        A folder that keeps each run as it finishes. Runs that are there already are not made again.
    scheduler
        The address of a Dask scheduler. Without one, the runs are made on this machine.
    processes
        How many runs this machine makes at once; by default, one for each core.
    callback
        Called with the number of finished runs and of all runs, at first and after each. Return True to stop.
    **solver
        As for `solve`, for each run; ``workers`` is 1 by default. Without a ``time_limit`` the table does
        not depend on where the runs are made.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"sweep takes a Problem, not {type(problem).__name__}")
    for name in solver.keys() - (inspect.signature(solve).parameters.keys() - {"seed", "warm_start"}):
        raise TypeError(f"sweep() got an unexpected keyword argument {name!r}")
    if processes is not None:
        whole_number(processes, "processes", 1, MAX_WORKERS)
    settings = _settings(problem, robots, min_survival, max_duration, seeds)
    if "clock" not in problem.features and (longest := max(one.max_duration or 0 for one in settings)):
        problem = problem.replace(robots=[attrs.evolve(one, max_duration=longest) for one in problem.robots])
    study = Study.of(problem, solver)
    packed = pack(study)
    store = None if results is None else Store.open(results, problem, study)
    done = {setting: kept for setting in settings if store and (kept := store.load(setting)) is not None}

    callback = callback or progress_callback("{} of {} runs are done".format)

    def arrive(setting: Setting, outcome: Outcome) -> None:
        if isinstance(outcome, str) or not outcome.interrupted:
            if store:
                store.save(setting, outcome)
            done[setting] = outcome

    def should_stop() -> bool:
        return bool(callback and callback(len(done), len(settings)))

    if not should_stop() and (waiting := [setting for setting in settings if setting not in done]):
        arrivals = (
            on_cluster(packed, waiting, scheduler)
            if scheduler
            else on_this_machine(packed, waiting, processes)
        )
        with suppress(KeyboardInterrupt), closing(arrivals):
            for setting, outcome in arrivals:
                arrive(setting, outcome)
                if should_stop():
                    break
    finished = [(setting, done[setting]) for setting in settings if setting in done]
    runs, in_seconds = (
        tabulate(finished, store.path if store else None),
        problem.start_time or problem.network.unit,
    )
    return Sweep(runs, len(finished) < len(settings), bool(in_seconds))


def _settings(
    problem: Problem, robots: Any, min_survival: Any, max_duration: Any, seeds: Any
) -> list[Setting]:
    mixed = len(set(problem.robots)) > 1
    sizes = [
        whole_number(size, "robots", 1, MAX_ROBOTS) for size in _listed(robots, len(problem.robots), "robots")
    ]
    if mixed and set(sizes) != {len(problem.robots)}:
        raise InputError("a mixed team keeps its size; sweep over its thresholds, durations and seeds")
    thresholds = [
        None if mixed and min_survival is None else probability(threshold, "min_survival")
        for threshold in _listed(min_survival, problem.robots[0].min_survival, "min_survival")
    ]
    own = None if mixed else problem.robots[0].max_duration
    durations = [
        None if limit is None else duration(limit, "max_duration")
        for limit in _listed(max_duration, own, "max_duration")
    ]
    seeds = [whole_number(seed, "a seed", 0, 2**64) for seed in _listed(seeds, 0, "seeds")]
    if (count := len(sizes) * len(thresholds) * len(durations) * len(seeds)) > MAX_RUNS:
        raise InputError(f"a sweep takes at most {MAX_RUNS:,} runs, not {count:,}")
    every = itertools.product(sizes, thresholds, durations, seeds)
    return list(
        dict.fromkeys(Setting(size, threshold, seed, limit) for size, threshold, limit, seed in every)
    )


def _listed(values: Any, default: Any, name: str) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [default if values is None else values]
    if not (listed := list(itertools.islice(values, MAX_RUNS + 1))):
        raise InputError(f"{name} is empty")
    return listed
