"""Solomon's and Cordeau's files, as the benchmarks of team orienteering with time windows use them."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

import tso_framework as tso
from tso_plugins.readers.sections import MAX_NODES
from tso_plugins.readers.words import Line, numbered_lines

if TYPE_CHECKING:
    import networkx as nx

_NUMBER = r"[ \t]+[-+]?[\d.]+"
_CORDEAU = re.compile(
    rf"\s*\d+(?:[ \t]+\d+){{3}}[ \t]*\n\s*(?:[\d.]+{_NUMBER}[ \t]*\n\s*)+0(?:{_NUMBER}){{6}}"
)
_SOLOMON = re.compile(r"^ *CUST\s*NO.*READY\s*TIME.*DUE\s*DATE.*", re.MULTILINE | re.IGNORECASE)
# Where each layout has the service time, the reward, and the two ends of the window.
_CORDEAU_COLUMNS, _SOLOMON_COLUMNS = (3, 4, -2, -1), (6, 3, 4, 5)


class TimeWindowsReader(tso.Reader):
    """A file of Solomon or Cordeau, with service times, time windows and its own duration limit."""

    name = "toptw"

    def recognizes(self, source: tso.Source) -> bool:
        return bool(_CORDEAU.match(source.text[:2000]) or _SOLOMON.search(source.text[:2000]))

    def read(self, source: tso.Source) -> nx.Graph:
        import networkx as nx

        lines, columns = _points(source)
        if not 2 <= len(lines) <= MAX_NODES:
            raise tso.InputError(
                f"{source.path}: expected from 2 to {MAX_NODES:,} points, not {len(lines):,}"
            )
        graph = nx.Graph(free_travel=True)
        for line in lines:
            if (node := f"{line.number(0, 'the id', least=0):.0f}") in graph:
                raise tso.InputError(f"{line.place}: point {node} is a duplicate")
            graph.add_node(node, x=line.number(1, "x"), y=line.number(2, "y"), **_work(line, columns))
        depot, data = next(iter(graph.nodes(data=True)))
        limit = data.pop("latest")
        if data["earliest"] or data["service_time"]:
            raise tso.InputError(f"{lines[0].place}: the depot must open at 0, and take no service time")

        xy = np.array([(data["x"], data["y"]) for _, data in graph.nodes(data=True)])
        is_solomon = (xy == np.rint(xy)).all()
        steps = 10 if is_solomon else 100
        distances = np.hypot(xy[:, :1] - xy[:, 0], xy[:, 1:] - xy[:, 1])
        graph.graph["length"] = np.floor(distances * steps + 1e-9) / steps
        graph.graph["mission"] = {"start": depot, "speed": 1.0, "max_duration": limit}
        rule = "one decimal, as for Solomon's" if is_solomon else "two decimals, as for Cordeau's"
        source.note(f"{source.path.name}: distances are rounded down to {rule} files; --robots sets the team")
        return graph


def _points(source: tso.Source) -> tuple[list[Line], tuple[int, ...]]:
    """The line of each point, the depot first, and the layout of those lines."""
    lines = numbered_lines(source, source.text)
    if header := _SOLOMON.search(source.text[:2000]):
        points = lines[len(numbered_lines(source, source.text[: header.end()])) :]
        for line in points:
            line.expect(7, "an id, x, y, a demand, a ready time, a due date and a service time")
        return points, _SOLOMON_COLUMNS
    lines[0].expect(4, "the file's type, and its numbers of vehicles, of sites and of days")
    size = lines[0].whole(2, "the number of sites")
    first = next((at for at in range(1, len(lines)) if len(lines[at].words) != 2), len(lines))
    points = lines[first:]
    if len(points) != size + 1:
        raise tso.InputError(
            f"{lines[0].place}: expected a depot and {size} sites, but {len(points)} points follow"
        )
    for line in points:  # a list of the days for visits may stand before the window
        listed = int(line.number(6, "the number of days", least=0)) if len(line.words) > 7 else 0
        line.expect(
            7 if len(line.words) == 7 and points[0].words[7:] == [] else 9 + listed,
            "an id, x, y, a service time, a reward, the days and a window",
        )
    return points, _CORDEAU_COLUMNS


def _work(line: Line, columns: tuple[int, ...]) -> dict[str, float]:
    names = ("service_time", "reward", "earliest", "latest")
    work = {name: line.number(at, name, least=0) for name, at in zip(names, columns, strict=True)}
    if work["latest"] < work["earliest"]:
        raise tso.InputError(f"{line.place}: the window closes before it opens")
    return work
