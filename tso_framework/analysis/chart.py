"""The picture of a simulation."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from tso_framework.files.atomic import PathLike
from tso_framework.files.charts import ACCENT, save_figure

if TYPE_CHECKING:
    from tso_framework.analysis.simulation import Simulation


def save_chart(simulation: Simulation, path: PathLike) -> None:
    """Draw the rewards beside the losses."""
    figure = Figure(figsize=(10, 3.8), dpi=110, layout="constrained")
    figure.suptitle(f"{len(simulation.rewards):,} simulated missions")
    for draw, axes in zip((_draw_rewards, _draw_losses), figure.subplots(1, 2), strict=True):
        draw(axes, simulation)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    save_figure(figure, path)


def _draw_rewards(axes: Axes, simulation: Simulation) -> None:
    rewards, bad_day = simulation.rewards, simulation.quantile(0.05)
    axes.hist(rewards, bins=_bins(rewards), weights=np.full(len(rewards), 1 / len(rewards)), color="#4878a8")
    axes.axvline(simulation.value, color="black", label=f"expected {simulation.value:.4g}")
    axes.axvline(bad_day, color=ACCENT, linestyle="--", label=f"1 in 20: {bad_day:.4g} or less")
    axes.set(xlabel="reward", ylabel="share of missions")
    axes.legend(frameon=False)


def _bins(rewards: np.ndarray) -> list[float]:
    """About 40 bins. Whole rewards get bins of whole width, or the bars would alternate in height."""
    low, high = rewards.min(), rewards.max()
    if high - low <= 1e-9 * abs(high):
        return [low - 0.5, high + 0.5]
    if (rewards == rewards.round()).all() and high < 1e12:
        width = np.ceil((high - low + 1) / 40)
        return np.arange(low - 0.5, high + width, width).tolist()
    return np.linspace(low, high, 41).tolist()


def _draw_losses(axes: Axes, simulation: Simulation) -> None:
    counts = range(1, min(simulation.robots, int(simulation.losses.max()) + 1) + 1)
    chances = [simulation.chance_of_losing(count) for count in counts]
    bars = axes.bar(counts, chances, color=ACCENT)
    if len(counts) <= 12:
        axes.bar_label(bars, [f"{chance:.1%}" for chance in chances], fontsize=8)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel=f"robots lost, of {simulation.robots}", ylabel="chance of losing this many or more")
    axes.set_ylim(bottom=0)
