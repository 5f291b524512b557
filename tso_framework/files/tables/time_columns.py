"""Find a table's columns of times and speeds, and add their values to its rows under standard names.

Only a job with a clock reads the times of sites and roads. So those columns stay attributes as they were
typed, and a bad cell becomes an `Unreadable`, which stops no other job.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from tso_framework.errors import InputError
from tso_framework.extend.reader import Row
from tso_framework.files.reading import TimesRead
from tso_framework.files.tables import times
from tso_framework.files.tables.cells import Style, is_empty, is_number
from tso_framework.files.tables.columns import squash
from tso_framework.files.tables.loose import words_of
from tso_framework.files.tables.rows import plain_numbers, shown
from tso_framework.files.tables.sheet import Sheet, labels
from tso_framework.files.tables.times import HOURS_MINUTES, MINUTES_SECONDS, TimeUnit
from tso_framework.model.quantities import Unreadable, is_time_of_day
from tso_framework.model.units import SECONDS, SPEEDS
from tso_framework.model.values import MAX_NUMBER

WINDOW = "window"
ENDS = ("earliest", "latest")
TIMES_OF_DAY, OWN_UNITS = "times of day", "the units of its cells"
CHOSEN, STANDARD, USUAL, VAGUE = range(4)  # how sure a header is, the surest first


class TimeRole(NamedTuple):
    """How a column's cells are read, and its other headers, without spaces or punctuation.

    A ``vague`` header counts only with a unit, or over cells that are plainly times.
    """

    read: Callable[[Any, TimeUnit, Style], Any]
    usual: str
    vague: str


# A shapefile cuts its names to ten letters, as in travel_tim.
TIME_ROLES: dict[str, dict[str, TimeRole]] = {
    "nodes": {
        "service_time": TimeRole(
            times.to_duration,
            "serviceduration hover hovertime hoverduration dwell dwelltime loitertime worktime workduration "
            "timeonsite timeatsite onsitetime stopduration inspectiontime samplingtime surveytime "
            "visitduration taskduration tasktime serviceti",
            "service duration loiter work onsite stay inspection",
        ),
        "earliest": TimeRole(
            times.to_moment,
            "earliesttime earlieststart earliestarrival readytime opentime openingtime opensat openfrom "
            "windowstart windowopen windowopens timewindowstart twstart twearly notbefore availablefrom",
            "open opens opening ready from start starttime after",
        ),
        "latest": TimeRole(
            times.to_moment,
            "latesttime lateststart latestarrival duetime closetime closingtime closesat openuntil deadline "
            "windowend windowclose windowcloses timewindowend twend twlate notafter availableuntil",
            "close closes closing due duedate dueby to until end endtime before",
        ),
        WINDOW: TimeRole(
            times.to_window,
            "timewindow visitwindow servicewindow accesswindow deliverywindow inspectionwindow",
            "windows tw open hours openhours openinghours available availability access slot timeslot",
        ),
    },
    "edges": {
        "travel_time": TimeRole(
            times.to_duration,
            "traveltim drivetime drivingtime walktime walkingtime flighttime transittime traversaltime",
            "time duration travel",
        )
    },
    "team": {
        "speed": TimeRole(
            times.to_speed, "cruisespeed cruisingspeed groundspeed flightspeed velocity", "cruise airspeed"
        ),
        "max_duration": TimeRole(
            times.to_duration,
            "maximumduration endurance flighttime maxflighttime maxtime maximumtime timelimit batterylife",
            "duration battery range runtime shift autonomy",
        ),
        "start_delay": TimeRole(times.to_duration, "launchdelay", "delay"),
    },
}

_NAMES = {1: "seconds", 60: "minutes", 3600: "hours", 86_400: "days"}
_TIME_UNITS = {  # in a header, m is metres
    word: TimeUnit(_NAMES[int(size)], size) for word, size in SECONDS.items() if word not in ("m", "d")
}
_TIME_UNITS |= dict.fromkeys(("hmm", "hhmm"), TimeUnit(HOURS_MINUTES, form=HOURS_MINUTES))
_TIME_UNITS |= dict.fromkeys(("mss", "mmss", "minsec"), TimeUnit(MINUTES_SECONDS, form=MINUTES_SECONDS))
_TIME_UNITS |= dict.fromkeys(("hmmss", "hhmmss", "hms"), TimeUnit("h:mm:ss"))
_SPEED_UNITS = {
    word.replace("/", per): TimeUnit(word, SPEEDS[word]) for word in reversed(SPEEDS) for per in ("", "per")
}
del _SPEED_UNITS["mm"]


class TimeColumn(NamedTuple):
    """A column that could play a role, how sure that is, and the unit in its header."""

    rank: int
    column: int
    name: str
    unit: TimeUnit


def header_unit(header: str, name: str = "") -> tuple[str, TimeUnit]:
    """The squashed header less the unit at its end, and that unit."""
    words, units = words_of(header), _SPEED_UNITS if name == "speed" else _TIME_UNITS
    if re.fullmatch(r"open(ing)?[ _]?hours", header, re.IGNORECASE):
        units = {}
    for cut in range(max(len(words) - 3, 0), len(words)):
        if unit := units.get("".join(words[cut:])):
            return "".join(words[: cut - (words[cut - 1 : cut] == ["in"])]), unit
    return "".join(words), TimeUnit()


def time_candidates(header: Sequence[str], kind: str, named: Mapping[str, str]) -> Iterator[TimeColumn]:
    """Each role that a header could have. ``named`` holds the user's own choices."""
    for name, role in TIME_ROLES.get(kind, {}).items():
        ranks = dict.fromkeys(role.vague.split(), VAGUE) | dict.fromkeys(role.usual.split(), USUAL)
        ranks[squash(name)] = VAGUE if name == WINDOW else STANDARD
        for column, (typed, label) in enumerate(zip(header, labels(header), strict=True)):
            stem, unit = header_unit(typed, name)
            if name in named:
                if named[name] and squash(named[name]) in (squash(typed), squash(label)):
                    yield TimeColumn(CHOSEN, column, name, unit)
            elif stem in ranks:
                yield TimeColumn(ranks[stem], column, name, unit)
            elif not stem and unit.size and name in ("travel_time", "speed"):  # such as "Minutes"
                yield TimeColumn(VAGUE, column, name, unit)
            elif squash(typed) in ranks:
                yield TimeColumn(ranks[squash(typed)], column, name, TimeUnit())


