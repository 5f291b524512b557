"""What the picture and the report both show: the network, its risk, and the routes."""

from __future__ import annotations

from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

import tso_framework as tso
from tso_plugins.writers.colors import route_color
from tso_plugins.writers.layout import is_to_scale, on_page
from tso_plugins.writers.names import robot_names, success
from tso_plugins.writers.shapes import Points, Shapes, street_edges
from tso_plugins.writers.targets import Footprint, amid_lookouts, footprints, target_places

DENSE = 6  # roads per node, above which only the nearest few of each node are drawn
NEAREST = 4


class Shading(NamedTuple):
    """A chance of loss for each road or, in free travel, each site; NaN where the way is closed."""

    losses: NDArray[np.float64]
    meaning: str

    @property
    def top(self) -> float:
        """The loss that gets the strongest color. A few extremes must not leave all the rest pale."""
        losses = self.losses[self.losses > 0]
        return float(np.quantile(losses, 0.98)) if len(losses) else 0.0


class DrawnRoute(NamedTuple):
    """A route, ready to draw."""

    name: str
    color: str
    points: Points
    footprint: Footprint | None


class DrawnTargets(NamedTuple):
    """Where each target is drawn (NaN if nowhere), how it fares, and its reward as a share of the largest."""

    xy: Points
    fates: list[tso.Reach]
    sizes: NDArray[np.float64]
    meaning: str


@attrs.frozen(eq=False, kw_only=True)
class Scene:
    """A plan laid out on a page.

    Attributes
    ----------
    xy
        Each node's position.
    streets, roads
        The positions of the streets that are drawn, and their lines.
    sizes
        For each node, its first reward as a share of the largest; zeros when no marks are wanted.
    targets
        None unless the reward has targets.
    thinned
        Whether some streets are left out, because they would hide each other.
    remark
        What a reader must know so as not to misread the map; often empty.
    """

    xy: Points
    streets: NDArray[np.int64]
    roads: list[Points]
    shading: Shading
    sizes: NDArray[np.float64]
    routes: list[DrawnRoute]
    targets: DrawnTargets | None
    thinned: bool
    remark: str

    @classmethod
    def of(cls, plan: tso.Plan, problem: tso.Problem) -> Scene:
        network, tracks = problem.network, problem.tracks(plan)
        streets = _streets_to_draw(problem, tracks)
        edges = street_edges(network)[streets]
        shapes = on_page(network, edges)
        thinned = len(streets) < len(network.streets)
        mixed = len({trip.travel for trip in problem.trips}) > 1 and not network.free_travel
        targets, unplaced = _targets(plan, problem, shapes)
        seen = footprints(problem, tracks, shapes) if is_to_scale(network) else {}
        remarks = [
            "" if is_to_scale(network) else "Schematic: the nodes lack coordinates.",
            f"{len(streets):,} of {len(network.streets):,} edges are drawn." if thinned else "",
            f"Risk is that for {robot_names(plan)[0]}." if mixed else "",
            "Targets with no position are drawn amid the places that look at them." if unplaced else "",
        ]
        return cls(
            xy=shapes.nodes(),
            streets=streets,
            roads=shapes.roads(edges),
            shading=_site_shading(problem) if network.free_travel else _road_shading(problem, edges),
            sizes=_sizes(problem),
            routes=[
                DrawnRoute(
                    name, route_color(robot), shapes.route(plan.routes[robot], track).points, seen.get(robot)
                )
                for robot, (name, track) in enumerate(zip(robot_names(plan), tracks, strict=True))
            ],
            targets=targets,
            thinned=thinned,
            remark=" ".join(filter(None, remarks)),
        )

    def view(self) -> tuple[Points, Points]:
        """The corners of what to show first: all of it, unless the routes would be lost in it."""
        routes = np.concatenate([route.points for route in self.routes])
        for lines, radius in filter(None, (route.footprint for route in self.routes)):
            spots, side = np.concatenate(lines), min(radius, np.ptp(self.xy, axis=0).max() or radius)
            routes = np.concatenate([routes, spots - side, spots + side])
        everything = np.concatenate(
            [self.xy, *self.roads, routes, *([self.targets.xy] if self.targets else [])]
        )
        low, high = np.nanmin(everything, axis=0), np.nanmax(everything, axis=0)
        span = np.ptp(routes, axis=0).max()
        if len(self.xy) > 200 and 0 < span < 0.3 * (high - low).max():
            low, high = routes.min(axis=0) - 0.3 * span, routes.max(axis=0) + 0.3 * span
        margin = 0.04 * (high - low).max() or 1.0
        return low - margin, high + margin

    def share_in_view(self) -> float:
        """The share of the nodes that `view` shows. The fewer are shown, the bolder they can be drawn."""
        low, high = self.view()
        return float(((low <= self.xy) & (self.xy <= high)).all(axis=1).mean())


