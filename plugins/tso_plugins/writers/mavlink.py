"""Missions for MAVLink autopilots: QGroundControl plans and plain-text waypoint files, one for each robot."""

from __future__ import annotations

import json
import math
from abc import abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import tso_framework as tso
from tso_plugins.writers.shapes import DECIMALS, GeographicWriter, Points, on_globe

WAYPOINT, LAND, TAKEOFF = 16, 21, 22  # MAV_CMD_NAV_...
ABOVE_SEA, ABOVE_HOME = 0, 3  # MAV_FRAME_GLOBAL and MAV_FRAME_GLOBAL_RELATIVE_ALT
RELATIVE_MODE = 1  # QGroundControl's own number for altitudes above home
VEHICLES = {"copter": 2, "rover": 10}  # MAV_TYPE
AUTOPILOTS = {"generic": 0, "ardupilot": 3, "px4": 12}  # MAV_AUTOPILOT
MAX_ITEMS = 65_535  # the protocol counts them in 16 bits


class Item(NamedTuple):
    """One command of a mission. Only home's altitude is above sea level; the others are above home."""

    command: int
    lat: float
    lon: float
    altitude: float


def _height(value: Any) -> float:
    if not 0 < float(value) < math.inf:
        raise ValueError("expected a number of metres above 0")
    return float(value)


def _one_of(choices: dict[str, int]) -> Callable[[Any], str]:
    def convert(value: Any) -> str:
        if str(value).lower() not in choices:
            raise ValueError(f"expected {' or '.join(choices)}")
        return str(value).lower()

    return convert


class _MissionWriter(GeographicWriter):
    options = (
        tso.Option("altitude", _height, 30.0, "Metres above home at which a copter flies."),
        tso.Option("vehicle", _one_of(VEHICLES), "copter", "A copter takes off and lands; a rover does not."),
    )
    altitude: float
    vehicle: str

    @abstractmethod
    def text(self, home: Item, items: list[Item]) -> str:
        """The file for one robot."""

    def paths(self, problem: tso.Problem, path: Path) -> list[Path]:
        """``mission.plan`` gives ``mission-1.plan``, ``mission-2.plan`` and so on."""
        return [path.with_stem(f"{path.stem}-{robot + 1}") for robot in range(len(problem.robots))]

    def check(self, problem: tso.Problem, path: Path) -> None:
        super().check(problem, path)
        _elevations(problem)

    def write(self, plan: tso.Plan, problem: tso.Problem, path: Path) -> None:
        shapes, elevations = on_globe(problem.network), _elevations(problem)
        for file, track in zip(self.paths(problem, path), problem.tracks(plan), strict=True):
            items = self._items(shapes.route(track))
            if len(items) >= MAX_ITEMS:
                raise tso.InputError(f"{file.name} needs {len(items):,} waypoints, more than MAVLink allows")
            home = Item(WAYPOINT, items[0].lat, items[0].lon, elevations[track.nodes[0]])
            file.write_text(self.text(home, items), encoding="ascii")

    def _items(self, line: Points) -> list[Item]:
        """No return-to-launch ends the mission: that would leave the route for a straight line."""
        places = [(lat, lon) for lon, lat in line.tolist()]
        if self.vehicle == "rover":
            return [Item(WAYPOINT, *place, 0.0) for place in places]
        flight = [Item(WAYPOINT, *place, self.altitude) for place in places[1:]]
        takeoff = [Item(TAKEOFF, *places[0], self.altitude)] if flight else []
        return [*takeoff, *flight, Item(LAND, *places[-1], 0.0)]


def _elevations(problem: tso.Problem) -> list[float]:
    return problem.network.nodes.column("elevation", 0.0, low=-math.inf).tolist()


class WaypointsWriter(_MissionWriter):
    """A MAVLink waypoint file (QGC WPL 110) for each robot."""

    name = "waypoints"
    suffixes = (".waypoints",)

    def text(self, home: Item, items: list[Item]) -> str:
        lines = ["QGC WPL 110"]
        for index, item in enumerate([home, *items]):
            current, frame = (0, ABOVE_HOME) if index else (1, ABOVE_SEA)
            place = [f"{item.lat:.{DECIMALS}f}", f"{item.lon:.{DECIMALS}f}", f"{item.altitude:.2f}"]
            lines.append("\t".join(map(str, [index, current, frame, item.command, 0, 0, 0, 0, *place, 1])))
        return "\n".join(lines) + "\n"


class QgcPlanWriter(_MissionWriter):
    """A QGroundControl plan for each robot."""

    name = "qgc"
    suffixes = (".plan",)
    options = (
        *_MissionWriter.options,  # type: ignore[assignment]
        tso.Option("autopilot", _one_of(AUTOPILOTS), "generic", "The firmware: generic, ardupilot or px4."),
    )
    autopilot: str

    def text(self, home: Item, items: list[Item]) -> str:
        mission = {
            "version": 2,
            "firmwareType": AUTOPILOTS[self.autopilot],
            "vehicleType": VEHICLES[self.vehicle],
            "globalPlanAltitudeMode": RELATIVE_MODE,
            "cruiseSpeed": 15,
            "hoverSpeed": 5,
            "plannedHomePosition": [home.lat, home.lon, home.altitude],
            "items": [_simple_item(index, item) for index, item in enumerate(items, start=1)],
        }
        document = {
            "fileType": "Plan",
            "version": 1,
            "groundStation": "QGroundControl",
            "mission": mission,
            "geoFence": {"version": 2, "circles": [], "polygons": []},
            "rallyPoints": {"version": 2, "points": []},
        }
        return json.dumps(document, indent=2) + "\n"


def _simple_item(index: int, item: Item) -> dict[str, Any]:
    return {
        "type": "SimpleItem",
        "doJumpId": index,
        "command": item.command,
        "frame": ABOVE_HOME,
        "params": [0, 0, 0, None, item.lat, item.lon, item.altitude],  # no yaw: the vehicle chooses
        "autoContinue": True,
        "Altitude": item.altitude,
        "AltitudeMode": RELATIVE_MODE,
        "AMSLAltAboveTerrain": None,
    }
