"""MAVLink's commands for a flight, chosen so that both ArduPilot and PX4 execute them as meant."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from tso_plugins.writers.missions.flight import Flight

WAYPOINT, LOITER_TIME, LAND, TAKEOFF, DELAY, CHANGE_SPEED = 16, 19, 21, 22, 93, 178  # MAV_CMD_...
ABOVE_SEA, NO_PLACE, ABOVE_HOME = 0, 2, 3  # MAV_FRAME_GLOBAL, _MISSION and _GLOBAL_RELATIVE_ALT
GROUND_SPEED = 1  # SPEED_TYPE_GROUNDSPEED
ANY_YAW = math.nan  # the vehicle chooses; 0 would be north
LONGEST_HOLD = 32_767  # seconds: an ArduPilot rover reads more as none


class Item(NamedTuple):
    """One command of a mission, with its first four parameters."""

    command: int
    parameters: tuple[float, float, float, float]
    frame: int = NO_PLACE  # PX4 refuses a command without a place in any other frame
    lat: float = 0.0
    lon: float = 0.0
    altitude: float = 0.0


def copter_items(flight: Flight, delay: float, frame: int, radius: float) -> list[Item]:
    """Take off, fly and land. A return to launch would leave the route for a straight line.

    ``radius`` is how near a waypoint counts as reached, or 0 for the vehicle's own setting.
    """
    first, last = flight.waypoints[0], flight.waypoints[-1]
    if len(flight.waypoints) == 1:  # a plan needs an item, and PX4 refuses one that starts with a landing
        return [_delay(1)]
    zero = flight.home if frame == ABOVE_HOME else 0.0

    def altitude(level: float) -> float:
        return math.ceil(100 * (level - zero) - 1e-6) / 100 or 0.01  # ArduPilot takes 0 for "no change"

    items = [Item(TAKEOFF, (0, 0, 0, ANY_YAW), frame, first.lat, first.lon, altitude(first.level))]
    items += _speed(first.speed)  # only now: some versions of ArduPilot forget a speed at take-off
    for point in flight.waypoints[1:]:
        place = frame, point.lat, point.lon, altitude(point.level)
        items += [Item(WAYPOINT, (hold, radius, 0, ANY_YAW), *place) for hold in _holds(point.hold)]
        items += _speed(point.speed)
    landing = Item(LAND, (0, 0, 0, ANY_YAW), frame, last.lat, last.lon, round(flight.landing - zero, 2))
    return [*([_delay(delay)] if delay else []), *items, landing]


def rover_items(flight: Flight, delay: float, radius: float) -> list[Item]:
    """Drive through every waypoint. A PX4 rover ignores a waypoint's hold, so it is told to loiter."""
    items = [_delay(delay)] if delay and len(flight.waypoints) > 1 else []
    for point in flight.waypoints:
        place = ABOVE_HOME, point.lat, point.lon, 0.0
        if point.hold:  # ArduPilot refuses NaN in this command
            items += [Item(LOITER_TIME, (hold, 0, 0, 0), *place) for hold in _holds(point.hold)]
        else:
            items.append(Item(WAYPOINT, (0, radius, 0, ANY_YAW), *place))
        items += _speed(point.speed)
    return items


def _delay(seconds: float) -> Item:
    return Item(DELAY, (round(seconds, 2) or 0.01, -1, -1, -1))


def _speed(speed: float | None) -> list[Item]:
    return [] if speed is None else [Item(CHANGE_SPEED, (GROUND_SPEED, float(f"{speed:.5g}"), -1, 0))]


def _holds(seconds: int) -> Iterator[int]:
    yield from [LONGEST_HOLD] * ((seconds - 1) // LONGEST_HOLD)
    yield (seconds - 1) % LONGEST_HOLD + 1 if seconds else 0
