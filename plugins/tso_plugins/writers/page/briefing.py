"""What the page tells a crew: each robot's stops and directions, the timeline, and what is required."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import tso_framework as tso
from tso_plugins.writers.directions import Direction, team_directions
from tso_plugins.writers.names import item_title, length_text, listed, percent, short_name
from tso_plugins.writers.visits import Visit, notable_stops, paying_sites, team_visits

TICKS = 5  # at most, along the timeline
CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400)


def briefing_data(plan: tso.Plan, problem: tso.Problem) -> dict[str, Any]:
    """A table is a heading and rows. A row has a node, a mark, what to do, a remark, and its figures."""
    team = team_visits(plan, problem)
    on_streets = not problem.network.free_travel
    directions = team_directions(plan, problem) if on_streets else [[] for _ in team]
    parts = zip(plan.routes, team, notable_stops(problem, team), directions, strict=True)
    return {
        "robots": [
            {
                "survival": percent(route.survival),
                "length": _length(problem, route.length),
                "duration": None if route.duration is None else problem.duration_text(route.duration),
                "stops": _table("Place", list(_stops(problem, robot, visits, stops))),
                "directions": _table("Direction", list(_directions(problem, rows)))
                if len(rows) > 1
                else None,
            }
            for robot, (route, visits, stops, rows) in enumerate(parts)
        ],
        "timeline": _timeline(problem, team) if "clock" in problem.features else None,
        "duties": _duties(plan, problem),
    }


Row = tuple[int, str, str, str, dict[str, str | None]]


def _table(subject: str, rows: Sequence[Row]) -> dict[str, Any]:
    """Without the columns that no row fills."""
    columns = [name for name in rows[0][-1] if any(row[-1][name] for row in rows)]
    cells = [[*row[:-1], *(row[-1][name] or "" for name in columns)] for row in rows]
    return {"heading": ["", subject, *columns], "rows": cells}


def _length(problem: tso.Problem, length: float | None) -> str | None:
    network = problem.network
    return length_text(length, network.unit) if network.has_lengths and length is not None else None


def _time(problem: tso.Problem, time: float | None) -> str | None:
    return None if time is None else problem.time_text(time)


def _stops(
    problem: tso.Problem, robot: int, visits: Sequence[Visit], stops: Sequence[Visit]
) -> Iterator[Row]:
    nodes = problem.network.nodes
    is_site = paying_sites(problem, robot) | problem.duties.nodes | problem.network.free_travel
    for order, visit in enumerate(stops):
        way = visits[stops[order - 1].step + 1 : visit.step] if order else []
        passed = [short_name(nodes, one.node) for one in way if is_site[one.node] and not one.works]
        remarks = [
            ("stays here" if visit.alive else "lost") * (len(visits) == 1),
            "required" * (visit.required and visit.works),
            f"only passes {listed(passed)} on the way" if passed else "",
            f"waits {problem.duration_text(visit.wait)}" if visit.wait else "",
            f"works {problem.duration_text(visit.stay - visit.wait)}" if visit.stay > visit.wait else "",
        ]
        figures = {
            "Arrive": _time(problem, visit.arrive if order else None),
            "Leave": _time(problem, None if visit.is_last and not visit.stay else visit.leave),
            "Distance": _length(problem, visit.distance),
            "Chance": percent(visit.alive),
        }
        mark = "start" if not order else "end" if visit.is_last else str(order)
        yield visit.node, mark, short_name(nodes, visit.node), "; ".join(filter(None, remarks)), figures


def _directions(problem: tso.Problem, rows: Sequence[Direction]) -> Iterator[Row]:
    for row in rows:
        figures = {
            "Time": _time(problem, row.visit.arrive if row.is_stop else row.visit.leave),
            "Then go": _length(problem, row.length),
            "Chance": percent(row.visit.alive),
        }
        yield row.visit.node, "●" * row.is_stop, row.instruction, "required" * row.required, figures


def _timeline(problem: tso.Problem, team: Sequence[Sequence[Visit]]) -> dict[str, Any] | None:
    """Spans and ticks, as shares of the time from the first start to the last end."""
    moving = [visits for visits in team if len(visits) > 1]
    first = min((visits[0].leave or 0.0 for visits in moving), default=0.0)
    last = max((visits[-1].leave or 0.0 for visits in moving), default=0.0)
    if last <= first:
        return None

    def span(*times: float | None) -> list[float]:
        return [round(((time or 0.0) - first) / (last - first), 5) for time in times]

    return {
        "ticks": [[*span(time), problem.time_text(time)] for time in _ticks(problem, first, last)],
        "robots": [
            {
                "travel": [span(visits[0].leave, visits[-1].leave)] * (len(visits) > 1),
                "wait": [span(visit.arrive, visit.work) for visit in visits if visit.wait],
                "work": [span(visit.work, visit.leave) for visit in visits if visit.works],
            }
            for visits in team
        ],
    }


def _ticks(problem: tso.Problem, first: float, last: float) -> list[float]:
    """Round times: by the clock on the wall if times are seconds."""
    least = (last - first) / TICKS
    decimal = [step * 10.0 ** math.floor(math.log10(least)) for step in (1, 2, 5, 10)]
    start = clock.start_time if (clock := problem.trips[0].clock) else None
    in_seconds = start is not None or problem.network.unit
    step = next(step for step in [*(CLOCK_STEPS if in_seconds else ()), *decimal] if step >= least)
    zero = start or 0.0
    counts = range(math.ceil((first + zero) / step), math.floor((last + zero) / step) + 1)
    return [count * step - zero for count in counts]


def _duties(plan: tso.Plan, problem: tso.Problem) -> list[tuple[str, str]]:
    """Each required item with its chance of being served, the least likely first."""
    network, duties = problem.network, problem.duties
    if not duties.count:
        return []
    kinds = (network.nodes, duties.nodes), (network.streets, duties.streets)
    titles = [item_title(items, at) for items, marks in kinds for at in marks.nonzero()[0].tolist()]
    chances = duties.chances(problem.trips, problem.tracks(plan)).tolist()
    return [(title, percent(chance)) for chance, title in sorted(zip(chances, titles, strict=True))]
