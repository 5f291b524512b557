"""One member of the team."""

from __future__ import annotations

import enum
from collections.abc import Hashable
from typing import Any

import attrs

from tso_framework.errors import InputError
from tso_framework.model.fields import ROBOT
from tso_framework.model.quantities import duration


class _Anywhere(enum.Enum):
    ANYWHERE = "anywhere"

    def __repr__(self) -> str:
        return "ANYWHERE"


ANYWHERE = _Anywhere.ANYWHERE
"""As a robot's ``end``: it may stop at any node."""


def _as_end(end: Any) -> Hashable:
    return frozenset(end) if isinstance(end, set | list) else end


def _as_times(times: Any) -> frozenset[tuple[Hashable, float]]:
    """From a mapping or from pairs; a robot must stay hashable."""
    try:
        pairs = dict(times).items()
    except (TypeError, ValueError):
        raise InputError(f"reached_at must map items to times, not {times!r:.60}") from None
    return frozenset((item, duration(time, f"reached_at of {item!r}")) for item, time in pairs)


def _declared(name: str) -> Any:
    return attrs.field(default=ROBOT[name].default, converter=ROBOT[name].check, kw_only=True)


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
    speed
        Length per second. Without it, a job with a clock takes the edges' ``travel_time``.
    max_duration, start_delay
        How long after the mission's start its route must be over, and how long after it sets out.
    reached_at
        With a half-life: for items that it has ``reached``, when. Its cargo keeps the worth of that time;
        an item without one counts as collected as it sets out.

    Notes
    -----
    Amounts may be text with a unit, such as ``"90%"``, ``"5km"``, ``"10m/s"`` or ``"25min"``.
    """

    start: Hashable
    end: Any = attrs.field(default=attrs.Factory(lambda self: self.start, takes_self=True), converter=_as_end)
    min_survival: float = _declared("min_survival")
    max_length: float | None = _declared("max_length")
    name: str = _declared("name")
    survival_column: str = _declared("survival_column")
    reached: frozenset[Hashable] = attrs.field(default=frozenset(), converter=frozenset, kw_only=True)
    speed: float | None = _declared("speed")
    max_duration: float | None = _declared("max_duration")
    start_delay: float = _declared("start_delay")
    reached_at: frozenset[tuple[Hashable, float]] = attrs.field(
        default=frozenset(), converter=_as_times, kw_only=True, repr=False
    )

    def __attrs_post_init__(self) -> None:
        if self.end is None:
            object.__setattr__(self, "end", self.start)
