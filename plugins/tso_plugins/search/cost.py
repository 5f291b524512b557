"""What a way costs: one figure for each additive budget. Today these are risk and length.

Moves add, subtract and compare costs only through these functions, so a further budget is one more field
here, and no move changes. Each argument may be a `Cost`, or a record of COST inside the search's state.
"""

from __future__ import annotations

from typing import NamedTuple

from tso_plugins.compiled import inline
from tso_plugins.search.records import record_type


class Cost(NamedTuple):
    risk: float
    length: float


COST = record_type(**dict.fromkeys(Cost._fields, "f8"))
FREE = Cost(0.0, 0.0)


@inline
def store(record: Cost, cost: Cost) -> None:
    record.risk, record.length = cost.risk, cost.length  # type: ignore[misc]


@inline
def plus(one: Cost, other: Cost) -> Cost:
    return Cost(one.risk + other.risk, one.length + other.length)


@inline
def minus(one: Cost, other: Cost) -> Cost:
    return Cost(one.risk - other.risk, one.length - other.length)


@inline
def excess(cost: Cost, limit: Cost) -> Cost:
    """How far each figure is over its limit."""
    return Cost(max(0.0, cost.risk - limit.risk), max(0.0, cost.length - limit.length))


@inline
def fits(cost: Cost, limit: Cost) -> bool:
    return cost.risk <= limit.risk and cost.length <= limit.length


@inline
def weighted(cost: Cost, weights: Cost) -> float:
    """All figures on one scale."""
    return cost.risk * weights.risk + cost.length * weights.length
