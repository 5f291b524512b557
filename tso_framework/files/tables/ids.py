"""Give every row of a table of nodes an id of its own."""

from __future__ import annotations

from collections import Counter

from tso_framework.extend.reader import Row
from tso_framework.files.naming import name_places
from tso_framework.files.reading import Reading
from tso_framework.files.tables.cells import is_number
from tso_framework.files.tables.sheet import Sheet


def has_row_labels(sheet: Sheet) -> bool:
    """Whether the first column has no header and a different name in each row, as pandas and R save them."""
    cells = sheet.columns[0].cells if sheet.header[:1] == [""] else []
    return len(set(map(str, cells))) == len(sheet.places) and not all(map(is_number, cells))


def number_rows(sheet: Sheet, rows: list[Row], reading: Reading) -> None:
    """Use each row's position as its id."""
    reading.note(f"{sheet.path.name} has no id column, so its rows are numbered 0 to {len(rows) - 1}")
    for number, (_, data) in enumerate(rows):
        data["id"] = str(number)


def tell_names_apart(rows: list[Row], reading: Reading) -> None:
    """Unlike ids, names may be shared or left out. Each such row gets a number after its name."""
    counts, seen = Counter(data.get("id") for _, data in rows), Counter[str]()
    changed = [(place, data) for place, data in rows if "id" not in data or counts[data["id"]] > 1]
    for _, data in changed:
        name = data.get("id", "unnamed")
        seen[name] += 1
        while (numbered := f"{name} ({seen[name]})") in counts:
            seen[name] += 1
        data["id"] = numbered
    if changed:
        places = name_places([place for place, _ in changed])
        reading.note(
            f"{places}: the name is shared or missing, so it gets a number, as in {changed[0][1]['id']!r}"
        )


def refuse_duplicates(sheet: Sheet, rows: list[Row], column: int) -> None:
    """Insist that no id is there twice."""
    first: dict[str, str] = {}
    for row, (place, data) in enumerate(rows):
        if first.setdefault(data["id"], place) != place:
            earlier = first[data["id"]].rpartition(", ")[2]
            raise sheet.error(row, column, f"{data['id']!r} is a duplicate of {earlier}")