def add_times(
    sheet: Sheet, kind: str, named: Mapping[str, str], taken: Collection[int], style: Style, rows: list[Row]
) -> list[TimesRead]:
    """Read the columns of times that are not ``taken`` for something else, and say what each became."""
    reader = _Reader(sheet, style)
    for name, (_, data) in itertools.product(TIME_ROLES["team"] if kind == "team" else (), rows):
        data.pop(name, None)  # a robot has no attributes for plugins
    found = [one for one in time_candidates(sheet.header, kind, named) if one.column not in taken]
    chosen: dict[str, TimeColumn] = {}
    rivals: dict[str, str] = {}
    for one in sorted(filter(reader.fits, found)):
        if any(other.column == one.column for other in chosen.values()):
            continue
        if (first := chosen.setdefault(one.name, one)).rank == one.rank and (
            first.unit != one.unit or not sheet.agree(first.column, one.column)
        ):
            rivals[one.name] = labels(sheet.header)[one.column]
    if WINDOW in chosen and any(chosen[end].rank < chosen[WINDOW].rank for end in ENDS if end in chosen):
        del chosen[WINDOW]
    chosen = {name: one for name, one in chosen.items() if name not in ENDS or WINDOW not in chosen}
    values = {name: reader.read(one, rivals.get(name)) for name, one in chosen.items()}
    reader.check_moments([(chosen[name], values[name]) for name in chosen if name in (*ENDS, WINDOW)])
    for name, one in chosen.items():
        _store(name, values[name], rows, strict=kind == "team")
        for row in set(sheet.columns[one.column].rows) - values[name].keys():  # such as NA
            rows[row][1].pop(name, None)
    return [reader.account(one, values[name]) for name, one in chosen.items()]


def _store(name: str, values: Mapping[int, Any], rows: list[Row], strict: bool) -> None:
    for row, value in values.items():
        data = rows[row][1]
        if strict and isinstance(value, Unreadable):
            raise InputError(value.complaint)
        if name != WINDOW:
            pairs = {name: value}
        else:
            pairs = dict(zip(ENDS, (value, value) if isinstance(value, Unreadable) else value, strict=True))
        for key, one in pairs.items():
            if one is None:
                data.pop(key, None)
            elif not _says_the_same(data.get(key), one):
                data[key] = one


def _says_the_same(typed: Any, value: Any) -> bool:
    """Whether an attribute that has the standard name already can stay as a plugin knows it."""
    if isinstance(value, Unreadable):
        return isinstance(typed, int | float) and typed < 0
    return typed == value or (isinstance(typed, str) and f"{typed}:00".zfill(8) == value)


