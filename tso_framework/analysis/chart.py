"""The picture of a simulation."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from tso_framework.files.charts import ACCENT
from tso_framework.model.values import Floats


def draw_chart(
    axes: list[Axes], rewards: Floats, expected: float, bad_day: float, chances: Sequence[float], robots: int
) -> None:
    """Draw the rewards; and on any second axes, the ``chances`` of losing at least 1, 2, ... ``robots``."""
    _draw_rewards(axes[0], rewards, expected, bad_day)
    for second in axes[1:]:
        _draw_losses(second, chances, robots)
    for one in axes:
        one.yaxis.set_major_formatter(PercentFormatter(1))


def _draw_rewards(axes: Axes, rewards: Floats, expected: float, bad_day: float) -> None:
    axes.hist(rewards, bins=_bins(rewards), weights=np.full(len(rewards), 1 / len(rewards)), color="#4878a8")
    axes.axvline(expected, color="black", label=f"expected {expected:.4g}")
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


def _draw_losses(axes: Axes, chances: Sequence[float], robots: int) -> None:
    counts = range(1, len(chances) + 1)
    bars = axes.bar(counts, chances, color=ACCENT)
    if len(counts) <= 12:
        axes.bar_label(bars, [f"{chance:.1%}" for chance in chances], fontsize=8)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel=f"robots lost, of {robots}", ylabel="chance of losing this many or more")
    axes.set_ylim(bottom=0)
