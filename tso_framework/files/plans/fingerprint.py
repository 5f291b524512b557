"""Recognise a problem again, so that a saved bound is never shown for another one.

A fingerprint has named parts, such as ``team.max_length``. A field at its default has no part, so a new field
leaves the fingerprints in saved files valid. Never rename a part, or change what it holds.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from tso_framework.extend.component import Component
from tso_framework.extend.registry import registry
from tso_framework.files.plans.digests import Part, source_of
from tso_framework.model import fields
from tso_framework.model.ground.areas import Disc
from tso_framework.model.ground.travel import OpenGround
from tso_framework.model.ground.zones import AVOID, GRIDS, ZONES, from_records
from tso_framework.model.network import Network
from tso_framework.model.robot import Robot
from tso_framework.model.travel import EdgeTravel, FreeTravel
from tso_framework.problem import Problem

NamedParts = Iterator[tuple[str, Part]]

# The first release's fields, whose parts stand under these topics. Any other's part is "problem.NAME".
TOPICS = {"revisit": "team", "risk_per_distance": "network"}

ATTRIBUTES = "network.attributes"  # a part only where unknown code may read them
# Graph attributes that tell of the reading, or whose effect is in another part.
COMMENTARY = {"notes", "length_unit", "reading", ZONES, GRIDS, AVOID}

LEAST_NOISE, MOST_NOISE = 1e-13, 1e-8  # the relative error that a computed number may have
POSITION_NOISE = 2e-15  # that of a position: some ten times the last bit
EARTH_SIZE = 6.4e6  # metres


@attrs.frozen
class Fingerprint:
    """The parts of a job by name, and the relative error that their computed numbers may have."""

    parts: Mapping[str, Part]
    noise: float

    @classmethod
    def of(cls, problem: Problem) -> Fingerprint:
        """All that an upper bound depends on: the moves, the team and the reward."""
        parts = [*_network(problem), *_team(problem), *_reward(problem), *_fields(problem), *_times(problem)]
        return cls(dict(parts), _noise(problem.network))

    def to_json(self) -> dict[str, Any]:
        """What a file keeps."""
        return {name: part.summary() for name, part in self.parts.items()}

    def differences(self, saved: Mapping[str, Any]) -> list[str]:
        """The names of the parts in which a file's fingerprint differs; none if it is of the same job."""
        one_sided = (self.parts.keys() ^ saved.keys()) - {ATTRIBUTES}  # its cause is another part
        shared = self.parts.keys() & saved.keys()
        return sorted(
            one_sided | {name for name in shared if not self.parts[name].matches(saved[name], self.noise)}
        )


def _network(problem: Problem) -> NamedParts:
    network = problem.network
    layout = [len(network.nodes), network.directed, network.free_travel]
    yield "network.edges", Part([*layout, network.tails, network.heads, network.street_of])
    lengths, risks = [network.lengths], []
    travels = list(dict.fromkeys(trip.travel for trip in problem.trips))
    for travel in travels:
        risks.append(travel.site_risk)
        if isinstance(travel, EdgeTravel):
            risks.append(travel.edge_risk)
    if isinstance(travel := travels[0], OpenGround):
        yield "network.ground", _ground(network)
        risks += [] if travel.added is None else [travel.added]
    elif isinstance(travel, FreeTravel):  # every type of robot has the same matrices
        risks += [] if travel.hazards is None else [travel.hazards]
        if travel.lengths is not None:
            lengths = [travel.lengths]
        elif coordinates := network.coordinates:  # some distances too, which tell how they are measured
            lengths = [coordinates.xy - coordinates.xy[0], coordinates.distance(*_neighbours(network))]
    yield "network.lengths", Part(computed=lengths)
    yield "network.risks", Part(computed=risks)
    if len(travels) > 1:
        yield "team.survival_column", Part([travels.index(trip.travel) for trip in problem.trips])


def _ground(network: Network) -> Part:
    """Where the sites, the zones and the rasters are."""
    assert network.coordinates is not None
    zones, grids = from_records(network.attributes.get(ZONES, ())), network.hazard_grids
    shapes = [shape for area, _ in zones for shape in (area[:2] if isinstance(area, Disc) else area.rings)]
    return Part(
        [network.clearance, [rate for _, rate in zones], [(grid.raster.crs, grid.outside) for grid in grids]],
        [
            np.concatenate([network.coordinates.xy.ravel(), *map(np.ravel, shapes)]),
            *(part for grid in grids for part in (np.array(grid.raster.transform), grid.raster.values)),
        ],
    )


def _team(problem: Problem) -> NamedParts:
    trips = problem.trips
    yield "team.size", Part(len(trips))
    yield "team.start", for_each_robot(trip.start for trip in trips)
    yield "team.end", for_each_robot(np.packbits(trip.ends).tobytes() for trip in trips)
    if not all(trip.earns.all() for trip in trips):
        yield "team.reached", for_each_robot(np.packbits(trip.earns).tobytes() for trip in trips)
    if any(trip.carries.any() for trip in trips):
        yield "team.carries", for_each_robot(np.packbits(trip.carries).tobytes() for trip in trips)


