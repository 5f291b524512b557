"""What a sweep found: a row for each run."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from tso_framework.analysis.frames import library
from tso_framework.files.atomic import PathLike, atomic_write
from tso_framework.files.charts import panels
from tso_framework.files.spreadsheets import csv_text
from tso_framework.missions.sweeps.runs import Outcome, Setting
from tso_framework.model.plan import Plan

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLUMNS = (
    "robots",
    "min_survival",
    "max_duration",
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
    min_survival, max_duration
        None when the robots of a mixed team keep their own, or have no duration limit.
    plan
        None when the setting is infeasible; ``note`` then says why.
    efficient
        Whether no other run has at least its value and at most its losses and its ``max_duration``, and
        is better in one of them.
    file
        Where the plan is saved, if it is.
    """

    robots: int
    min_survival: float | None
    seed: int
    max_duration: float | None = None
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
    _in_seconds: bool = attrs.field(default=False, eq=False, repr=False)  # else durations have no known unit

    @property
    def efficient(self) -> list[SweepRun]:
        """The runs that no other beats, from the fewest losses to the most."""
        return sorted((run for run in self.runs if run.efficient), key=lambda run: run.expected_losses or 0)

    def rows(self) -> list[dict[str, Any]]:
        """The table, as ``pandas.DataFrame`` takes it."""
        return [{name: _cell(run, name) for name in self._columns} for run in self.runs]

    def to_frame(self) -> Any:
        """The table as a DataFrame."""
        return library("pandas").DataFrame(self.rows(), columns=self._columns)

    @property
    def _columns(self) -> list[str]:
        is_timed = any(run.max_duration is not None for run in self.runs)
        return [name for name in COLUMNS if is_timed or name != "max_duration"]

    def write_table(self, path: PathLike) -> None:
        """Save the table as CSV."""
        with atomic_write(path) as draft:
            draft.write_bytes(csv_text(self._columns, (row.values() for row in self.rows())).encode())

    def plot(self, path: PathLike | None = None, *, ax: Any = None) -> Axes:
        """Draw reward against losses, and against varied durations.

        It draws on ``ax``, or on a new figure, and returns the first axes. With a ``path`` it saves the
        picture, in the format that the suffix names. Give two axes, or none, to get the second part.
        """
        from tso_framework.missions.sweeps.chart import Point, draw_chart

        def points(runs: Iterable[SweepRun]) -> list[Point]:
            return [
                Point(_losses(run.plan), run.plan.value, run.robots, run.min_survival, run.max_duration)
                for run in runs
                if run.plan
            ]

        by_duration = len({run.max_duration for run in self.runs if run.plan}) > 1
        with panels(path, ax, 1 + by_duration, (13 if by_duration else 8, 5), sharey=True) as axes:
            draw_chart(
                axes,
                points(self.runs),
                points(self.efficient),
                sum(not run.plan for run in self.runs),
                self._in_seconds,
            )
        return axes[0]


def tabulate(
    outcomes: Sequence[tuple[Setting, Outcome]], file_of: Callable[[Setting], Path] | None
) -> tuple[SweepRun, ...]:
    """Make a row of each outcome, and mark the efficient ones."""
    front = _front({_point(setting, plan) for setting, plan in outcomes if isinstance(plan, Plan)})
    return tuple(
        SweepRun(**setting._asdict(), plan=None, efficient=False, note=outcome)
        if isinstance(outcome, str)
        else SweepRun(
            **setting._asdict(),
            plan=outcome,
            efficient=_point(setting, outcome) in front,
            file=file_of(setting) if file_of else None,
        )
        for setting, outcome in outcomes
    )


def _losses(plan: Plan) -> float:
    return sum(1 - route.survival for route in plan.routes)


def _point(setting: Setting, plan: Plan) -> tuple[float, float, float]:
    limit = math.inf if setting.max_duration is None else setting.max_duration
    return round(_losses(plan), DIGITS), limit, float(f"{plan.value:.{DIGITS}g}")


def _front(points: set[tuple[float, float, float]]) -> set[tuple[float, float, float]]:
    """The triples of losses, duration and value that no other beats."""
    front, most = set(), dict[float, float]()  # for each duration, the most value with no more losses
    for losses, limit, value in sorted(points, key=lambda point: (point[0], point[1], -point[2])):
        if all(value > best for shorter, best in most.items() if shorter <= limit):
            front.add((losses, limit, value))
            most[limit] = value
    return front


def _cell(run: SweepRun, column: str) -> Any:
    return getattr(run if hasattr(run, column) else run.plan, column, None)
