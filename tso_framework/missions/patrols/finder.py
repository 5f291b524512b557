"""Find the roads or sites that a row of a table means."""

from __future__ import annotations

import ast
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from tso_framework.errors import InputError, suggest
from tso_framework.files.geography.positions import nodes_by_name
from tso_framework.files.tables.cells import is_empty, to_text
from tso_framework.files.text import composed
from tso_framework.problem import Problem


class Finder:
    """Finds the items that a row means: by their ends, else by their id, else all that have its name."""

    def __init__(self, problem: Problem) -> None:
        network, self._items = problem.network, problem.items
        self._between: dict[tuple[str, str], list[tuple[str, int]]] = defaultdict(list)
        self._by_id: dict[str, list[int]] = defaultdict(list)
        self._by_name: dict[str, list[int]] = defaultdict(list)
        for item, data in enumerate(self._items.data):
            for name in {*names_of(data), ", ".join(names_of(data))} - {""}:
                self._by_name[_plain(name).casefold()].append(item)
        if self._items.kind == "nodes":
            for text, node in nodes_by_name(problem.graph).items():
                self._by_id[_plain(text)].append(self._items.position(node))
            return
        for edge, data, street in zip(
            network.edges.ids, network.edges.data, network.street_of.tolist(), strict=True
        ):
            self._between[_plain(edge.source), _plain(edge.target)].append((_plain(edge.key), street))
            for name in data.keys() & {"id", "@id", "osmid", "link_id"}:
                for one in _several(data[name]):
                    self._by_id[_plain(one)].append(street)

    def find(self, row: Mapping[str, Any], place: str) -> list[int]:
        name = _plain(row.get("name", "")).casefold()
        if "source" not in row or "target" not in row:
            text = _plain(row.get("id", row.get("name", "")))
            by_id = self._by_id.get(text) or self._by_id.get(_whole(text))
            return by_id or self._by_name.get(text.casefold(), [])
        ends = _plain(row["source"]), _plain(row["target"])
        if ends not in self._between and ends[::-1] not in self._between:
            ends = _whole(ends[0]), _whole(ends[1])
        edges = self._between.get(ends) or self._between.get(ends[::-1], [])
        streets = [street for key, street in edges if _whole(key) == _whole(_plain(row.get("key", key)))]
        named = [street for street in streets if street in self._by_name.get(name, ())]
        if name in self._by_name and streets and not named:
            raise InputError(
                f"{place}: the road from {ends[0]!r} to {ends[1]!r} is not {row['name']!r}; "
                "was the table made for another version of the network?"
            )
        return named or streets

    def complaint(self, row: Mapping[str, Any]) -> str:
        """Why a row means nothing."""
        if "source" in row and "target" in row:
            return f"the network has no road from {to_text(row['source'])!r} to {to_text(row['target'])!r}"
        text, noun = to_text(row.get("id", row.get("name", ""))), self._items.noun
        return f"the network has no {noun} {text!r}{suggest(text, [*self._by_id, *self._by_name])}"


def names_of(data: Mapping[str, Any]) -> list[str]:
    """OpenStreetMap gives some streets several."""
    return [str(name) for name in _several(data.get("name")) if not is_empty(name)]


def _several(value: Any) -> Sequence[Any]:
    """One value or a list of them, which OSMnx saves as Python prints it."""
    if isinstance(value, str) and value.startswith("[") and value.endswith("]"):
        with suppress(ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
            value = ast.literal_eval(value)
    return value if isinstance(value, list | tuple) else [value]


def _plain(value: Any) -> str:
    """An id or a name, without the apostrophes that keep a spreadsheet from running it."""
    return re.sub(r"'(?=\s*[-=+@＝＋－＠])", "", " ".join(composed(to_text(value)).split()))


def _whole(text: str) -> str:
    """pandas writes the id 7 as 7.0 in a column that has an empty cell."""
    return re.sub(r"^(-?\d+)\.0+$", r"\1", text)
