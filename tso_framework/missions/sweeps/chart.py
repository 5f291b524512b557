"""The picture of a sweep."""

from __future__ import annotations

from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes

from tso_framework.files.charts import ACCENT

MOST_LABELS = 25


class Point(NamedTuple):
    """One feasible run."""

    losses: float
    value: float
    robots: int
    min_survival: float | None
    max_duration: float | None


def draw_chart(
    panels: list[Axes], runs: list[Point], efficient: list[Point], infeasible: int, in_seconds: bool
) -> None:
    """Draw every plan, coloured by team size, and ring the efficient ones."""
    by_duration = len({run.max_duration for run in runs}) > 1
    axes, *beside = panels
    sizes = sorted({run.robots for run in runs})
    for size, colour in zip(sizes, mpl.colormaps["viridis"](np.linspace(0, 0.9, len(sizes))), strict=True):
        losses, values = _points([run for run in runs if run.robots == size])
        axes.scatter(losses, values, s=28, color=colour, zorder=3, label=f"{size} robot{'s' * (size > 1)}")
        for other in beside:
            _draw_durations(other, [run for run in runs if run.robots == size], colour, in_seconds)
    if runs:
        _draw_front(axes, efficient, by_duration)
        axes.legend(loc="lower right", frameon=False, ncols=1 + len(sizes) // 12)
    axes.set_title(
        "Reward against losses" + f" (runs without a plan, not shown: {infeasible})" * bool(infeasible)
    )
    axes.set(xlabel="expected robots lost", ylabel="expected reward")
    axes.margins(0.08)
    axes.grid(color="0.92")


def _points(runs: list[Point]) -> np.ndarray:
    return np.array([(run.losses, run.value) for run in runs]).T


def _draw_durations(axes: Axes, runs: list[Point], colour: Any, in_seconds: bool) -> None:
    """For one team size, a line for each threshold through the best run at each duration."""
    thresholds = dict.fromkeys(run.min_survival for run in runs)
    unit, size = (" (minutes)", 60) if in_seconds else ("", 1)
    for threshold in thresholds:
        own = sorted(
            ((run.max_duration or 0.0) / size, run.value) for run in runs if run.min_survival == threshold
        )
        best = dict(own)
        axes.plot(list(best), list(best.values()), "o-", color=colour, markersize=5, linewidth=1)
        if len(thresholds) > 1:
            axes.annotate(f"{threshold:g}", own[-1], (6, -3), textcoords="offset points", fontsize=8)
    axes.set(title="Reward against duration", xlabel=f"maximum duration{unit}")
    axes.margins(0.08)
    axes.grid(color="0.92")


def _draw_front(axes: Axes, front: list[Point], by_duration: bool) -> None:
    points = _points(front)
    if not by_duration:  # or a run may be efficient for its shorter duration alone
        axes.step(*points, where="post", color="0.6", linewidth=1)
    axes.scatter(
        points[0],
        points[1],
        s=110,
        facecolors="none",
        edgecolors=ACCENT,
        zorder=3,
        label="efficient (threshold)",
    )
    thresholds = {tuple(point.round(9)): run.min_survival for point, run in zip(points.T, front, strict=True)}
    for point, threshold in list(thresholds.items())[:: 1 + len(thresholds) // MOST_LABELS]:
        if threshold is not None:
            axes.annotate(
                f"{threshold:g}", point, (-7, 5), textcoords="offset points", ha="right", fontsize=8
            )
