"""Missions for MAVLink autopilots: QGroundControl plans and plain-text waypoint files, one for each robot."""

from __future__ import annotations

import json
import math
import re
import stat
import warnings
from abc import abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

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

    @abstractmethod
    def parse(self, text: str) -> tuple[Item, list[Item], dict[str, Any]]:
        """From such a file: home, the commands, and the options that the commands do not show."""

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
            if self._is_as_exported(file):
                stale.append(file)
            else:
                warnings.warn(
                    f"{file} is no part of this plan, so do not fly it with the others; it is not deleted, "
                    "since it is protected or is not as an export left it",
                    tso.TsoWarning,
                    stacklevel=1,
                )
        return stale

    def _is_as_exported(self, file: Path) -> bool:
        """Whether exporting the line that a file holds would give that file, letter for letter."""
        try:
            if file.is_symlink() or not file.is_file() or not file.stat().st_mode & stat.S_IWUSR:
                return False
            home, items, options = self.parse(text := file.read_text(encoding="ascii"))
            flies = items[-1].command == LAND
            writer = type(self)(
                vehicle="copter" if flies else "rover", altitude=items[0].altitude or None, **options
            )
            line = items[:-1] if flies and len(items) > 1 else items
            again = writer._items(np.array([(item.lon, item.lat) for item in line]))
            return text == writer.text(Item(WAYPOINT, again[0].lat, again[0].lon, home.altitude), again)
        except (OSError, ValueError, LookupError, TypeError, RecursionError):
            return False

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

    def parse(self, text: str) -> tuple[Item, list[Item], dict[str, Any]]:
        rows = [line.split("\t") for line in text.splitlines()[1:]]
        home, *items = (Item(int(row[3]), *map(float, row[8:11])) for row in rows)
        return home, items, {}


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

    def parse(self, text: str) -> tuple[Item, list[Item], dict[str, Any]]:
        mission = json.loads(text)["mission"]
        items = [Item(item["command"], *item["params"][4:]) for item in mission["items"]]
        autopilot = {number: name for name, number in AUTOPILOTS.items()}[mission["firmwareType"]]
        return Item(WAYPOINT, *mission["plannedHomePosition"]), items, {"autopilot": autopilot}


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
