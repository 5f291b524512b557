"""What a sweep found: a row for each run."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import attrs

from tso_framework.files.atomic import PathLike, atomic_write
from tso_framework.files.spreadsheets import csv_text
from tso_framework.missions.sweeps.runs import Outcome, Setting
from tso_framework.model.plan import Plan

COLUMNS = (
    "robots",
    "min_survival",
    "seed",
    "value",
    "standard_error",
    "upper_bound",
    "expected_losses",
    "efficient",
    "note",
)
DIGITS = 10  # figures that agree to this many digits differ only by rounding


@attrs.frozen(kw_only=True)
class SweepRun:
    """One setting of a sweep, and its result.

    Attributes
    ----------
    min_survival
        None when the robots of a mixed team keep their own.
    plan
        None when the setting is infeasible; ``note`` then says why.
    efficient
        Whether no other run has at least its value and at most its losses, and is better in one of them.
    file
        Where the plan is saved, if it is.
    """

    robots: int
    min_survival: float | None
    seed: int
    plan: Plan | None = attrs.field(repr=False)
    efficient: bool
    note: str = ""
    file: Path | None = attrs.field(default=None, eq=False, repr=False)

    @property
    def value(self) -> float | None:
        """The plan's expected reward."""
        return None if self.plan is None else self.plan.value

    @property
    def expected_losses(self) -> float | None:
        """The expected number of robots that do not get to their end."""
        return None if self.plan is None else _losses(self.plan)


@attrs.frozen
class Sweep:
    """The finished runs, in the order of their settings. Some are missing if it was ``interrupted``."""

    runs: tuple[SweepRun, ...]
    interrupted: bool = False

    @property
    def efficient(self) -> list[SweepRun]:
        """The runs that no other beats, from the fewest losses to the most."""
        return sorted((run for run in self.runs if run.efficient), key=lambda run: run.expected_losses or 0)

    def rows(self) -> list[dict[str, Any]]:
        """The table, as ``pandas.DataFrame`` takes it."""
        return [{name: _cell(run, name) for name in COLUMNS} for run in self.runs]

    def write_table(self, path: PathLike) -> None:
        """Save the table as CSV."""
        with atomic_write(path) as draft:
            draft.write_bytes(csv_text(COLUMNS, (row.values() for row in self.rows())).encode())

    def plot(self, path: PathLike) -> None:
        """Draw reward against expected losses, in the format that the suffix names."""
        from tso_framework.missions.sweeps.chart import Point, save_chart

        def points(runs: Iterable[SweepRun]) -> list[Point]:
            feasible = ((run, run.plan) for run in runs if run.plan)
            return [
                Point(run.robots - plan.expected_survivors, plan.value, run.robots, run.min_survival)
                for run, plan in feasible
            ]

        save_chart(points(self.runs), points(self.efficient), sum(not run.plan for run in self.runs), path)


def tabulate(
    outcomes: Sequence[tuple[Setting, Outcome]], file_of: Callable[[Setting], Path] | None
) -> tuple[SweepRun, ...]:
    """Make a row of each outcome, and mark the efficient ones."""
    front = _front({_point(plan) for _, plan in outcomes if isinstance(plan, Plan)})
    return tuple(
        SweepRun(**setting._asdict(), plan=None, efficient=False, note=outcome)
        if isinstance(outcome, str)
        else SweepRun(
            **setting._asdict(),
            plan=outcome,
            efficient=_point(outcome) in front,
            file=file_of(setting) if file_of else None,
        )
        for setting, outcome in outcomes
    )


def _losses(plan: Plan) -> float:
    return sum(1 - route.survival for route in plan.routes)


def _point(plan: Plan) -> tuple[float, float]:
    return round(_losses(plan), DIGITS), float(f"{plan.value:.{DIGITS}g}")


def _front(points: set[tuple[float, float]]) -> set[tuple[float, float]]:
    """The pairs of losses and value that no other pair beats."""
    front, most = set(), -math.inf
    for losses, value in sorted(points, key=lambda point: (point[0], -point[1])):
        if value > most:
            front.add((losses, most := value))
    return front


def _cell(run: SweepRun, column: str) -> Any:
    return getattr(run if hasattr(run, column) else run.plan, column, None)
