"""Missions for MAVLink autopilots: QGroundControl plans and plain-text waypoint files, one for each robot."""

from __future__ import annotations

import logging
import math
import re
import stat
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import shapely

import tso_framework as tso
from tso_plugins.writers.missions import cautions
from tso_plugins.writers.missions.cautions import robots_text
from tso_plugins.writers.missions.commands import ABOVE_HOME, ABOVE_SEA, copter_items, rover_items
from tso_plugins.writers.missions.elevations import unsure_columns
from tso_plugins.writers.missions.fence import MAX_CORNERS, Border, fence_around
from tso_plugins.writers.missions.flight import Flight, FlightPlanner
from tso_plugins.writers.missions.formats import (
    AUTOPILOTS,
    VEHICLES,
    Mission,
    is_as_written,
    plan_text,
    waypoints_text,
)
from tso_plugins.writers.missions.ground import Ground, RasterGround, ground_of
from tso_plugins.writers.names import warn
from tso_plugins.writers.shapes import GeographicWriter, LocalMetres, Points, Shapes, on_globe
from tso_plugins.writers.visits import Visit, team_visits
from tso_plugins.writers.zones import areas_in_plane

MAX_ITEMS = 65_535  # the protocol counts them in 16 bits
ROOM = {"generic": 500, "px4": 500, "ardupilot": 650}  # items that a usual board holds
DISARMS_AFTER = 5.0  # seconds on the ground: half of the usual setting, since arming comes earlier
HEIGHT_TOLERANCE = 5.0  # metres of unevenness that get no waypoint of their own


def _metres(least: float, inclusive: bool = True) -> Callable[[Any], float]:
    def convert(value: Any) -> float:
        metres = float(value.removesuffix("m") if isinstance(value, str) else value)
        if not (math.isfinite(metres) and (metres > least or (inclusive and metres == least))):
            raise ValueError(f"expected a number of metres {'from' if inclusive else 'above'} {least:g}")
        return metres

    return convert


def _one_of(choices: dict[str, int]) -> Callable[[Any], str]:
    def convert(value: Any) -> str:
        if str(value).lower() not in choices:
            raise ValueError(f"expected {' or '.join(choices)}")
        return str(value).lower()

    return convert


