"""Which way each road may be travelled, by the conventions of OpenStreetMap, Esri and pgRouting."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from tso_framework.files.tables.cells import is_empty
from tso_framework.files.tables.columns import squash
from tso_framework.files.tables.sheet import Sheet
from tso_framework.model.streets import BACKWARD, BOTH, FORWARD, WAYS

CLOSED = 2  # beside FORWARD, BACKWARD and BOTH
IMPLIED = {"junction": ("roundabout", "circular"), "highway": ("motorway", "motorway_link")}
PROHIBITIVE = (
    1e6  # older pgRouting tables close a direction with a cost this high, in place of a negative one
)
_CHANGING = ("reversible", "alternating")
_ESRI = {"f": FORWARD, "ft": FORWARD, "t": BACKWARD, "tf": BACKWARD, "b": BOTH, "n": CLOSED}
_OSM2PGROUTING = {"2": "no", "3": "reversible"}
_CODES = "write yes, no or -1; or Esri's FT, TF, B or N"


class Directions(NamedTuple):
    """The way of each row that states one, and the columns that said so."""

    ways: dict[int, int]
    columns: list[int]


def read_directions(sheet: Sheet, marks: Sequence[int], warn: Callable[[str], None]) -> Directions:
    """Combine the one-way columns at the positions ``marks``, negative costs, and what tags imply.

    A direction is open only if nothing closes it.
    """
    costs = cost_columns(sheet)
    ways: dict[int, int] = {}
    stated = [_marked(sheet, column, bool(costs), warn) for column in marks]
    for by_row in (*stated, *([_by_cost(sheet, *costs)] if costs else [])):
        for row, way in by_row.items():
            earlier = ways.get(row, BOTH)
            ways[row] = way if earlier in (BOTH, way) else earlier if way == BOTH else CLOSED
    used = [*marks, *(costs or ())]
    for column, row in _implied(sheet):
        if row not in ways:
            ways[row] = FORWARD
            used.append(column)
    if closed := [row for row, way in ways.items() if way == CLOSED]:
        warn(f"{sheet.name_rows(closed)}: marked as closed in both directions, so no route goes there")
    return Directions(ways, list(dict.fromkeys(used)))


def _marked(sheet: Sheet, column: int, pgrouting: bool, warn: Callable[[str], None]) -> dict[int, int]:
    cells = {row: _one_code(cell) for row, cell in zip(*sheet.columns[column], strict=True)}
    cells = {row: text for row, text in cells.items() if not is_empty(text) and text.lower() != "unknown"}
    if pgrouting or sheet.header[column] == "one_way":
        cells = {row: _OSM2PGROUTING.get(text, text) for row, text in cells.items()}
    codes = WAYS | dict.fromkeys(_CHANGING, BOTH)
    if _is_esri(sheet, column, cells, warn):
        codes |= _ESRI
    for row, text in cells.items():
        if text.casefold() not in codes:
            raise sheet.error(
                row, column, f"{text[:60]!r} is neither yes nor no, nor a known direction; {_CODES}"
            )
    if changing := [row for row, text in cells.items() if text.casefold() in _CHANGING]:
        warn(f"{sheet.name_rows(changing)}: the direction changes with time, and is taken as two-way")
    return {row: codes[text.casefold()] for row, text in cells.items()}


def _one_code(cell: Any) -> str:
    """OSMnx keeps a list where the parts of a merged street differ."""
    text = str(cell)
    return str("True" in text) if text.startswith("[") and ("True" in text or "False" in text) else text


def _is_esri(sheet: Sheet, column: int, cells: dict[int, str], warn: Callable[[str], None]) -> bool:
    """Whether F and T are from and to, and N is no travel. Elsewhere they are false, true and no."""
    typed, folded = set(cells.values()), {text.casefold() for text in cells.values()}
    if squash(sheet.header[column]) in ("directed", "isoneway"):
        return False
    if not (folded & {"ft", "tf"} or typed & {"F", "T"} or ("b" in folded and folded & {"f", "t"})):
        return False
    yes_or_no = sorted(text for text in typed if text.casefold() in ("y", "yes", "true"))
    for row in (row for row, text in cells.items() if yes_or_no and text.casefold() in ("f", "t", "n")):
        raise sheet.error(row, column, f"{cells[row]!r} has two readings beside {yes_or_no[0]!r}; {_CODES}")
    if folded <= {"f", "t"} and len(cells) == len(sheet.places):
        warn(
            f"{sheet.path.name}: in {sheet.header[column]!r}, "
            "F is taken as forward only and T as backward only; "
            "if they mean false and true, write no and yes"
        )
    return True


def cost_columns(sheet: Sheet) -> tuple[int, int] | None:
    """The positions of pgRouting's cost and reverse cost, if the table has them."""
    at = {squash(typed): column for column, typed in enumerate(sheet.header)}
    pairs = (("cost", "reversecost"), ("costs", "reversecosts"), ("cost", "rcost"), ("tocost", "reversecost"))
    return next(((at[ahead], at[back]) for ahead, back in pairs if ahead in at and back in at), None)


def read_costs(sheet: Sheet, column: int) -> dict[int, float]:
    """The costs of one direction, by row."""
    costs: dict[int, float] = {}
    for row, cell in zip(*sheet.columns[column], strict=True):
        try:
            costs |= {} if is_empty(cell) else {row: float(str(cell).replace(",", ".").replace("−", "-"))}
        except ValueError:
            raise sheet.error(row, column, f"{str(cell)[:60]!r} is not a number") from None
    return costs


def _by_cost(sheet: Sheet, ahead: int, back: int) -> dict[int, int]:
    def is_open(cost: float, opposite: float) -> bool:
        return cost >= 0 and not (cost >= PROHIBITIVE and 0 <= 10 * opposite < cost)

    there, home = read_costs(sheet, ahead), read_costs(sheet, back)
    ways = {(True, False): FORWARD, (False, True): BACKWARD, (False, False): CLOSED}
    pairs = {row: (there.get(row, -1.0), home.get(row, -1.0)) for row in there.keys() | home.keys()}
    opened = {row: (is_open(one, other), is_open(other, one)) for row, (one, other) in pairs.items()}
    return {row: ways[state] for row, state in opened.items() if state in ways}


def _implied(sheet: Sheet) -> Iterator[tuple[int, int]]:
    """The column and the row of each OpenStreetMap tag that makes a road one-way unless it says otherwise."""
    for column, typed in enumerate(sheet.header):
        if values := IMPLIED.get(squash(typed)):
            cells = zip(*sheet.columns[column], strict=True)
            yield from (
                (column, row) for row, cell in cells if isinstance(cell, str) and cell.lower() in values
            )
