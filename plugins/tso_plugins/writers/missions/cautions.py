"""What an operator must know before flying a team's missions. Each function returns messages."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
import shapely

import tso_framework as tso
from tso_plugins.writers.missions.flight import Flight, FlightPlanner
from tso_plugins.writers.missions.ground import Ground, RasterGround, SiteGround
from tso_plugins.writers.names import listed, place_text, short_name
from tso_plugins.writers.shapes import LocalMetres, points_along, travelled
from tso_plugins.writers.visits import Visit

APART, ABOVE = 10.0, 5.0  # metres: routes meet where they are nearer than this, sideways and vertically
SAME_GROUND = 30.0  # metres by which a node's elevation may differ from the raster's without a remark
CLIMB, DESCENT = 2.5, 1.5  # metres per second: ArduCopter's defaults
GRAZING = 2.0  # metres from a no-go area: less than the usual error of a satellite fix
MOST_SAMPLES = 200_000


def robots_text(robots: Sequence[int]) -> str:
    """Such as ``robots 1 and 3``, from positions in the team."""
    return f"robot{'s' * (len(robots) > 1)} {listed([str(robot + 1) for robot in robots], 6)}"


def above_ceiling(flights: Sequence[Flight], ceiling: float) -> Iterator[str]:
    """One message for all the flights that are too high above the ground."""
    if high := [robot for robot, flight in enumerate(flights) if flight.peak.height > ceiling + 0.005]:
        peak = max(flight.peak for flight in flights)
        yield (
            f"{robots_text(high)} would fly above the ceiling of {ceiling:g} m: up to {peak.height:,.0f} m "
            f"over the ground, at {place_text(peak.lon, peak.lat)}"
        )


def grazes(flights: Sequence[Flight], planner: FlightPlanner) -> Iterator[str]:
    """One message for all the routes that run right along a no-go area."""
    closed = shapely.STRtree([area.shape for area in planner.areas if area.no_go])
    lines = {
        robot: shapely.LineString(planner.plane.of(flight.degrees))
        for robot, flight in enumerate(flights)
        if len(flight.waypoints) > 1
    }
    if near := [robot for robot, line in lines.items() if len(closed.query(line, "dwithin", GRAZING))]:
        yield (
            f"{robots_text(near)} would come within {GRAZING:g} m of a no-go area, and may drift into it or "
            "set off its geofence; between free sites, --avoid --clearance 20m keeps further off"
        )


def meetings(flights: Sequence[Flight], plane: LocalMetres) -> Iterator[str]:
    """One message for all the routes that meet at one height, at any time. Take-off and landing aside."""
    from scipy.spatial import KDTree

    lines = {
        robot: np.c_[plane.of(flight.degrees), [point.level * APART / ABOVE for point in flight.waypoints]]
        for robot, flight in enumerate(flights)
        if len(flight.waypoints) > 1
    }
    if len(lines) < 2:
        return
    spacing = max(APART / 4, sum(travelled(line)[-1] for line in lines.values()) / MOST_SAMPLES)
    samples = {
        robot: points_along(line, np.arange(0, travelled(line)[-1] + spacing, spacing))
        for robot, line in lines.items()
    }
    trees = {robot: KDTree(points) for robot, points in samples.items()}
    met: dict[int, np.ndarray] = {}
    for robot, points in samples.items():
        for other in sorted(trees.keys() - {robot}, key=met.__contains__):
            gaps = trees[other].query(points, distance_upper_bound=max(APART - 0.01, spacing))[0]
            if len(near := points[np.isfinite(gaps)]):
                met[robot] = near[np.hypot(*(near - points[0])[:, :2].T).argmax()]
                break
    if met:
        place = place_text(*plane.degrees(next(iter(met.values()))[None, :2])[0])
        yield f"the routes of {robots_text(list(met))} meet at one height, as at {place}"


def lateness(problem: tso.Problem, flights: Sequence[Flight]) -> Iterator[str]:
    """A plan allows no time for climbing and descending. One message for all the limits that this breaks."""
    late: dict[int, str] = {}
    for robot, (trip, flight) in enumerate(zip(problem.trips, flights, strict=True)):
        if (clock := trip.clock) is None or len(flight.waypoints) == 1:
            continue
        arrivals, over = _flown_times(flight, clock.begins)
        if over > clock.deadline:
            late[robot] = f"land {over - clock.deadline:,.0f} s after its duration limit"
        for (*_, visit), arrival in zip(flight.waypoints, arrivals, strict=True):
            if visit and visit.works and arrival > clock.latest[visit.node]:
                site = short_name(problem.network.nodes, visit.node)
                late.setdefault(robot, f"reach {site} {arrival - clock.latest[visit.node]:,.0f} s too late")
    if late:
        first, *others = late
        yield (
            f"the plan allows no time for climbing and descending; at {CLIMB:g} m/s up and {DESCENT:g} m/s "
            f"down, robot {first + 1} would {late[first]}"
            f"{f', and {robots_text(others)} would be late too' if others else ''}; plan with a margin"
        )


def _flown_times(flight: Flight, begins: float) -> tuple[list[float], float]:
    """When a copter gets to each waypoint, and when it has landed."""
    across = np.diff(travelled(LocalMetres.around(flight.degrees).of(flight.degrees)), prepend=0.0)
    arrivals, now, level, speed = [], begins, flight.home, math.inf
    for point, metres in zip(flight.waypoints, across.tolist(), strict=True):
        now += max(metres / speed, (point.level - level) / CLIMB, (level - point.level) / DESCENT)
        arrivals.append(now)
        now, level, speed = now + point.hold, point.level, point.speed or speed
    return arrivals, now + (level - flight.landing) / DESCENT


def ground_doubts(ground: Ground, team: Sequence[Sequence[Visit]], nodes: tso.Items) -> Iterator[str]:
    """Where the ground under the routes is not known, or known twice over."""
    flown = sorted({visit.node for visits in team if len(visits) > 1 for visit in visits})
    stated = ground.elevations[flown]
    if isinstance(ground, RasterGround) and flown:
        gaps = np.nan_to_num(abs(stated - ground.raster.sample(ground.degrees[flown])[0]))
        if names := [short_name(nodes, flown[node]) for node in np.flatnonzero(gaps > SAME_GROUND)]:
            yield (
                f"the elevation of {listed(names)} differs from the raster's by up to {gaps.max():,.0f} m; "
                "the aircraft clear both, but check that both are metres above the sea"
            )
    elif isinstance(ground, SiteGround) and np.isnan(stated).any():
        names = [short_name(nodes, flown[node]) for node in np.flatnonzero(np.isnan(stated))]
        yield (
            f"there is no elevation for {listed(names)}, so the mission may not clear the ground there: "
            "it keeps the level of the nodes before and after"
        )