class _MissionWriter(GeographicWriter):
    options: ClassVar[Sequence[tso.Option]] = (
        tso.Option("altitude", _metres(0, False), 30.0, "Metres above the ground at which a copter flies."),
        tso.Option("vehicle", _one_of(VEHICLES), "copter", "A copter takes off and lands; a rover does not."),
        tso.Option("elevation", str, "sites", "The ground: a GeoTIFF's path, a column, sites or none."),
        tso.Option("no_data", _metres(-1000), None, "The elevation to assume where that raster has none."),
        tso.Option("ceiling", _metres(0, False), 120.0, "Warn above this many metres over the ground."),
        tso.Option("stagger", _metres(0), 0.0, "Metres by which each copter flies above the one before."),
        tso.Option("tolerance", _metres(0), 1.0, "Metres by which a line may move to save waypoints."),
    )
    altitude: float
    vehicle: str
    elevation: str
    no_data: float | None
    ceiling: float
    stagger: float
    tolerance: float
    autopilot = "generic"

    @abstractmethod
    def text(self, mission: Mission) -> str:
        """The file for one robot."""

    @abstractmethod
    def fences(self, flights: Sequence[Flight], planner: FlightPlanner) -> list[list[Border]]:
        """Each robot's geofence, in degrees. Warns of what it leaves out."""

    def paths(self, problem: tso.Problem, path: Path) -> list[Path]:
        """``mission.plan`` gives ``mission-1.plan``, ``mission-2.plan`` and so on."""
        return [path.with_stem(f"{path.stem}-{robot + 1}") for robot in range(len(problem.robots))]

    def stale_paths(self, problem: tso.Problem, path: Path) -> list[Path]:
        """The missions of robots that this team does not have. One that may be somebody's work stays."""
        numbered = re.compile(rf"{re.escape(path.stem)}-([1-9][0-9]*){re.escape(path.suffix)}")
        stale = []
        for file in sorted(path.parent.iterdir()):
            if not (match := numbered.fullmatch(file.name)) or int(match[1]) <= len(problem.robots):
                continue
            if _is_as_exported(file):
                stale.append(file)
            else:
                warn(
                    f"{file} is no part of this plan, so do not fly it with the others; it is not deleted, "
                    "since it is protected or is not as an export left it"
                )
        return stale

    def check(self, problem: tso.Problem, path: Path) -> None:
        shapes = on_globe(problem.network)
        self._ground(problem, shapes, shapes.nodes()[[trip.start for trip in problem.trips]])

    def write(self, plan: tso.Plan, problem: tso.Problem, path: Path) -> None:
        shapes, team = on_globe(problem.network), team_visits(plan, problem)
        lines = list(map(shapes.route, plan.routes, problem.tracks(plan)))
        flown = np.concatenate([line.points for line in lines])
        plane = LocalMetres.around(flown)
        clearance = problem.network.clearance or 0.0
        planner = FlightPlanner(
            plane=plane,
            ground=self._ground(problem, shapes, flown),
            areas=areas_in_plane(shapes, plane),
            clearance=clearance,
            tolerance=0.0 if _bends_for_a_raster(problem) else min(self.tolerance, clearance or math.inf),
            height_tolerance=min(HEIGHT_TOLERANCE, self.stagger / 5 or math.inf),
        )
        below = np.cumsum([0, *(len(visits) > 1 for visits in team)])[:-1]  # robots that stay take no room
        altitudes = (self.altitude + self.stagger * below).tolist()
        flights = list(map(planner.flight, problem.trips, lines, team, altitudes))
        missions = [
            self._mission(plan, robot, flight, planner)._replace(fence=fence)
            for robot, (flight, fence) in enumerate(zip(flights, self.fences(flights, planner), strict=True))
        ]
        for file, mission in zip(self.paths(problem, path), missions, strict=True):
            if len(mission.items) >= MAX_ITEMS:
                raise tso.InputError(
                    f"{file.name} needs {len(mission.items):,} items, more than MAVLink allows"
                )
            file.write_text(self.text(mission), encoding="ascii")
        for message in [*self._too_long(missions), *cautions.grazes(flights, planner)]:
            warn(f"{path.name}: {message}")
        if self.vehicle == "copter" and any(len(visits) > 1 for visits in team):
            for message in self._cautions(plan, problem, team, flights, planner):
                warn(f"{path.name}: {message}")
            logging.getLogger("tso").info(f"{path.name}: {self._ground_note(plan, planner.ground)}")

    def _ground(self, problem: tso.Problem, shapes: Shapes, flown: Points) -> Ground:
        if self.vehicle == "copter":
            return ground_of(problem, shapes.nodes(), flown, self.elevation, self.no_data)
        if self.elevation not in ("sites", "none") or self.stagger:
            raise tso.InputError(
                "a rover stays on the ground, so it takes no elevation raster and no stagger"
            )
        return ground_of(problem, shapes.nodes(), flown, "none", self.no_data)

    def _mission(self, plan: tso.Plan, robot: int, flight: Flight, planner: FlightPlanner) -> Mission:
        """Autopilots cut corners by up to the acceptance radius, which must not use up the clearance."""
        closed = planner.clearance and any(area.no_go for area in planner.areas)
        radius = min(max(planner.clearance / 2, 0.5), 5.0) if closed else 0
        delay = _delays(plan)[robot]
        if self.vehicle == "rover":
            items = rover_items(flight, delay, radius)
        else:
            items = copter_items(flight, delay, _frame(plan, planner.ground), radius)
        start = flight.waypoints[0]
        return Mission((start.lat, start.lon, round(flight.home, 2)), items, ())

    def _too_long(self, missions: Sequence[Mission]) -> Iterator[str]:
        room = ROOM[self.autopilot]
        if long := [robot for robot, mission in enumerate(missions) if len(mission.items) > room]:
            yield (
                f"{robots_text(long)} would get up to {max(len(one.items) for one in missions):,} items, but "
                f"PX4 usually holds {ROOM['px4']} and ArduPilot about {ROOM['ardupilot']}; a larger "
                f"{self.name}.tolerance or a shorter route needs fewer"
            )

    def _cautions(
        self,
        plan: tso.Plan,
        problem: tso.Problem,
        team: Sequence[Sequence[Visit]],
        flights: Sequence[Flight],
        planner: FlightPlanner,
    ) -> Iterator[str]:
        yield from cautions.ground_doubts(planner.ground, team, problem.network.nodes)
        is_level = self.elevation == "sites" and type(planner.ground) is Ground
        for header in unsure_columns(problem.network.nodes)[:1] if is_level else ():
            yield (
                f"the ground is taken as level; if {header!r} is its height above the sea, "
                f"say so with the option {self.name}.elevation={header!r}"
            )
        yield from cautions.above_ceiling(flights, self.ceiling)
        yield from cautions.lateness(problem, flights)
        if delayed := [robot for robot, delay in enumerate(_delays(plan)) if delay > DISARMS_AFTER]:
            yield (
                f"{robots_text(delayed)} must wait before take-off, but autopilots disarm on the ground "
                "after 10 s; switch that off (DISARM_DELAY in ArduPilot, COM_DISARM_PRFLT in PX4)"
            )
        remedy = (
            f"raise {self.name}.stagger" if self.stagger else f"--option {self.name}.stagger=10 parts them"
        )
        yield from (f"{message}; {remedy}" for message in cautions.meetings(flights, planner.plane))

    def _ground_note(self, plan: tso.Plan, ground: Ground) -> str:
        frame = "; altitudes are above the sea" if _frame(plan, ground) == ABOVE_SEA else ""
        if isinstance(ground, RasterGround):
            return f"at least {self.altitude:g} m above the ground in {self.elevation}{frame}"
        hint = f"--option {self.name}.elevation=FILE.tif follows the terrain"
        if type(ground) is Ground:
            return f"{self.altitude:g} m above home, with the ground taken as level; {hint}"
        return f"at least {self.altitude:g} m above the sites; hills between them are unknown{frame}; {hint}"


