"""Choose the reader for a file, run it, and check what it returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from tso_framework.errors import InputError, PluginError, TsoWarning
from tso_framework.extend.blame import describe_crash
from tso_framework.extend.reader import Reader
from tso_framework.extend.registry import registry
from tso_framework.files.geography.features import self_contained
from tso_framework.files.limits import MAX_NODES, MAX_ROWS, at_most
from tso_framework.files.networks.cutting import add_road
from tso_framework.files.networks.merging import with_ways_back
from tso_framework.files.networks.source import File
from tso_framework.files.options import options_for
from tso_framework.files.tables.roads import turned
from tso_framework.model.streets import BACKWARD

if TYPE_CHECKING:
    import networkx as nx


def read_graph(source: File, choice: str | Reader | None) -> nx.Graph:
    """Read a file with the chosen reader, or else with the last registered one that recognizes it."""
    reader = _create(choice, source) if isinstance(choice, str) else choice or _recognizing(source)
    source.reading.used.add(f"reader {reader.name}")
    graph = _ask(reader, "read", source)
    if not hasattr(graph, "is_multigraph"):
        raise PluginError(f"{reader.label} returned {type(graph).__name__}, not a networkx graph")
    if len(graph) == 0:
        raise InputError(f"{source.path} has no nodes")
    at_most(MAX_NODES, len(graph), "nodes", source.path)
    at_most(MAX_ROWS, graph.number_of_edges(), "edges", source.path)
    if source.on_plane:
        graph.graph.pop("crs", None)
        source.note(
            f"{source.path.name} names no coordinate system, so it is taken as a plane; --crs names one"
        )
    self_contained(graph.graph.get("crs"), source.path)
    if source.seconds_per_length and "length" in graph.graph:
        graph.graph["travel_time"] = graph.graph["length"] * source.seconds_per_length
    graph = with_ways_back(graph, source.reading, source.path.name)
    return _turned_round(graph) if graph.is_directed() else graph


def _create(name: str, source: File) -> Reader:
    return registry().create(Reader, name, options_for(source.reading.options, Reader.kind, name))


def _recognizing(source: File) -> Reader:
    for name in reversed(registry().classes(Reader)):
        if _ask(reader := _create(name, source), "recognizes", source):
            return reader
    raise InputError(f"{source.path}: no reader recognizes this file")


def _ask(reader: Reader, method: str, source: File) -> Any:
    """Call a reader. Its input errors name the file already; a crash gets the reader's name."""
    try:
        return getattr(reader, method)(source)
    except (InputError, MemoryError, TsoWarning):
        raise
    except Exception as error:
        raise PluginError(f"{reader.label} failed on {source.path}: {describe_crash(error)}") from error


def _turned_round(graph: nx.Graph) -> nx.Graph:
    """Reverse the edges that are marked as running from their target to their source."""
    edges = graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True)
    backward = [edge for edge in edges if edge[-1].get("oneway") == BACKWARD]
    graph.remove_edges_from([edge[:-1] for edge in backward])
    for tail, head, *_, data in backward:
        graph = add_road(graph, head, tail, turned(data))
    return graph
