"""Tell the user what a job rests on: units, risks and defaults, and whatever it leaves unused."""

from __future__ import annotations

import contextlib
import functools
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from tso_framework.engine.ground.plain import without_zones
from tso_framework.extend.registry import registry
from tso_framework.extend.reward import SetReward, TableReward
from tso_framework.files.jobs.clock import describe_clock
from tso_framework.files.naming import name_places, name_sites
from tso_framework.files.networks.account import list_columns, suspicions, unused_columns
from tso_framework.files.reading import ColumnRead, Reading, TableRead
from tso_framework.model import checks
from tso_framework.model.fields import LIMITS, SITE_TIMES
from tso_framework.model.items import Items
from tso_framework.model.travel import FreeTravel
from tso_framework.model.values import is_missing
from tso_framework.problem import Problem

_FOR_REWARDS = ("nodes", "edges", "targets")
_ALWAYS_USED = re.compile("id|position|x|y|lat|lon|source|target|oneway|geometry")


def describe_job(problem: Problem, reading: Reading) -> None:
    """Add the notes and warnings that depend on the team and the reward."""
    reading.note("; ".join(filter(None, [_lengths(problem), _risk(problem), _direction(problem)])))
    for default in _defaults(problem, reading):
        reading.note(default)
    if problem.risk_per_distance and _every_edge_has_a_survival(problem):
        reading.warn("the risk per distance is not used: every edge has a survival of its own")
    if problem.risk_per_distance or "range" in problem.features:
        for doubt in checks.doubts_about_lengths(problem.network):
            reading.was_warned(doubt)
    if problem.network.free_travel and problem.network.clearance is None:
        _suggest_avoiding(problem, reading)
    asked = _Asked(problem, reading.read_later)
    describe_clock(problem, reading)
    for table in reading.tables:
        if table.kind == "targets" and not problem.targets:
            reading.warn(f"{table.path.name} is not used by {problem.reward.label}; add --reward targets")
            continue
        unused = unused_columns(table, lambda column, table=table: asked.uses(table, column))  # type: ignore[misc]
        if unused and table.kind == "team":
            reading.warn(f"{table.path.name}: no limit or setting comes from {list_columns(unused)}")
        elif unused:
            unless = f", unless {problem.reward.label} reads them" * asked.may_read_more(table)
            reading.note(
                f"{table.path.name}, {table.kind}: not used in planning{unless}: {list_columns(unused)}"
            )
        for name, advice in suspicions(table, unused, reading):
            if name != "reward" or name in asked.names(table.kind):
                (reading.note if name == "length" else reading.warn)(advice)


def _suggest_avoiding(problem: Problem, reading: Reading) -> None:
    """Name the sites that only the zones on the way keep out of reach."""
    network, travel = problem.network, problem.trips[0].travel
    assert isinstance(travel, FreeTravel)
    is_measured = travel.lengths is None and network.attributes.get("travel_time") is None
    has_zones = network.zones or network.hazard_grids
    if not (is_measured and has_zones and network.coordinates and np.any(travel.hazards)):
        return
    import shapely

    now, unhindered = (
        np.any([trip.may_reach for trip in set(job.trips)], axis=0)
        for job in (problem, without_zones(problem))
    )
    lost, xy = np.flatnonzero(unhindered & ~now), network.coordinates.xy
    closed = shapely.STRtree([zone.shape for zone in network.zones if zone.no_go])
    lost = np.delete(lost, closed.query(shapely.points(xy[lost]), "within")[0])
    if len(lost := lost[lost != problem.trips[0].start]):
        reading.note(
            f"the zones put {name_sites(network.nodes.ids, lost)} out of reach of straight moves; "
            "with --avoid, a move may bend round them"
        )
    else:
        reading.note("moves are straight; with --avoid, they may bend round the zones")


def _lengths(problem: Problem) -> str:
    network = problem.network
    coordinates, unit = network.coordinates, network.scale.unit
    if not network.has_lengths:
        return (
            "no lengths are known" if all(map(math.isnan, network.lengths)) else "some lengths are not known"
        )
    if coordinates is None or not network.measured.all():
        return f"lengths are in {unit.name if unit else 'the unit that they were given in'}"
    where = "on the globe" if coordinates.geographic else "from x and y"
    return f"lengths are measured {where}, in {unit.name if unit else 'their unit'}"


