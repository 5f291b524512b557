"""`read_network`: a network file with its node table, sites and hazards, as one graph."""

from __future__ import annotations

import contextlib
import gc
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from tso_framework.errors import InputError, PluginError
from tso_framework.extend.blame import describe_crash
from tso_framework.extend.reader import Reader
from tso_framework.extend.registry import registry
from tso_framework.files.atomic import PathLike
from tso_framework.files.geography.positions import settle_crs
from tso_framework.files.geography.segments import measure_shapes, settle_datum
from tso_framework.files.limits import MAX_NODES, MAX_ROWS, at_most
from tso_framework.files.networks.hazards import add_hazards
from tso_framework.files.networks.nodes import join_nodes
from tso_framework.files.networks.sites import snap_sites
from tso_framework.files.networks.source import File, Reading

if TYPE_CHECKING:
    import networkx as nx


def read_network(
    path: PathLike | nx.Graph,
    *,
    nodes: PathLike | None = None,
    sites: PathLike | None = None,
    hazards: PathLike | Iterable[PathLike] = (),
    directed: bool = False,
    columns: Mapping[str, str] | None = None,
    crs: str | None = None,
    encoding: str | None = None,
    reader: str | Reader | None = None,
) -> nx.Graph:
    """Read a network. What the user should know about the reading is in ``graph.graph["notes"]``.

    Parameters
    ----------
    path
        A file in any format that a reader recognizes. A graph is taken too, and copied.
    nodes
        A table of node attributes, joined by id.
    sites
        A table of sites with coordinates, each snapped to the nearest node. Only they earn a reward.
    hazards
        GeoJSON files of areas with a ``loss_rate`` or a ``no_go`` mark.
    directed
        Edges are one-way unless the file says otherwise.
    columns
        From a standard name to the header that has it, such as ``{"survival": "P(safe)"}``.
    crs
        The coordinate system of ``x`` and ``y``, such as ``"EPSG:4326"``.
    encoding
        The code page of files that are not Unicode.
    reader
        A registered name or a `Reader`, in place of the one that recognizes the file.
    """
    reading = Reading(dict(columns or {}), encoding, crs)
    graph = assemble(path, reading, nodes, sites, hazards, directed, reader)
    reading.check_columns()
    return graph


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """Reading makes many small objects that all stay, so looking for garbage would double its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_without_collection()
def assemble(
    path: PathLike | nx.Graph,
    reading: Reading,
    nodes: PathLike | None,
    sites: PathLike | None,
    hazards: PathLike | Iterable[PathLike],
    directed: bool,
    reader: str | Reader | None,
) -> nx.Graph:
    """Do the work of `read_network`, for a job that may have more files to read."""
    is_file = isinstance(path, str | os.PathLike)
    source = File(path if is_file else "the graph", reading, directed=directed)
    source.nodes = None if nodes is None else Path(nodes)
    graph = _read(source, reader or _find_reader(source)) if is_file else path.copy()  # type: ignore[union-attr]
    if source.nodes is not None:
        join_nodes(graph, File(source.nodes, reading, ("nodes",)), source)
    settle_crs(graph, reading.crs, reading.note)
    settle_datum(graph)
    measure_shapes(graph)
    if sites is not None:
        snap_sites(graph, File(sites, reading, ("nodes",)))
    for layer in [hazards] if isinstance(hazards, str | os.PathLike) else hazards:
        add_hazards(graph, File(layer, reading))
    graph.graph["notes"] = reading.notes
    return graph


def _find_reader(source: File) -> Reader:
    """The last registered reader that recognizes a file."""
    for name in reversed(registry().classes(Reader)):
        reader = source.reading.create(name)
        if _ask(reader, "recognizes", source):
            return reader
    raise InputError(f"{source.path}: no reader recognizes this file")


def _read(source: File, choice: str | Reader) -> nx.Graph:
    reader = source.reading.create(choice) if isinstance(choice, str) else choice
    graph = _ask(reader, "read", source)
    if not hasattr(graph, "is_multigraph"):
        raise PluginError(f"{reader.label} returned {type(graph).__name__}, not a networkx graph")
    if len(graph) == 0:
        raise InputError(f"{source.path} has no nodes")
    at_most(MAX_NODES, len(graph), "nodes", source.path)
    at_most(MAX_ROWS, graph.number_of_edges(), "edges", source.path)
    return graph


def _ask(reader: Reader, method: str, source: File) -> nx.Graph:
    """Call a reader. Its input errors name the file already; a crash gets the reader's name."""
    try:
        return getattr(reader, method)(source)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise PluginError(f"{reader.label} failed on {source.path}: {describe_crash(error)}") from error
