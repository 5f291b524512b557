"""`read_network`: a network file with its node table, sites and hazards, as one graph."""

from __future__ import annotations

import contextlib
import gc
import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from tso_framework.errors import InputError, suggest
from tso_framework.extend.reader import Reader
from tso_framework.files.geography.positions import position_id, positions_in
from tso_framework.files.networks import account
from tso_framework.files.networks.dangers import check_rates
from tso_framework.files.networks.frames import Data, Frame, source_of, zone_sources
from tso_framework.files.networks.gaps import join_gaps, report_gaps
from tso_framework.files.networks.ground import settle_ground
from tso_framework.files.networks.hazards import add_hazards
from tso_framework.files.networks.nodes import join_nodes
from tso_framework.files.networks.readers import read_graph
from tso_framework.files.networks.sites import snap_sites
from tso_framework.files.networks.source import File
from tso_framework.files.networks.stops import with_stops_on_roads
from tso_framework.files.networks.targets import add_targets
from tso_framework.files.networks.terrain import open_ground
from tso_framework.files.reading import Reading
from tso_framework.files.tables.columns import check_named, squash
from tso_framework.model import checks
from tso_framework.model.network import Network
from tso_framework.model.values import number

if TYPE_CHECKING:
    import networkx as nx

SNAPS = ("node", "road")


def read_network(
    path: Data,
    *,
    nodes: Data = None,
    sites: Data = None,
    hazards: Data = (),
    directed: bool = False,
    columns: Mapping[str, str] | None = None,
    crs: str | None = None,
    encoding: str | None = None,
    reader: str | Reader | None = None,
    snap: Literal["node", "road"] = "node",
    join: float | None = None,
    targets: Data = None,
    no_go: Data = (),
    rates: Mapping[str, Mapping[Any, float | str]] | None = None,
    no_data: float | str | None = None,
    avoid: bool = False,
    clearance: float | str | None = None,
) -> nx.Graph:
    """Read a network. What the user should know about the reading is in ``graph.graph["notes"]``.

    Parameters
    ----------
    path
        A file in any format that a reader recognizes; a DataFrame, a GeoDataFrame or a square array,
        which is read as its file would be; or a graph, which is copied. The other tables and maps may be
        in memory too, also as shapely shapes.
    nodes
        A table of node attributes, joined by id.
    sites
        A table of sites with coordinates, each snapped to the network. Only they earn a reward.
    hazards
        Maps of areas with a ``loss_rate``, a ``no_go`` mark or a class in ``rates``; or rasters;
        or pairs of a shapely shape and its loss rate.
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
    snap
        Whether a site goes to the nearest node, or to a new node at the nearest point of a road.
    join
        Join the roads whose ends come within this distance of another road.
    targets
        A table or point layer of targets, for a reward that looks at them from afar.
    no_go
        Maps of which every area is closed.
    rates
        For an attribute of the hazards, the loss rate of each value: ``{"zone": {"A": 1e-4, "*": "no-go"}}``.
    no_data
        The loss rate, or ``"no-go"``, where a raster of hazards has no data.
    avoid
        Let the moves between free sites bend: round no-go areas, and round or through hazards.
    clearance
        With ``avoid``, how far to keep from no-go areas: in the unit of the lengths, or such as ``"50m"``.
    """
    reading = Reading(dict(columns or {}), encoding, crs, rates=rates or {}, no_data=no_data)
    layers = Layers(
        path, nodes, sites, hazards, directed, reader, snap, join, targets, no_go, avoid, clearance
    )
    graph, _ = assemble(layers, reading)
    check_settings(reading)
    account.note_other_columns(reading)
    return graph