def _risk(problem: Problem) -> str:
    if not any(trip.travel.has_risk for trip in problem.trips):
        return "no risk is given, so every robot survives"
    if problem.risk_per_distance is None or _every_edge_has_a_survival(problem):
        return ""
    per = problem.network.unit or "unit of length"
    return f"the risk is {problem.risk_per_distance:g} per {per} where no survival is given"


def _every_edge_has_a_survival(problem: Problem) -> bool:
    columns, edges = {robot.survival_column for robot in problem.robots}, problem.network.edges
    return len(edges) > 0 and not any(
        is_missing(data.get(column)) for column in columns for data in edges.data
    )


def _direction(problem: Problem) -> str:
    network = problem.network
    if not len(network.edges):
        return ""
    one_way = 2 * len(network.streets) - len(network.edges) if network.directed else 0
    return (
        f"{one_way:,} of {len(network.streets):,} roads are one-way" if one_way else "all roads are two-way"
    )


def _defaults(problem: Problem, reading: Reading) -> Iterator[str]:
    """The values that stand in for missing ones."""
    items = problem.targets.targets if problem.targets else problem.items
    noun = items.noun
    for name, default in items.asked.items():
        rows = [
            data
            for data in items.data
            if name != "reward" or "reward_1" not in items.asked or "reward_1" not in data
        ]
        lacking = sum(is_missing(data.get(name)) for data in rows)
        if default is None or math.isnan(default) or not lacking or name in SITE_TIMES:
            continue
        verb = "pays" if name == "reward" else "gets"
        if lacking == len(items):
            yield f"no {name} column was found, so every {noun} {verb} {default:g}"
        else:
            yield f"{lacking:,} of {len(items):,} {noun}s have no {name}, so each {verb} {default:g}"
    nodes = problem.network.nodes
    if 0 < (safe := sum(is_missing(data.get("survival")) for data in nodes.data)) < len(nodes):
        yield f"{safe:,} of {len(nodes):,} nodes have no survival, so arriving there is safe"
    for table in (table for table in reading.tables if table.kind == "team"):
        for column in filter(None, map(table.column, LIMITS)):
            if column.blanks:
                yield (
                    f"{name_places(column.blanks)}, column {column.label!r}: it is empty, "
                    "so there is no such limit"
                )


class _Asked:
    """The attributes that the problem and its reward have read."""

    def __init__(self, problem: Problem, later: set[str]) -> None:
        self._problem, self._later = problem, later

    def names(self, kind: str) -> set[str]:
        network, targets = self._problem.network, self._problem.targets
        if kind == "targets":
            return {*targets.targets.asked} if targets else set()
        return {*network.nodes.asked} if kind == "nodes" else {*network.edges.asked, *network.streets.asked}

    def uses(self, table: TableRead, column: ColumnRead) -> bool:
        if table.kind not in _FOR_REWARDS or _ALWAYS_USED.fullmatch(column.meaning):
            return bool(column.meaning)
        names, targets = {column.meaning, *column.attributes}, self._problem.targets
        if names & self._later and table.kind == (targets.targets if targets else self._problem.items).kind:
            return True
        return bool(
            names & self.names(table.kind)
            or (table.kind == self._problem.items.kind and names & self._read_by_reward)
        )

    def may_read_more(self, table: TableRead) -> bool:
        """Whether the reward is one whose reading cannot be watched."""
        reward = self._problem.reward
        if table.kind not in _FOR_REWARDS or isinstance(reward, TableReward | SetReward):
            return "*" in self._read_by_reward and table.kind == self._problem.items.kind
        return not registry().is_built_in(reward)

    @functools.cached_property
    def _read_by_reward(self) -> set[str]:
        return _watch(self._problem.reward, self._problem.items)


def _watch(reward: object, items: Items) -> set[str]:
    """The attributes that a reward looks up in the items' dictionaries; "*" if it goes through them all."""
    read: set[str] = set()

    class Watched(dict[str, Any]):
        def __getitem__(self, name: str) -> Any:
            read.add(name)
            return super().__getitem__(name)

        def get(self, name: str, default: Any = None) -> Any:
            read.add(name)
            return super().get(name, default)

        def items(self) -> Any:
            read.add("*")
            return super().items()

    with contextlib.suppress(Exception):  # the solve will report it, with its place
        if isinstance(reward, TableReward):
            for item, data in zip(items.ids, items.data, strict=True):
                list(reward.increments(item, Watched(data)))
        elif isinstance(reward, SetReward):
            reward.value(dict(zip(items.ids, map(Watched, items.data), strict=True)))
    return read
