"""Edge tables and site tables."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import tso_framework as tso
from tso_plugins.readers.roads import Road, Row, agree, road_graph

if TYPE_CHECKING:
    import networkx as nx

RIVALS = 50  # a row is compared with at most this many earlier ones between the same nodes


class TableReader(tso.Reader):
    """A table of edges, or of sites with free travel between them, as text or .xlsx."""

    name = "table"

    def recognizes(self, source: tso.Source) -> bool:
        return True

    def read(self, source: tso.Source) -> nx.Graph:
        rows = source.table()
        if not {"source", "target"} <= rows[0][1].keys():
            return _sites(rows, source.header)
        graph = road_graph(_roads(rows, source), source.directed)
        _note_lookalikes(graph, source)
        return graph


def _note_lookalikes(ids: Iterable[str], source: tso.Source) -> None:
    """A slip in an edge table makes a new node without a word, so point out the likely ones."""
    seen: dict[str, str] = {}
    for name in ids:
        other = seen.setdefault(
            unicodedata.normalize("NFKC", name).casefold().removesuffix(".0").rstrip("."), name
        )
        if other != name:
            source.note(f"{source.path.name}: {other!r} and {name!r} are two nodes; is one of them mistyped?")
            return


def _sites(rows: list[Row], header: list[str]) -> nx.Graph:
    import networkx as nx

    axes = ("x", "y") if any("x" in data for _, data in rows) else ("lat", "lon")
    for place, data in rows:
        if axes[0] not in data:
            raise tso.InputError(
                f"{place}: site {data['id']!r} has no x and y, or lat and lon. A network is a table of edges "
                "with a source and a target, or of sites with coordinates. The columns are "
                f"{', '.join(repr(name[:40]) for name in header[:30])}; name them with --column NAME=HEADER"
            )
    graph = nx.Graph(free_travel=True)
    graph.add_nodes_from((data.pop("id"), data) for _, data in rows)
    return graph


def _roads(rows: list[Row], source: tso.Source) -> list[Road]:
    """Refuse a row that is there twice, and keep one of the two directions of a two-way road."""
    roads: list[Road] = []
    between: dict[frozenset[str], list[Row]] = {}
    mirrored: set[str] = set()
    by_place: dict[str, dict[str, Any]] = {}
    parallel, unequal = [], False  # the second: whether some rows may be two directions of one road
    for place, row in rows:
        data = dict(row)
        tail, head = data.pop("source"), data.pop("target")
        earlier = between.setdefault(frozenset((tail, head)), [])
        if earlier and (twin := _twin(place, row, earlier[-RIVALS:], mirrored, source.directed)):
            mirrored.update((twin, place))
            source.merge(by_place[twin], data, back_from=tail)
        else:
            roads.append((tail, head, data))
            by_place[place] = data
            if earlier and not (row.get("oneway", source.directed) and earlier[-1][1]["source"] == head):
                parallel.append(place)
                unequal |= earlier[-1][1]["source"] == head != tail and "oneway" not in row
        earlier.append((place, row))
    if mirrored:
        source.note(
            f"{source.path.name} lists {len(mirrored) // 2:,} roads in both directions; each counts once"
        )
    if parallel:
        advice = "" if source.directed else "; if each row is one-way, add --directed"
        (source.warn if unequal else source.note)(
            f"{parallel[0]} joins the same nodes as an earlier row. Such rows ({len(parallel):,} in all) "
            f"are separate, parallel edges{advice}"
        )
    return roads


def _twin(place: str, row: dict[str, Any], earlier: list[Row], taken: set[str], directed: bool) -> str | None:
    """The place of the row that is this two-way road in the other direction, if there is one."""
    for other_place, other in earlier:
        if other == row:
            raise tso.InputError(
                f"{place}: the edge from {row['source']!r} to {row['target']!r} is a duplicate of "
                f"{other_place.rpartition(', ')[2]}"
            )
    for other_place, other in earlier:
        opposite = other["source"] == row["target"] != row["source"] and other_place not in taken
        two_way = not (row.get("oneway", directed) or other.get("oneway", directed))
        if opposite and two_way and agree(row, other, "survival", "length", "reward", "hazard", "no_go"):
            return other_place
    return None
