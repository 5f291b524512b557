"""The node-link JSON of networkx."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import TYPE_CHECKING, Any

import tso_framework as tso
from tso_plugins.readers.listed import Link, Node, listed_graph

if TYPE_CHECKING:
    import networkx as nx


class NodeLinkReader(tso.Reader):
    """JSON with a list of nodes and a list of edges or links, as networkx saves it."""

    name = "node-link"

    def recognizes(self, source: tso.Source) -> bool:
        return source.text[:1000].lstrip().startswith("{") or source.path.suffix.lower().endswith("json")

    def read(self, source: tso.Source) -> nx.Graph:
        document = source.json
        if not isinstance(document, dict) or "nodes" not in document:
            raise tso.InputError(
                f'{source.path} is JSON, but neither GeoJSON nor a graph with "nodes" and "edges"'
            )
        directed = document.get("directed", source.directed)
        if not isinstance(directed, bool):
            raise tso.InputError(f'{source.path}: "directed" must be true or false, not {directed!r}')
        nodes = [
            Node(place, _id(data.pop("id", number), place, "id"), data)
            for number, (place, data) in enumerate(_entries(source, "nodes"))
        ]
        entries = _entries(source, "links" if "links" in document else "edges")
        links = [_link(place, data, directed) for place, data in entries]
        if document.get("multigraph") is False:
            _refuse_parallel(links)
        about = document.get("graph")
        return listed_graph(source, nodes, links, about if isinstance(about, dict) else {})


def _entries(source: tso.Source, name: str) -> Iterator[tuple[str, dict[str, Any]]]:
    entries = source.json.get(name)
    if not isinstance(entries, list):
        raise tso.InputError(f'{source.path} has no list of "{name}"')
    for number, entry in enumerate(entries):
        place = f"{source.path}, {name}[{number}]"
        if not isinstance(entry, dict):
            raise tso.InputError(f"{place} must be an object, not {str(entry)[:60]!r}")
        yield place, dict(entry)


def _link(place: str, data: dict[str, Any], directed: bool) -> Link:
    tail, head = (_id(data.pop(end, None), place, end) for end in ("source", "target"))
    data.pop("key", None)
    return Link(place, tail, head, directed, data)


def _id(value: Any, place: str, what: str) -> Hashable:
    """JSON has no tuples, so networkx writes them as lists."""
    if isinstance(value, list):
        return tuple(_id(part, place, what) for part in value)
    if not isinstance(value, str | int | float) or value != value:
        raise tso.InputError(f"{place}: the {what} must be text or a number, not {value!r}")
    return value


def _refuse_parallel(links: list[Link]) -> None:
    seen = set()
    for link in links:
        pair = (link.source, link.target) if link.directed else frozenset((link.source, link.target))
        if pair in seen:
            raise tso.InputError(
                f"{link.place}: the edge from {link.source!r} to {link.target!r} is a duplicate, "
                'and "multigraph" is false'
            )
        seen.add(pair)