def _bends_for_a_raster(problem: tso.Problem) -> bool:
    """Such bends may follow the edge of a cell, which even a slight shortcut would cross."""
    return "open-ground" in problem.features and bool(problem.network.hazard_grids)


def _delays(plan: tso.Plan) -> list[float]:
    """For each robot, the seconds from starting the missions until it sets out. A re-plan starts now."""
    begins = [route.robot.start_delay if len(route.nodes) > 1 else math.nan for route in plan.routes]
    now = 0.0 if plan.history is None else np.fmin.reduce(begins)
    return np.nan_to_num(np.array(begins) - now).tolist()


def _frame(plan: tso.Plan, ground: Ground) -> int:
    """A re-plan starts wherever the aircraft is, while its home may still be where it first took off."""
    return ABOVE_SEA if plan.history is not None and ground.varies else ABOVE_HOME


def _is_as_exported(file: Path) -> bool:
    try:
        if file.is_symlink() or not file.is_file() or not file.stat().st_mode & stat.S_IWUSR:
            return False
        return is_as_written(file.read_text(encoding="ascii"))
    except (OSError, ValueError):
        return False


class WaypointsWriter(_MissionWriter):
    """A MAVLink waypoint file (QGC WPL 110) for each robot."""

    name = "waypoints"
    suffixes = (".waypoints",)

    def text(self, mission: Mission) -> str:
        return waypoints_text(mission)

    def fences(self, flights: Sequence[Flight], planner: FlightPlanner) -> list[list[Border]]:
        if any(area.no_go for area in planner.areas):
            warn("a waypoint file holds no geofence; a .plan export has the no-go areas as one")
        return [[] for _ in flights]


class QgcPlanWriter(_MissionWriter):
    """A QGroundControl plan for each robot, with the no-go areas as its geofence."""

    name = "qgc"
    suffixes = (".plan",)
    options = (
        *_MissionWriter.options,
        tso.Option("autopilot", _one_of(AUTOPILOTS), "generic", "The firmware: generic, ardupilot or px4."),
    )

    def text(self, mission: Mission) -> str:
        return plan_text(mission, self.vehicle, self.autopilot)

    def fences(self, flights: Sequence[Flight], planner: FlightPlanner) -> list[list[Border]]:
        plane = planner.plane
        closed = shapely.union_all([area.shape for area in planner.areas if area.no_go])
        fences = [
            fence_around(plane.of(flight.degrees), closed) if len(flight.waypoints) > 1 else ([], 0)
            for flight in flights
        ]
        if left_out := max(count for _, count in fences):
            warn(
                f"a geofence holds about {MAX_CORNERS} corners, so it leaves out up to {left_out:,} of the "
                "no-go areas: those farthest from its route"
            )
        corners = [sum(len(border.corners) for border in borders) for borders, _ in fences]
        if full := [robot for robot, count in enumerate(corners) if count > MAX_CORNERS]:
            warn(
                f"the geofence of {robots_text(full)} needs up to {max(corners):,} corners for the no-go "
                f"areas near the route, but PX4 holds {MAX_CORNERS} and ArduPilot about 70; it may be refused"
            )
        return [
            [one._replace(corners=plane.degrees(one.corners)) for one in borders] for borders, _ in fences
        ]
