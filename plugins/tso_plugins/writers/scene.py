"""What the picture and the report both show: the network, its risk, and the routes."""

from __future__ import annotations

from typing import NamedTuple

import attrs
import numpy as np
import shapely
from numpy.typing import NDArray

import tso_framework as tso
from tso_plugins.writers.colors import HAZARD_COLOR, NO_GO_COLOR, route_color, top_of_scale
from tso_plugins.writers.hazards import HazardImage, hazard_image
from tso_plugins.writers.layout import is_to_scale, north_of, on_page, page_unit, rate_stretch
from tso_plugins.writers.names import given_name, robot_names, short_name, success
from tso_plugins.writers.shapes import Points, Shapes, polygons_of, street_edges
from tso_plugins.writers.targets import Footprint, amid_lookouts, footprints, target_places
from tso_plugins.writers.visits import Visit, notable_stops, team_visits
from tso_plugins.writers.zones import placed_areas

DENSE = 6  # roads per node, above which only the nearest few of each node are drawn
NEAREST = 4
FEW = 40  # nodes, up to which each is named


class Shading(NamedTuple):
    """A chance of loss for each road or, in free travel, each site; NaN where the way is closed."""

    losses: NDArray[np.float64]
    meaning: str

    @property
    def top(self) -> float:
        return top_of_scale(self.losses)


class DrawnRoute(NamedTuple):
    """A route, ready to draw. ``stops`` are the nodes that are numbered on it, from 1."""

    name: str
    color: str
    points: Points
    footprint: Footprint | None
    stops: list[int]


class DrawnZone(NamedTuple):
    """A hazard or no-go area. ``opacity`` grows with the rate of loss, which ``danger`` puts in words."""

    shape: shapely.MultiPolygon
    name: str
    danger: str
    no_go: bool
    opacity: float

    @property
    def color(self) -> str:
        return NO_GO_COLOR if self.no_go else HAZARD_COLOR

    @property
    def ink(self) -> str:
        """The color of its name."""
        return NO_GO_COLOR if self.no_go else "#8a4b00"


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
    names
        By node, the names worth writing, the most needed first.
    required, required_roads
        By node, the chance that a required site is served; and the lines of the required roads.
    unit, north
        The unit of the positions, and north in degrees clockwise from the top; None where not known.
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
    zones: list[DrawnZone]
    names: dict[int, str]
    required: dict[int, float]
    required_roads: list[Points]
    network: tso.Network
    unit: str | None
    north: float | None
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
        stops, sizes, duties = (
            notable_stops(problem, team_visits(plan, problem)),
            _sizes(problem),
            problem.duties,
        )
        required = np.flatnonzero(duties.nodes).tolist()
        chances = duties.chances(problem.trips, tracks).tolist() if required else []
        return cls(
            xy=shapes.nodes(),
            streets=streets,
            roads=shapes.roads(edges),
            shading=_site_shading(problem) if network.free_travel else _road_shading(problem, edges),
            sizes=sizes,
            routes=[
                DrawnRoute(
                    name,
                    route_color(robot),
                    shapes.route(plan.routes[robot], tracks[robot]).points,
                    seen.get(robot),
                    [visit.node for visit in stops[robot][1:] if not visit.is_last],
                )
                for robot, name in enumerate(robot_names(plan))
            ],
            zones=_zones(shapes),
            names=_names(network, stops, required, sizes),
            required=dict(zip(required, chances, strict=False)),
            required_roads=shapes.roads(street_edges(network)[duties.streets]),
            network=network,
            unit=page_unit(network),
            north=north_of(shapes),
            targets=targets,
            thinned=thinned,
            remark=" ".join(filter(None, remarks)),
        )

    @property
    def is_to_scale(self) -> bool:
        return is_to_scale(self.network)

    @property
    def shades_sites(self) -> bool:
        """In free travel, unless zones or a raster show where the risk really lies."""
        return self.network.free_travel and not (self.zones or self.network.hazard_grids)

    def hazards(self, low: Points, high: Points) -> HazardImage | None:
        """The rasters of loss rates between two corners."""
        return hazard_image(self.network, low, high) if self.is_to_scale else None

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
        margin = 0.06 * (high - low).max() or 1.0
        return low - margin, high + margin

    def share_in_view(self) -> float:
        """The share of the nodes that `view` shows. The fewer are shown, the bolder they can be drawn."""
        low, high = self.view()
        return float(((low <= self.xy) & (self.xy <= high)).all(axis=1).mean())


def _zones(shapes: Shapes) -> list[DrawnZone]:
    """The safest first. A national layer is cut down to the network's surroundings."""
    nodes, (length, stretch) = shapes.nodes(), rate_stretch(shapes.network)
    beyond = 5 * np.ptp(nodes, axis=0).max() or 1000.0
    window = shapely.box(*nodes.min(axis=0) - beyond, *nodes.max(axis=0) + beyond)
    near = [(area, parts) for area in placed_areas(shapes) if (parts := polygons_of(area.shape & window))]
    worst = max((area.loss_rate for area, _ in near if not area.no_go), default=1.0)
    return [
        DrawnZone(
            shapely.orient_polygons(shapely.MultiPolygon(parts)),
            area.name,
            "no-go" if area.no_go else f"{100 * area.loss(length):.3g}% loss per {stretch}",
            area.no_go,
            0.16 if area.no_go else 0.08 + 0.24 * area.loss_rate / worst,
        )
        for area, parts in sorted(near, key=lambda pair: (pair[0].no_go, pair[0].loss_rate))
    ]


def _names(
    network: tso.Network, stops: list[list[Visit]], required: list[int], sizes: NDArray[np.float64]
) -> dict[int, str]:
    """In a large network, a bare number is not worth its room unless the site is required."""
    nodes = network.nodes
    ends = [visits[at].node for visits in stops for at in (0, -1)]
    ranked = [*ends, *required, *(visit.node for visits in stops for visit in visits)]
    ranked += np.argsort(-sizes, kind="stable").tolist()
    needed, served = set(required), {visit.node for visits in stops for visit in visits}

    def is_worth_it(node: int) -> bool:
        is_word = isinstance(id_ := nodes.ids[node], str) and any(map(str.isalpha, id_))
        is_place = is_word and (node in served or (sizes[node] > 0 and network.free_travel))
        return len(nodes) <= FEW or node in needed or is_place or bool(given_name(nodes, node))

    return {node: short_name(nodes, node) for node in dict.fromkeys(ranked) if is_worth_it(node)}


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
            stretch = f"{unit:g} {network.unit}" if network.unit else f"length of {unit:g}"
            risk, meaning = rates, f"Chance of loss per {stretch}"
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
