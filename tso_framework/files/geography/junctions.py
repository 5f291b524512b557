"""Prepare a map's lines to meet at junctions."""

from __future__ import annotations

from collections.abc import Sequence

from tso_framework.extend.reader import Feature, Point
from tso_framework.files.tables.cells import to_text

_ENDS = (("source", "target"), ("from", "to"), ("u", "v"))


def meet_at_antimeridian(features: Sequence[Feature]) -> None:
    """Write 180 degrees east as 180 west, and 181 as -179, in a layer of lines that has both kinds."""
    runs = [run for feature in features for run in (feature.points, *(line.points for line in feature.lines))]
    longitudes = [lon for run in runs for lon, _ in run]
    if any(feature.lines for feature in features) and max(longitudes) >= 180 and min(longitudes) < 0:
        for run in runs:
            run[:] = [(round(lon - 360, 10) if lon >= 180 else lon, lat) for lon, lat in run]


def named_ends(features: Sequence[Feature]) -> tuple[list[Feature], dict[str, str]]:
    """A point with an id at each end of the lines, if their attributes give every such place one id.

    With them comes the meaning of the two attributes that were read.
    """
    for first, last in _ENDS if all(feature.lines for feature in features) else ():
        if not all({first, last} <= feature.properties.keys() for feature in features):
            continue
        ends: dict[tuple[str, Point], str] = {}
        for place, properties, _, lines, _ in features:
            ends[to_text(properties[first]), lines[0].points[0]] = place
            ends[to_text(properties[last]), lines[-1].points[-1]] = place
        if len({name for name, _ in ends}) == len({point for _, point in ends}) == len(ends):
            points = [Feature(place, {"id": name}, [point], [], []) for (name, point), place in ends.items()]
            return points, {first: "source", last: "target"}
    return [], {}
