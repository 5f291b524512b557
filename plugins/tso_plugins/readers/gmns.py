"""The link and node tables of the General Modeling Network Specification."""

from __future__ import annotations

import csv
import io
import re
from collections import defaultdict
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import tso_framework as tso
from tso_plugins.readers.roads import Road, agree, graph_of

if TYPE_CHECKING:
    import networkx as nx

_METRES = {"m": 1.0, "meter": 1.0, "metre": 1.0, "km": 1e3, "kilometer": 1e3, "kilometre": 1e3}
_METRES |= {"mi": 1609.344, "mile": 1609.344, "ft": 0.3048, "foot": 0.3048, "feet": 0.3048}


class GmnsReader(tso.Reader):
    """A GMNS link table. The node table, config.csv and geometry.csv beside it are read too."""

    name = "gmns"

    def recognizes(self, source: tso.Source) -> bool:
        if source.text[:1000].lstrip().startswith(("{", "<")):
            return False
        names = {re.sub(r"[\W_]", "", name.lower()) for name in source.header}
        return names >= {"linkid", "tonodeid"} and not names.isdisjoint(("directed", "dirflag"))

    def read(self, source: tso.Source) -> nx.Graph:
        rows = source.table("edges")
        _refuse_duplicates(rows)
        config = next(iter(_records(source.beside("config.csv"))), {})
        _to_metres(rows, config.get("long_length") or "", source)
        _add_shapes(rows, source)
        links = [(data.pop("source"), data.pop("target"), data) for data in (dict(row) for _, row in rows)]
        graph = graph_of(_arcs(links), directed=True)
        if crs := config.get("crs"):
            graph.graph["crs"] = crs
        name = re.sub(
            "link(?!.*link)", "node", source.path.name.replace("Link", "Node").replace("LINK", "NODE")
        )
        if source.nodes is None and name != source.path.name and (table := source.beside(name)):
            source.nodes = table.path
            source.note(f"the nodes are read from {name}")
        return graph


def _records(source: tso.Source | None) -> list[dict[str, str]]:
    try:
        return list(csv.DictReader(io.StringIO(source.text), skipinitialspace=True)) if source else []
    except csv.Error as error:
        raise tso.InputError(f"{source and source.path}: {error}") from None


def _refuse_duplicates(rows: list[tuple[str, dict[str, Any]]]) -> None:
    seen = set()
    for place, data in rows:
        if data.get("link_id", place) in seen:
            raise tso.InputError(f"{place}, column 'link_id': {data['link_id']!r} is a duplicate")
        seen.add(data.get("link_id", place))


def _to_metres(rows: list[tuple[str, dict[str, Any]]], unit: str, source: tso.Source) -> None:
    scale = _METRES.get(unit.strip().lower().removesuffix("s"), 1.0)
    if scale != 1:
        source.note(f"lengths were converted to metres from the {unit!r} of config.csv")
        for _, data in rows:
            if "length" in data:
                data["length"] *= scale


def _add_shapes(rows: list[tuple[str, dict[str, Any]]], source: tso.Source) -> None:
    wanting = [data for _, data in rows if "geometry_id" in data and "geometry" not in data]
    table = source.beside("geometry.csv") if wanting else None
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
