"""The text of waypoint files and of QGroundControl plans. Each carries a checksum, which shows any edit."""

from __future__ import annotations

import json
import math
import re
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

from tso_plugins.writers.missions.commands import (
    ABOVE_HOME,
    ABOVE_SEA,
    CHANGE_SPEED,
    NO_PLACE,
    WAYPOINT,
    Item,
)
from tso_plugins.writers.missions.fence import Border
from tso_plugins.writers.shapes import DECIMALS

VEHICLES = {"copter": 2, "rover": 10}  # MAV_TYPE
AUTOPILOTS = {"generic": 0, "ardupilot": 3, "px4": 12}  # MAV_AUTOPILOT
ALTITUDE_MODES = {ABOVE_HOME: 1, ABOVE_SEA: 2}  # QGroundControl's own numbers
BLANK = "0" * 10
# A waypoint file has no room for a remark: QGroundControl refuses comments. So there the checksum is
# a fraction of a millimetre in home's acceptance radius, which nothing reads.
CHECKSUM = re.compile(r'(?:"tsoChecksum": "|\n0\t1\t0\t16\t0\t0\.0000)(\d{10})')


class Mission(NamedTuple):
    """What one robot is given. ``home`` is latitude, longitude and elevation; the fence is in degrees."""

    home: tuple[float, float, float]
    items: list[Item]
    fence: Sequence[Border]


def is_as_written(text: str) -> bool:
    """Whether a file's text is that of one of these functions, letter for letter."""
    found = CHECKSUM.search(text)
    return bool(found and text == _with_checksum(text[: found.start(1)] + BLANK + text[found.end(1) :]))


def _with_checksum(text: str) -> str:
    return CHECKSUM.sub(lambda found: f"{found[0][:-10]}{zlib.crc32(text.encode()):010}", text, count=1)


def waypoints_text(mission: Mission) -> str:
    """QGC WPL 110, with home in row 0. Mission Planner reads only this spelling of NaN."""
    lines = ["QGC WPL 110"]
    for index, item in enumerate([Item(WAYPOINT, (0, 0, 0, 0), ABOVE_SEA, *mission.home), *mission.items]):
        parameters = ["NaN" if math.isnan(value) else f"{value:.10g}" for value in item.parameters]
        if not index:
            parameters[1] = f"0.0000{BLANK}"
        place = [f"{item.lat:.{DECIMALS}f}", f"{item.lon:.{DECIMALS}f}", f"{item.altitude:.2f}"]
        lines.append(
            "\t".join(map(str, [index, int(not index), item.frame, item.command, *parameters, *place, 1]))
        )
    return _with_checksum("\n".join(lines) + "\n")


def plan_text(mission: Mission, vehicle: str, autopilot: str) -> str:
    """A QGroundControl plan. Its two speeds serve only the ground station's estimate of the flight time."""
    speeds = [item.parameters[1] for item in mission.items if item.command == CHANGE_SPEED]
    frame = next((item.frame for item in mission.items if item.frame != NO_PLACE), ABOVE_HOME)
    polygons = [
        {"version": 1, "inclusion": border.inclusion, "polygon": border.corners[:, ::-1].tolist()}
        for border in mission.fence
    ]
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "QGroundControl",
        "mission": {
            "version": 2,
            "tsoChecksum": BLANK,
            "firmwareType": AUTOPILOTS[autopilot],
            "vehicleType": VEHICLES[vehicle],
            "globalPlanAltitudeMode": ALTITUDE_MODES[frame],
            "cruiseSpeed": speeds[0] if speeds else 15,
            "hoverSpeed": speeds[0] if speeds else 5,
            "plannedHomePosition": mission.home,
            "items": [_simple_item(index, item) for index, item in enumerate(mission.items, start=1)],
        },
        "geoFence": {"version": 2, "circles": [], "polygons": polygons},
        "rallyPoints": {"version": 2, "points": []},
    }
    return _with_checksum(json.dumps(document, indent=2, allow_nan=False) + "\n")


def _simple_item(index: int, item: Item) -> dict[str, Any]:
    parameters = [None if math.isnan(value) else value for value in item.parameters]
    entry = {
        "type": "SimpleItem",
        "doJumpId": index,
        "command": item.command,
        "frame": item.frame,
        "params": [*parameters, item.lat, item.lon, item.altitude],
        "autoContinue": True,
    }
    if item.frame == NO_PLACE:
        return entry
    mode = ALTITUDE_MODES[item.frame]
    return entry | {"Altitude": item.altitude, "AltitudeMode": mode, "AMSLAltAboveTerrain": None}
