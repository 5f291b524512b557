"""Roads that nearly meet: report them, or join them."""

from __future__ import annotations

import decimal
import math
from collections.abc import Collection, Hashable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tso_framework.errors import InputError
from tso_framework.files.geography.nearby import RoadMap
from tso_framework.files.networks.cutting import Cut, add_road, cut_roads
from tso_framework.files.networks.merging import merged_marks, one_stop
from tso_framework.files.reading import Reading
from tso_framework.files.tables.cells import is_number
from tso_framework.model.display import counted
from tso_framework.model.network import Network
from tso_framework.model.values import Bools, is_missing

if TYPE_CHECKING:
    import networkx as nx

NEARLY = 2.0  # metres: a smaller gap is more likely a slip of the pen than a wall
CROWD = 8  # a node is compared with this many of its nearest


class Gap(NamedTuple):
    """A node, and another node or an edge that it does not quite meet. All are given by position."""

    width: float
    node: int
    other: int


def report_gaps(network: Network, reading: Reading) -> None:
    """Point out the ends that nearly meet another road, and the tolerance that joins them."""
    coordinates = network.coordinates
    if coordinates is None or coordinates.unit is None or not len(network.edges):
        return
    tolerance = NEARLY / coordinates.unit.metres
    gaps = _between_nodes(network, tolerance)
    if any("geometry" in data for data in network.edges.data):
        gaps += _beside_roads(network, RoadMap(network), tolerance, gaps)
    if gaps:
        narrowest, widest = min(gaps), max(gaps)
        enough = float(
            decimal.Context(1, decimal.ROUND_CEILING).create_decimal(max(1.001 * widest.width, 0.001))
        )
        sizes = " to ".join(dict.fromkeys(coordinates.spell(gap.width) for gap in (narrowest, widest)))
        reading.note(
            f"roads nearly meet but are not joined at {counted(len(gaps), 'place')}, such as "
            f"{network.nodes.label(narrowest.node)}, with a gap of {sizes}; --join {enough:g} joins them"
        )


def join_gaps(
    graph: nx.Graph, network: Network, tolerance: float, survivals: Collection[str], reading: Reading
) -> nx.Graph:
    """Join each end to a node or a road within the tolerance. Lengths and times grow with the gaps."""
    if network.coordinates is None or not len(network.edges):
        raise InputError("--join needs a network of edges with coordinates")
    roads, ids, xy = RoadMap(network), network.nodes.ids, network.coordinates.xy
    beside = _beside_roads(network, roads, tolerance, _between_nodes(network, tolerance))
    if beside:
        cuts = [Cut(f"{ids[gap.node]} (joined)", gap.other, xy[gap.node]) for gap in beside]
        graph = cut_roads(graph, network, roads, cuts, tolerance / 100, survivals)
        network = Network.from_graph(graph)
    made, ids, merged = set(network.nodes.ids) - set(ids), network.nodes.ids, dict[Hashable, Hashable]()
    for gap in sorted(_between_nodes(network, 1.02 * tolerance if beside else tolerance)):
        kept, gone = (merged.get(ids[node], ids[node]) for node in sorted(gap[1:]))
        if kept != gone:
            graph = _merge(graph, network, kept, gone, keep_place=gone not in made)
            merged = {node: kept if into == gone else into for node, into in merged.items()} | {gone: kept}
    names = {str(node): into for node, into in merged.items() if node not in made}
    graph.graph["sites"] = graph.graph.get("sites", {}) | names
    reading.note(f"--join {tolerance:g} closed {counted(len(merged), 'gap')} between roads")
    return graph


def _neighbours(network: Network) -> tuple[set[tuple[int, int]], Bools]:
    """The pairs of nodes that an edge joins, the lower first, and which nodes are dead ends."""
    pairs = np.unique(np.sort(np.column_stack([network.tails, network.heads]), axis=1), axis=0)
    return set(map(tuple, pairs.tolist())), np.bincount(pairs.ravel(), minlength=len(network.nodes)) == 1


