"""What `patrol` returns: the shifts' plans, and how long the roads go unseen."""

from __future__ import annotations

import datetime
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from tso_framework.files.atomic import PathLike
from tso_framework.missions.patrols.lastseen import LastSeen
from tso_framework.missions.patrols.shifts import Shift
from tso_framework.missions.patrols.table import write_entries
from tso_framework.model.plan import Plan
from tso_framework.model.values import Bools, Floats
from tso_framework.problem import Problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@attrs.frozen(eq=False)
class Patrol:
    """Several shifts, and how long they leave the roads or sites unseen.

    A road's idleness is the expected time since it was last seen, in seconds, taken after each shift at
    the moment when the next is due. The means and the worst are over the roads that have a priority and
    are not `out_of_reach`.

    Attributes
    ----------
    starts
        When each shift begins.
    unvaried
        With ``vary``, the patrol without it; None if that could not be finished.
    interrupted
        Whether Ctrl-C or the callback ended the run early. There may then be fewer shifts than asked for.
    """

    _shifts: tuple[Shift, ...] = attrs.field(repr=False)
    _priority: Floats = attrs.field(repr=False)
    _within_reach: Bools = attrs.field(repr=False)
    _every: float = attrs.field(repr=False)
    starts: tuple[datetime.datetime, ...]
    unvaried: Patrol | None = None
    interrupted: bool = False

    @property
    def plans(self) -> tuple[Plan, ...]:
        """One for each shift, valued by the problem's own reward."""
        return tuple(shift.plan for shift in self._shifts)

    @property
    def problems(self) -> tuple[Problem, ...]:
        """To judge or export each plan with. They differ only in their ``start_time``, if they have one."""
        return tuple(shift.problem for shift in self._shifts)

    @property
    def idleness(self) -> Mapping[Hashable, tuple[float, ...]]:
        """For each road, its idleness after each shift."""
        return dict(zip(self.problems[0].items.ids, map(tuple, self._idleness().T.tolist()), strict=True))

    @property
    def mean_idleness(self) -> float:
        """The mean over shifts and roads, with each road weighted by its priority."""
        return float(np.mean(self.mean_by_shift))

    @property
    def worst_idleness(self) -> float:
        """The highest of any road after any shift."""
        return max(self.worst_by_shift)

    @property
    def mean_by_shift(self) -> tuple[float, ...]:
        """The weighted mean after each shift."""
        weights = self._priority * self._within_reach
        return tuple((self._idleness() @ weights / weights.sum()).tolist())

    @property
    def worst_by_shift(self) -> tuple[float, ...]:
        """The highest after each shift."""
        return tuple(self._idleness()[:, self._counted].max(axis=1).tolist())

    @property
    def never_reached(self) -> tuple[Hashable, ...]:
        """The roads with a priority that no shift goes to."""
        return self._ids(self._unvisited)

    @property
    def out_of_reach(self) -> tuple[Hashable, ...]:
        """Those of them that no robot can reach within its limits."""
        return self._ids((self._priority > 0) & ~self._within_reach)

    @property
    def overlap(self) -> float | None:
        """Of the roads that the shifts go to, the share that the same shift of `unvaried` goes to as well."""
        if self.unvaried is None:
            return None
        own, others = self._visits(), self.unvaried._visits()
        return float((own & others).sum() / own.sum()) if own.any() else 1.0

    def write_last_seen(self, path: PathLike) -> None:
        """Save when each road will have been seen last, as CSV, for the patrol that follows this one."""
        last_seen = self.last_seen
        write_entries(path, self.problems[0].items, last_seen.dated(), last_seen.next_shift)

    @property
    def last_seen(self) -> LastSeen:
        """What the next patrol starts from. Not for users."""
        later = len(self._shifts) * self._every
        next_shift = self.starts[0] + datetime.timedelta(seconds=later)
        return LastSeen(self.problems[0].items.ids, self._shifts[-1].sightings.earlier_by(later), next_shift)

    def plot(self, path: PathLike | None = None, *, ax: Any = None) -> Axes:
        """Draw each road's mean and worst idleness on the map.

        It draws on ``ax``, or on a new figure, and returns the first axes. With a ``path`` it saves the
        picture, in the format that the suffix names. Give two axes, or none, to get the second part.
        """
        from tso_framework.missions.patrols.chart import Shown, draw_maps

        idleness, wanted = self._idleness(), self._priority > 0
        shown = Shown(
            {
                "Mean": (idleness.mean(axis=0), self.mean_idleness),
                "Worst": (idleness.max(axis=0), self.worst_idleness),
            },
            seen=wanted & ~self._unvisited,
            left_out=self._unvisited & self._within_reach,
            out_of_reach=wanted & ~self._within_reach,
        )
        return draw_maps(path, ax, self.problems[0], shown, len(self._shifts), self._every)

    def _idleness(self) -> Floats:
        due = self._every * np.arange(1, len(self._shifts) + 1)
        return np.maximum(due[:, None] - [shift.sightings.expected for shift in self._shifts], 0.0)

    def _visits(self) -> Bools:
        return np.array([shift.sees.chance > 0 for shift in self._shifts]) & (self._priority > 0)

    @property
    def _counted(self) -> Bools:
        return (self._priority > 0) & self._within_reach

    @property
    def _unvisited(self) -> Bools:
        return (self._priority > 0) & ~self._visits().any(axis=0)

    def _ids(self, which: Bools) -> tuple[Any, ...]:
        return tuple(self.problems[0].items.ids[item] for item in np.flatnonzero(which))
