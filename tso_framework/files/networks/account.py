"""Tell the user what each column became, and which ones nothing used."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from tso_framework.files.reading import ColumnRead, Reading, TableRead, TimesRead
from tso_framework.files.tables.cells import is_number
from tso_framework.files.tables.columns import ROLES, column_flag, role_of, squash
from tso_framework.files.tables.loose import words_of
from tso_framework.files.tables.time_columns import ENDS, OWN_UNITS, TIME_ROLES, TIMES_OF_DAY, WINDOW
from tso_framework.model.display import counted, listed

if TYPE_CHECKING:
    import networkx as nx

MOST_LISTED = 25
GRAPH = Path("the graph")  # what messages call one that came from no file
_TOPICS = {
    **dict.fromkeys(("x", "y", "lat", "lon"), "position"),
    **dict.fromkeys(("source", "target"), "ends"),
    **dict.fromkeys(("survival", "hazard", "no_go", "loss_rate"), "risk"),
    "oneway": "direction",
    "geometry": "shape",
}
_NOUNS = {"nodes": "node", "edges": "edge", "team": "robot type", "hazards": "hazard", "targets": "target"}
_LABELS = {
    "id",
    "linkid",
    "geometryid",
    "osmid",
    "gid",
    "fid",
    "objectid",
    "key",
    "reversed",
    "name",
    "geometry",
}
_WORDS_FOR = {
    "reward": {"priority", "importance", "weight", "worth", "points", "benefit", "utility", "gain", "payoff"},
    "oneway": {"dir", "direction", "oneway", "trafdir", "flow"},
    "loss": {"risk", "danger"},
    "length": {"length", "distance", "weight", "cost", "km", "miles", "metres", "meters"},
    "no_go": {"closed", "blocked", "closure"},
}


def describe_columns(table: TableRead) -> str | None:
    """One line on what a table's columns became."""
    topics: dict[str, list[str]] = {}
    units = {one.label: _unit_of(one) for one in table.times if table.kind == "team"}
    for column in table.columns:
        if meaning := re.sub(r"_\d+$", "", column.meaning):
            topic = meaning if table.kind == "team" else _TOPICS.get(meaning, meaning)
            topics.setdefault(topic.replace("_", " "), []).append(
                repr(column.label) + units.get(column.label, "")
            )
    if not topics or table.kind not in _NOUNS:
        return None
    parts = [f"{topic} from {', '.join(labels)}" for topic, labels in topics.items()]
    return f"{table.path.name}, {counted(table.size, _NOUNS[table.kind])}: {'; '.join(parts)}"


def describe_times(times: Sequence[TimesRead]) -> str:
    """What some columns of times became."""
    return "; ".join(f"{one.name.replace('_', ' ')} from {one.label!r}{_unit_of(one)}" for one in times)


def _unit_of(times: TimesRead) -> str:
    if times.unit == TIMES_OF_DAY:
        return f", as {TIMES_OF_DAY}"
    unit = times.unit or ("units of length per second" if times.name == "speed" else "seconds")
    return f", in {unit}" + ", after the start" * (times.name in (*ENDS, WINDOW))


def record_graph(graph: nx.Graph, reading: Reading) -> None:
    """Account for the attributes of a graph that came from no file."""
    for kind, rows in (("nodes", graph.nodes(data=True)), ("edges", graph.edges(data=True))):
        first = {str(name): value for *_, data in rows for name, value in data.items()}
        columns = [
            ColumnRead(name, name if name != "loss" and role_of(name, kind) else "", [name], is_number(value))  # type: ignore[arg-type]
            for name, value in first.items()
        ]
        times = [
            TimesRead(0, name, "" if is_number(first[name]) else OWN_UNITS, label=name)
            for name in TIME_ROLES[kind]
            if name in first and name != WINDOW
        ]
        reading.tables.append(TableRead(GRAPH, kind, len(rows), columns, times=times))


def own_spelling(typed: str, reading: Reading) -> str:
    """The attribute for a column that the user named in any letter case, with any spaces and punctuation."""
    columns = [one for table in reading.tables if table.kind in ("nodes", "edges") for one in table.columns]
    for name in (name for column in columns for name in column.attributes[::-1]):
        if squash(name) == squash(typed):
            return name  # the one in lower case, which tables with different spellings share
    return typed


def unused_columns(table: TableRead, is_used: Callable[[ColumnRead], bool]) -> list[ColumnRead]:
    """Numbers come first, since they are the likeliest to matter. Mere labels are left out."""
    unused = [
        column for column in table.columns if not is_used(column) and squash(column.label) not in _LABELS
    ]
    return sorted(unused, key=lambda column: not column.numeric)


def list_columns(columns: Sequence[ColumnRead]) -> str:
    """Some columns, for a message."""
    return listed(columns, MOST_LISTED, lambda column: repr(column.label[:60]))


def suspicions(table: TableRead, unused: Sequence[ColumnRead], reading: Reading) -> Iterator[tuple[str, str]]:
    """Each standard name that a table lacks and that an unused column may be meant as, with advice."""
    has = {column.meaning for column in table.columns} | {*reading.columns, "id", "source", "target"}
    has |= {"loss", "survival"} if has & {"loss", "survival"} else set()
    has |= {"x", "y", "lat", "lon"} if has & {"position", "x", "lat"} else set()
    missing = [name for name in ROLES.get(table.kind.replace("targets", "nodes"), ()) if name not in has]  # type: ignore[call-overload]
    for name in missing if table.path != GRAPH else ():
        for column in (column for column in unused if not column.meaning and _may_be(column, name)):
            advice = (
                f"if it is the {_TOPICS[name] if name == 'oneway' else name}, "
                f"add {column_flag(name, column.label)}"
            )
            yield name, f"{table.path.name}: {column.label!r} is not used; {advice}"
            break


def _may_be(column: ColumnRead, name: str) -> bool:
    word = squash(column.label)
    if (column.numeric or name in ("oneway", "no_go")) and _WORDS_FOR.get(name, set()) & set(
        words_of(column.label)
    ):
        return word != "dirflag"  # in GMNS, that is the direction of the shape
    return not re.search(r"\d", word) and bool(difflib.get_close_matches(word, [squash(name)], cutoff=0.82))


def note_other_columns(reading: Reading) -> None:
    """For a network on its own, when it is not yet known what a reward will read."""
    for table in reading.tables:
        timed = {one.label for one in table.times}
        if timed:
            reading.note(f"{table.path.name}, for a job with a clock: {describe_times(table.times)}")
        others = unused_columns(table, lambda column: bool(column.meaning))
        if unused := [column for column in others if column.label not in timed]:
            who = "nothing" if table.kind == "hazards" else "only a plugin or a robot that names them"
            reading.note(f"{table.path.name}: {who} uses {list_columns(unused)}")
        for _, advice in suspicions(table, unused, reading):
            reading.note(advice)
