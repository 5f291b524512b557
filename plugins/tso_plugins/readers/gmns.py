"""The link and node tables of the General Modeling Network Specification."""

from __future__ import annotations

import csv
import io
import re
from collections import defaultdict
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import tso_framework as tso
from tso_plugins.readers.roads import Road, Row, agree, graph_of

if TYPE_CHECKING:
    import networkx as nx


_METRES = {"m": 1.0, "meter": 1.0, "metre": 1.0, "km": 1e3, "kilometer": 1e3, "kilometre": 1e3}
_METRES |= {"mi": 1609.344, "mile": 1609.344, "ft": 0.3048, "foot": 0.3048, "feet": 0.3048}
_METRES |= {"yd": 0.9144, "yard": 0.9144, "nmi": 1852.0, "nauticalmile": 1852.0, "ussurveyfoot": 1200 / 3937}


class GmnsReader(tso.Reader):
    """A GMNS link table. The node table, config.csv and geometry.csv beside it are read too."""

    name = "gmns"

    def recognizes(self, source: tso.Source) -> bool:
        if source.text[:1000].lstrip().startswith(("{", "<")):
            return False
        names = {re.sub(r"[\W_]", "", name.lower()) for name in source.header}
        return names >= {"linkid", "tonodeid"} and not names.isdisjoint(("directed", "dirflag"))

    def read(self, source: tso.Source) -> nx.Graph:
        config = next(iter(_records(_companion(source, "config"))), {})
        if source.nodes is None and (table := _companion(source, "node", only_by_name=True)):
            source.nodes = table.path
            source.note(f"the nodes are read from {table.path.name}")
        rows = source.table("edges")
        _refuse_duplicates(rows)
        converted = _to_metres(rows, config.get("long_length", ""), source)
        _add_shapes(rows, source)
        _read_undirected_flags(rows, source)
        links = [(data.pop("source"), data.pop("target"), data) for data in (dict(row) for _, row in rows)]
        graph = graph_of(_arcs(links), directed=True)
        graph.graph.update(
            {"crs": config["crs"]} if "crs" in config else {}, **{"length_unit": "m"} if converted else {}
        )
        return graph


def _companion(source: tso.Source, table: str, only_by_name: bool = False) -> tso.Source | None:
    """Another table of the same network: ``town_node.csv`` beside ``town_link.csv``, or else ``node.csv``."""
    name = re.sub("link(?!.*link)", table, source.path.name)
    name = name.replace("Link", table.title()).replace("LINK", table.upper())
    found = source.beside(name) if name != source.path.name else None
    return found or (None if only_by_name else source.beside(f"{table}.csv"))


def _records(source: tso.Source | None) -> list[dict[str, str]]:
    """The rows of a small table, less the cells that the specification calls missing."""
    if source is None:
        return []
    delimiter = max(",;\t", key=source.text.partition("\n")[0].count)
    try:
        rows = list(csv.DictReader(io.StringIO(source.text), delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise tso.InputError(f"{source.path}: {error}") from None
    cells = (
        {name.strip().lower(): str(cell or "").strip() for name, cell in row.items() if name} for row in rows
    )
    return [{name: cell for name, cell in row.items() if cell not in ("", "NaN")} for row in cells]


def _refuse_duplicates(rows: list[Row]) -> None:
    seen = set()
    for place, data in rows:
        if data.get("link_id", place) in seen:
            raise tso.InputError(f"{place}, column 'link_id': {data['link_id']!r} is a duplicate")
        seen.add(data.get("link_id", place))


def _to_metres(rows: list[Row], unit: str, source: tso.Source) -> bool:
    """Convert the lengths from the configured unit, unless their own header names one."""
    if not unit or not any(name.strip().lower() == "length" for name in source.header):
        return False
    if (scale := _METRES.get(re.sub(r"[\W_]", "", unit.lower()).removesuffix("s"))) is None:
        raise tso.InputError(
            f"{source.path}: the long_length {unit[:60]!r} of its config table is no known unit; "
            "write meter, kilometer, foot, yard, mile or nautical mile"
        )
    if scale != 1:
        source.note(f"lengths were converted to metres from the {unit!r} of the config table")
        for _, data in rows:
            if "length" in data:
                data["length"] *= scale
    return True


def _read_undirected_flags(rows: list[Row], source: tso.Source) -> None:
    """Without ``directed``, a ``dir_flag`` of 0 marks a two-way link, or else one that has no shape."""
    if any("oneway" in data for _, data in rows):
        return
    unflagged = [(place, data) for place, data in rows if data.get("dir_flag") == 0]
    flags_need_no_shape = any(data.get("dir_flag") in (1, -1) and "geometry" not in data for _, data in rows)
    for _, data in unflagged:
        if flags_need_no_shape or "geometry" in data:
            data["oneway"] = False
    for place in [place for place, data in unflagged if "oneway" not in data][:1]:
        source.warn(
            f"{place}: a dir_flag of 0 may mean two-way, but is taken as one-way; add a column 'directed'"
        )


def _add_shapes(rows: list[Row], source: tso.Source) -> None:
    wanting = [data for _, data in rows if "geometry_id" in data and "geometry" not in data]
    table = _companion(source, "geometry") if wanting else None
    records = _records(table)
    listed = (
        (f"{table and table.path}, row {number}", {"geometry": record.get("geometry")})
        for number, record in enumerate(records, start=2)
    )
    pairs = zip(records, source.tidy("edges", listed), strict=True)
    shapes = {record.get("geometry_id"): shape for record, (_, shape) in pairs}
    for data in wanting:
        data.update(shapes.get(str(data["geometry_id"]), {}))


def _arcs(links: list[Road]) -> list[Road]:
    """Links are one-way unless they say otherwise. Two opposite ones that are alike are one street."""
    arcs = []
    waiting: defaultdict[tuple[Hashable, Hashable], list[dict[str, Any]]] = defaultdict(list)
    for tail, head, data in links:
        arcs.append((tail, head, data))
        if tail == head:
            continue
        if not data.setdefault("oneway", True):
            arcs.append((head, tail, data))
        elif twins := [other for other in waiting[head, tail][-20:] if _alike(data, other)]:
            waiting[head, tail].remove(twins[0])
            data["oneway"] = twins[0]["oneway"] = False
        else:
            waiting[tail, head].append(data)
    return arcs


def _alike(one: dict[str, Any], other: dict[str, Any]) -> bool:
    line, other_line = one.get("geometry", []), other.get("geometry", [])
    return agree(one, other, "length", "reward") and other_line in (line, line[::-1])