def _fields(problem: Problem) -> NamedParts:
    """The declared fields that are not at their defaults. A robot's text only names things."""
    for name, field in fields.ROBOT.items():
        values = [getattr(robot, name) for robot in problem.robots]
        if field.holds != "text" and any(value != field.default for value in values):
            yield f"team.{name}", for_each_robot(values)
    for name, field in fields.PROBLEM.items():
        if (value := getattr(problem, name)) != field.default:
            marks = [problem.duties.nodes, problem.duties.streets]
            yield f"{TOPICS.get(name, 'problem')}.{name}", Part(marks if field.holds == "marks" else value)
    for declared, items in ((fields.SITE, problem.network.nodes), (fields.ROAD, problem.network.edges)):
        for name, field in declared.items():  # those without a feature are in the risks, lengths and amounts
            if field.feature in problem.features:
                yield f"{items.kind}.{name}", Part([field.check(data.get(name)) for data in items.data])


def _times(problem: Problem) -> NamedParts:
    if (clock := problem.trips[0].clock) is None:
        return
    yield "nodes.times", Part(computed=[clock.service, clock.earliest, clock.latest])
    if problem.half_life is not None and any(trip.carries.any() for trip in problem.trips):
        yield "team.reached_at", Part(computed=[trip.soonest[trip.carries] for trip in problem.trips])
    if any(robot.speed is None for robot in problem.robots):
        network = problem.network
        if network.free_travel:
            times = network.matrix("travel_time")
        else:
            times = clock.travel.travel_times(network.tails, network.heads, np.arange(len(network.edges)))
        yield "edges.travel_time", Part(computed=[times])


def for_each_robot(values: Iterable[Any]) -> Part:
    """A value that all robots share stands once, so that the part does not depend on the team's size."""
    listed = list(values)
    return Part(listed[:1] if len(set(listed)) == 1 else listed)


def _reward(problem: Problem) -> NamedParts:
    if problem.increments is not None:
        yield "reward.amounts", Part(problem.items.kind, [problem.increments])
        return
    if targets := problem.targets:
        looks = [targets.looks(robot) for robot in range(len(problem.robots))]
        types = list({id(one): one for one in looks}.values())
        yield "reward.targets", Part(problem.items.kind, [targets.increments])
        yield "reward.looks", Part([[one.first, one.target] for one in types], [one.chance for one in types])
        yield "team.looks", for_each_robot([id(one) for one in types].index(id(own)) for own in looks)
        return
    position, entries = problem.trips[0].item_position, problem.collected
    bare = sorted(position(entry) for entry in entries if not isinstance(entry, Robot))
    loads = sorted(sorted(map(position, entry.reached)) for entry in entries if isinstance(entry, Robot))
    yield "reward.definition", Part([definition(problem.reward), problem.items.kind, [*bare, *loads]])
    yield ATTRIBUTES, attributes(problem.network)


def definition(component: Component) -> list[Any]:
    """What a component is, and its settings. Private attributes are left out: they may be caches."""
    if registry().is_built_in(component):
        changed = [
            option.name for option in component.options if getattr(component, option.name) != option.default
        ]
        return [component.name, {name: getattr(component, name) for name in changed}]
    settings = {
        name: definition(value) if isinstance(value, Component) else value
        for name, value in vars(component).items()
        if not name.startswith("_")
    }
    return [source_of(type(component)), settings]


def attributes(network: Network) -> Part:
    """The ids, and the attributes of nodes, edges and graph. A reader may have computed any fraction."""
    fractions: defaultdict[tuple[str, str], list[Any]] = defaultdict(list)

    def set_aside(owner: str, name: Any, value: Any) -> Any:
        if isinstance(value, float) or (isinstance(value, np.ndarray) and value.dtype.kind == "f"):
            fractions[owner, str(name)].append(value)
            return "computed"
        return value

    own = {name: value for name, value in network.attributes.items() if name not in COMMENTARY}
    tables = {"nodes": network.nodes.data, "edges": network.edges.data, "graph": [own]}
    rest = [
        {name: set_aside(owner, name, value) for name, value in row.items()}
        for owner, rows in tables.items()
        for row in rows
    ]
    columns = [
        np.hstack([np.ravel(value) for value in fractions[key]], dtype=float) for key in sorted(fractions)
    ]
    return Part([network.nodes.ids, rest], columns)


def _neighbours(network: Network) -> tuple[Any, Any]:
    """The ends of the edges; or in free travel, each site and the next."""
    sites = np.arange(len(network.nodes))
    return (sites[:-1], sites[1:]) if network.free_travel else (network.tails, network.heads)


def _noise(network: Network) -> float:
    """Lengths, and what follows from them, are differences of positions that may be far larger than they."""
    if (coordinates := network.coordinates) is None:
        return LEAST_NOISE
    steps = coordinates.distance(*_neighbours(network))
    if not (steps := steps[steps > 0]).size:
        return LEAST_NOISE
    size = max(np.nanmax(abs(coordinates.points)), EARTH_SIZE if network.attributes.get("crs") else 0.0)
    return float(np.clip(POSITION_NOISE * size / np.median(steps), LEAST_NOISE, MOST_NOISE))
