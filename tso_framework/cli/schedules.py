"""The summary's tables of when each robot does what, and of the required items."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import tso_framework as tso

MOST_STOPS = 40  # rows of the whole team's schedule, though each robot gets a few
MOST_REQUIRED = 10
MOST_TOO_LATE = 3
NAME_WIDTH = 32


class Listing(NamedTuple):
    """A table's rows from its heading on, the columns that hold figures, and a line to put under it."""

    rows: list[list[str]]
    figures: range
    remark: str


def listings(plan: tso.Plan, problem: tso.Problem, feasible: bool) -> Iterator[Listing]:
    """Those that this job's features call for."""
    if "clock" in problem.features and any(len(route.nodes) > 1 for route in plan.routes):
        yield _schedule(plan, problem)
    if feasible and problem.duties.count:
        yield _required(plan, problem)


def _schedule(plan: tso.Plan, problem: tso.Problem) -> Listing:
    moving = {robot: route for robot, route in enumerate(plan.routes, start=1) if len(route.nodes) > 1}
    team = {robot: list(_stops(route, problem)) for robot, route in moving.items()}
    is_cut = sum(map(len, team.values())) > MOST_STOPS
    most = max(3, MOST_STOPS // len(team)) if is_cut else MOST_STOPS
    rows, left_out = [["Robot", "Does", "Arrive", "Wait", "Work", "Leave", "Alive"]], False
    for robot, stops in team.items():
        if len(stops) > most:
            stops[most - 2 : -1], left_out = [["...", "", "", "", "", ""]], True
        rows += [[str(robot) if not row else "", *stop] for row, stop in enumerate(stops)]
    return Listing(rows, range(2, 7), "--export steps.csv lists every step." if left_out else "")


def _stops(route: tso.Route, problem: tso.Problem) -> Iterator[list[str]]:
    """A row for the start, each site worked at and the end, and one for the nodes passed between them."""
    assert route.arrive and route.work and route.leave
    time, last, works = problem.time_text, len(route.nodes) - 1, route.work
    yield [f"start at {_name(route.nodes[0])}", "", "", "", time(route.leave[0]), _percent(route.alive[0])]
    for passes, group in itertools.groupby(range(1, last + 1), lambda at: at < last and works[at] is None):
        steps = list(group)
        if passes:
            names = ", ".join(_name(route.nodes[step]) for step in steps)
            yield [f"pass {names if len(names) <= NAME_WIDTH else f'{len(steps):,} nodes'}", *[""] * 5]
            continue
        for step in steps:
            arrive, work = route.arrive[step], works[step]
            verb = "end" if work is None else "work and end" if step == last else "work"
            yield [
                f"{verb} at {_site(route.nodes[step], problem)}",
                time(arrive),
                problem.duration_text(work - arrive) if work is not None and work > arrive else "",
                "" if work is None else time(work),
                "" if work is None else time(route.leave[step]),
                _percent(route.alive[step]),
            ]


def _required(plan: tso.Plan, problem: tso.Problem) -> Listing:
    """The least likely first."""
    duties = problem.duties
    chances = duties.chances(problem.trips, problem.tracks(plan)).tolist()
    ids = (
        _site(items.ids[item], problem) if items.kind == "nodes" else "{} - {}".format(*items.ids[item])
        for items, item in duties.places
    )
    ranked = sorted(zip(chances, map(_name, ids), strict=True), key=lambda pair: pair[0])
    rows = [["Required", "Reached and delivered" if problem.deliver else "Really reached"]]
    rows += [[name, _percent(chance)] for chance, name in ranked[:MOST_REQUIRED]]
    more = len(ranked) - MOST_REQUIRED
    remark = f"The other {more:,} are at least as likely; --export all.reach.csv lists them."
    return Listing(rows, range(1, 2), remark if more > 0 else "")


def time_notes(fates: Sequence[tso.Reach], problem: tso.Problem) -> Iterator[str]:
    """The times that rule out the first few items that pay, those with a window first."""
    from tso_framework.model.items import Edge

    increments, position = problem.increments, problem.trips[0].item_position
    late = [
        fate for fate in fates if fate.detail and (increments is None or increments[position(fate.item), 0])
    ]
    late.sort(key=lambda fate: fate.reason == "out of time")
    for fate in late[:MOST_TOO_LATE]:
        item = "{} - {}".format(*fate.item) if isinstance(fate.item, Edge) else _site(fate.item, problem)
        yield f"No time for {_name(item)}: {fate.detail}."
    if len(late) > MOST_TOO_LATE:
        yield f"There is no time for {len(late) - MOST_TOO_LATE:,} more; --export all.reach.csv lists them."


def _site(node: object, problem: tso.Problem) -> str:
    """With its name, if it has one: a site that was snapped to a road has a junction's id."""
    name = problem.graph.nodes[node].get("name")
    return _name(f"{name} ({node})" if isinstance(name, str) and name not in ("", str(node)) else node)


def _name(item: object) -> str:
    name = " ".join(str(item).split())
    return name if len(name) <= NAME_WIDTH else f"{name[: NAME_WIDTH - 9]}...{name[-6:]}"


def _percent(chance: float) -> str:
    """Only what is certain reads as 100%, or as 0%."""
    return "<0.1%" if 0 < chance < 0.0005 else ">99.9%" if 0.9995 <= chance < 1 else f"{chance:.1%}"
