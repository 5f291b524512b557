"""Set orienteering (Archetti, Carrabs and Cerulli, 2018): TSPLIB files whose sets of nodes pay once each."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import tso_framework as tso
from tso_plugins.readers.sections import Parts, read_node, split

if TYPE_CHECKING:
    import networkx as nx

SETS = "GTSP_SET_SECTION"


class SetOrienteeringReader(tso.Reader):
    """A set orienteering file, with its own length limit; each set is a target."""

    name = "sop"

    def recognizes(self, source: tso.Source) -> bool:
        return (
            bool(re.search(r"^ *TMAX *:", source.text[:5000], re.MULTILINE | re.IGNORECASE))
            or source.path.suffix.lower() == ".sop"
        )

    def read(self, source: tso.Source) -> nx.Graph:
        parts = split(source)
        graph = parts.graph()
        limit = parts.setting("TMAX").number(0, "TMAX", least=0)
        sets = _sets(parts, len(graph))
        start, end = (_depot(parts, sets, key) for key in ("START_SET", "END_SET"))
        mission = {"start": start, "end": end, "robots": 1, "max_length": limit, "reward": "targets"}
        graph.graph.update(mission=mission, targets=sets)
        return graph


def _sets(parts: Parts, size: int) -> dict[str, dict[str, Any]]:
    sets: dict[str, dict[str, Any]] = {}
    for line in parts.section(SETS):
        if len(line.words) < 3:
            raise tso.InputError(
                f"{line.place}: expected a set, its reward and its nodes; is the file cut short?"
            )
        if line.words[0] in sets:
            raise tso.InputError(f"{line.place}: set {line.words[0]} is a duplicate")
        sites = [str(read_node(line, size, position)) for position in range(2, len(line.words))]
        sets[line.words[0]] = {"reward": line.number(1, "reward", least=0), "sites": sites}
    if "SETS" in parts.settings and (count := parts.setting("SETS").whole(0, "SETS")) != len(sets):
        raise tso.InputError(f"{parts.file}: SETS is {count}, but {len(sets)} are listed; is it cut short?")
    return sets


def _depot(parts: Parts, sets: dict[str, dict[str, Any]], key: str) -> str:
    """Node 1, unless the file names a set of one node."""
    if key not in parts.settings:
        return "1"
    line = parts.setting(key)
    if len(sites := sets.get(line.words[0], {}).get("sites", ())) != 1:
        raise tso.InputError(f"{line.place}: {key} must name a set of one node")
    return sites[0]
