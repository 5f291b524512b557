"""From the rows of a team table to robots."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from typing import Any

from tso_framework.errors import InputError, suggest
from tso_framework.extend.reader import Row
from tso_framework.files.documents import errors_at
from tso_framework.files.geography.positions import Finder
from tso_framework.files.limits import at_most
from tso_framework.files.networks.frames import Data, is_frame, source_of
from tso_framework.files.reading import Reading
from tso_framework.files.tables.columns import ROLES, names_a_unit, squash
from tso_framework.model.fields import FOR_ALL, LIMITS, ROBOT
from tso_framework.model.lengths import NOT_A_DISTANCE
from tso_framework.model.network import Network
from tso_framework.model.robot import Robot
from tso_framework.model.team import MAX_ROBOTS
from tso_framework.model.units import METRE
from tso_framework.model.values import number

_KEYS = ROLES["team"].keys() | ROBOT.keys()


def team_rows(team: Data, reading: Reading) -> list[Row]:
    """The rows of a team table, or of a list of dictionaries."""
    if isinstance(team, str | os.PathLike) or is_frame(team):
        return source_of(team, "the team table", reading, kinds=("team",)).table("team")
    rows = [(f"team entry {number}", dict(row)) for number, row in enumerate(team, start=1)]
    for place, data in rows:
        for key in sorted(map(str, data.keys() - _KEYS)):
            reading.warn(f"{place}: no limit or setting comes from {key!r}{suggest(key, _KEYS)}")
    return rows


def make_team(rows: Iterable[Row], finder: Finder, reading: Reading) -> list[Robot]:
    """One robot for each that a row counts, in the rows' order."""
    team: list[Robot] = []
    per_metre = {
        name: _per_metre(name, finder.network, reading)
        for name, field in ROBOT.items()
        if field.holds == "distance"
    }
    for place, data in rows:
        count = number(data.get("count", 1), f"{place}, column 'count':", -math.inf)
        if count != int(count) or count < 0:
            raise InputError(f"{place}, column 'count': {count:g} is not a whole number of robots")
        at_most(MAX_ROBOTS, len(team) + int(count), "robots", place)
        converted = {
            name: data[name] * scale for name, scale in per_metre.items() if scale != 1 and name in data
        }
        team += [_robot(place, data | converted, finder)] * int(count)
    return team


def _per_metre(name: str, network: Network, reading: Reading) -> float:
    """A distance whose header names a unit was read in metres, which the lengths need not be in."""
    tables = (table for table in reading.tables if table.kind == "team")
    column, scale = next((table.column(name) for table in tables), None), network.scale
    if column is None or not names_a_unit(column.label) or scale.unit == METRE:
        return 1.0
    if scale.unit and not (scale.guessed and scale.unit.metres < 1):  # a wrong guess must not widen a range
        reading.note(f"the team's {column.label!r} was converted to {scale.unit.name}, like the lengths")
        return 1 / scale.unit.metres
    if scale.remark or network.attributes.get("length_unit") == NOT_A_DISTANCE:
        reading.warn(f"the team's {column.label!r} is in metres, but the lengths seem not to be")
    return 1.0


def _robot(place: str, data: dict[str, Any], finder: Finder) -> Robot:
    if "start" not in data:
        raise InputError(f"{place} has no start")
    if data.keys().isdisjoint(FOR_ALL):
        raise InputError(f"{place}: give a {' or a '.join(LIMITS)}")
    settings = {name: data[name] for name in ROBOT if name in data}
    if "survival_column" in settings:
        settings["survival_column"] = _attribute(settings["survival_column"], place, finder)
    start = finder.node(data["start"], f"{place}, column 'start':")
    end = finder.end(data.get("end"), f"{place}, column 'end':")
    with errors_at(place):
        return Robot(start, end, **settings)


def _attribute(typed: str, place: str, finder: Finder) -> str:
    """The network's own spelling of a survival column."""
    if squash(typed) == "survival":
        return "survival"
    graph = finder.graph
    present = {name for *_, data in (*graph.edges(data=True), *graph.nodes(data=True)) for name in data}
    for name in sorted(map(str, present), key=lambda name: (name != typed, name)):
        if squash(name) == squash(typed):
            return name
    raise InputError(
        f"{place}, column 'survival_column': the network has no column {typed!r}{suggest(typed, present)}"
    )
