"""Draw a scene with matplotlib, without pyplot and so without a screen."""

from __future__ import annotations

import math
import textwrap
import warnings
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Outline
from matplotlib.ticker import FuncFormatter
from matplotlib.transforms import ScaledTranslation, Transform

import tso_framework as tso
from tso_plugins.writers.annotations import annotate, shortened
from tso_plugins.writers.colors import FOUND_COLORS, NO_DATA_COLOR, NO_GO_COLOR, REQUIRED_COLOR, RISK_COLORS
from tso_plugins.writers.names import length_text, percent
from tso_plugins.writers.scene import FEW, DrawnRoute, Scene, headline
from tso_plugins.writers.shared_axes import fit_map, in_own_coordinates

STYLE: Any = {"text.parse_math": False, "text.usetex": False, "font.size": 9}  # $ in a name is text
STYLE |= {"hatch.linewidth": 0.4}
MAP_INCHES = 8.0
MAX_LISTED_ROBOTS = 25
TWO_LINES = 8  # robots, up to which the key has each one's length and duration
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
        _draw(_blank_map(figure, scene), scene, plan, problem)
        figure.savefig(path, dpi=dpi)


def draw_map(plan: tso.Plan, problem: tso.Problem, axes: Axes | None) -> Axes:
    """Draw a plan on the user's axes, or on a new figure of pyplot."""
    scene = Scene.of(plan, problem)
    if axes is None:
        from matplotlib import pyplot

        # A notebook's first figure switches showing on, and leaving the style would switch it off again.
        figure = pyplot.figure()
    with matplotlib.rc_context(STYLE):
        if axes is None:
            axes = _blank_map(figure, scene)
        else:
            fit_map(axes, scene)
        with in_own_coordinates(axes, scene):
            _draw(axes, scene, plan, problem)
    return axes


def _draw(axes: Axes, scene: Scene, plan: tso.Plan, problem: tso.Problem) -> None:
    axes.set_title(headline(plan), loc="left", fontsize=11)
    key = [
        *_draw_routes(axes, scene, plan, problem),
        *_draw_ends(axes, scene),
        *_draw_sites(axes, scene, plan, problem),
        *_draw_targets(axes, scene),
        *_draw_footprints(axes, scene),
        *_draw_required(axes, scene),
        *_draw_risk(axes, scene),
        *_draw_zones(axes, scene),
        *_draw_raster(axes, scene),
    ]
    if annotate(axes, scene):
        key.append(Line2D([], [], lw=0, label="numbers: order of stops"))
    axes.legend(handles=key, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, labelspacing=0.35)
    _write_remark(axes, scene)


def _blank_map(figure: Figure, scene: Scene) -> Axes:
    """The map in the shape of the network, with room for a title, the key and the color bar."""
    low, high = scene.view()
    span, middle = high - low, (low + high) / 2
    count = len(scene.routes)
    key_height = 0.18 * (min(count, MAX_LISTED_ROBOTS) + count * (count <= TWO_LINES) + 12)
    width, height = np.maximum(MAP_INCHES * span / span.max(), [5.5, max(3.0, key_height)])
    figure.set_size_inches(width + 2.9, height + 1.3)
    whole = np.tile(figure.get_size_inches(), 2)
    axes = figure.add_axes(tuple(np.array([0.2, 0.9, width, height]) / whole))
    reach = np.array([width, height]) * (span / [width, height]).max() / 2
    (left, bottom), (right, top) = middle - reach, middle + reach
    axes.set(xlim=(left, right), ylim=(bottom, top), xticks=[], yticks=[])
    axes.spines[:].set_color("#cccccc")
    return axes


def _risk_colors(top: float) -> ScalarMappable:
    return ScalarMappable(Normalize(0, top or 1), LinearSegmentedColormap.from_list("risk", RISK_COLORS))


def _draw_risk(axes: Axes, scene: Scene) -> list[Artist]:
    if (free_travel := scene.network.free_travel) and not scene.shades_sites:
        return []
    losses, top = scene.shading.losses, scene.shading.top
    colors, closed = _risk_colors(top), np.isnan(losses)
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
    ticks = FuncFormatter(lambda share, _: f"{100 * share:.3g}%")
    axes.figure.colorbar(colors, cax=bar, orientation="horizontal", format=ticks, label=meaning)
    bar.locator_params(nbins=5)
    axes.xaxis.labelpad = 52  # points: a label that the user adds goes below the bar


def _shade_ground(axes: Axes, xy: np.ndarray, losses: np.ndarray, colors: ScalarMappable) -> None:
    style: dict[str, Any] = {"cmap": colors.cmap, "norm": colors.norm, "alpha": 0.7, "zorder": 0}
    try:
        axes.tricontourf(xy[:, 0], xy[:, 1], losses, levels=np.linspace(0, losses.max() * 1.001, 11), **style)
    except (ValueError, RuntimeError):  # the sites are too few, or all in one line
        axes.scatter(xy[:, 0], xy[:, 1], c=losses, s=900, linewidths=0, **style)


