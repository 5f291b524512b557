"""What a job's clock makes of the columns of times, and what the user is told of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from tso_framework.files.networks.account import describe_times
from tso_framework.files.reading import Reading, TableRead, TimesRead
from tso_framework.files.tables.columns import column_flag
from tso_framework.files.tables.time_columns import ENDS, WINDOW, header_unit
from tso_framework.model.network import Network
from tso_framework.model.robot import Robot
from tso_framework.problem import Problem

_HOURS = 24  # bare numbers up to this may be meant as hours of the day


def goes_by_travel_time(shared: Mapping[str, Any], rows: Sequence[Mapping[str, Any]]) -> bool:
    """Whether the clock runs while some robot has no speed, by the job's settings and its team's rows."""
    given = [{name for name in shared if shared[name] or row.get(name)} for row in rows or [{}]]
    return any(given) and not all("speed" in names for names in given)


def without_idle_times(team: list[Robot], network: Network, reading: Reading) -> list[Robot]:
    """A table's speeds and endurances are left out if no clock can run, and the robots have other limits.

    The first release left such columns out, and its jobs must still run.
    """
    table = next((table for table in reading.tables if table.kind == "team" and table.times), None)
    if table is None or not all(robot.min_survival or robot.max_length is not None for robot in team):
        return team
    if any(one.name == "max_duration" and not one.guessed and not one.unit for one in table.times):
        return team
    on_roads = "travel_time" in network.attributes or any("travel_time" in one for one in network.edges.data)
    can_be_timed = [network.has_lengths if robot.speed else on_roads for robot in team]
    limited = any(robot.max_duration is not None for robot in team)
    if limited or any(robot.speed for robot in team):
        if all(can_be_timed) or (limited and any(can_be_timed)):
            return team
        reason = "the clock needs a speed and lengths for each robot, or else roads with travel times"
    else:
        reason = "the clock runs only with a speed, a duration limit or a half-life"
    columns = ", ".join(repr(one.label) for one in table.times)
    reading.warn(f"{table.path.name}: no limit or setting comes from {columns}: {reason}")
    return [attrs.evolve(robot, speed=None, max_duration=None, start_delay=0.0) for robot in team]


def describe_clock(problem: Problem, reading: Reading) -> None:
    """Say which columns gave which times, in which units, or why they are not used."""
    for table in reading.tables:
        if reason := _why_unused(problem, table):
            if table.times and table.kind != "team":
                columns = ", ".join(repr(one.label) for one in table.times)
                reading.note(f"{table.path.name}: the times in {columns} are not used: {reason}")
            continue
        if table.times and table.kind != "team":
            reading.note(f"{table.path.name}: {describe_times(table.times)}")
        for one in table.times:
            if doubt := _doubt(problem, one):
                reading.warn(f"{table.path.name}: {doubt}")
        if table.kind == "nodes":
            _point_out_other_times(table, reading)


def _why_unused(problem: Problem, table: TableRead) -> str:
    if problem.trips[0].clock is None:
        return "the clock runs only with --speed, --max-duration or --half-life"
    if table.kind == "targets":
        return "only sites have service times and windows"
    if table.kind in ("edges", "matrix") and all(robot.speed for robot in problem.robots):
        return "every robot has a speed"
    return ""


def _doubt(problem: Problem, times: TimesRead) -> str:
    """Bare numbers are seconds, which under some headers may not be what was meant."""
    if times.name in (*ENDS, WINDOW):
        ends = [data.get(end) for data in problem.network.nodes.data for end in ENDS]
        numbers = [end for end in ends if isinstance(end, int | float) and end]
        like_hours = all(end <= _HOURS or (end <= 100 * _HOURS and end % 100 < 60) for end in numbers)
        if problem.start_time and numbers and (times.unit == "hours" or (not times.unit and like_hours)):
            unit = times.unit or "seconds"
            return f"{times.label!r} is taken as {unit} after the start; write times of day as in 09:30"
    elif times.guessed and not times.unit and times.name != "speed" and problem.network.unit:
        return (
            f"{times.label!r} is taken as seconds; a header such as {f'{times.label} (min)'!r} names a unit"
        )
    elif times.name == "speed" and not times.unit and problem.network.unit not in (None, "m"):
        return (
            f"{times.label!r} is taken as {problem.network.unit} per second, like the lengths; "
            f"a header such as {f'{times.label} (km/h)'!r} names a unit"
        )
    return ""


def _point_out_other_times(table: TableRead, reading: Reading) -> None:
    """A column with a unit of time, in a table with no service time, may be meant as that."""
    if "service_time" in reading.columns or any(one.name == "service_time" for one in table.times):
        return
    for column in table.columns:
        stem, unit = header_unit(column.label)
        is_free = not column.meaning and all(one.label != column.label for one in table.times)
        if is_free and column.numeric and (unit.size or stem in ("duration", "service")):
            flag = column_flag("service_time", column.label)
            reading.warn(
                f"{table.path.name}: {column.label!r} is not used; if it is the service time, add {flag}"
            )
            return
