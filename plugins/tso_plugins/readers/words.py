"""Lines of numbers, as the benchmark formats have them."""

from __future__ import annotations

import math
from typing import NamedTuple

import tso_framework as tso

LARGEST = 1e15  # whole numbers are exact up to here, and squares cannot overflow


class Line(NamedTuple):
    """The words of one line, and its place for messages."""

    place: str
    words: list[str]

    def expect(self, count: int, what: str) -> None:
        """Insist on a number of words."""
        if len(self.words) != count:
            raise tso.InputError(f"{self.place}: expected {what}, not {' '.join(self.words)[:60]!r}")

    def number(self, position: int, what: str, least: float = -LARGEST) -> float:
        """Read one word as a number."""
        word = self.words[position]
        try:
            value = float(word)
        except ValueError:
            value = math.nan
        if not least <= value <= LARGEST:
            fault = "is not a number" if math.isnan(value) else f"is not between {least:g} and {LARGEST:g}"
            raise tso.InputError(f"{self.place}: {what} {word[:60]!r} {fault}")
        return value

    def whole(self, position: int, what: str) -> int:
        """Read one word as a count of one or more."""
        value = self.number(position, what, least=1)
        if not value.is_integer():
            raise tso.InputError(f"{self.place}: {what} {self.words[position]!r} is not a whole number")
        return int(value)


def numbered_lines(source: tso.Source, text: str) -> list[Line]:
    """The lines of a text that are not blank."""
    lines = enumerate(text.split("\n"), start=1)
    return [Line(f"{source.path}, line {number}", words) for number, line in lines if (words := line.split())]
