"""Rewards: what reaching items is worth."""

from __future__ import annotations

import reprlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from tso_framework.errors import InputError, PluginError
from tso_framework.extend.component import Component
from tso_framework.model.features import FIRST_RELEASE
from tso_framework.model.items import Items
from tso_framework.model.network import Network
from tso_framework.model.objective import Objective, Sampled, Table
from tso_framework.model.outcomes import Outcome, Outcomes
from tso_framework.model.values import whole_number

MAX_SAMPLES = 1_000_000


class Reward(Component, ABC):
    """Says what a team's routes are worth. Most rewards subclass `TableReward` or `SetReward`.

    Attributes
    ----------
    on
        Whether the items are ``"nodes"`` or ``"edges"``.
    """

    kind = "reward"
    on: Literal["nodes", "edges"] = "nodes"

    @abstractmethod
    def objective(self, items: Items, network: Network) -> Objective:
        """Apply this reward to a network. Called once for each problem."""


class TableReward(Reward):
    """A reward in which each item pays for itself. It gets the compiled team search, and bounds."""

    supports = FIRST_RELEASE | {"delivery", "clock", "half-life", "required"}

    @abstractmethod
    def increments(self, item: Any, data: Mapping[str, Any]) -> Sequence[float]:
        """What the first, second, ... robot to reach an item earns. The amounts must not increase.

        ``item`` is a node id or an `Edge`, and ``data`` holds its attributes.
        """

    def objective(self, items: Items, network: Network) -> Table:
        return table_of(self.increments, items)


def table_of(increments: Callable[[Any, Mapping[str, Any]], Any], items: Items) -> Table:
    """Ask a plugin for each item's increments."""
    rows = []
    for position, (item, data) in enumerate(zip(items.ids, items.data, strict=True)):
        try:
            rows.append(_amounts(increments(item, data)))
        except InputError as error:
            raise InputError(f"{items.label(position)}: {error}") from None
        except Exception as error:
            error.add_note(f"on {items.label(position)}")
            raise
    depth = max([1, *map(len, rows)])
    return Table(np.array([row + [0.0] * (depth - len(row)) for row in rows], dtype=float), items)


def _amounts(returned: Any) -> list[float]:
    if isinstance(returned, Iterable) and not isinstance(returned, str | Mapping | set):
        return [_number(amount, "increments must return numbers") for amount in returned]
    raise TypeError(f"increments must return a list, one amount per visit, not {reprlib.repr(returned)}")


def _number(returned: Any, rule: str) -> float:
    try:
        return float(returned)
    except (TypeError, ValueError):
        raise TypeError(f"{rule}, not {reprlib.repr(returned)}") from None


class SetReward(Reward):
    """Any reward of the set of reached items; best a monotone and submodular one.

    The framework estimates its expectation and marginal worths by sampling. To give exact ones,
    override `objective` and return your own `Objective`.

    Attributes
    ----------
    samples
        How many sampled missions the search averages over.
    """

    supports = FIRST_RELEASE | {"delivery", "clock", "required"}
    samples: int = 64

    @abstractmethod
    def value(self, reached: Mapping[Any, Mapping[str, Any]]) -> float:
        """The reward when exactly these items are reached; 0 for none. It maps ids to attributes."""

    def objective(self, items: Items, network: Network) -> Objective:
        try:
            nothing = _number(self.value({}), "value must return a number")
        except Exception as error:
            error.add_note("with nothing reached")
            raise
        if not abs(nothing) <= 1e-9:
            raise PluginError(
                f"{self.label} is not normalized: nothing reached has a value of {nothing:g}, not 0"
            )
        return Sampled(self.value, items, whole_number(self.samples, "samples", 1, MAX_SAMPLES))


class MissionReward(Reward):
    """Any reward of what each robot reached, in which order, and whether it came home.

    Attributes
    ----------
    samples
        How many sampled missions the search averages over, where there are more that can happen.
    """

    supports = FIRST_RELEASE | {"delivery", "mission-rewards", "clock", "required"}
    samples: int = 64

    @abstractmethod
    def value(self, outcomes: Sequence[Outcome]) -> float:
        """The reward of one finished mission, given an `Outcome` for each robot, in the team's order."""

    def objective(self, items: Items, network: Network) -> Objective:
        return Outcomes(self._checked_value, items, whole_number(self.samples, "samples", 1, MAX_SAMPLES))

    def _checked_value(self, outcomes: Sequence[Outcome]) -> float:
        return _number(self.value(outcomes), "value must return a number")
