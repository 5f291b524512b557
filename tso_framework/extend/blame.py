"""Turn a plugin's faults into errors that name it."""

from __future__ import annotations

import copy
import math
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import cast

import numpy as np

from tso_framework.errors import InputError, PluginError, TsoError
from tso_framework.extend.component import Component
from tso_framework.model.course import Course
from tso_framework.model.items import Items
from tso_framework.model.objective import Objective
from tso_framework.model.outcomes import Outcomes
from tso_framework.model.track import Track
from tso_framework.model.trip import Trip
from tso_framework.model.values import Floats, Ints

_CALLERS = {"tso_framework", "pluggy", *sys.stdlib_module_names}  # what stands between us and a plugin


def describe_crash(error: BaseException) -> str:
    """One line with an exception and the place in the plugin that led to it."""
    notes = "".join(f", {note}" for note in getattr(error, "__notes__", ()))
    return f"{type(error).__name__}: {error}{notes}{_place(error)}"


def _place(error: BaseException) -> str:
    """The last line that ran in the plugin's own package, rather than in a library that it called."""
    plugin, place = None, ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        file = Path(frame.f_code.co_filename).name
        if package not in _CALLERS and plugin in (None, package) and not file.startswith("<"):
            plugin, place = package, f" ({file}, line {line})"
    return place


@contextmanager
def blame(component: Component) -> Iterator[None]:
    """Put a component's name on whatever goes wrong in this block."""
    try:
        yield
    except InputError as error:
        if not str(error).startswith(component.label):
            error.args = (f"{component.label}: {error}",)
        raise
    except (TsoError, MemoryError):
        raise
    except Exception as error:
        raise PluginError(f"{component.label} failed: {describe_crash(error)}") from error


def checked_track(component: Component, trip: Trip, track: object) -> Track:
    """Insist that what a component returned is a feasible track, and fill in its edges."""
    if not isinstance(track, Track):
        raise PluginError(f"{component.label} returned {type(track).__name__} where a Track belongs")
    for step, message in trip.violations(track):
        raise PluginError(f"{component.label} returned an infeasible route: step {step}: {message}")
    return Track(track.nodes, trip.trace(track).edges, trip.works(track) if trip.clock else None)


def checked_amounts(component: Component, amounts: Floats, items: Items, what: str) -> Floats:
    """Insist on one finite amount per item, none of them negative beyond rounding."""
    amounts = np.asarray(amounts, dtype=float)
    if amounts.shape != (len(items),):
        raise PluginError(
            f"{component.label} returned a {what} of shape {amounts.shape} for {len(items)} items"
        )
    rounding = 1e-9 * max(1.0, np.abs(amounts[np.isfinite(amounts)]).max(initial=0.0))
    for item in np.flatnonzero(~np.isfinite(amounts) | (amounts < -rounding))[:1]:
        raise PluginError(
            f"{component.label} returned a {what} of {amounts[item]} for {items.label(item)}; "
            "reaching an item must add a finite amount that is not negative"
        )
    return np.maximum(amounts, 0.0)


class CheckedObjective(Objective):
    """A plugin's objective, with every result checked.

    Attributes
    ----------
    suspect
        Some items, and another whose worth was negative after them. Such a worth is passed on as 0.
    """

    def __init__(self, unchecked: Objective, reward: Component, items: Items) -> None:
        self.unchecked, self._reward, self._items = unchecked, reward, items
        self.suspect: tuple[Ints, int] | None = None
        self._seconds: Callable[[], float] | None = None
        self._last: list[tuple[object, float]] = [(None, 0.0)]  # which hurried copies share

    def hurried(self, seconds: Callable[[], float]) -> CheckedObjective:
        """A copy in which each call for worths may take about ``seconds()``."""
        result = copy.copy(self)
        result._seconds = seconds
        return result

    def _finite(self, value: float) -> float:
        if not math.isfinite(value):
            raise PluginError(f"{self._reward.label} returned a value of {value}")
        return float(value)

    def _checked_worth(self, worth: Floats, reach: Floats) -> Floats:
        worth = np.asarray(worth, dtype=float)
        checked = checked_amounts(
            self._reward, np.where(worth == -np.inf, worth, worth.clip(0)), self._items, "worth"
        )
        if worth.min(initial=0.0) < -1e-9 * checked.max(initial=0.0):
            self.suspect = np.flatnonzero(reach.any(axis=0)), int(worth.argmin())
        return checked

    def value(self, reach: Floats) -> float:
        asked = reach.shape, reach.tobytes()
        if (last := self._last[0])[0] != asked:  # a solver's new team is judged again by the engine
            with blame(self._reward):
                last = self._last[0] = asked, self._finite(self.unchecked.value(reach))
        return last[1]

    def worth(self, reach: Floats) -> Floats:
        if self._seconds:
            return self.worth_for(reach, 0)
        with blame(self._reward):
            return self._checked_worth(self.unchecked.worth(reach), reach)

    def worth_for(self, reach: Floats, robot: int) -> Floats:
        if self._seconds:
            return self.worth_within(reach, robot, self._seconds())
        with blame(self._reward):
            return self._checked_worth(self.unchecked.worth_for(reach, robot), reach)

    def worth_within(self, reach: Floats, robot: int, seconds: float) -> Floats:
        with blame(self._reward):
            return self._checked_worth(self.unchecked.worth_within(reach, robot, seconds), reach)

    def estimate(self, reach: Floats) -> tuple[float, float | None]:
        with blame(self._reward):
            value, error = self.unchecked.estimate(reach)
            return self._finite(value), error

    def payoffs(self, visits: Ints) -> Floats:
        with blame(self._reward):
            return self._all_finite(self.unchecked.payoffs(visits))

    def _all_finite(self, values: Floats) -> Floats:
        self._finite(np.sum(values))
        return values

    # For a mission reward

    @property
    def sees_outcomes(self) -> bool:
        """Whether true figures need the robots' courses, because a reach cannot tell enough."""
        return isinstance(self.unchecked, Outcomes)

    def expected(self, courses: Sequence[Course]) -> float:
        with blame(self._reward):
            return self._finite(cast(Outcomes, self.unchecked).expected(courses))

    def reported(self, courses: Sequence[Course]) -> tuple[float, float | None]:
        with blame(self._reward):
            value, error = cast(Outcomes, self.unchecked).reported(courses)
            return self._finite(value), error

    def rewards(self, courses: Sequence[Course], progress: Ints) -> Floats:
        with blame(self._reward):
            return self._all_finite(cast(Outcomes, self.unchecked).rewards(courses, progress))
