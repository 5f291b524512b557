"""Keep the times and the marks of sites that share a node, and of roads that are listed twice."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from tso_framework.errors import InputError
from tso_framework.files.networks.cutting import add_road
from tso_framework.files.reading import Reading
from tso_framework.model import quantities
from tso_framework.model.duties import MERGED_MARKS
from tso_framework.model.fields import SITE_TIMES
from tso_framework.model.quantities import DAY, Unreadable
from tso_framework.model.values import FLAGS, is_missing

if TYPE_CHECKING:
    import networkx as nx

_WAY_BACK = "travel_time back"  # on a road while its file is read: the time from its other end
_NO_MARKS = ("id", "source", "target", "u", "v", "key", "reversed", "oneway", "x", "y", "lat", "lon")


def merged_marks(kept: Mapping[str, Any], parts: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The attribute that lists the columns in which some part says yes, but the kept values do not."""
    names = {name for part in parts for name in part.get(MERGED_MARKS, ())}
    names |= {
        name
        for part in parts
        for name, value in part.items()
        if value != kept.get(name)
        and name not in _NO_MARKS
        and _mark(value)
        and _mark(kept.get(name)) is False
    }
    return {MERGED_MARKS: tuple(sorted(names))} if names else {}


def _mark(value: Any) -> bool | None:
    """Yes or no, or None for a value that is neither."""
    if is_missing(value):
        return False
    return FLAGS.get(str(value).casefold()) if isinstance(value, str | int | float) else None


def one_stop(sites: Sequence[Mapping[str, Any]], name: str) -> dict[str, Any]:
    """The times of several sites that are served in one stop: one after another, the first to close first."""
    timed = [site for site in sites if any(not is_missing(site.get(key)) for key in SITE_TIMES)]
    if len(timed) < 2:
        return {}
    for key, value in ((key, site.get(key)) for site in timed for key in SITE_TIMES):
        if isinstance(value, Unreadable):
            return {key: value}
    try:
        return _in_turn(timed)
    except InputError as error:
        complaint = f"the sites {name} share a node, but {error}; give them positions further apart"
        return {"latest": Unreadable.of(timed[0].get("latest", ""), f"{complaint}, with --snap road")}


def _in_turn(sites: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    ends = [site[key] for site in sites for key in ("earliest", "latest") if not is_missing(site.get(key))]
    by_day = any(map(quantities.is_time_of_day, ends))
    if by_day and not all(quantities.is_time_of_day(end) or end == 0 for end in ends):
        raise InputError("their windows mix times of day with times after the start")
    read = quantities.time_of_day if by_day else quantities.duration

    def window(site: Mapping[str, Any]) -> tuple[float, float, float]:
        opens, closes = site.get("earliest"), site.get("latest")
        opens = -math.inf if is_missing(opens) or opens == 0 else read(opens, "earliest")
        closes = math.inf if is_missing(closes) else read(closes, "latest")
        service = quantities.duration(site.get("service_time", 0.0), "service_time")
        return closes + DAY * (by_day and closes < opens), opens, service

    earliest, latest, busy = -math.inf, math.inf, 0.0
    for closes, opens, service in sorted(map(window, sites)):
        earliest, latest, busy = max(earliest, opens - busy), min(latest, closes - busy), busy + service
    if max(earliest, 0.0) > latest:
        raise InputError("their windows are too far apart for one stop")
    times = {"earliest": max(earliest, 0.0) if math.isfinite(earliest) else math.inf, "latest": latest}
    return ({"service_time": busy} if busy else {}) | {
        key: quantities.clock_text(time % DAY, hour_digits=2) if by_day else time
        for key, time in times.items()
        if math.isfinite(time)
    }


def merge_road(road: dict[str, Any], copy: Mapping[str, Any], back_from: Hashable = None) -> None:
    """The implementation of `tso_framework.Source.merge`."""
    road.update(merged_marks(road, [road, copy]))
    own, other = road.get("travel_time"), copy.get("travel_time")
    if other is None or isinstance(own, Unreadable):
        return
    if not (isinstance(own, int | float) and isinstance(other, int | float)):
        road["travel_time"] = other
    elif back_from is not None and not math.isclose(own, other, rel_tol=1e-7):
        road[_WAY_BACK] = back_from, other
    elif back_from is None:
        road["travel_time"] = max(own, other)


def with_ways_back(graph: nx.Graph, reading: Reading, name: str) -> nx.Graph:
    """Give each direction of a road its own time. Only a job that goes by them gets a directed graph."""
    uneven = [(tail, head, data) for tail, head, data in graph.edges(data=True) if _WAY_BACK in data]
    if not uneven:
        return graph
    if not graph.is_directed() and reading.by_travel_time:
        return with_ways_back(_both_ways(graph), reading, name)
    for tail, head, data in uneven:
        start, time = data.pop(_WAY_BACK)
        if not graph.is_directed():
            data["travel_time"] = max(data["travel_time"], time)
        elif start in (tail, _end_of(graph, tail)) and tail != head:
            data["travel_time"] = time
    if not graph.is_directed():
        reading.note(
            f"{name}: {len(uneven):,} two-way roads have another travel time each way, and get the longer; "
            "--directed keeps both"
        )
    return graph


def _end_of(graph: nx.Graph, node: Hashable) -> tuple[Any, Any]:
    return graph.nodes[node].get("x"), graph.nodes[node].get("y")


def _both_ways(graph: nx.Graph) -> nx.Graph:
    import networkx as nx

    result = nx.DiGraph(**graph.graph)
    result.add_nodes_from(graph.nodes(data=True))
    for tail, head, data in graph.edges(data=True):
        for ends in {(tail, head): 0, (head, tail): 0}:
            result = add_road(result, *ends, data | {"oneway": False})
    return result
