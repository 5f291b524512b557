"""The team orienteering benchmark of Chao, Golden and Wasil (1996)."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import tso_framework as tso
from tso_plugins.readers.words import Line, numbered_lines

if TYPE_CHECKING:
    import networkx as nx

_BEGINNING = re.compile(r'\s*"?n"?[\s;,]+"?\d+"?[\s;,]+"?m"?[\s;,]', re.IGNORECASE)


class ChaoReader(tso.Reader):
    """A team orienteering file of Chao, Golden and Wasil, with its own team and length limit."""

    name = "chao"

    def recognizes(self, source: tso.Source) -> bool:
        return bool(_BEGINNING.match(source.text))

    def read(self, source: tso.Source) -> nx.Graph:
        text = source.text.replace('"', "")
        first_line = text.lstrip().partition("\n")[0]
        lines = numbered_lines(source, text.replace(",", " " if "," in first_line else ".").replace(";", " "))
        if len(lines) < 5:
            raise tso.InputError(
                f"{source.path}: expected n, m, tmax and two or more points; is it cut short?"
            )
        size = _setting(lines[0], "n").whole(1, "n")
        robots = _setting(lines[1], "m").whole(1, "m")
        limit = _setting(lines[2], "tmax").number(1, "tmax", least=0)
        if len(lines) - 3 != size:
            raise tso.InputError(f"{lines[0].place}: n is {size}, but {len(lines) - 3} points follow")

        mission = {"start": "0", "end": str(size - 1), "robots": robots, "max_length": limit}
        return scored_points(lines[3:], mission)


def scored_points(lines: list[Line], mission: dict[str, Any]) -> nx.Graph:
    """Free travel between points that are numbered from 0, each a line of x, y and a score."""
    import networkx as nx

    graph = nx.Graph(free_travel=True, mission=mission)
    for node, line in enumerate(lines):
        line.expect(3, "x, y and a score")
        x, y, score = line.number(0, "x"), line.number(1, "y"), line.number(2, "score", least=0)
        graph.add_node(str(node), x=x, y=y, reward=score)
    return graph


def _setting(line: Line, name: str) -> Line:
    if len(line.words) != 2 or line.words[0].lower() != name:
        raise tso.InputError(f"{line.place}: expected {name} and a number, not {' '.join(line.words)!r}")
    return line
