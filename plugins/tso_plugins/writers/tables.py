"""CSV tables: each robot's itinerary, and how each site, road and target fares."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import tso_framework as tso
from tso_plugins.writers.names import WRITTEN, given_name


class ItineraryWriter(tso.Writer):
    """A row for each step of each robot, with the chance of being alive there."""

    name = "itinerary"
    suffixes = (".csv",)
    supports = WRITTEN

    def write(self, plan: tso.Plan, problem: tso.Problem, path: Path) -> None:
        coordinates = problem.network.coordinates
        axes = [] if coordinates is None else ["lon", "lat"] if coordinates.geographic else ["x", "y"]
        header = ["robot", "robot_name", "step", "node", "node_name", "via", "alive", "distance", *axes]
        _write_table(path, header, _steps(plan, problem))


class ReachWriter(tso.Writer):
    """A row for each site, road and target: its chance of being reached or found, or why it is left out."""

    name = "reach"
    suffixes = (".reach.csv",)
    supports = WRITTEN

    def write(self, plan: tso.Plan, problem: tso.Problem, path: Path) -> None:
        header = ["kind", "id", "source", "target", "key", "name", "reach", "robots", "reason"]
        _write_table(path, header, _fates(plan, problem))


def _steps(plan: tso.Plan, problem: tso.Problem) -> Iterator[list[Any]]:
    network = problem.network
    for robot, (route, track) in enumerate(zip(plan.routes, problem.tracks(plan), strict=True), start=1):
        for step, node in enumerate(track.nodes.tolist()):
            via = given_name(network.edges, track.edges[step - 1]) if step and track.edges is not None else ""
            place = [route.nodes[step], given_name(network.nodes, node), via]
            figures = [route.alive[step], route.distance[step] if network.has_lengths else None]
            xy = [] if network.coordinates is None else network.coordinates.xy[node].tolist()
            yield [robot, route.robot.name, step, *place, *figures, *xy]


def _fates(plan: tso.Plan, problem: tso.Problem) -> Iterator[list[Any]]:
    parts: list[tuple[str, Any, tso.Items]] = [
        ("site", "nodes", problem.network.nodes),
        ("road", "edges", problem.network.streets),
    ]
    if problem.targets is not None:
        parts.append(("target", "targets", problem.targets.targets))
    for kind, on, items in parts:
        for position, entry in enumerate(tso.explain_reach(problem, plan, on)):
            ids = [None, *items.ids[position]] if kind == "road" else [entry.item, None, None, None]
            robots = " ".join(map(str, entry.robots))
            yield [kind, *ids, given_name(items, position), entry.probability, robots, entry.reason]


def _write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """RFC 4180 in UTF-8. Spreadsheets need a byte order mark to read any letter beyond ASCII."""
    text = tso.Writer.csv_text(header, rows)
    path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))
