"""What the files of one job share: the user's settings, and the record of what was read."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import attrs

from tso_framework.errors import InputError, ItemError, TsoWarning

WARNING = "Warning: "  # begins the notes that were also raised as warnings


class ColumnRead(NamedTuple):
    """One column of a file.

    Attributes
    ----------
    label
        What the user calls it.
    meaning
        The standard name that it gave or helped to give, or "" if it has none.
    attributes
        The names under which plugins find it.
    blanks
        The places of its empty cells.
    """

    label: str
    meaning: str = ""
    attributes: Sequence[str] = ()
    numeric: bool = False
    blanks: Sequence[str] = ()


class TimesRead(NamedTuple):
    """A column of times or speeds.

    Attributes
    ----------
    column
        Its position in the table.
    name
        Its standard name, or "window" for both ends in one cell.
    unit
        What its cells were taken to be; empty for bare numbers under a header without a unit.
    guessed
        Whether it was recognized by another name.
    """

    column: int
    name: str
    unit: str
    guessed: bool = False
    label: str = ""


class TableRead(NamedTuple):
    """One table, or the attributes of one kind in a file. ``places`` has the row of each node."""

    path: Path
    kind: str
    size: int
    columns: Sequence[ColumnRead]
    places: Mapping[str, str] = {}
    times: Sequence[TimesRead] = ()

    def column(self, name: str) -> ColumnRead | None:
        """The column that gave an attribute."""
        return next((one for one in self.columns if name == one.meaning or name in one.attributes), None)


@attrs.define
class Reading:
    """The settings, and what was met along the way.

    Attributes
    ----------
    rates, no_data
        The loss rates of the classes of hazard layers, and of the cells of a raster that have no data.
    class_values
        For each attribute that has rates, the values that the layers hold.
    length_unit
        What a header said of the lengths, as the graph attribute of that name.
    row_numbers
        For sites that an unnamed column names: the id in each row, so that a row's number finds it too.
    used
        The settings that some file had a use for, such as ``"crs"``, and the reader's name.
    read_later
        Attributes that a command will read once the problem is made.
    network_crs
        The system in which a network on the earth was given, for shapes in memory that name none.
    by_travel_time
        Whether the job is known to go by the roads' travel times.
    """

    columns: Mapping[str, str] = attrs.Factory(dict)
    encoding: str | None = None
    crs: str | None = None
    options: Mapping[str, Mapping[str, Any]] = attrs.Factory(dict)
    rates: Mapping[str, Mapping[Any, Any]] = attrs.Factory(dict)
    no_data: float | str | None = None
    class_values: dict[str, set[str]] = attrs.Factory(dict)
    notes: list[str] = attrs.Factory(list)
    paths: list[Path] = attrs.Factory(list)
    tables: list[TableRead] = attrs.Factory(list)
    length_unit: str | None = None
    row_numbers: Mapping[str, str] = attrs.Factory(dict)
    used: set[str] = attrs.Factory(set)
    read_later: set[str] = attrs.Factory(set)
    network_crs: str | None = None
    by_travel_time: bool = False

    @property
    def has_lengths(self) -> bool:
        """Whether some file has stated lengths."""
        return any(
            table.kind == "matrix" or (table.kind == "edges" and table.column("length"))
            for table in self.tables
        )

    def note(self, message: str) -> None:
        """Keep a message for the user, once."""
        if message not in self.notes:
            self.notes.append(message)

    def warn(self, message: str) -> None:
        """Keep a message about a reading that may be wrong, and raise it as a warning too."""
        if WARNING + message not in self.notes:
            self.notes.append(WARNING + message)
            warnings.warn(message, TsoWarning, stacklevel=2)

    def was_warned(self, message: str) -> None:
        """Mark a note as one that has since been raised as a warning."""
        self.notes[:] = [WARNING + note if note == message else note for note in self.notes]

    def take_crs(self) -> str | None:
        """The coordinate system that the user named, for a file that needs one."""
        self.used.add("crs")
        return self.crs

    def in_its_row(self, error: ItemError) -> InputError:
        """An error about a node or an edge, with the file, row and column if those are known."""
        for table in reversed(self.tables):
            if table.kind == error.kind and (column := table.column(error.attribute)):
                # Edges have no ids in a file, and what a job can find wrong with one is a gap.
                is_gap = table.kind == "edges" and "empty" in error.complaint
                rows = column.blanks if is_gap else [table.places.get(str(error.item))]
                if rows and rows[0]:
                    return InputError(f"{rows[0]}, column {column.label!r}: {error.complaint}")
        return error
