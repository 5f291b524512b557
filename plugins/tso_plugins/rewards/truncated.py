"""The reward for coverage: each item counts only up to the probability that it needs."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, Literal

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Floats
from tso_plugins.rewards.options import nodes_or_edges

Demand = float | str | Mapping[Hashable, float]


def _probability(value: Any) -> float:
    if not 0 <= float(value) <= 1:
        raise ValueError("expected a probability from 0 to 1")
    return float(value)


def _demand(value: Any) -> Demand:
    if isinstance(value, Mapping):
        return {item: _probability(chance) for item, chance in value.items()}
    try:
        float(value)
    except ValueError:
        return str(value)
    return _probability(value)


class TruncatedReward(tso.Reward):
    """Coverage: each item pays its probability of being reached, but no more than it needs.

    The value equals the sum of the needs exactly when every item is covered.
    """

    name = "truncated"
    supports = tso.FIRST_RELEASE | {"delivery", "clock", "required"}
    options = (
        tso.Option(
            "min_visit", _demand, "min_visit", "The probability needed: a number, or a column's name."
        ),
        tso.Option("on", nodes_or_edges, "nodes", "What to cover: nodes or edges."),
    )
    min_visit: Demand
    on: Literal["nodes", "edges"]

    def objective(self, items: tso.Items, network: tso.Network) -> tso.Objective:
        if isinstance(self.min_visit, float):
            return _Truncated(np.full(len(items), self.min_visit))
        if isinstance(self.min_visit, str):
            if self.min_visit not in (columns := {str(name) for data in items.data for name in data}):
                known = f"theirs are {', '.join(sorted(columns))}" if columns else "they have none"
                raise tso.InputError(f"the {items.kind} have no column {self.min_visit!r}; {known}")
            return _Truncated(items.column(self.min_visit, 0.0, high=1))
        needs = np.zeros(len(items))
        for item, chance in self.min_visit.items():
            position = items.position(item) if items.kind == "nodes" else _street(network, item)
            needs[position] = max(needs[position], chance)
        return _Truncated(needs)


def _street(network: tso.Network, name: Any) -> int:
    """The position of a street, which either of its directions names."""
    if not (isinstance(name, tuple) and len(name) in (2, 3)):
        raise tso.InputError(f"an edge is (source, target) or (source, target, key), not {name!r}")
    edge = tso.Edge(*name)
    if edge not in network.edges and not network.directed:
        edge = tso.Edge(edge.target, edge.source, edge.key)
    return int(network.street_of[network.edges.position(edge)])


class _Truncated(tso.Objective):
    def __init__(self, needs: Floats) -> None:
        self._needs = needs

    def _met(self, reach: Floats) -> Floats:
        return np.minimum(1 - np.prod(1 - reach, axis=0), self._needs)

    def value(self, reach: Floats) -> float:
        return float(self._met(reach).sum())

    def worth(self, reach: Floats) -> Floats:
        return self._needs - self._met(reach)
