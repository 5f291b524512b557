"""From the rows of a team table to robots."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from tso_framework.errors import InputError, suggest
from tso_framework.extend.reader import Row
from tso_framework.files.geography.positions import Finder
from tso_framework.files.limits import at_most
from tso_framework.files.tables.columns import squash
from tso_framework.model.robot import Robot
from tso_framework.problem import MAX_ROBOTS


def make_team(rows: Iterable[Row], finder: Finder) -> list[Robot]:
    """One robot for each that a row counts, in the rows' order."""
    team: list[Robot] = []
    for place, data in rows:
        count = data.get("count", 1)
        if count != int(count) or count < 0:
            raise InputError(f"{place}, column 'count': {count:g} is not a whole number of robots")
        at_most(MAX_ROBOTS, len(team) + int(count), "robots", place)
        team += [_robot(place, data, finder)] * int(count)
    return team


def _robot(place: str, data: dict[str, Any], finder: Finder) -> Robot:
    if "start" not in data:
        raise InputError(f"{place} has no start")
    if "min_survival" not in data and "max_length" not in data:
        raise InputError(f"{place}: give a min_survival or a max_length")
    return Robot(
        finder.node(data["start"], f"{place}, column 'start':"),
        finder.end(data.get("end"), f"{place}, column 'end':"),
        min_survival=data.get("min_survival"),
        max_length=data.get("max_length"),
        name=data.get("name", "robot"),
        survival_column=_attribute(data.get("survival_column", "survival"), place, finder),
    )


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
