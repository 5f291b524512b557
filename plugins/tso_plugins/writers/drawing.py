"""Draw a scene with matplotlib, without pyplot and so without a screen."""

from __future__ import annotations

import math
import textwrap
import warnings
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter
from matplotlib.transforms import ScaledTranslation, Transform

import tso_framework as tso
from tso_plugins.writers.colors import FOUND_COLORS, RISK_COLORS
from tso_plugins.writers.layout import is_to_scale
from tso_plugins.writers.names import printable
from tso_plugins.writers.scene import DrawnRoute, Scene, headline

STYLE: Any = {"text.parse_math": False, "text.usetex": False, "font.size": 9}  # $ in a name is text
MAP_INCHES = 8.0
MAX_LABELS = 40
MAX_LISTED_ROBOTS = 25
SITE_MARKS: dict[str, dict[str, Any]] = {
    "on a route": {"marker": "o", "facecolors": "#222222", "edgecolors": "white", "linewidths": 0.5},
    "left out": {"marker": "o", "facecolors": "white", "edgecolors": "#555555", "linewidths": 0.7},
    "out of reach": {"marker": "x", "facecolors": "#777777", "linewidths": 0.7},
}


def save_map(plan: tso.Plan, problem: tso.Problem, path: Path, dpi: int) -> None:
    """Draw a plan, in the format that the suffix names."""
    scene = Scene.of(plan, problem)
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure()
        axes = _blank_map(figure, scene)
        axes.set_title(headline(plan), loc="left", fontsize=11)
        key = [
            *_draw_routes(axes, scene, plan),
            *_draw_ends(axes, scene),
            *_draw_sites(axes, scene, plan, problem),
            *_draw_targets(axes, scene),
            *_draw_footprints(axes, scene),
            *_draw_risk(axes, scene, problem.network.free_travel),
        ]
        axes.legend(handles=key, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, labelspacing=0.35)
        _annotate(axes, scene, problem.network)
        figure.savefig(path, dpi=dpi)


def _blank_map(figure: Figure, scene: Scene) -> Axes:
    """The map in the shape of the network, with room for a title, the key and the color bar."""
    low, high = scene.view()
    span, middle = high - low, (low + high) / 2
    key_height = 0.18 * (min(len(scene.routes), MAX_LISTED_ROBOTS) + 8)
    width, height = np.maximum(MAP_INCHES * span / span.max(), [5.5, max(3.0, key_height)])
    figure.set_size_inches(width + 2.9, height + 1.3)
    whole = np.tile(figure.get_size_inches(), 2)
    axes = figure.add_axes(tuple(np.array([0.2, 0.9, width, height]) / whole))
    reach = np.array([width, height]) * (span / [width, height]).max() / 2
    (left, bottom), (right, top) = middle - reach, middle + reach
    axes.set(xlim=(left, right), ylim=(bottom, top), xticks=[], yticks=[])
    axes.spines[:].set_color("#cccccc")
    return axes


def _draw_risk(axes: Axes, scene: Scene, free_travel: bool) -> list[Artist]:
    losses, top = scene.shading.losses, scene.shading.top
    colors = ScalarMappable(Normalize(0, top or 1), LinearSegmentedColormap.from_list("risk", RISK_COLORS))
    closed = np.isnan(losses)
    if top:
        _draw_color_bar(axes, colors, scene.shading.meaning, 0.0)
    if free_travel:
        if top:
            _shade_ground(axes, scene.xy, np.minimum(np.nan_to_num(losses, nan=top), top), colors)
        return []
    shown = len(losses) * scene.share_in_view()
    width = float(np.clip(130 / math.sqrt(shown + 1), 0.6, 8)) / (2 if scene.thinned else 1)
    order = np.argsort(losses)[: (~closed).sum()]
    lines = [scene.roads[road] for road in order]
    axes.add_collection(
        LineCollection(lines, colors=colors.to_rgba(losses[order]), lw=width, capstyle="round")
    )
    if not closed.any():
        return []
    lines = [scene.roads[road] for road in np.flatnonzero(closed)]
    axes.add_collection(LineCollection(lines, colors="#a01c1c", lw=1, linestyles=":"))
    return [Line2D([], [], color="#a01c1c", lw=1, linestyle=":", label="closed road")]


