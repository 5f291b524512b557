"""Join a node table to a network."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tso_framework.errors import InputError, suggest
from tso_framework.files.networks.source import File

if TYPE_CHECKING:
    import networkx as nx


def join_nodes(graph: nx.Graph, table: File, source: File) -> None:
    """Give the graph's nodes the table's attributes.

    Beside an edge table, a node table that lists every node may add some that have no edges.
    """
    rows = {data.pop("id"): (place, data) for place, data in table.table("nodes")}
    known = {str(node): node for node in graph}
    unlisted = known.keys() - rows.keys()
    strangers = [name for name in rows if name not in known]
    if unlisted and (strangers or any("x" in data or "lat" in data for _, data in rows.values())):
        for place, edge in source.edge_rows:
            for end in ("source", "target"):
                if edge[end] in unlisted:
                    hint = suggest(edge[end], strangers) or suggest(edge[end], rows)
                    raise InputError(f"{place}, column {end!r}: {edge[end]!r} is not in {table.path}{hint}")
    if strangers and not source.edge_rows:
        name = strangers[0]
        raise InputError(
            f"{rows[name][0]}, column 'id': {name!r} is not in {source.path}{suggest(name, known)}"
        )
    if unlisted:
        table.note(f"{table.path.name} leaves out {len(unlisted):,} nodes, such as {min(unlisted)!r}")
    graph.add_nodes_from((known.get(name, name), data) for name, (_, data) in rows.items())
