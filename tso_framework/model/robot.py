"""One member of the team."""

from __future__ import annotations

import enum
from collections.abc import Hashable
from typing import Any

import attrs

from tso_framework.model.values import number


class _Anywhere(enum.Enum):
    ANYWHERE = "anywhere"

    def __repr__(self) -> str:
        return "ANYWHERE"


ANYWHERE = _Anywhere.ANYWHERE
"""As a robot's ``end``: it may stop at any node."""


def _as_end(end: Any) -> Hashable:
    return frozenset(end) if isinstance(end, set | list) else end


def _as_probability(value: Any) -> float:
    return 0.0 if value is None else number(value, "min_survival", high=1)


def _as_range(value: Any) -> float | None:
    return None if value is None or value == float("inf") else number(value, "max_length")


@attrs.frozen
class Robot:
    """Where a robot starts and ends, and what it may spend on the way.

    Parameters
    ----------
    start
        The node where it is now.
    end
        A node, a set of nodes of which any will do, or `ANYWHERE`. The start by default.
    min_survival
        The least acceptable probability of getting to the end.
    max_length
        Its range, in the unit of the edges' lengths.
    name
        What summaries and files call it. Robots of one type may share a name.
    survival_column
        The attribute that holds survival probabilities for this type of robot.
    reached
        The items that it reached before this plan. They count as collected, and it earns nothing
        from them again.
    """

    start: Hashable
    end: Any = attrs.field(default=attrs.Factory(lambda self: self.start, takes_self=True), converter=_as_end)
    min_survival: float = attrs.field(default=0.0, converter=_as_probability, kw_only=True)
    max_length: float | None = attrs.field(default=None, converter=_as_range, kw_only=True)
    name: str = attrs.field(default="robot", kw_only=True)
    survival_column: str = attrs.field(default="survival", kw_only=True)
    reached: frozenset[Hashable] = attrs.field(default=frozenset(), converter=frozenset, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if self.end is None:
            object.__setattr__(self, "end", self.start)
