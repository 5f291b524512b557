"""When each road was last seen before a patrol, and when its first shift begins."""

from __future__ import annotations

import datetime
import logging
import os
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from tso_framework.errors import InputError
from tso_framework.missions.patrols.dates import date_text, span_text, to_moment
from tso_framework.missions.patrols.sightings import Sightings
from tso_framework.missions.patrols.table import Entry, read_entries
from tso_framework.model.values import Bools
from tso_framework.problem import Problem


class LastSeen(NamedTuple):
    """The sightings of some items, on a clock that is 0 at the ``next_shift``."""

    ids: Sequence[Hashable]
    sightings: Sightings
    next_shift: datetime.datetime

    def dated(self) -> Iterator[tuple[datetime.datetime | None, float, datetime.datetime | None]]:
        """For each item its latest sighting, the chance of that, and the date that holds otherwise."""

        def date(seconds: float) -> datetime.datetime:
            return self.next_shift + datetime.timedelta(seconds=round(seconds))

        for latest, chance, otherwise in np.transpose(self.sightings).tolist():
            yield date(latest) if chance else None, chance, date(otherwise) if chance < 1 else None


def last_seen_at_first(
    given: Any, problem: Problem, first_shift: datetime.datetime | None, every: float, wanted: Bools
) -> LastSeen:
    """Take ``last_seen`` as `patrol` does. An item that it leaves out counts as its oldest."""
    entries, follows = _entries(given, problem)
    begins = _first_shift(first_shift, follows, problem.start_time)
    sightings, known = Sightings.none_since(-np.inf, len(wanted)), np.full(len(wanted), -np.inf)

    def seconds(moment: datetime.datetime | float | None, place: str) -> float:
        if not isinstance(moment, datetime.datetime):
            return -(moment or 0.0)
        allowed = every if begins == follows else 0  # a robot of the last patrol may still be out
        if (after := (moment - begins).total_seconds()) > allowed:
            raise InputError(
                f"{place}: {date_text(moment)} is after the first shift, at {date_text(begins)}; "
                "give a later first shift"
            )
        return after

    for place, items, latest, chance, otherwise in entries:
        row = seconds(latest, place), chance, seconds(otherwise, place)
        expected = chance * row[0] + (1 - chance) * row[2]
        newer = [item for item in items if expected > known[item]]
        for column, value in zip((*sightings, known), (*row, expected), strict=True):
            column[newer] = value
    missing = np.isinf(known)
    sightings.otherwise[missing] = oldest = known[~missing].min(initial=-every)
    if given is not None and (count := (missing & wanted).sum()):
        logging.getLogger("tso").info(
            f"No last sighting is given for {count:,} of the {wanted.sum():,} "
            f"{problem.items.noun}s; they count as unseen for {span_text(-oldest)}"
        )
    return LastSeen(problem.items.ids, sightings, begins)


def _entries(given: Any, problem: Problem) -> tuple[list[Entry], datetime.datetime | None]:
    """What is known, and the time of the next shift if an earlier patrol left one."""
    position = problem.trips[0].item_position
    if given is None:
        return [], None
    if isinstance(given, str | os.PathLike):
        return read_entries(given, problem)
    if isinstance(given, LastSeen):
        rows = zip(given.ids, given.dated(), strict=True)
        return [
            Entry(f"last_seen of {item!r}", [position(item)], *row) for item, row in rows
        ], given.next_shift
    if not isinstance(given, Mapping):
        raise InputError(f"last_seen must be a path, a mapping or a Patrol, not {type(given).__name__}")
    places = {item: f"last_seen of {item!r}" for item, when in given.items() if when is not None}
    return [
        Entry(place, [position(item)], to_moment(given[item], place, 1.0)) for item, place in places.items()
    ], None


def _first_shift(
    stated: datetime.datetime | None, follows: datetime.datetime | None, start_time: str | None
) -> datetime.datetime:
    begins = stated or follows or datetime.datetime.now().replace(second=0, microsecond=0)
    if start_time is None:
        return begins
    at_start = datetime.datetime.combine(begins, datetime.time.fromisoformat(start_time))
    if stated and stated.time() not in (at_start.time(), datetime.time()):
        raise InputError(
            f"the first shift begins at {date_text(stated)}, but the start time is {start_time}; "
            "give only the first shift's date, or the same time"
        )
    return at_start + datetime.timedelta(days=at_start < begins)
