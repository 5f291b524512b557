"""What only a table of edges needs: the choice among lengths, and rows that hold for one direction."""

from __future__ import annotations

import math
import statistics
from collections.abc import Mapping
from typing import Any

from tso_framework.extend.reader import Row
from tso_framework.files.reading import Reading
from tso_framework.files.tables.cells import Style, is_empty, is_number, to_decimal, to_text
from tso_framework.files.tables.columns import EXACT, Match, column_flag, names_a_unit
from tso_framework.files.tables.direction import CLOSED, Directions, cost_columns, read_costs
from tso_framework.files.tables.loose import words_of
from tso_framework.files.tables.matrix import is_no_way
from tso_framework.files.tables.sheet import Sheet
from tso_framework.model.lengths import METRES_PER_DEGREE, NOT_A_DISTANCE
from tso_framework.model.streets import BACKWARD, BOTH

_NO_DISTANCE = frozenset(
    [
        "time",
        "duration",
        "cost",
        "costs",
        "energy",
        "battery",
        "s",
        "sec",
        "secs",
        "seconds",
        "min",
        "mins",
        "minutes",
        "h",
        "hours",
    ]
)
_COSTS = ("survival", "length", "reward", "hazard", "no_go")  # and whatever begins so


def length_unit(header: str) -> str | None:
    """What the header of the lengths says of their unit, once they are converted."""
    if names_a_unit(header):
        return "m"
    words = words_of(header)
    return NOT_A_DISTANCE if any(word in _NO_DISTANCE or word.endswith("time") for word in words) else None


def without_degrees(sheet: Sheet, matches: list[Match], reading: Reading) -> list[Match]:
    """Of ``length`` beside ``length_m``, the first counts; but not if it is in degrees, as pgRouting's is."""
    best, *others = matches
    with_unit = [match for match in others if names_a_unit(sheet.header[match.column])]
    if best.rank < EXACT or names_a_unit(sheet.header[best.column]) or not with_unit:
        return matches
    plain, metres = (_numbers(sheet, match) for match in (best, with_unit[0]))
    ratio = statistics.median([metres[row] / plain[row] for row in plain.keys() & metres.keys()] or [1.0])
    taken, other = sheet.header[best.column], sheet.header[with_unit[0].column]
    if METRES_PER_DEGREE / 10 < ratio < 2 * METRES_PER_DEGREE:
        reading.note(f"{sheet.path.name}: {taken!r} is in degrees, so the lengths are those of {other!r}")
        return others
    if not math.isclose(ratio, 1, rel_tol=0.05):
        reading.warn(
            f"{sheet.path.name}: the lengths are those of {taken!r}, in units of {ratio:.4g} m; "
            f"for metres, add {column_flag('length', other)}"
        )
    return matches


def _numbers(sheet: Sheet, match: Match) -> dict[int, float]:
    """The first few of a column's positive numbers."""
    rows, cells = sheet.columns[match.column]
    read = (
        (row, to_decimal(cell, Style(), True))
        for row, cell in zip(rows, cells[:200], strict=False)
        if is_number(cell)
    )
    return {row: float(value * match.scale) for row, value in read if 0 < float(value) < math.inf}


def lists_both_ways(sheet: Sheet, source: int, target: int) -> bool:
    """Whether this is a from-to table: no move is listed twice, and at least half of the pairs both ways."""
    moves = list(zip(*(map(to_text, sheet.columns[end].cells) for end in (source, target)), strict=False))
    distinct = {(tail, head) for tail, head in moves if tail != head}
    mirrored = sum((head, tail) in distinct for tail, head in distinct)
    once = len(distinct) == sum(tail != head for tail, head in moves)
    return once and mirrored > 0 and mirrored / 2 >= len(distinct) - mirrored


def gaps_in(sheet: Sheet, length: int, blanks_too: bool) -> set[int]:
    """The rows of a from-to table that say that there is no way."""
    cells = dict(zip(*sheet.columns[length], strict=True))
    blank = {row for row in range(len(sheet.places)) if is_empty(cells.get(row))}
    said = {row for row, cell in cells.items() if is_no_way(cell)}
    return said | blank if blanks_too and len(blank) < len(sheet.places) else said


def mark_single_moves(rows: list[Row], had_gaps: bool, reading: Reading) -> None:
    """In a from-to table, a row holds for one direction unless the opposite row says the same."""
    moves = {(data["source"], data["target"]): data for _, data in rows if data["source"] != data["target"]}
    lone = [data for (tail, head), data in moves.items() if (head, tail) not in moves]
    unequal = [
        data for (tail, head), data in moves.items() if not _alike(data, moves.get((head, tail), data))
    ]
    if not (had_gaps or unequal or len(moves) > 3 * len(lone) > 0):
        return
    for data in lone + unequal:
        data["oneway"] = True
    place = next((place for place, data in rows if data.get("oneway")), None)
    if place:
        (reading.warn if lone and not had_gaps else reading.note)(
            f"{place}: the table lists moves from and to, so each row holds for its own direction only; "
            "if the rows are two-way roads, add a column 'oneway' of 0"
        )


def _alike(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    pairs = (
        (one.get(name), other.get(name)) for name in one.keys() | other.keys() if name.startswith(_COSTS)
    )
    return all(a == b or (type(a) is type(b) is float and math.isclose(a, b, rel_tol=1e-7)) for a, b in pairs)


def mark_directions(rows: list[Row], directions: Directions) -> None:
    """Give each row a ``oneway`` that is True, False, or -1 for a road that is drawn backwards."""
    for row, way in directions.ways.items():
        rows[row][1].update(
            {"no_go": True} if way == CLOSED else {"oneway": BACKWARD if way == BACKWARD else way != BOTH}
        )


def turned(data: dict[str, Any]) -> dict[str, Any]:
    """A one-way road from its target to its source."""
    ends = {"source": data["target"], "target": data["source"]} if "source" in data else {}
    return (
        data | ends | ({"geometry": data["geometry"][::-1]} if "geometry" in data else {}) | {"oneway": True}
    )


def cost_is_length(sheet: Sheet, length: Match) -> bool:
    """Whether the user took pgRouting's cost for the length, so that the way back has a length of its own."""
    return length.column == (cost_columns(sheet) or (None,))[0]


def with_costs_as_lengths(sheet: Sheet, rows: list[Row]) -> list[Row]:
    """Give each direction its cost. A two-way road with two different costs becomes two one-way roads."""
    there, back = (read_costs(sheet, column) for column in cost_columns(sheet) or ())
    result = []
    for row, (place, data) in enumerate(rows):
        way = data.get("oneway")
        data["length"] = abs((back if way == BACKWARD else there).get(row, 0.0))
        if not way and not data.get("no_go") and back.get(row, data["length"]) != data["length"]:
            result.append((place, data | {"oneway": BACKWARD, "length": back[row]}))
            data["oneway"] = True
        result.append((place, data))
    return result
