"""Writers: from a plan to a file."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from tso_framework.errors import InputError
from tso_framework.extend.component import Component
from tso_framework.files.spreadsheets import csv_text
from tso_framework.model.plan import Plan
from tso_framework.problem import Problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Writer(Component, ABC):
    """Writes a plan to a file, or to several.

    Attributes
    ----------
    suffixes
        The endings of file names that choose this writer, in lower case, such as ``".gpx"``.
        The longest match wins, and then the writer that was registered first.
    """

    kind = "writer"
    suffixes: ClassVar[Sequence[str]] = ()

    def check(self, problem: Problem, path: Path) -> None:
        """Raise `InputError` if no plan for this problem could be written. Called before solving."""

    def paths(self, problem: Problem, path: Path) -> list[Path]:
        """The files that `write` makes when it is given ``path``, all in the same folder."""
        return [path]

    def stale_paths(self, problem: Problem, path: Path) -> list[Path]:
        """Files that an earlier export to ``path`` made and this one does not replace.

        The framework deletes them once the new ones are in place, so name only files known to be your own.
        """
        return []

    def draw(self, plan: Plan, problem: Problem, ax: Axes | None) -> Axes:
        """For `plot`: draw a feasible plan on matplotlib axes, or on new ones of pyplot, and return them."""
        raise InputError(f"{self.label} makes only files, and cannot draw on axes")

    @staticmethod
    def csv_text(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
        """A table as CSV in which no spreadsheet takes text for a formula. None and NaN are left blank."""
        return csv_text(header, rows)

    @abstractmethod
    def write(self, plan: Plan, problem: Problem, path: Path) -> None:
        """Write a feasible plan. ``path`` is in a scratch folder; the framework moves the files in place."""
