"""Free travel whose moves may bend. A move's edge is the number of its way, and -1 is the safest."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tso_framework.errors import InputError
from tso_framework.model.budgets import Measure
from tso_framework.model.ground.terrain import Terrain
from tso_framework.model.ground.ways import MAX_LAYERS, SAFEST, SHORTEST, Bends, Ways
from tso_framework.model.ground.zones import AVOID, GRIDS, ZONES
from tso_framework.model.network import Network
from tso_framework.model.travel import NO_EDGE, Arcs, FreeTravel, sorted_arcs
from tso_framework.model.values import Bools, Floats, Ints, read_only

MAX_SITES = 3_000  # each layer of ways takes two matrices of all pairs
_AVOID = "--avoid (avoid=True in Python)"


class OpenGround(FreeTravel):
    """As `FreeTravel`, whose matrices and `between` give the safest way of each move.

    Attributes
    ----------
    added
        The graph's own ``hazard`` matrix, which holds for every way of a move; or None.
    """

    def _read_moves(self) -> None:
        network = self.network
        for name in ("length", "travel_time"):
            if network.attributes.get(name) is not None:
                raise InputError(f"{_AVOID} measures each move itself, so it cannot take a matrix of {name}")
        if len(network.nodes) > MAX_SITES:
            raise InputError(f"{_AVOID} takes at most {MAX_SITES:,} sites, not {len(network.nodes):,}")
        self._require_coordinates()
        self.added, self.has_risk = self._matrix("hazard"), True
        self.ways = _shared_ways(network, self.risk_per_distance)

    @property
    def lengths(self) -> Floats:  # type: ignore[override]
        return self.ways.layer(SAFEST).length

    @cached_property
    def hazards(self) -> Floats:  # type: ignore[override]
        return read_only(self.ways.layer(SAFEST).hazard + (0.0 if self.added is None else self.added))

    @cached_property
    def is_two_way(self) -> bool:
        return self.added is None or np.array_equal(self.added, self.added.T)

    def cost(self, tails: Ints, heads: Ints, edges: Ints) -> tuple[Floats, Floats]:
        length, hazard = self.ways.figures(tails, heads, np.where(edges == NO_EDGE, SAFEST, edges))
        risk = (
            hazard + self.risk_per_distance * np.where(np.isinf(length), 0.0, length) + self.site_risk[heads]
        )
        risk += 0.0 if self.added is None else self.added[tails, heads]
        return np.where(tails == heads, math.nan, risk), np.where(tails == heads, math.nan, length)

    def edge_between(self, tail: int, head: int, by: Measure = "risk") -> int:
        return NO_EDGE if by == "risk" else SHORTEST

    def _cheapest_moves(self, tails: Any, heads: Any, by: Measure) -> Floats:
        if by == "risk":
            return super()._cheapest_moves(tails, heads, by)
        return np.where(
            np.isinf(self.between(tails, heads)[0]), math.inf, self.ways.layer(SHORTEST).length[tails, heads]
        )

    def arcs_towards(self, start: int, ends: Bools) -> Arcs:
        """Every way of the moves out of the start and into an end. Passing more sites does not help."""
        nodes, count = np.arange(len(ends)), len(self.ways.layers(self.most_layers))
        tails, heads = np.nonzero(((nodes == start)[:, None] | ends) & (nodes[:, None] != nodes))
        return sorted_arcs(
            self, np.tile(tails, count), np.tile(heads, count), np.arange(count).repeat(len(tails))
        )

    @property
    def most_layers(self) -> int:
        """How many layers are worth their time where length matters. Each takes a search from every site."""
        return int(np.clip(2_000 // len(self.site_risk), 3, MAX_LAYERS))

    def bends(self, nodes: Ints, edges: Ints) -> list[Bends]:
        """For each step of a route, the points between its two sites."""
        ways = np.where(edges == NO_EDGE, SAFEST, edges).tolist()
        return list(map(self.ways.bends, nodes[:-1].tolist(), nodes[1:].tolist(), ways))

    def stored(self, nodes: Ints, bends: Sequence[Bends]) -> Ints:
        """The reverse of `bends`: the edges of a route that follows these lines."""
        if len(bends) != len(nodes) - 1:
            raise InputError(f"it has {len(nodes)} nodes, but bends for {len(bends)} steps")
        return self.ways.store(nodes[:-1], nodes[1:], bends)


def _shared_ways(network: Network, risk_per_distance: float) -> Ways:
    """Jobs on the same ground, such as the points of a sweep and re-plans, prepare it only once."""
    attributes, coordinates = network.attributes, network.coordinates
    assert coordinates is not None
    key = coordinates.xy.tobytes(), coordinates.crs, attributes.get(ZONES), attributes.get(GRIDS)
    memory = attributes[AVOID].memory
    if memory.get("key") != key:
        memory.clear()
        memory.update(key=copy.deepcopy(key[:-1]) + key[-1:], terrain=Terrain(coordinates, attributes))
    if memory.get("risk") != risk_per_distance:
        memory.update(risk=risk_per_distance, ways=Ways(memory["terrain"], risk_per_distance))
    return memory["ways"]