def _streets_to_draw(problem: tso.Problem, tracks: list[tso.Track]) -> NDArray[np.int64]:
    """All of them, unless they would hide each other: then the nearest at each node, and those taken."""
    network, edges = problem.network, street_edges(problem.network)
    if len(edges) <= DENSE * len(network.nodes):
        return np.arange(len(edges))
    tails, heads = network.tails[edges], network.heads[edges]
    farness = network.lengths[edges] if network.has_lengths else _risk(problem, edges)
    ends, streets = np.r_[tails, heads], np.tile(np.arange(len(edges)), 2)
    order = np.lexsort((farness[streets], ends))
    rank = np.arange(len(order)) - np.searchsorted(ends[order], ends[order])
    taken = [network.street_of[track.edges] for track in tracks if track.edges is not None]
    return np.unique(np.concatenate([streets[order][rank < NEAREST], *taken]))


def _risk(problem: tso.Problem, edges: NDArray[np.int64]) -> NDArray[np.float64]:
    network = problem.network
    return problem.trips[0].travel.cost(network.tails[edges], network.heads[edges], edges)[0]


def _road_shading(problem: tso.Problem, edges: NDArray[np.int64]) -> Shading:
    """Per length where that varies, since then long roads do not outshine dangerous ones."""
    network, risk = problem.network, _risk(problem, edges)
    lengths, meaning = network.lengths[edges], "Chance of loss on the road"
    measured = np.isfinite(risk) & (lengths > 0)
    if network.has_lengths and measured.any() and lengths[measured].std() > 0.25 * lengths[measured].mean():
        unit = 10 ** np.round(np.log10(np.median(lengths[measured])))
        rates = risk / np.where(lengths > 0, lengths / unit, 1.0)
        if rates[measured].std() > 0.02 * rates[measured].mean():
            metres = network.coordinates is not None and network.coordinates.geographic
            risk, meaning = rates, f"Chance of loss per {f'{unit:g} m' if metres else f'length of {unit:g}'}"
    return Shading(_loss(risk), meaning)


def _site_shading(problem: tso.Problem) -> Shading:
    risk = np.min([trip.from_start("risk") for trip in set(problem.trips)], axis=0)
    return Shading(_loss(risk), "Chance of loss on the safest way there")


def _loss(risk: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.where(np.isfinite(risk), -np.expm1(-risk), np.nan)


def _targets(plan: tso.Plan, problem: tso.Problem, shapes: Shapes) -> tuple[DrawnTargets | None, bool]:
    """The targets, and whether some have no position of their own."""
    if (targets := problem.targets) is None:
        return None, False
    xy, rewards = target_places(problem, targets, shapes), targets.increments[:, 0]
    if (unplaced := np.isnan(xy)).any():
        xy = np.where(unplaced, amid_lookouts(problem, targets, shapes), xy)
    fates, meaning = tso.explain_reach(problem, plan, "targets"), f"Chance of {success(problem, True)}"
    return DrawnTargets(xy, fates, rewards / (rewards.max() or 1.0), meaning), bool(unplaced.any())


def _sizes(problem: tso.Problem) -> NDArray[np.float64]:
    network = problem.network
    if problem.items.kind == "edges":
        return np.zeros(len(network.nodes))
    if problem.targets is not None:  # a small mark, where neither roads nor targets show the sites
        return np.full(
            len(network.nodes), 0.01 * (network.free_travel and problem.targets.targets is not network.nodes)
        )
    if problem.increments is None:
        return np.ones(len(problem.items))
    return problem.increments[:, 0] / (problem.increments[:, 0].max() or 1.0)


def headline(plan: tso.Plan) -> str:
    """The plan in one line."""
    survivors = f"{plan.expected_survivors:.2f} of {len(plan.routes)}"
    return f"Expected reward {float(f'{plan.value:.6g}'):,.12g}, expected survivors {survivors}"
