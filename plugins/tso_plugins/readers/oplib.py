"""OPLib: TSPLIB files with a score for each node and a cost limit."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import tso_framework as tso
from tso_plugins.readers.sections import Parts, read_node, split

if TYPE_CHECKING:
    import networkx as nx


class OplibReader(tso.Reader):
    """An OPLib orienteering file, with its own depot and length limit."""

    name = "oplib"

    def recognizes(self, source: tso.Source) -> bool:
        keyword = re.search(
            r"^ *(DIMENSION|EDGE_WEIGHT_TYPE) *:", source.text[:5000], re.MULTILINE | re.IGNORECASE
        )
        return bool(keyword) or source.path.suffix.lower() == ".oplib"

    def read(self, source: tso.Source) -> nx.Graph:
        parts = split(source)
        size = parts.size
        limit = parts.setting("COST_LIMIT").number(0, "COST_LIMIT", least=0)
        graph = parts.graph()
        scores = parts.per_node("NODE_SCORE_SECTION", size, 1, "score", least=0)
        for (_, data), score in zip(graph.nodes(data=True), scores[:, 0].tolist(), strict=True):
            data["reward"] = score
        graph.graph["mission"] = {"start": _depot(parts, size), "robots": 1, "max_length": limit}
        return graph


def _depot(parts: Parts, size: int) -> str:
    lines = parts.sections.get("DEPOT_SECTION")
    return str(read_node(lines[0], size)) if lines and lines[0].words[0] != "-1" else "1"
