"""A networkx graph, checked and copied into arrays."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from tso_framework.errors import InputError, TsoWarning
from tso_framework.model.geometry import Coordinates, read_coordinates
from tso_framework.model.ground.grid import HazardGrid
from tso_framework.model.ground.zones import AVOID, GRIDS, ZONES, Zone, zones_in
from tso_framework.model.items import Edge, Items, as_edge
from tso_framework.model.lengths import Scale, declared_unit, judge
from tso_framework.model.lines import Lines, edge_lines
from tso_framework.model.streets import first_directions
from tso_framework.model.values import Bools, Floats, Ints, flag, is_missing, read_only

if TYPE_CHECKING:
    import networkx as nx

SAMPLE = 200  # moves whose stated length is compared with the ground


@attrs.frozen(eq=False, repr=False, slots=False)
class Network:
    """A snapshot of a graph. Plugins refer to nodes and edges by their position in it.

    Attributes
    ----------
    nodes, edges
        One entry for each node and each edge of the graph.
    tails, heads
        The two ends of each edge.
    lengths
        Of each edge: its ``length``, else that of its line, else NaN.
    measured
        For each edge, whether its length comes from coordinates. Free travel has one entry for all moves.
    scale
        What the lengths are, as far as that can be told.
    streets
        The edges as reward items: the two directions of a two-way street appear once.
    street_of
        For each edge, its position in ``streets``.
    attributes
        The graph's own attributes, such as ``crs`` and ``free_travel``.
    """

    nodes: Items
    edges: Items
    tails: Ints
    heads: Ints
    lengths: Floats
    measured: Bools
    scale: Scale
    streets: Items
    street_of: Ints
    directed: bool
    coordinates: Coordinates | None
    attributes: Mapping[str, Any]

    @property
    def free_travel(self) -> bool:
        """Whether a robot can go straight from any node to any other. There are no edges then."""
        return flag(self.attributes.get("free_travel"), "the graph's free_travel")

    @cached_property
    def zones(self) -> tuple[Zone, ...]:
        """The hazard and no-go areas that were read with it."""
        return zones_in(self.attributes.get(ZONES, ()))

    @property
    def hazard_grids(self) -> tuple[HazardGrid, ...]:
        """The rasters of loss rates that were read with it."""
        return tuple(self.attributes.get(GRIDS, ()))

    @property
    def clearance(self) -> float | None:
        """On open ground, how many metres ways keep from no-go areas; None if moves do not bend."""
        return self.attributes[AVOID].clearance if AVOID in self.attributes else None

    @property
    def has_lengths(self) -> bool:
        """Whether every move has a known length."""
        return not np.isnan(self.lengths).any()

    @property
    def unit(self) -> str | None:
        """The symbol of the lengths' unit, such as "m", if it is known."""
        return self.scale.unit.symbol if self.scale.unit else None

    def street_position(self, item: object) -> int:
        """Where an edge, named in either direction, stands among the streets."""
        edge = as_edge(item)
        if edge not in self.edges and not self.directed:
            edge = Edge(edge.target, edge.source, edge.key)
        return int(self.street_of[self.edges.position(edge, "edge")])

    def lines(self, edges: Ints) -> list[Floats]:
        """The line that each of these edges follows from its tail to its head, in the coordinates' system."""
        lines = self.joined_lines(edges)
        if lines.faults:
            message = (
                "some edges have a geometry that is not a line between their nodes, and are taken as straight"
            )
            warnings.warn(message, TsoWarning, stacklevel=1)
        return lines.from_tails().split()

    def joined_lines(self, edges: Ints) -> Lines:
        """As `lines`, in one array, as they are drawn, and with what is wrong with any shape."""
        if self.coordinates is None:
            raise InputError("the nodes have no coordinates")
        shapes = [self.edges.data[edge].get("geometry") for edge in edges.tolist()]
        return edge_lines(self.coordinates, self.tails[edges], self.heads[edges], shapes)

    def matrix(self, name: str) -> Floats:
        """A graph attribute that has a value for each move of free travel."""
        size = len(self.nodes)
        try:
            matrix = np.asarray(self.attributes[name], dtype=float)
        except (TypeError, ValueError):
            matrix = np.empty(0)
        if matrix.shape != (size, size) or not (matrix >= 0).all():
            raise InputError(
                f"the graph's {name!r} must be a {size} by {size} matrix with no negative or NaN"
            )
        return matrix

    @classmethod
    def from_graph(cls, graph: nx.Graph) -> Network:
        """Check and copy any of networkx's four graph classes."""
        if not hasattr(graph, "is_multigraph"):
            kind = type(graph).__name__
            raise InputError(f"the network must be a networkx graph, not {kind}; read_network makes one")
        if len(graph) == 0:
            raise InputError("the network has no nodes")
        nodes = Items("nodes", tuple(graph), tuple(dict(data) for _, data in graph.nodes(data=True)))
        rows = list(graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True))
        edges = Items("edges", tuple(Edge(*row[:-1]) for row in rows), tuple(dict(row[-1]) for row in rows))
        if rows and flag(graph.graph.get("free_travel"), "the graph's free_travel"):
            raise InputError("a graph marked free_travel must have no edges")

        position = {node: index for index, node in enumerate(nodes.ids)}
        tails = np.array([position[row[0]] for row in rows], dtype=np.int64)
        heads = np.array([position[row[1]] for row in rows], dtype=np.int64)
        stated = cls(
            nodes=nodes,
            edges=edges,
            tails=read_only(tails),
            heads=read_only(heads),
            lengths=edges.with_gaps("length"),
            measured=np.zeros(len(edges), dtype=bool),
            scale=Scale(declared_unit(graph.graph.get("length_unit"))),
            streets=edges,
            street_of=np.arange(len(edges)),
            directed=graph.is_directed(),
            coordinates=read_coordinates(nodes, graph.graph.get("crs")),
            attributes=dict(graph.graph),
        )
        return _with_streets(_measured(stated))