def _draw_color_bar(axes: Axes, colors: ScalarMappable, meaning: str, left: float) -> None:
    inch = axes.figure.dpi / axes.bbox.height
    bar = axes.inset_axes((left, -0.25 * inch, 0.45, 0.12 * inch))
    percent = FuncFormatter(lambda share, _: f"{100 * share:.3g}%")
    axes.figure.colorbar(colors, cax=bar, orientation="horizontal", format=percent, label=meaning)
    bar.locator_params(nbins=5)


def _shade_ground(axes: Axes, xy: np.ndarray, losses: np.ndarray, colors: ScalarMappable) -> None:
    style: dict[str, Any] = {"cmap": colors.cmap, "norm": colors.norm, "alpha": 0.7, "zorder": 0}
    try:
        axes.tricontourf(xy[:, 0], xy[:, 1], losses, levels=np.linspace(0, losses.max() * 1.001, 11), **style)
    except (ValueError, RuntimeError):  # the sites are too few, or all in one line
        axes.scatter(xy[:, 0], xy[:, 1], c=losses, s=900, linewidths=0, **style)


def _draw_routes(axes: Axes, scene: Scene, plan: tso.Plan) -> list[Artist]:
    """Each route is shifted a little to its own side, so that routes along one road all show."""
    count = len(scene.routes)
    width, shift = (2.2 if len(scene.xy) <= MAX_LABELS else 1.6, 1.3) if count <= 8 else (1.2, 1.0)
    key: list[Artist] = []
    for robot, (line, route) in enumerate(zip(scene.routes, plan.routes, strict=True)):
        angle = 2 * math.pi * robot / count + 0.45
        x, y = shift * (count > 1) * np.array([math.cos(angle), math.sin(angle)])
        shifted = axes.transData + ScaledTranslation(x / 72, y / 72, axes.figure.dpi_scale_trans)
        state = (
            f"{route.survival:.1%} survival"
            if len(route.nodes) > 1
            else "stays"
            if route.survival
            else "lost"
        )
        label = f" {_shortened(line.name, 20)}: {state}"  # matplotlib hides a label that starts with _
        key += axes.plot(*line.points.T, color=line.color, lw=width, transform=shifted, label=label, zorder=3)
        _draw_arrows(axes, line, 6 if count <= 8 else 2, shifted)
    if count > MAX_LISTED_ROBOTS:
        key[MAX_LISTED_ROBOTS:] = [Line2D([], [], lw=0, label=f"and {count - MAX_LISTED_ROBOTS} more")]
    return key


def _draw_arrows(axes: Axes, line: DrawnRoute, count: int, transform: Transform) -> None:
    """Arrowheads at even distances, each in the middle of its straight piece."""
    moves = np.diff(line.points, axis=0)
    travelled = np.hypot(*moves.T).cumsum()
    if not travelled.any():
        return
    pieces = np.unique(np.searchsorted(travelled, travelled[-1] * (np.arange(count) + 0.5) / count))
    for piece in pieces:
        tip = line.points[piece] + 0.55 * moves[piece]
        turn = np.exp(1j * math.atan2(moves[piece, 1], moves[piece, 0]))
        corners = turn * np.array([1, -1 + 0.75j, -0.5, -1 - 0.75j, 1])
        head = np.column_stack([corners.real, corners.imag])
        axes.plot(*tip, marker=head, markersize=10, mew=0, color=line.color, transform=transform, zorder=3)


def _draw_ends(axes: Axes, scene: Scene) -> list[Artist]:
    starts = {tuple(line.points[0]) for line in scene.routes}
    ends = {tuple(line.points[-1]) for line in scene.routes} - starts
    style: dict[str, Any] = {"color": "white", "markeredgecolor": "black", "mew": 1.2, "lw": 0, "zorder": 6}
    marks = [("start", starts, "*", 15), ("end", ends, "s", 8)]
    return [
        axes.plot(*np.transpose(sorted(points)), marker=marker, markersize=size, label=label, **style)[0]
        for label, points, marker, size in marks
        if points
    ]


def _draw_sites(axes: Axes, scene: Scene, plan: tso.Plan, problem: tso.Problem) -> list[Artist]:
    """A mark for each site that carries a reward; its area grows with the reward."""
    if not scene.sizes.any():
        return []
    groups = {None: "on a route", "not chosen": "left out", "already collected": "left out"}
    fates = np.array([groups.get(entry.reason, "out of reach") for entry in tso.explain_reach(problem, plan)])
    areas = np.clip(7000 / np.count_nonzero(scene.sizes), 2, 60) * (0.2 + 0.8 * scene.sizes)
    key: list[Artist] = []
    for fate, mark in SITE_MARKS.items():
        if (chosen := (fates == fate) & (scene.sizes > 0)).any():
            layer = 4 if fate == "on a route" else 2.5
            x, y = scene.xy[chosen].T
            axes.scatter(x, y, s=areas[chosen], zorder=layer, **mark)
            key.append(axes.scatter([], [], s=30, label=f"{fate}: {chosen.sum():,}", **mark))
    return key


