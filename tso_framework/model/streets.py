"""The words for a road's direction, and the two directions of one street in a directed graph."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from tso_framework.model.items import Items
from tso_framework.model.values import FLAGS, Floats, Ints

FORWARD, BACKWARD, BOTH = 1, -1, 0  # of a road that is drawn from its source to its target
WAYS = {word: FORWARD if one_way else BOTH for word, one_way in FLAGS.items()}
WAYS |= dict.fromkeys(("ft", "forward"), FORWARD)
WAYS |= dict.fromkeys(("-1", "-1.0", "-1,0", "reverse", "reversed", "tf", "backward"), BACKWARD)
WAYS |= dict.fromkeys(("b", "both", "twoway", "two-way", "two way"), BOTH)


def _way(data: Mapping[str, Any]) -> int | None:
    return WAYS.get(str(data.get("oneway")).strip().casefold())


def is_one_way(data: Mapping[str, Any]) -> bool:
    """Whether an edge is marked as one-way, in either direction."""
    return _way(data) in (FORWARD, BACKWARD)


def is_backward(data: Mapping[str, Any]) -> bool:
    """Whether an edge is marked as one-way from its target to its source."""
    return _way(data) == BACKWARD


def first_directions(edges: Items, lengths: Floats) -> Ints:
    """For each directed edge, the position of the first listed direction of its street.

    Two opposite edges are one street when both have a false ``oneway`` and they agree in length and
    OpenStreetMap way. OSMnx lists a two-way loop twice, and marks one of the two ``reversed``.
    """
    first = np.arange(len(edges))
    waiting: defaultdict[tuple[Any, Any], list[int]] = defaultdict(list)
    for position, (edge, data) in enumerate(zip(edges.ids, edges.data, strict=True)):
        if _way(data) != BOTH or data["oneway"] == "F":  # to Esri, F is forward
            continue
        opposite = waiting[edge.target, edge.source]
        twins = [other for other in opposite if _are_twins(edges, lengths, position, other)]
        if twins:
            twin = next((other for other in twins if edges.ids[other].key == edge.key), twins[0])
            opposite.remove(twin)
            first[position] = twin
        else:
            waiting[edge.source, edge.target].append(position)
    return first


def _are_twins(edges: Items, lengths: Floats, one: int, other: int) -> bool:
    edge, data, other_data = edges.ids[one], edges.data[one], edges.data[other]
    if edge.source == edge.target and str(data.get("reversed")) == str(other_data.get("reversed")):
        return False
    if edge.key is None:
        return True
    as_long = math.isclose(lengths[one], lengths[other], rel_tol=1e-4) or math.isnan(lengths[one])
    return as_long and (
        data.get("osmid") == other_data.get("osmid") or _osm_ways(data) == _osm_ways(other_data)
    )


def _osm_ways(data: Mapping[str, Any]) -> set[str]:
    return set(re.findall(r"\d+", str(data.get("osmid"))))