def _between_nodes(network: Network, tolerance: float) -> list[Gap]:
    """Nodes near each other of which one is a dead end, or which no way connects."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    coordinates, size = network.coordinates, len(network.nodes)
    assert coordinates is not None
    located = np.intersect1d(
        np.flatnonzero(~np.isnan(coordinates.xy).any(axis=1)), np.r_[network.tails, network.heads]
    )
    points = coordinates.points[located]
    widths, others = KDTree(points).query(points, CROWD, distance_upper_bound=tolerance + 1e-9)
    ones, ranks = np.nonzero(np.isfinite(widths) & (others > np.arange(len(points))[:, None]))
    if not len(ones):
        return []
    joined, dead_end = _neighbours(network)
    links = csr_matrix((np.ones(len(network.tails)), (network.tails, network.heads)), (size, size))
    part = connected_components(links, directed=False)[1]
    near = map(
        Gap, widths[ones, ranks].tolist(), located[ones].tolist(), located[others[ones, ranks]].tolist()
    )
    return [
        gap
        for gap in near
        if gap[1:] not in joined
        and (dead_end[gap.node] or dead_end[gap.other] or part[gap.node] != part[gap.other])
    ]


def _beside_roads(network: Network, roads: RoadMap, tolerance: float, known: list[Gap]) -> list[Gap]:
    """Dead ends near the side of another road, other than those that nearly meet a node."""
    joined, dead_end = _neighbours(network)
    dead_end[[node for gap in known for node in gap[1:]]] = False
    ends = np.flatnonzero(dead_end & ~np.isnan(roads.coordinates.xy).any(axis=1))
    nearest: dict[int, Gap] = {}
    for end, edge, width in zip(*roads.within(roads.coordinates.xy[ends], tolerance), strict=True):
        node, its_ends = int(ends[end]), (int(network.tails[edge]), int(network.heads[edge]))
        offsets = roads.coordinates.distance(node, np.array(its_ends))
        a_stub = any(
            tuple(sorted((node, other))) in joined and offset <= 2 * tolerance
            for other, offset in zip(its_ends, offsets, strict=True)
        )
        if node not in its_ends and not a_stub and width < nearest.get(node, (math.inf,))[0]:
            nearest[node] = Gap(float(width), node, int(edge))
    return list(nearest.values())


def _merge(graph: nx.Graph, network: Network, kept: Hashable, gone: Hashable, keep_place: bool) -> nx.Graph:
    """Make two nodes one. A node that was made on a road gives only its place."""
    coordinates = network.coordinates
    assert coordinates is not None
    width = float(coordinates.distance(*map(network.nodes.position, (kept, gone))))
    one, other = graph.nodes[kept], graph.nodes[gone]
    moved = {
        *graph.edges(gone if keep_place else kept),
        *(graph.in_edges(gone if keep_place else kept) if graph.is_directed() else ()),
    }
    for tail, head in moved:
        for data in graph[tail][head].values() if graph.is_multigraph() else [graph[tail][head]]:
            if not is_missing(data.get("length")) and network.scale.unit:
                before = float(data["length"])
                data["length"] = before + width * network.scale.per_distance(coordinates)
                if before and isinstance(data.get("travel_time"), int | float):
                    data["travel_time"] *= data["length"] / before
    if keep_place:
        both = {
            name: float(one[name]) + float(other[name])
            for name in one.keys() & other.keys()
            if str(name).startswith("reward") and is_number(one[name]) and is_number(other[name])
        }
        if "survival" in one and "survival" in other:
            both["survival"] = float(one["survival"]) * float(other["survival"])
        both |= one_stop([one, other], f"{kept!r} and {gone!r}") | merged_marks(other | one, [one, other])
        one.update(other | one | both)
    else:
        one.update({axis: other[axis] for axis in ("x", "y", "lat", "lon") if axis in other})
    touching = list(graph.edges(gone, data=True))
    if graph.is_directed():
        touching += [edge for edge in graph.in_edges(gone, data=True) if edge[0] != gone]
    graph.remove_node(gone)
    for tail, head, data in touching:
        graph = add_road(graph, kept if tail == gone else tail, kept if head == gone else head, data)
    return graph
