"""The picture of what a plan leaves unknown about a field."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Floats
from tso_plugins.rewards.field import FieldReward
from tso_plugins.writers.picture import PICTURE_SUFFIXES, check_picture_name
from tso_plugins.writers.shapes import Line, Shapes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CELLS = 60  # along each side of the map
MARGIN = 0.08


class UncertaintyWriter(tso.Writer):
    """A map of the uncertainty that is expected to remain in a field after the mission."""

    name = "uncertainty"
    supports = FieldReward.supports | {"open-ground"}
    suffixes = tuple(f".uncertainty{suffix}" for suffix in PICTURE_SUFFIXES[:3])

    def check(self, problem: tso.Problem, path: Path) -> None:
        if not isinstance(problem.reward, FieldReward):
            raise tso.InputError(f"it needs the reward 'field', not {problem.reward.label}")
        check_picture_name(path)

    def write(self, plan: tso.Plan, problem: tso.Problem, path: Path) -> None:
        from matplotlib.figure import Figure
        from matplotlib.ticker import PercentFormatter

        coordinates, tracks = problem.network.coordinates, problem.tracks(plan)
        assert coordinates is not None and isinstance(problem.reward, FieldReward)
        field = problem.reward.objective(problem.items, problem.network)
        lines = list(map(Shapes(problem.network, coordinates.xy).route, plan.routes, tracks))
        x, y = _grid(np.concatenate([coordinates.xy, *(line.points for line in lines)]))
        points = coordinates.at(np.column_stack([x.ravel(), y.ravel()])).points
        left = field.share_left(np.vstack([problem.reach(tracks), *_measured_already(problem)]), points)

        figure = Figure(figsize=(7.5, 7), dpi=110, layout="compressed")
        axes = figure.subplots()
        shading = axes.contourf(
            x, y, np.sqrt(left).reshape(x.shape), np.linspace(0, 1, 11), cmap="Greys", alpha=0.75
        )
        label = "remaining standard deviation, as a share of the prior"
        figure.colorbar(shading, label=label, format=PercentFormatter(1), shrink=0.8)
        _draw_routes(axes, coordinates.xy, lines)
        axes.set_title(f"Uncertainty after the mission\n{plan.value:.4g} nats of information expected")
        axes.set_aspect(1 / math.cos(math.radians(y.mean())) if coordinates.geographic else 1)
        names = ("longitude", "latitude") if coordinates.geographic else ("x", "y")
        axes.set(xlabel=names[0], ylabel=names[1])
        axes.ticklabel_format(useOffset=False, style="plain")
        axes.locator_params(nbins=5)
        figure.savefig(path, bbox_inches="tight")


def _grid(xy: Floats) -> tuple[Floats, ...]:
    margin = MARGIN * np.ptp(xy, axis=0).max() or 1.0
    return tuple(np.meshgrid(*np.linspace(xy.min(axis=0) - margin, xy.max(axis=0) + margin, CELLS).T))


def _measured_already(problem: tso.Problem) -> list[Floats]:
    """The measurements taken before this plan, as robots that surely reach their sites."""
    visits = np.sum([~trip.earns for trip in problem.trips], axis=0)
    for entry in problem.collected:
        for site in entry.reached if isinstance(entry, tso.Robot) else [entry]:
            visits[problem.items.position(site)] += 1
    return [(visits > earlier).astype(float) for earlier in range(visits.max())]


def _draw_routes(axes: Axes, xy: Floats, lines: list[Line]) -> None:
    axes.scatter(xy[:, 0], xy[:, 1], s=9, facecolors="white", edgecolors="black", linewidths=0.5, zorder=3)
    for points, nodes in lines:
        axes.plot(*points.T, marker="o", markevery=nodes.tolist(), markersize=3.5, linewidth=1.3, zorder=4)
    starts = np.array([line.points[0] for line in lines])
    axes.scatter(
        starts[:, 0], starts[:, 1], marker="*", s=200, facecolors="gold", edgecolors="black", zorder=5
    )
