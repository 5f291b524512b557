"""One figure for each experiment, drawn from its table."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from benchmarks.paper.experiments import HEURISTICS, Row

OURS, PAPER, BOUND = "#1f6fb2", "#d1602b", "#666666"


def hexagon(rows: Sequence[Row], figure: Figure) -> None:
    axes, robots = figure.subplots(), _column(rows, "robots")
    for name, style in ("Theorem 2", ":"), ("oversized team", "--"), ("Lagrangian", "-"):
        axes.plot(robots, _column(rows, name), style, color=BOUND, linewidth=1, label=f"bound: {name}")
    axes.plot(
        robots, _column(rows, "optimum"), "o", color="black", fillstyle="none", markersize=10, label="optimum"
    )
    axes.plot(robots, _column(rows, "our search"), ".", color=OURS, markersize=9, label="our search")
    axes.plot(robots, _column(rows, "greedy"), "s-", color=PAPER, markersize=4, label="GreedySurvivors")
    axes.set(xlabel="Robots", ylabel="Expected nodes visited", xticks=robots, ylim=(0, None))
    axes.legend(frameon=False)


def thresholds(rows: Sequence[Row], figure: Figure) -> None:
    teams, levels = sorted({row["robots"] for row in rows}), sorted({row["threshold"] for row in rows})
    titles = {"paper": "GreedySurvivors, the paper's bounds", "ours": "Our search, certified for 4 s"}
    for axes, (name, title) in zip(figure.subplots(1, 2, sharey=True), titles.items(), strict=True):
        for robots, colour in zip(teams, colormaps["viridis"](np.linspace(0, 0.85, len(teams))), strict=True):
            own = [row for row in rows if row["robots"] == robots]
            axes.plot(levels, _column(own, name), "o-", color=colour, markersize=3, label=f"team of {robots}")
            axes.fill_between(
                levels, _column(own, f"{name} low"), _column(own, f"{name} high"), color=colour, alpha=0.12
            )
        axes.plot(levels, -np.expm1(-np.array(levels)), "--", color=BOUND, label="guarantee")
        axes.set(xlabel="Minimum survival", xticks=levels, ylim=(0.5, 1.02))
        axes.set_title(title, fontsize=10)
    figure.axes[0].set_ylabel("Value / upper bound")
    figure.axes[1].legend(frameon=False, loc="center right")


def oracles(rows: Sequence[Row], figure: Figure) -> None:
    (value, seconds), nodes = figure.subplots(1, 2), _column(rows, "nodes")
    for name, style in zip(HEURISTICS, ["o-", "^:"], strict=True):
        value.plot(nodes, _column(rows, f"{name} ratio"), style, color=OURS, label=f"heuristic, {name}")
        seconds.semilogy(nodes, _column(rows, f"{name} seconds"), style, color=OURS)
    value.axhline(0.982, color=PAPER, linestyle="--", label="the paper's mean")
    seconds.semilogy(nodes, _column(rows, "exact seconds"), "s-", color=BOUND, label="exact")
    value.set(xlabel="Nodes", ylabel="Value, heuristic / exact oracle", xticks=nodes)
    seconds.set(xlabel="Nodes", ylabel="Seconds for the team", xticks=nodes)
    figure.legend(frameon=False, loc="outside upper center", ncols=4)


def runtime(rows: Sequence[Row], figure: Figure) -> None:
    axes, nodes = figure.subplots(), _column(rows, "nodes")
    axes.plot(
        nodes, _column(rows, "greedy seconds"), "s-", color=PAPER, label="GreedySurvivors, heuristic oracle"
    )
    axes.plot(nodes, _column(rows, "default seconds"), "o-", color=OURS, label="our default")
    axes.set(xlabel="Nodes", ylabel="Seconds", xticks=nodes, ylim=(0, None))
    axes.legend(frameon=False)


def _column(rows: Sequence[Row], name: str) -> list[float]:
    return [row[name] for row in rows]
