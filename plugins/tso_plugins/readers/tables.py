"""Edge tables and site tables."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import tso_framework as tso
from tso_plugins.readers.roads import Road, road_graph

if TYPE_CHECKING:
    import networkx as nx

Row = tuple[str, dict[str, Any]]


class TableReader(tso.Reader):
    """A table of edges, or of sites with free travel between them, as text or .xlsx."""

    name = "table"

    def recognizes(self, source: tso.Source) -> bool:
        return True

    def read(self, source: tso.Source) -> nx.Graph:
        rows = source.table()
        if "id" in rows[0][1] and not ("source" in rows[0][1] and "target" in rows[0][1]):
            return _sites(rows)
        return road_graph(_roads(rows, source), source.directed)


def _sites(rows: list[Row]) -> nx.Graph:
    import networkx as nx

    axes = ("x", "y") if any("x" in data for _, data in rows) else ("lat", "lon")
    for place, data in rows:
        if axes[0] not in data:
            raise tso.InputError(
                f"{place}: site {data['id']!r} has no x and y, or lat and lon. A network is a table of edges "
                "with a source and a target, or of sites with coordinates; --column NAME=HEADER names columns"
            )
    graph = nx.Graph(free_travel=True)
    graph.add_nodes_from((data.pop("id"), data) for _, data in rows)
    return graph


def _roads(rows: list[Row], source: tso.Source) -> list[Road]:
    """Refuse a row that is there twice, and keep one of the two directions of a two-way road."""
    roads: list[Road] = []
    listed: dict[tuple[str, str], list[Row]] = {}
    mirrored: set[str] = set()
    parallel = []
    for place, row in rows:
        data = dict(row)
        tail, head = data.pop("source"), data.pop("target")
        same, opposite = listed.setdefault((tail, head), []), listed.get((head, tail), ())
        for earlier, other in same[-20:]:
            if other == data:
                raise tso.InputError(
                    f"{place}: the edge from {tail!r} to {head!r} is a duplicate of {earlier.rpartition(', ')[2]}"
                )
        twin = None
        if opposite and tail != head and not data.get("oneway", source.directed):
            free = (row for row in opposite[-20:] if row[0] not in mirrored)
            twin = next(
                (earlier for earlier, other in free if _same_road(data, other, source.directed)), None
            )
            parallel += [] if twin else [place]
        elif same:
            parallel.append(place)
        same.append((place, data))
        if twin:
            mirrored.update((twin, place))
        else:
            roads.append((tail, head, data))
    if mirrored:
        source.note(
            f"{source.path.name} lists {len(mirrored) // 2:,} roads in both directions; each counts once"
        )
    if parallel:
        source.note(
            f"{parallel[0]} joins the same nodes as an earlier row ({len(parallel):,} such in all). They are "
            "separate, parallel edges" + ("" if source.directed else "; if rows are one-way, add --directed")
        )
    return roads


def _same_road(one: dict[str, Any], other: dict[str, Any], directed: bool) -> bool:
    """Whether two opposite rows are both two-way and agree in every number that matters."""
    names = [name for name in one.keys() | other.keys() if name.startswith(("survival", "length", "reward"))]
    return not other.get("oneway", directed) and all(_agree(one.get(name), other.get(name)) for name in names)


def _agree(one: Any, other: Any) -> bool:
    both_numbers = isinstance(one, float) and isinstance(other, float)
    return math.isclose(one, other) if both_numbers else bool(one == other)