def _draw_routes(axes: Axes, scene: Scene, plan: tso.Plan, problem: tso.Problem) -> list[Artist]:
    """Each route is shifted a little to its own side, so that routes along one road all show."""
    count = len(scene.routes)
    width, shift = (2.2 if len(scene.xy) <= FEW else 1.6, 1.3) if count <= 8 else (1.2, 1.0)
    key: list[Artist] = []
    for robot, (line, route) in enumerate(zip(scene.routes, plan.routes, strict=True)):
        angle = 2 * math.pi * robot / count + 0.45
        x, y = shift * (count > 1) * np.array([math.cos(angle), math.sin(angle)])
        shifted = axes.transData + ScaledTranslation(x / 72, y / 72, axes.figure.dpi_scale_trans)
        state = _route_figures(route, problem)
        label = f" {shortened(line.name, 20)}: {state}"  # matplotlib hides a label that starts with _
        key += axes.plot(*line.points.T, color=line.color, lw=width, transform=shifted, label=label, zorder=3)
        _draw_arrows(axes, line, 10 if count <= 4 else 6 if count <= 8 else 2, shifted)
    if count > MAX_LISTED_ROBOTS:
        key[MAX_LISTED_ROBOTS:] = [Line2D([], [], lw=0, label=f"and {count - MAX_LISTED_ROBOTS} more")]
    return key


def _route_figures(route: tso.Route, problem: tso.Problem) -> str:
    if len(route.nodes) == 1:
        return "stays" if route.survival else "lost"
    network = problem.network
    more = [length_text(route.length, network.unit)] if network.unit and network.has_lengths else []
    more += [] if route.duration is None else [problem.duration_text(route.duration)]
    second_line = f"\n {', '.join(more)}" if more and len(problem.robots) <= TWO_LINES else ""
    return f"{percent(route.survival)} survival{second_line}"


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


def _draw_zones(axes: Axes, scene: Scene) -> list[Artist]:
    """No-go areas are hatched, so that they stand out on a print without color too."""
    key: dict[str, Artist] = {}
    for zone in scene.zones:
        rings = shapely.get_rings(shapely.get_parts(zone.shape))
        outline = Outline.make_compound_path(*(Outline(ring.coords, closed=True) for ring in rings))
        style: dict[str, Any] = {
            "facecolor": (zone.color, zone.opacity),
            "edgecolor": (zone.color, 0.6),
            "lw": 0.9,
        }
        style["hatch"], label = ("///", "no-go area") if zone.no_go else (None, "hazard")
        axes.add_artist(PathPatch(outline, zorder=0.5, **style))
        key[label] = Patch(label=label, **style)
    return list(key.values())


def _draw_raster(axes: Axes, scene: Scene) -> list[Artist]:
    low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])
    if (image := scene.hazards(low, high)) is None:
        return []
    axes.imshow(image.pixels(), extent=(low[0], high[0], low[1], high[1]), aspect="auto", zorder=0)
    if image.top and scene.network.free_travel:  # roads have their own shading, and its bar
        _draw_color_bar(axes, _risk_colors(image.top), image.meaning, 0.0)
    kinds = ("closed cells", NO_GO_COLOR, np.isinf), ("no data", NO_DATA_COLOR, np.isnan)
    return [
        Patch(color=color, alpha=0.43, lw=0, label=name)
        for name, color, test in kinds
        if test(image.losses).any()
    ]


def _draw_required(axes: Axes, scene: Scene) -> list[Artist]:
    key: list[Artist] = []
    if scene.required:
        ring: dict[str, Any] = {"facecolors": "none", "edgecolors": REQUIRED_COLOR, "linewidths": 1.5}
        x, y = scene.xy[list(scene.required)].T
        axes.scatter(x, y, s=290 if len(scene.required) < 60 else 60, zorder=5, **ring)
        key.append(axes.scatter([], [], s=70, label=f"required: {len(scene.required):,}", **ring))
    if lines := scene.required_roads:
        for color, width in (REQUIRED_COLOR, 9), ("white", 6):  # an outline, unlike any shade of risk
            axes.add_collection(LineCollection(lines, colors=color, lw=width, capstyle="round", zorder=2.4))
        key.append(Patch(fc="white", ec=REQUIRED_COLOR, lw=1.5, label=f"required road: {len(lines):,}"))
    return key


def _write_remark(axes: Axes, scene: Scene) -> None:
    remark = textwrap.fill(scene.remark, 50)
    place: dict[str, Any] = {"xy": (1, 0), "xytext": (0, -8), "ha": "right", "va": "top"}
    if scene.targets:  # their color bar is there
        remark, place = textwrap.fill(scene.remark, 36), {"xy": (1, 0), "xytext": (12, 0), "va": "bottom"}
    axes.annotate(remark, xycoords="axes fraction", textcoords="offset points", color="#555555", **place)
