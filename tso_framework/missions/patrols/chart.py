"""The map of a patrol: how long each road goes unseen, and which are never reached."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import matplotlib as mpl
import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D

from tso_framework.files.atomic import PathLike
from tso_framework.files.charts import panels
from tso_framework.missions.patrols.dates import span_text, unit_for
from tso_framework.model.network import Network
from tso_framework.model.values import Bools, Floats
from tso_framework.problem import Problem

PANEL_INCHES = 6.0
COLORS = ListedColormap(mpl.colormaps["viridis_r"](np.linspace(0.08, 1, 256)))
LEFT_OUT, OUT_OF_REACH, BACKGROUND = "#e3242b", "#8c8c8c", "#dddddd"


class Shown(NamedTuple):
    """For each panel's name, every item's idleness and the figure for all; and how each item fares."""

    panels: Mapping[str, tuple[Floats, float]]
    seen: Bools
    left_out: Bools
    out_of_reach: Bools


class _Map(NamedTuple):
    """The nodes and streets on the page, and whether the streets are the items."""

    xy: Floats
    streets: list[Floats]
    of_streets: bool

    def draw(self, axes: Axes, which: Bools, colors: Any, dashed: bool = False) -> None:
        if self.of_streets:
            width = float(np.clip(55 / math.sqrt(len(self.streets)), 0.4, 3))
            lines = [self.streets[street] for street in np.flatnonzero(which)]
            style: dict[str, Any] = {"linestyles": [(0, (1.5, 1))]} if dashed else {"capstyle": "round"}
            axes.add_collection(LineCollection(lines, colors=colors, lw=width, **style))
        elif which.any():
            area = float(np.clip(9000 / len(self.xy), 3, 70))
            axes.scatter(*self.xy[which].T, s=area, color=colors, marker="x" if dashed else "o", zorder=2.5)  # type: ignore[misc]


def draw_maps(
    path: PathLike | None, ax: Any, problem: Problem, shown: Shown, shifts: int, every: float
) -> Axes:
    """Draw a map for each panel, all with one scale of colors."""
    page = _Map(*_on_page(problem.network), of_streets=problem.items.kind == "edges")
    span = np.ptp(np.vstack([page.xy, *page.streets]), axis=0)
    height = PANEL_INCHES * float(np.clip(span[1] / (span[0] or 1.0), 0.4, 1.4))
    title = f"{shifts} shift{'s' * (shifts > 1)}, one every {span_text(every)}"
    with panels(path, ax, len(shown.panels), (2 * PANEL_INCHES + 1, height + 1.1), title) as maps:
        key = _draw(maps, page, shown, every, page.xy[[trip.start for trip in problem.trips]])
        if ax is None:
            maps[0].figure.legend(handles=key, loc="outside lower center", ncols=3, frameon=False)
        else:
            maps[0].legend(handles=key, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False)
    return maps[0]


def _draw(maps: list[Axes], page: _Map, shown: Shown, every: float, starts: Floats) -> list[Line2D]:
    """Returns the key."""
    longest = max(idleness[shown.seen].max(initial=every) for idleness, _ in shown.panels.values())
    unit, seconds = unit_for(longest)
    scale = ScalarMappable(Normalize(0, longest / seconds), COLORS)
    for axes, (name, (idleness, overall)) in zip(maps, shown.panels.items(), strict=False):
        axes.add_collection(LineCollection(page.streets, colors=BACKGROUND, lw=0.6, zorder=0))
        page.draw(axes, shown.out_of_reach, OUT_OF_REACH, dashed=True)
        page.draw(axes, shown.seen, scale.to_rgba(idleness[shown.seen] / seconds))
        page.draw(axes, shown.left_out, LEFT_OUT, dashed=True)
        (star,) = axes.plot(
            *starts.T, "*", color="white", markeredgecolor="black", ms=14, label="start", zorder=3
        )
        axes.set_title(f"{name} idleness: {span_text(overall)}", loc="left")
        axes.set_aspect("equal")
        axes.autoscale()
        axes.set_axis_off()
    maps[0].figure.colorbar(scale, ax=maps, shrink=0.7, label=f"expected time since last seen ({unit})")
    return [star, *_key(shown, page.of_streets)]


def _key(shown: Shown, of_streets: bool) -> list[Line2D]:
    style: dict[str, Any] = {"lw": 2, "linestyle": (0, (1.5, 1))} if of_streets else {"lw": 0, "marker": "x"}
    fates = [("never reached", shown.left_out, LEFT_OUT), ("out of reach", shown.out_of_reach, OUT_OF_REACH)]
    return [
        Line2D([], [], color=color, label=f"{fate}: {which.sum():,}", **style) for fate, which, color in fates
    ]


def _on_page(network: Network) -> tuple[Floats, list[Floats]]:
    """Where the nodes and the streets are drawn. A network without coordinates is laid out by its links."""
    edges, coordinates = np.unique(network.street_of, return_index=True)[1], network.coordinates
    ends = np.column_stack([network.tails[edges], network.heads[edges]])
    if coordinates is None or np.isnan(coordinates.xy).any():
        graph = nx.empty_graph(len(network.nodes))
        graph.add_edges_from(ends.tolist())
        layout = nx.kamada_kawai_layout(graph) if len(graph) < 300 else nx.spectral_layout(graph)
        xy = np.array([layout[node] for node in graph])
        return xy, list(xy[ends])

    def project(points: Floats) -> Floats:
        if not coordinates.geographic:
            return points
        middle = coordinates.xy[0]
        return ((points - middle + 180) % 360 - 180) * [math.cos(math.radians(middle[1])), 1.0]

    return project(coordinates.xy), list(map(project, network.lines(edges))) if len(edges) else []
