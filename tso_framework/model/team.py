"""From a job's robots and settings to a checked trip for each robot."""

from __future__ import annotations

import math
import warnings
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from tso_framework.errors import InputError, TsoWarning
from tso_framework.model import checks, fields
from tso_framework.model.budgets import SLACK
from tso_framework.model.clock import Clock
from tso_framework.model.ground.travel import OpenGround
from tso_framework.model.items import Items
from tso_framework.model.lengths import NOT_A_DISTANCE
from tso_framework.model.network import Network
from tso_framework.model.quantities import InMetres, time_of_day
from tso_framework.model.robot import Robot
from tso_framework.model.travel import EdgeTravel, FreeTravel, Travel
from tso_framework.model.trip import Trip
from tso_framework.model.values import Bools, is_missing, read_only, whole_number
from tso_framework.model.windows import read_windows

MAX_ROBOTS = 1_000
NO_CLOCK = "the clock runs only with a speed, a max_duration or a half_life"


def make_team(robots: Any, start: Hashable, end: Any, shared: Mapping[str, Any]) -> tuple[Robot, ...]:
    """A number of equal robots with the ``shared`` settings, or a list of robots that have their own."""
    if isinstance(robots, str) or not isinstance(robots, Iterable):
        if start is None:
            raise InputError("give a start, or a list of robots that have their own")
        robot = Robot(start, end, **shared)
        return (robot,) * whole_number(robots, "the number of robots", 1, MAX_ROBOTS)
    team = tuple(robots)
    if any(value is not None for value in (start, end, *shared.values())):
        raise InputError(f"with a list of robots, set start, end, {', '.join(shared)} on each Robot")
    if not all(isinstance(robot, Robot) for robot in team):
        raise InputError("robots must be a number, or a list of Robot")
    whole_number(len(team), "the number of robots", 1, MAX_ROBOTS)
    return team


def changed_team(team: tuple[Robot, ...], words: Mapping[str, Any]) -> tuple[Robot, ...]:
    """A team with other values for some of ``robots``, ``start``, ``end`` and the limits."""
    changes = dict(words)
    robots = changes.pop("robots", team)
    is_count = isinstance(robots, str) or not isinstance(robots, Iterable)
    if is_count and changes.get("start") is not None:
        stated = {name: changes.get(name) for name in fields.FOR_ALL}
        for name, field in fields.FOR_ALL.items():
            if name not in changes and any(getattr(robot, name) != field.default for robot in team):
                message = f"robots and start state a new team, so its {name} is lifted; give it to keep it"
                warnings.warn(message, TsoWarning, stacklevel=3)
        return make_team(robots, changes["start"], changes.get("end"), stated)
    if not is_count:
        team = make_team(robots, None, None, {})
    elif (count := whole_number(robots, "the number of robots", 1, MAX_ROBOTS)) != len(team):
        if len(set(team)) > 1:
            raise InputError(
                "the robots differ, so a number does not say which to keep; give a list of Robot"
            )
        team = team[:1] * count
    if "robots" in words and not is_count:
        changes = {name: value for name, value in changes.items() if value is not None}
    if changes.get("start", ...) is None:
        del changes["start"]
    return tuple(changed_robot(robot, changes) for robot in team) if changes else team


def changed_robot(robot: Robot, changes: Mapping[str, Any]) -> Robot:
    """A robot that comes back to its start still does so when the start moves."""
    home: dict[str, Any] = {"end": None} if robot.end == robot.start else {}
    return attrs.evolve(robot, **(home | dict(changes)))


def in_own_unit(value: Any, what: str, network: Network, per_length: bool = False) -> Any:
    """A length, a speed or a rate that came with a unit, in the unit of the network's lengths."""
    if not isinstance(value, InMetres):
        return value
    unit = network.scale.unit
    if network.attributes.get("length_unit") == NOT_A_DISTANCE:
        raise InputError(
            f"{what} has a unit, but the network's lengths are not distances; give a bare number"
        )
    if unit is None or (network.scale.guessed and unit.metres < 1 and not per_length):
        warnings.warn(  # a wrong guess must not widen a range
            f"{what} has a unit, but the network's lengths have none, so they are taken as metres; "
            "if they are not, give a bare number in their unit",
            TsoWarning,
            stacklevel=3,
        )
        return float(value)
    return value * unit.metres if per_length else value / unit.metres


