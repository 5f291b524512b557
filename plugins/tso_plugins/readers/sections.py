"""The settings and sections of a file in the style of TSPLIB."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Floats
from tso_plugins.readers import tsplib
from tso_plugins.readers.words import LARGEST, Line, numbered_lines

if TYPE_CHECKING:
    import networkx as nx

MAX_NODES = 10_000  # the distances are a matrix of all pairs


class Parts(NamedTuple):
    """A file's ``KEY : value`` lines and its sections."""

    file: str
    settings: dict[str, Line]
    sections: dict[str, list[Line]]

    @property
    def size(self) -> int:
        size = self.setting("DIMENSION").whole(0, "DIMENSION")
        if size > MAX_NODES:
            raise tso.InputError(
                f"{self.file}: more than {MAX_NODES:,} nodes, which is the limit for this format"
            )
        return size

    def graph(self) -> nx.Graph:
        """Free travel between nodes that are numbered from 1, at the file's distances."""
        import networkx as nx

        size = self.size
        lengths, positions = _distances(self, size)
        np.fill_diagonal(lengths, 0.0)
        graph = nx.Graph(free_travel=True, length=lengths)
        for node in range(size):
            graph.add_node(str(node + 1), **{name: float(column[node]) for name, column in positions.items()})
        return graph

    def setting(self, key: str) -> Line:
        if key not in self.settings or not self.settings[key].words:
            raise tso.InputError(f"{self.file} has no {key}, which this format needs")
        return self.settings[key]

    def choice(self, key: str, known: Collection[str]) -> str:
        line = self.setting(key)
        if line.words[0].upper() not in known:
            raise tso.InputError(f"{line.place}: {key} {line.words[0]!r} is none of {', '.join(known)}")
        return line.words[0].upper()

    def section(self, key: str) -> list[Line]:
        if key not in self.sections:
            raise tso.InputError(f"{self.file} has no {key}; is it cut short?")
        return self.sections[key]

    def per_node(self, key: str, size: int, width: int, what: str, least: float = -LARGEST) -> Floats:
        """A section with a line for each node: its number, then some values."""
        table = np.full((size, width), np.nan)
        for line in self.section(key):
            line.expect(width + 1, f"a node and {width} number{'s' * (width > 1)}")
            node = read_node(line, size) - 1
            if not np.isnan(table[node, 0]):
                raise tso.InputError(f"{line.place}: node {node + 1} is a duplicate")
            table[node] = [line.number(position + 1, what, least) for position in range(width)]
        for missing in np.flatnonzero(np.isnan(table[:, 0]))[:1]:
            raise tso.InputError(f"{self.file}: {key} lacks node {missing + 1} of {size}; is it cut short?")
        return table


def split(source: tso.Source) -> Parts:
    """Take a file apart."""
    parts = Parts(str(source.path), {}, {})
    section = None
    for line in numbered_lines(source, source.text.replace(":", " ")):
        key = line.words[0].upper()
        if key == "EOF":
            break
        if key.endswith("_SECTION"):
            if key in parts.sections:
                raise tso.InputError(f"{line.place}: {key} appears twice")
            section = parts.sections[key] = []
        elif key[0].isalpha() and (section is None or "_" in key):
            parts.settings[key] = Line(line.place, line.words[1:])
        elif section is not None:
            section.append(line)
    if parts.sections.get("FIXED_EDGES_SECTION") or parts.sections.get("EDGE_DATA_SECTION"):
        raise tso.InputError(f"{source.path}: fixed edges and edge lists are not part of orienteering files")
    return parts


def read_node(line: Line, size: int, position: int = 0) -> int:
    """One word of a line as a node's number."""
    node = line.whole(position, "node")
    if node > size:
        raise tso.InputError(f"{line.place}: node {node} is beyond the DIMENSION of {size}")
    return node


def _distances(parts: Parts, size: int) -> tuple[Floats, dict[str, Floats]]:
    """The matrix of lengths, and coordinates to draw the nodes at."""
    rule = parts.choice("EDGE_WEIGHT_TYPE", ["EXPLICIT", *tsplib.RULES])
    if rule == "EXPLICIT":
        shown = [key for key in ("DISPLAY_DATA_SECTION", "NODE_COORD_SECTION") if parts.sections.get(key)]
        points = parts.per_node(shown[0], size, 2, "coordinate") if shown else np.empty((size, 0))
        return _listed_matrix(parts, size), dict(zip("xy", points.T, strict=False))
    points = parts.per_node("NODE_COORD_SECTION", size, tsplib.RULES[rule][0], "coordinate")
    on_globe = rule == "GEO" and (abs(tsplib.decimal_degrees(points)) <= (90, 180)).all()
    names, columns = (("lat", "lon"), tsplib.decimal_degrees(points).T) if on_globe else ("xy", points.T)
    return tsplib.distances(rule, points), dict(zip(names, columns, strict=False))


def _listed_matrix(parts: Parts, size: int) -> Floats:
    layout = parts.choice("EDGE_WEIGHT_FORMAT", tsplib.LAYOUTS)
    lines = parts.section("EDGE_WEIGHT_SECTION")
    numbers = [line.number(position, "weight", 0) for line in lines for position in range(len(line.words))]
    if len(numbers) != (expected := tsplib.entries(layout, size)):
        raise tso.InputError(
            f"{parts.file}: EDGE_WEIGHT_SECTION has {len(numbers):,} numbers, "
            f"but {layout} for {size:,} nodes takes {expected:,}"
        )
    return tsplib.unpack(layout, size, np.array(numbers))
