"""CSV tables: each robot's itinerary and directions, and how each site, road and target fares."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import tso_framework as tso
from tso_plugins.features import WRITTEN
from tso_plugins.writers.directions import team_directions
from tso_plugins.writers.fates import further_columns
from tso_plugins.writers.names import given_name
from tso_plugins.writers.shapes import roads_taken
from tso_plugins.writers.visits import Visit, schedule_columns, team_visits

Row = dict[str, Any]


class ItineraryWriter(tso.Writer):
    """A row for each step of each robot, with the chance of being alive there and any times."""

    name = "itinerary"
    suffixes = (".csv",)
    supports = WRITTEN

    def write(self, plan: tso.Plan, problem: tso.Problem, path: Path) -> None:
        _write_table(path, _steps(plan, problem))


class DirectionsWriter(tso.Writer):
    """Directions for each robot: a row for each street, turn and stop."""

    name = "directions"
    suffixes = (".directions.csv",)
    supports = WRITTEN

    def write(self, plan: tso.Plan, problem: tso.Problem, path: Path) -> None:
        _write_table(path, _directions(plan, problem))


class ReachWriter(tso.Writer):
    """A row for each site, road and target: its chance of being reached or found, or why it is left out."""

    name = "reach"
    suffixes = (".reach.csv",)
    supports = WRITTEN

    def write(self, plan: tso.Plan, problem: tso.Problem, path: Path) -> None:
        _write_table(path, _fates(plan, problem))


def _steps(plan: tso.Plan, problem: tso.Problem) -> Iterator[Row]:
    network, duties = problem.network, problem.duties
    team = zip(plan.routes, problem.tracks(plan), team_visits(plan, problem), strict=True)
    for robot, (route, track, visits) in enumerate(team, start=1):
        edges = roads_taken(network, track)
        for visit in visits:
            edge = edges[visit.step - 1] if visit.step and edges is not None else None
            row = {
                "robot": robot,
                "robot_name": route.robot.name,
                "step": visit.step,
                "node": route.nodes[visit.step],
                "node_name": given_name(network.nodes, visit.node),
                "via": "" if edge is None else given_name(network.edges, edge),
                **_progress(network, visit),
            }
            if "clock" in problem.features:
                row |= {"action": visit.action, **schedule_columns(problem, visit)}
            if route.bends is not None:
                row["bends"] = _bends_text(route.bends[visit.step - 1] if visit.step else ())
            if duties.nodes.any():
                row["required"] = visit.required and visit.works
            if duties.streets.any():
                row["via_required"] = edge is not None and bool(duties.streets[network.street_of[edge]])
            yield row


def _bends_text(bends: Sequence[Sequence[float]]) -> str:
    """The turns on the way to a node, as WKT."""
    return f"MULTIPOINT ({', '.join(f'({x:.10g} {y:.10g})' for x, y in bends)})" if bends else ""


def _progress(network: tso.Network, visit: Visit) -> Row:
    row: Row = {"alive": visit.alive, "distance": visit.distance if network.has_lengths else None}
    if (coordinates := network.coordinates) is None:
        return row
    axes = ("lon", "lat") if coordinates.geographic else ("x", "y")
    return row | dict(zip(axes, coordinates.xy[visit.node].tolist(), strict=True))


def _directions(plan: tso.Plan, problem: tso.Problem) -> Iterator[Row]:
    network = problem.network
    for robot, (route, rows) in enumerate(
        zip(plan.routes, team_directions(plan, problem), strict=True), start=1
    ):
        for direction in rows:
            visit, length = direction.visit, direction.length
            row = {
                "robot": robot,
                "robot_name": route.robot.name,
                "instruction": direction.instruction,
                "street": direction.street,
                "length": length and float(f"{length:.6g}"),
                "unit": network.unit,
                "node": route.nodes[visit.step],
                **_progress(network, visit),
            }
            if "required" in problem.features:
                row["required"] = direction.required
            times = schedule_columns(problem, visit)
            shown = times.keys() if direction.is_stop else ("leave", "leave_s")
            yield row | {name: time if name in shown else None for name, time in times.items()}


def _fates(plan: tso.Plan, problem: tso.Problem) -> Iterator[Row]:
    parts: list[tuple[str, Any, tso.Items]] = [
        ("site", "nodes", problem.network.nodes),
        ("road", "edges", problem.network.streets),
    ]
    if problem.targets is not None:
        parts.append(("target", "targets", problem.targets.targets))
    for kind, on, items in parts:
        further = further_columns(plan, problem, on)
        for position, entry in enumerate(tso.explain_reach(problem, plan, on)):
            ids = [None, *items.ids[position]] if kind == "road" else [entry.item, None, None, None]
            yield {
                "kind": kind,
                **dict(zip(("id", "source", "target", "key"), ids, strict=True)),
                "name": given_name(items, position),
                "reach": entry.probability,
                "robots": " ".join(map(str, entry.robots)),
                "reason": entry.reason,
                **{name: column[position] for name, column in further.items()},
            }


def _write_table(path: Path, rows: Iterable[Row]) -> None:
    """RFC 4180 in UTF-8, with the first row's columns. Spreadsheets need a byte order mark beyond ASCII."""
    rows = list(rows)
    text = tso.Writer.csv_text(rows[0], ([row.get(name) for name in rows[0]] for row in rows))
    path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))