class Layers(NamedTuple):
    """What a network is made of, as `read_network` describes it."""

    network: Data
    nodes: Data
    sites: Data
    hazards: Data
    directed: bool
    reader: str | Reader | None
    snap: str
    join: float | None
    targets: Data
    no_go: Data
    avoid: bool
    clearance: float | str | None

    def hazard_files(self, reading: Reading) -> Iterator[File]:
        """The files of hazards, and then those of no-go areas."""
        yield from zone_sources(self.hazards, "the hazard layer", reading, closed=False)
        yield from zone_sources(self.no_go, "the no-go layer", reading, closed=True)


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
    layers: Layers, reading: Reading, stops: Iterable[Any] = (), survivals: Collection[str] = ()
) -> tuple[nx.Graph, Network]:
    """Do the work of `read_network` for a job. The network that is returned has the graph's nodes and lines.

    Parameters
    ----------
    stops
        The robots' starts and ends as the user gave them, for snapping to roads.
    survivals
        The robots' own survival columns, which the pieces of a road share.
    """
    if layers.snap not in SNAPS:
        raise InputError(f"snap must be {' or '.join(SNAPS)}, not {layers.snap!r}")
    if layers.clearance is not None and not layers.avoid:
        raise InputError("--clearance needs --avoid: only a move that may bend can keep its distance")
    graph = _with_nodes(layers, reading)
    network = settle_ground(graph, reading)
    for doubt in checks.doubts_about_direction(network):
        reading.warn(doubt)
    if layers.join is not None:
        graph = join_gaps(graph, network, number(layers.join, "join"), survivals, reading)
        network = Network.from_graph(graph)
    report_gaps(network, reading)
    table = (
        None if layers.sites is None else source_of(layers.sites, "the site table", reading, kinds=("nodes",))
    )
    sites = [] if table is None else table.table("nodes")
    positions = []
    if layers.snap == "road":
        positions = sorted({position for stop in stops for position in positions_in(stop, graph)})
        graph = with_stops_on_roads(graph, network, table, sites, positions, survivals, reading)
        network = Network.from_graph(graph)
    if table is not None:
        snap_sites(graph, network, sites, table)
    if layers.targets is not None:
        add_targets(graph, network, source_of(layers.targets, "the target table", reading, kinds=("nodes",)))
    for layer in layers.hazard_files(reading):
        add_hazards(graph, network, layer, layers.avoid)
    if layers.avoid:
        open_ground(graph, network, layers.clearance, reading)
    reading.notes[:0] = filter(None, map(account.describe_columns, reading.tables))
    graph.graph["notes"] = reading.notes
    if layers.snap != "node" or layers.join is not None:  # a plan keeps these, to find its nodes again
        made = list(map(position_id, positions))
        graph.graph["reading"] = {"snap": layers.snap, "join": layers.join, "stops": made}
    return graph, network


def _with_nodes(layers: Layers, reading: Reading) -> nx.Graph:
    is_graph = hasattr(layers.network, "is_multigraph")
    source = source_of(
        account.GRAPH if is_graph else layers.network,
        "the network",
        reading,
        directed=layers.directed,
        nodes=None if layers.nodes is None else Path("the node table"),
    )
    if is_path := isinstance(layers.nodes, str | os.PathLike):
        source.nodes = Path(layers.nodes)
    if is_graph:
        account.record_graph(graph := layers.network.copy(), reading)
    else:
        graph = read_graph(source, layers.reader)
    if reading.row_numbers:
        graph.graph["sites"] = {row: node for row, node in reading.row_numbers.items() if node in graph}
    if source.nodes is not None:  # a reader may have found it
        table = source.nodes if is_path or layers.nodes is None else layers.nodes
        join_nodes(graph, source_of(table, "the node table", reading, kinds=("nodes",), joined=True), source)
    if isinstance(source, Frame):
        graph = source.with_own_ids(graph)
    if layers.directed and not graph.is_directed():
        why = "says which way each road runs" if graph.number_of_edges() else "has no edges"
        reading.warn(f"--directed changes nothing: {source.path.name} {why}")
    return graph


def check_settings(reading: Reading) -> None:
    """Insist that every column that the user named was in some file, and point out an idle ``crs``."""
    check_named(reading.columns)
    check_rates(reading)
    labels = [column.label for table in reading.tables for column in table.columns]
    in_files = [one.label for table in reading.tables if table.path != account.GRAPH for one in table.columns]
    met = {squash(part) for label in in_files for part in (label, label.rpartition(" (column ")[0])}
    for name, header in reading.columns.items():
        if not header or squash(header) in met:
            continue
        if header not in labels:
            raise InputError(f"no file has a column {header!r} for {name}{suggest(header, labels)}")
        if header != name:
            raise InputError(f"columns does not change a graph; copy its attribute {header!r} to {name!r}")
    if reading.crs and "crs" not in reading.used:
        reading.warn(f"--crs {reading.crs} is not used: the files have no x and y, or name their own system")
