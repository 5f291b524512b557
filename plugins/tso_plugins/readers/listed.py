"""Build a graph from a file that lists its nodes and its edges."""

from __future__ import annotations

import difflib
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import tso_framework as tso
from tso_plugins.readers.roads import Road, graph_of

if TYPE_CHECKING:
    import networkx as nx


class Node(NamedTuple):
    """A node as a file lists it."""

    place: str
    id: Hashable
    data: dict[str, Any]


class Link(NamedTuple):
    """An edge as a file lists it."""

    place: str
    source: Hashable
    target: Hashable
    directed: bool
    data: dict[str, Any]


def listed_graph(
    source: tso.Source, nodes: list[Node], links: list[Link], about: Mapping[str, Any]
) -> nx.Graph:
    """Check and convert what was listed. ``about`` holds the graph's own attributes."""
    attributes: dict[Hashable, dict[str, Any]] = {}
    tidy_nodes = source.tidy("nodes", ((node.place, node.data) for node in nodes))
    for node, (_, data) in zip(nodes, tidy_nodes, strict=True):
        if node.id in attributes:
            raise tso.InputError(f"{node.place}: node {node.id!r} is a duplicate")
        data.pop("id", None)
        attributes[node.id] = data

    directed = any(link.directed for link in links)
    edges: list[Road] = []
    tidy_links = source.tidy("edges", ((link.place, link.data) for link in links))
    for link, (_, data) in zip(links, tidy_links, strict=True):
        _check_ends(link, attributes)
        edges.append((link.source, link.target, data))
        if directed and not link.directed and not data.get("oneway"):
            data["oneway"] = False
            edges += [(link.target, link.source, data)] * (link.source != link.target)

    graph = graph_of(edges, directed, attributes)
    if crs := about.get("crs"):
        graph.graph["crs"] = str(crs)
    if not links and str(about.get("free_travel")).lower() == "true":
        graph.graph["free_travel"] = True
    return graph


def _check_ends(link: Link, nodes: Mapping[Hashable, Any]) -> None:
    for end, node in (("source", link.source), ("target", link.target)):
        if node not in nodes:
            by_text = {str(known): known for known in nodes}
            near = [by_text[text] for text in difflib.get_close_matches(str(node), by_text, n=1)]
            hint = f"; did you mean {near[0]!r}?" if near else ""
            raise tso.InputError(f"{link.place}: the {end} {node!r} is not among the nodes{hint}")
