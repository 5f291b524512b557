"""The things that carry attributes and rewards: nodes, or edges."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from typing import Any, Literal, NamedTuple

import attrs
import numpy as np

from tso_framework.errors import InputError, ItemError, suggest
from tso_framework.model.values import Bools, Floats, flag, is_blank, is_missing, number


class Edge(NamedTuple):
    """The id of an edge. ``key`` tells parallel edges apart, and is None outside multigraphs."""

    source: Hashable
    target: Hashable
    key: Hashable = None


def as_edge(item: object) -> Edge:
    """An edge as users give it."""
    if not (isinstance(item, tuple | list) and len(item) in (2, 3)):
        raise InputError(f"an edge is (source, target) or (source, target, key), not {item!r}")
    return Edge(*item)


def edge_label(edge: Edge) -> str:
    """Name an edge in a message."""
    return f"edge {edge.source!r} to {edge.target!r}"


@attrs.frozen(eq=False, repr=False, slots=False)
class Items:
    """Nodes, edges or targets in a fixed order. Every array "per item" follows that order.

    Attributes
    ----------
    kind
        ``"nodes"``, ``"edges"`` or ``"targets"``.
    ids
        Node ids as in the graph, or one `Edge` per edge.
    data
        The attributes of each item.
    asked
        The attributes that have been read as columns, each with its default, for a job's account.
    """

    kind: Literal["nodes", "edges", "targets"]
    ids: tuple[Any, ...]
    data: tuple[Mapping[str, Any], ...]
    asked: dict[str, float | None] = attrs.field(factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.ids)

    def __contains__(self, item: object) -> bool:
        return isinstance(item, Hashable) and item in self._positions

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {item: position for position, item in enumerate(self.ids)}

    def position(self, item: Hashable, role: str = "id") -> int:
        """Where an id stands in `ids`. The error for an unknown one calls it ``role``."""
        if item not in self:
            hint = suggest(item, self.ids)
            raise InputError(f"{role} {item!r} is not among the network's {self.kind}{hint}")
        return self._positions[item]

    def label(self, position: int) -> str:
        """Name an item in a message."""
        item = self.ids[position]
        return edge_label(item) if self.kind == "edges" else f"{self.kind[:-1]} {item!r}"

    @property
    def noun(self) -> str:
        """What users call one of these."""
        return {"nodes": "site", "edges": "road", "targets": "target"}[self.kind]

    def error(self, position: int, attribute: str, message: str, about_cell: str) -> ItemError:
        """An error about one attribute of an item, in words for a graph and in words for a table's cell."""
        return ItemError(
            f"{self.label(position)}: {message}", self.kind, self.ids[position], attribute, about_cell
        )

    def column(
        self, name: str, default: float | None = None, low: float = 0, high: float = math.inf
    ) -> Floats:
        """Read one attribute of every item as numbers from ``low`` to ``high``.

        An item without the attribute gets ``default``; with no default, it is an error.
        """
        return self._numbers(name, default, low, high, is_blank)

    def with_gaps(self, name: str, low: float = 0, high: float = math.inf) -> Floats:
        """As `column`, for an attribute in which NaN is a gap and no mistake. Gaps come back as NaN."""
        return self._numbers(name, math.nan, low, high, is_missing)

    def flags(self, name: str) -> Bools:
        """Read one attribute of every item as yes or no."""
        self.asked[name] = None
        marks = np.zeros(len(self), dtype=bool)
        for position, data in enumerate(self.data):
            if name in data:
                try:
                    marks[position] = flag(data[name], name)
                except InputError as error:
                    complaint = f"{data[name]!r} is neither yes nor no; write 1 or 0"
                    raise self.error(position, name, str(error), complaint) from None
        return marks

    def _numbers(
        self, name: str, default: float | None, low: float, high: float, is_gap: Callable[[Any], bool]
    ) -> Floats:
        self.asked[name] = default
        values = np.empty(len(self))
        for position, data in enumerate(self.data):
            value = data.get(name)
            if type(value) is float and low <= value <= high and math.isfinite(value):
                values[position] = value
            elif value is not None and not is_gap(value):
                values[position] = number(value, f"{self.label(position)}: {name}", low, high)
            elif default is None:
                raise InputError(f"{self.label(position)} has no {name!r}{suggest(name, data)}")
            else:
                values[position] = default
        return values
