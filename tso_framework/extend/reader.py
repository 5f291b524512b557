"""Readers: from a file to a graph."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol

from tso_framework.extend.component import Component
from tso_framework.model.lines import Point
from tso_framework.model.values import Floats

if TYPE_CHECKING:
    import networkx as nx

Row = tuple[str, dict[str, Any]]
"""A place for messages, such as ``"roads.csv, row 7"``, and the values that stand there."""


class Line(NamedTuple):
    """The points of a line, and the metres along it to each."""

    points: list[Point]
    along: list[float]


class Feature(NamedTuple):
    """A GeoJSON feature with its single shapes. A polygon is a list of rings, the outer one first."""

    place: str
    properties: dict[str, Any]
    points: list[Point]
    lines: list[Line]
    polygons: list[list[list[Point]]]


class Matrix(NamedTuple):
    """A square table. ``values[i, j]`` is the "length" or the "survival" from place i to place j, or NaN."""

    ids: list[str]
    holds: str
    values: Floats


class Source(Protocol):
    """A network file as a `Reader` gets it. Decoding, limits and column names are taken care of.

    Attributes
    ----------
    directed
        Whether the user said that edges are one-way unless the file says otherwise.
    nodes
        The node table that is joined to the reader's graph, or None. A reader may supply one.
    """

    path: Path
    directed: bool
    nodes: Path | None

    @property
    def text(self) -> str:
        """The whole file, decoded; empty for a workbook, an archive or a binary map."""

    @property
    def gis_format(self) -> str | None:
        """One of "gpkg", "shp", "kml", "gpx", "osm", "pbf" or "zip"; or "shapes" for a map in memory."""

    @property
    def json(self) -> Any:
        """The file, parsed as JSON."""

    @property
    def header(self) -> list[str]:
        """The column names of a table, as typed."""

    @property
    def matrix(self) -> Matrix | None:
        """The file as a square table, if it is one."""

    def table(self, kind: Literal["nodes", "edges"] | None = None) -> list[Row]:
        """The rows of a table, or the points of a map, checked as by `tidy`.

        Edges have a ``source`` and a ``target``, and nodes an ``id``. By default the header tells the kind.
        """

    def tidy(
        self,
        kind: Literal["nodes", "edges"],
        records: Iterable[tuple[str, Mapping[str, Any]]],
        measured: bool = False,
    ) -> list[Row]:
        """Give attributes their standard names, turn text into numbers, and check the ranges.

        An edge's ``oneway`` becomes True, False, or -1 if it runs from the target to the source; such edges
        of a directed graph are turned round afterwards. A reader that has ``measured`` the lengths itself
        gets a ``length`` only from a column that the user named.
        """

    def merge(self, road: dict[str, Any], copy: Mapping[str, Any], back_from: Hashable = None) -> None:
        """Give a road the marks and the travel time of a second listing of it, which the reader drops.

        If the copy runs the other way, ``back_from`` is the node, or the x and y, at which it begins.
        """

    def features(self) -> list[Feature]:
        """The features of GeoJSON or any other map, in longitude and latitude.

        Those of a published map or a GeoDataFrame that has no place on the earth stay in x and y.
        """

    def beside(self, name: str) -> Source | None:
        """Another file in the same folder, if there is one of that name."""

    def note(self, message: str) -> None:
        """Tell the user about a choice that was made in reading the file."""

    def warn(self, message: str) -> None:
        """Tell the user about a reading that may be wrong."""


class Reader(Component, ABC):
    """Reads a network from a file. The reader registered last is asked first."""

    kind = "reader"

    @abstractmethod
    def recognizes(self, source: Source) -> bool:
        """Whether the file is in this format, going by its name or how it begins."""

    @abstractmethod
    def read(self, source: Source) -> nx.Graph:
        """Read the file, and raise `InputError` with the place of anything wrong.

        A file that brings its own ``start``, ``end``, ``robots``, ``reward`` or limits passes them on as a
        dictionary in the graph attribute ``mission``.
        """
