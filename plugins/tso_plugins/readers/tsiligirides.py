"""The orienteering benchmark of Tsiligirides (1984), whose layout Chao's one-robot sets share."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import tso_framework as tso
from tso_plugins.readers.chao import scored_points
from tso_plugins.readers.words import numbered_lines

if TYPE_CHECKING:
    import networkx as nx

_NUMBER = r"[-+]?[\d.]+(?:e[-+]?\d+)?"
_BEGINNING = re.compile(
    rf"\s*{_NUMBER}[ \t]+[1-9]\d*[ \t]*\n\s*{_NUMBER}[ \t]+{_NUMBER}[ \t]+0(\.0*)?[ \t]*\n"
)


class TsiligiridesReader(tso.Reader):
    """An orienteering file of Tsiligirides: a length limit and a number of robots, then x, y and score."""

    name = "tsiligirides"

    def recognizes(self, source: tso.Source) -> bool:
        return bool(_BEGINNING.match(source.text[:1000]))

    def read(self, source: tso.Source) -> nx.Graph:
        lines = numbered_lines(source, source.text)
        if len(lines) < 3:
            raise tso.InputError(
                f"{source.path}: expected a length limit and two or more points; is it cut short?"
            )
        lines[0].expect(2, "a length limit and a number of robots")
        limit, robots = (
            lines[0].number(0, "the length limit", least=0),
            lines[0].whole(1, "the number of robots"),
        )
        return scored_points(lines[1:], {"start": "0", "end": "1", "robots": robots, "max_length": limit})
