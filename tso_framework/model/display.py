"""Short texts about objects, and the small HTML tables that a notebook shows in place of a ``repr``."""

from __future__ import annotations

import html
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, TypeVar

from tso_framework.model.fields import FOR_ALL

if TYPE_CHECKING:  # the commands import this module, and --help must not wait for numpy
    from tso_framework.model.robot import Robot

T = TypeVar("T")
MAX_ROWS, MAX_STOPS = 25, 8


def table(caption: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Every cell is shown as text. The classes keep a notebook from reading dollar signs as mathematics."""

    def row(cells: Iterable[object], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    more = [[f"and {len(rows) - MAX_ROWS:,} more"]] * (len(rows) > MAX_ROWS)
    body = "".join(row(cells, "td") for cells in (*rows[:MAX_ROWS], *more))
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{html.escape(caption)}</p>'
        f"<table><thead>{row(header, 'th')}</thead><tbody>{body}</tbody></table></div>"
    )


def team_table(caption: str, team: Sequence[Robot]) -> str:
    """A row for each type of robot, with the limits that any of them has."""
    counts, names = Counter(team), ["name", "start", "end"]
    for name, field in FOR_ALL.items():
        names += [name] * any(getattr(robot, name) != field.default for robot in counts)
    rows = [[count, *(getattr(robot, name) for name in names)] for robot, count in counts.items()]
    return table(caption, ["count", *names], rows)


def stops(nodes: Sequence[Hashable]) -> str:
    """A route on one line."""
    shown = nodes if len(nodes) <= MAX_STOPS else [*nodes[: MAX_STOPS - 2], "…", nodes[-1]]
    return " → ".join(map(str, shown))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(things: Sequence[T], most: int, label: Callable[[T], str] = str) -> str:
    """The first few of some things, and how many more there are."""
    more = f" and {len(things) - most:,} more" if len(things) > most else ""
    return ", ".join(map(label, things[:most])) + more


def more_like_it(count: int) -> str:
    """What follows a message about the first of so many cases."""
    return f" (and {count - 1:,} more like it)" if count > 1 else ""