class _Reader:
    def __init__(self, sheet: Sheet, style: Style) -> None:
        self._sheet, self._style, self._filled = sheet, style, dict[int, dict[int, Any]]()

    def _cells(self, column: int) -> dict[int, Any]:
        if column not in self._filled:
            pairs = zip(*self._sheet.columns[column], strict=True)
            self._filled[column] = {row: cell for row, cell in pairs if not is_empty(cell)}
        return self._filled[column]

    def _parse(self, one: TimeColumn, cell: Any) -> Any:
        role = next(roles[one.name] for roles in TIME_ROLES.values() if one.name in roles)
        return role.read(cell, one.unit, self._style)

    def fits(self, one: TimeColumn) -> bool:
        """Whether the cells bear the header out. A column called "service" may hold anything."""
        cells = list(self._cells(one.column).values())[:50]
        if one.rank == CHOSEN or (one.rank == STANDARD and one.name != "speed"):
            return bool(cells)
        if one.rank < VAGUE or (one.unit.name and one.name != WINDOW):
            return any(re.search(r"\d", str(cell)) for cell in cells)
        for cell in (cell for cell in cells if not is_number(cell)):
            if one.name == WINDOW and re.fullmatch(r"[\d:.]+ ?[-–] ?[\d:.]+", str(cell)):
                return True
            try:
                if self._parse(one, cell) not in (None, (None, None)):
                    return True
            except ValueError:
                if re.fullmatch(r"\d+:\d\d", str(cell)) and one.name != WINDOW:
                    return True
        return False

    def read(self, one: TimeColumn, rival: str | None) -> dict[int, Any]:
        """The value in each row that has one."""
        if not rival and (plain := self._plain_seconds(one)):
            return plain
        values, known = {}, dict[str, Any]()
        for row, cell in self._cells(one.column).items():
            try:
                if rival:
                    raise ValueError(f"competes with {rival!r}; choose with --column {one.name}=HEADER")
                if (key := repr(cell)) not in known:
                    known[key] = self._parse(one, cell)
                values[row] = known[key]
            except ValueError as error:
                values[row] = self._unreadable(one, row, str(error))
        return values

    def _plain_seconds(self, one: TimeColumn) -> dict[int, float] | None:
        """The quick way, for the travel times that programs save."""
        if one.name != "travel_time" or one.unit.form or one.unit.size not in (None, 1):
            return None
        cells = self._cells(one.column)
        seconds = plain_numbers(list(cells.values()), 0.0, MAX_NUMBER, self._style)
        return dict(zip(cells, seconds, strict=True)) if seconds else None

    def _unreadable(self, one: TimeColumn, row: int, complaint: str) -> Unreadable:
        cell = self._cells(one.column)[row]
        if one.rank > STANDARD:
            complaint += f" (it is read as the {one.name}; --column {one.name}= turns that off)"
        return Unreadable.of(cell, str(self._sheet.error(row, one.column, f"{shown(cell)} {complaint}")))

    def check_moments(self, columns: Sequence[tuple[TimeColumn, dict[int, Any]]]) -> None:
        """Doubt a bare number among times of day, and times of day on more than one date."""
        cells = [cell for one, _ in columns for cell in self._cells(one.column).values()]
        dates = set().union(*map(times.dates_in, cells))
        by_day = any(_has_time_of_day(value) for _, values in columns for value in values.values())
        for one, values in columns if by_day else ():
            for row, cell in self._cells(one.column).items():
                if len(dates) > 1 and times.dates_in(cell):
                    complaint = "is on one of several dates; give times after the start, such as 26h"
                elif is_number(cell) and not one.unit.name and values[row] not in (0, None):
                    complaint = "is a bare number among times of day; write it as 09:30, or give it a unit"
                else:
                    continue
                values[row] = self._unreadable(one, row, complaint)

    def account(self, one: TimeColumn, values: Mapping[int, Any]) -> TimesRead:
        cells = self._cells(one.column).values()
        by_day = any(map(_has_time_of_day, values.values()))
        bare = any(re.fullmatch(r"[^a-z:]*[1-9][^a-z:]*", str(cell).casefold()) for cell in cells)
        unit = TIMES_OF_DAY if by_day else one.unit.name or ("" if bare else OWN_UNITS)
        return TimesRead(one.column, one.name, unit, guessed=one.rank > STANDARD)


def _has_time_of_day(value: Any) -> bool:
    ends = value if isinstance(value, tuple) else (value,)
    return any(type(end) is str and is_time_of_day(end) for end in ends)