def with_own_units(robot: Robot, network: Network) -> Robot:
    """A robot whose range and speed are bare numbers."""
    stated = {name: value for name in fields.ROBOT if isinstance(value := getattr(robot, name), InMetres)}
    converted = {name: in_own_unit(value, name, network) for name, value in stated.items()}
    return attrs.evolve(robot, **converted) if converted else robot


def make_trips(
    network: Network, team: tuple[Robot, ...], items: Items, settings: Mapping[str, Any], required: Bools
) -> tuple[Trip, ...]:
    """One trip for each robot. ``required`` marks the nodes that must be served."""
    columns = dict.fromkeys(robot.survival_column for robot in team)
    kind = EdgeTravel if not network.free_travel else FreeTravel if network.clearance is None else OpenGround
    by_column = {column: kind(network, column, settings["risk_per_distance"]) for column in columns}
    travels = {robot: by_column[robot.survival_column] for robot in team}
    clocks = _clocks(network, travels, settings, required | (items.kind == "nodes"))
    trips = {
        robot: Trip(robot, travel, items, settings["revisit"], settings["deliver"], clocks.get(robot))
        for robot, travel in travels.items()
    }
    for robot, travel in travels.items():
        if robot.min_survival and not travel.has_risk:
            raise InputError(
                "a minimum survival is set, but nothing is risky: give the edges or sites a survival, "
                "or give a risk per distance or hazards"
            )
        if (robot.max_length is not None or robot.speed) and not network.has_lengths:
            edge = network.edges.label(int(np.isnan(network.lengths).argmax()))
            setting = "a speed" if robot.max_length is None else "a maximum length"
            raise InputError(f"{setting} is set, but {edge} has no length, and no coordinates give one")
    _check_lengths(network, team, settings["risk_per_distance"])
    return tuple(trips[robot] for robot in team)


def _clocks(
    network: Network, travels: Mapping[Robot, Travel], settings: Mapping[str, Any], stops: Bools
) -> dict[Robot, Clock]:
    """Each robot's clock; none if the job has no clock."""
    half_life, start = settings["half_life"], settings["start_time"]
    if half_life is None and all(robot.speed is None and robot.max_duration is None for robot in travels):
        if start is not None or any(robot.start_delay for robot in travels):
            raise InputError(f"a {'start_delay' if start is None else 'start_time'} is set, but {NO_CLOCK}")
        _warn_of_unused(network, network.nodes, NO_CLOCK)
        return {}
    start_time = None if start is None else time_of_day(start, "start_time")
    windows = read_windows(network.nodes, start_time)
    _warn_of_unused(network, network.edges, "only sites have service times and windows")
    for travel in {travel for robot, travel in travels.items() if robot.speed is None}:
        travel.require_times()
    return {
        robot: Clock(
            travel=travel,
            speed=robot.speed,
            begins=robot.start_delay,
            deadline=math.inf if robot.max_duration is None else robot.max_duration * (1 + SLACK),
            half_life=half_life,
            stops=read_only(stops),
            start_time=start_time,
            **windows._asdict(),
        )
        for robot, travel in travels.items()
    }


def _warn_of_unused(network: Network, items: Items, reason: str) -> None:
    """A network that was read from files has an account of its own for this."""
    for name in () if "notes" in network.attributes else fields.SITE_TIMES:
        if any(name in data and not is_missing(data[name]) for data in items.data):
            warnings.warn(f"the {items.kind}' {name!r} is not used: {reason}", TsoWarning, stacklevel=5)


def _check_lengths(network: Network, team: tuple[Robot, ...], rate: float | None) -> None:
    """Refuse what would be unsafe, and warn of what is doubtful."""
    ranges = {robot.max_length for robot in team if robot.max_length is not None}
    ranges |= {robot.speed * robot.max_duration for robot in team if robot.speed and robot.max_duration}
    doubts = [doubt for limit in sorted(ranges)[-1:] for doubt in checks.doubts_about_range(network, limit)]
    counts_lengths = ranges or rate or any(robot.speed for robot in team)
    if counts_lengths:
        checks.refuse_unsafe_lengths(network, sorted(ranges))
        doubts += checks.doubts_about_lengths(network)
    if "notes" not in network.attributes:  # otherwise it was read, and these were said with their rows
        doubts += checks.doubts_about_direction(network)
        if counts_lengths:
            doubts += checks.doubts_about_blanks(network)
            if network.coordinates and network.coordinates.remark:
                doubts.append(network.coordinates.remark)
    for doubt in doubts:
        warnings.warn(doubt, TsoWarning, stacklevel=4)