def _draw_targets(axes: Axes, scene: Scene) -> list[Artist]:
    """A diamond for each target that pays: the darker, the likelier it is found."""
    if (targets := scene.targets) is None:
        return []
    chances = np.array([fate.probability for fate in targets.fates])
    colors = ScalarMappable(Normalize(0, 1), LinearSegmentedColormap.from_list("found", FOUND_COLORS))
    _draw_color_bar(axes, colors, targets.meaning, 0.55)
    shown = np.flatnonzero((targets.sizes > 0) | (chances > 0))
    areas = np.clip(8000 / (len(shown) + 1), 1, 45) * (0.3 + 0.7 * targets.sizes[shown])
    outline = 0.5 if len(shown) < 3000 else 0.1
    style: dict[str, Any] = {"marker": "D", "edgecolors": "#444444", "linewidths": outline, "zorder": 2.7}
    x, y = targets.xy[shown].T
    axes.scatter(x, y, s=areas, c=colors.to_rgba(chances[shown]), **style)
    label = f"targets: {np.count_nonzero(chances):,} of {len(shown):,} looked at"
    return [axes.scatter([], [], s=30, c=FOUND_COLORS[2], label=label, **style)]


def _draw_footprints(axes: Axes, scene: Scene) -> list[Artist]:
    """One broad stroke for each robot, so that its own looks do not darken each other."""
    across, drawn = float(np.ptp(axes.get_xlim())), False
    points = 72 * axes.bbox.width / axes.figure.dpi / across
    for route in scene.routes:
        if route.footprint:
            lines, radius = route.footprint
            gap = np.full((1, 2), math.nan)  # a stroke of no length is not drawn, hence the nudge
            stroke = np.concatenate(
                [part for line in lines for part in (line, line[-1:] + across * 1e-4, gap)]
            )
            style: dict[str, Any] = {"solid_capstyle": "round", "solid_joinstyle": "round", "snap": False}
            width = 2 * min(radius, 20 * across) * points
            axes.plot(*stroke.T, color=route.color, lw=width, alpha=0.14, zorder=2.2, **style)
            drawn = True
    return [Patch(color=scene.routes[0].color, alpha=0.14, lw=0, label="footprint")] if drawn else []


def _annotate(axes: Axes, scene: Scene, network: tso.Network) -> None:
    if len(scene.xy) <= MAX_LABELS:
        plate = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.75, "linewidth": 0}
        for node, xy in zip(network.nodes.ids, scene.xy, strict=True):
            name = _shortened(printable(node), 24)
            axes.annotate(name, xy, (6, 6), textcoords="offset points", fontsize=8, bbox=plate, zorder=7)
    remark = textwrap.fill(scene.remark, 50)
    place: dict[str, Any] = {"xy": (1, 0), "xytext": (0, -8), "ha": "right", "va": "top"}
    if scene.targets:  # their color bar is there
        remark, place = textwrap.fill(scene.remark, 36), {"xy": (1, 0), "xytext": (12, 0), "va": "bottom"}
    axes.annotate(remark, xycoords="axes fraction", textcoords="offset points", color="#555555", **place)
    if is_to_scale(network):
        _draw_scale(axes, network.coordinates is not None and network.coordinates.geographic)


def _draw_scale(axes: Axes, in_metres: bool) -> None:
    across = float(np.ptp(axes.get_xlim()))
    unit = 10 ** math.floor(math.log10(across / 5))
    length = max(step * unit for step in (1, 2, 5) if step * unit <= across / 5 * 1.001)
    label = f"{length:g}" if not in_metres else f"{length:g} m" if length < 1000 else f"{length / 1000:g} km"
    style: dict[str, Any] = {"color": "#333333", "transform": axes.transAxes, "zorder": 8}
    axes.plot([0.02, 0.02 + length / across], [0.015, 0.015], lw=2, solid_capstyle="butt", **style)
    axes.text(0.027 + length / across, 0.015, label, va="center", fontsize=8, **style)


def _shortened(name: str, most: int) -> str:
    """Cut from the middle, since names often differ only at their ends."""
    name = " ".join(name.split())
    return name if len(name) <= most else f"{name[: most - 6]}…{name[-5:]}"