def _measured(network: Network) -> Network:
    """Judge the stated lengths, and take the others from the coordinates."""
    coordinates = network.coordinates
    if coordinates is None:
        return network
    if network.free_travel:
        if network.attributes.get("length") is None:
            scale = Scale(coordinates.unit or network.scale.unit)
            return attrs.evolve(network, measured=np.array([True]), scale=scale)
        return attrs.evolve(network, measured=np.array([False]), scale=_scale_of_matrix(network, coordinates))
    lengths, blank = network.lengths.copy(), np.isnan(network.lengths)
    scale = (
        Scale(coordinates.unit or network.scale.unit)
        if blank.all()
        else _scale_of_edges(network, coordinates)
    )
    lengths[blank] = _drawn(network, coordinates, np.flatnonzero(blank)) * scale.per_distance(coordinates)
    return attrs.evolve(network, lengths=lengths, measured=blank & ~np.isnan(lengths), scale=scale)


def _drawn(network: Network, coordinates: Coordinates, edges: Ints) -> Floats:
    """The lengths of some edges' lines."""
    lengths = coordinates.distance(network.tails[edges], network.heads[edges])
    shaped = np.flatnonzero(
        [not is_missing(network.edges.data[edge].get("geometry")) for edge in edges.tolist()]
    )
    lengths[shaped] = network.joined_lines(edges[shaped]).lengths(coordinates)
    return lengths


def _ground(coordinates: Coordinates) -> Coordinates:
    """Where x and y disagree with lat and lon, it is the latter that say where the ground is."""
    return Coordinates(coordinates.lon_lat(), geographic=True) if coordinates.in_conflict else coordinates


def _scale_of_edges(network: Network, coordinates: Coordinates) -> Scale:
    stated = np.flatnonzero(~np.isnan(network.lengths))
    sample, ground = stated[:: len(stated) // SAMPLE + 1], _ground(coordinates)
    if ground is coordinates:
        drawn = _drawn(network, coordinates, sample)
    else:
        drawn = ground.distance(network.tails[sample], network.heads[sample])
    return judge(network.lengths[sample], drawn, ground, network.attributes.get("length_unit"))


def _scale_of_matrix(network: Network, coordinates: Coordinates) -> Scale:
    size, ground = len(network.nodes), _ground(coordinates)
    sample = np.arange(0, size, size // math.isqrt(SAMPLE) + 1)
    tails, heads = sample.repeat(len(sample)), np.tile(sample, len(sample))
    stated = network.matrix("length")[tails, heads]
    return judge(stated, ground.distance(tails, heads), ground, network.attributes.get("length_unit"))


def _with_streets(network: Network) -> Network:
    edges = network.edges
    first = first_directions(edges, network.lengths) if network.directed else np.arange(len(edges))
    listed, street_of = np.unique(first, return_inverse=True)
    streets = Items("edges", tuple(edges.ids[i] for i in listed), tuple(edges.data[i] for i in listed))
    return attrs.evolve(
        network, lengths=read_only(network.lengths), streets=streets, street_of=read_only(street_of)
    )
