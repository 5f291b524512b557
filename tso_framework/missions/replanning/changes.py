"""Edges that have closed or changed since a mission was planned."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tso_framework.errors import InputError, suggest
from tso_framework.model.items import Edge, as_edge, edge_label
from tso_framework.model.quantities import duration
from tso_framework.model.travel import NO_EDGE, FreeTravel
from tso_framework.model.values import number
from tso_framework.problem import Problem

if TYPE_CHECKING:
    import networkx as nx

CLOSED = "no_go"
CLOSED_MOVES = "closed_moves"  # a graph's attribute: each closed free move, with its hazard when open


class Change(NamedTuple):
    """New attributes for an edge. Without a key, it stands for all edges between its two nodes."""

    edge: Edge
    values: Mapping[str, Any]

    @classmethod
    def of(cls, edge: Sequence[Hashable], values: Mapping[str, Any]) -> Change:
        """Take an edge as users give it."""
        if not isinstance(values, Mapping):
            raise InputError(f"the change to edge {edge!r} must map attributes to values, not {values!r}")
        return cls(as_edge(edge), values)

    @property
    def label(self) -> str:
        return edge_label(self.edge)


def checked(problem: Problem, change: Change) -> Change:
    """Insist that a change is to something that counts, and convert its values to numbers."""
    columns = sorted({robot.survival_column for robot in problem.robots})
    most = dict.fromkeys(columns, 1.0) | {"length": math.inf, "hazard": math.inf}
    if problem.network.free_travel:
        most = {"hazard": math.inf} | ({"survival": 1.0} if columns == ["survival"] else {})
    elif problem.trips[0].clock and any(robot.speed is None for robot in problem.robots):
        most["travel_time"] = math.inf
    values: dict[str, Any] = {}
    for name, value in change.values.items():
        if name not in (CLOSED, *most):
            raise InputError(
                f"{change.label}: {name!r} cannot change here, only {', '.join(most)}{suggest(name, most)}"
            )
        if name == "travel_time":
            value = duration(value, f"{change.label}: {name}")
        values[name] = (
            bool(value) if name == CLOSED else number(value, f"{change.label}: {name}", 0, most[name])
        )
    return Change(change.edge, values)


def without_closures(changes: Sequence[Change]) -> list[Change]:
    """The changes without a survival of 0, and with each closed edge open."""

    def opened(values: Mapping[str, Any]) -> dict[str, Any]:
        kept = {
            name: value
            for name, value in values.items()
            if value or name in ("length", "hazard", "travel_time")
        }
        return kept | ({CLOSED: False} if CLOSED in values else {})

    return [Change(edge, opened(values)) for edge, values in changes]


def is_open(problem: Problem, change: Change) -> bool:
    """Whether any robot can pass the edge that a change names."""
    tail, head = _ends(problem, change)
    network = problem.network
    edges = np.array([NO_EDGE] if network.free_travel else _named_edges(problem, change))
    moves = np.full(len(edges), tail), np.full(len(edges), head), edges
    return any(np.isfinite(trip.travel.cost(*moves)[0]).any() for trip in set(problem.trips))


def changed_problem(problem: Problem, changes: Sequence[Change]) -> Problem:
    """A copy of a problem with the changes made in order, each to both directions of a two-way street."""
    if not changes:
        return problem
    graph = problem.graph.copy()
    (_change_moves if problem.network.free_travel else _change_edges)(problem, graph, changes)
    return problem.replace(graph=graph)


def _ends(problem: Problem, change: Change) -> tuple[int, int]:
    nodes, role = problem.network.nodes, f"{change.label}: node"
    return nodes.position(change.edge.source, role), nodes.position(change.edge.target, role)


def _named_edges(problem: Problem, change: Change) -> list[int]:
    network, key = problem.network, change.edge.key
    tail, head = _ends(problem, change)
    joining = (network.tails == tail) & (network.heads == head)
    if not network.directed:
        joining |= (network.tails == head) & (network.heads == tail)
    named = [edge for edge in np.flatnonzero(joining).tolist() if key in (None, network.edges.ids[edge].key)]
    if not named:
        raise InputError(f"the network has no {change.label}" + ("" if key is None else f" with key {key!r}"))
    return named


def _change_edges(problem: Problem, graph: nx.Graph, changes: Sequence[Change]) -> None:
    network = problem.network
    for change in changes:
        streets = network.street_of[_named_edges(problem, change)]
        for position in np.flatnonzero(np.isin(network.street_of, streets)):
            edge = network.edges.ids[position]
            graph.edges[edge if graph.is_multigraph() else edge[:2]].update(change.values)


def _change_moves(problem: Problem, graph: nx.Graph, changes: Sequence[Change]) -> None:
    """Free travel has no edges, so each change becomes an entry in the matrix of added risk."""
    travel, size = problem.trips[0].travel, len(graph)
    assert isinstance(travel, FreeTravel)
    has_matrix = graph.graph.get("hazard") is not None
    hazards = problem.network.matrix("hazard").copy() if has_matrix else np.zeros((size, size))
    closed = np.zeros((size, size), dtype=bool)
    for tail, head, hazard in graph.graph.get(CLOSED_MOVES, ()):
        if math.isinf(hazards[tail, head]):
            closed[tail, head], hazards[tail, head] = True, hazard
    for change in changes:
        tail, head = _ends(problem, change)
        both = [tail, head], [head, tail]
        closed[both] = change.values.get(CLOSED, closed[both])
        hazards[both] = change.values.get("hazard", hazards[both])
        if "survival" in change.values:
            lengths = np.nan_to_num(travel.between(*both)[1], posinf=0.0)  # a gap stays closed anyway
            hazards[both] = [
                _added_risk(change, travel.risk_per_distance * lengths[0], named=True),
                _added_risk(change, travel.risk_per_distance * lengths[1], named=False),
            ]
    graph.graph["hazard"] = np.where(closed, math.inf, hazards)
    graph.graph[CLOSED_MOVES] = [(*move, hazards.item(*move)) for move in np.argwhere(closed).tolist()]


def _added_risk(change: Change, distance_risk: float, named: bool) -> float:
    """The way back may be longer than the ``named`` direction. It then keeps the risk of its length."""
    survival, most = change.values["survival"], math.exp(-distance_risk)
    if named and survival > most:
        raise InputError(
            f"{change.label}: its length alone allows a survival of {most:.6g}, not {survival:g}"
        )
    return math.log(max(most / survival, 1.0)) if survival else math.inf
