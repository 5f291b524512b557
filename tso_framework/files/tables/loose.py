"""Headers with an extra word, such as ``Trail Length``. They count only where one reading is possible."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

from tso_framework.files.tables.degrees import SIDES
from tso_framework.model.units import UNITS

_KEYWORDS = {
    "source": "from source origin start",
    "target": "to target destination dest end",
    "x": "x easting",
    "y": "y northing",
    "lat": "lat latitude",
    "lon": "lon lng long longitude",
    "length": "length distance dist",
    "reward": "reward prize profit",
    "survival": "survival",
}
_PAIRS = (("source", "target"), ("lat", "lon"), ("x", "y"))
_POSITION = {"x", "y", "lat", "lon"}
# These make another quantity of it: "max length" is no length, and "wind x" no position.
_ALTERING = frozenset(
    [
        "min",
        "max",
        "minimum",
        "maximum",
        "mean",
        "error",
        "err",
        "std",
        "sd",
        "var",
        "limit",
        "per",
        "rate",
        "type",
        "unit",
        "units",
        "note",
        "notes",
        "ref",
        "dir",
        "delta",
        "offset",
        "size",
        "scale",
        "wind",
        "vel",
        "velocity",
        "speed",
        "acc",
        "accel",
        "force",
        "time",
        "date",
        "day",
        "hour",
        "s",
        "sec",
        "seconds",
        "minutes",
        "queue",
        "wave",
        "vehicle",
        "straight",
        "short",
        "x",
        "y",
        "z",
        "lat",
        "lon",
        "lng",
        "latitude",
        "longitude",
    ]
)
# Any other word beside "survival" may be a type of robot.
_PLAIN = frozenset(
    [
        "edge",
        "road",
        "link",
        "segment",
        "street",
        "trail",
        "path",
        "leg",
        "step",
        "site",
        "node",
        "station",
        "estimated",
        "est",
    ]
)
_FILLERS = {*UNITS, "in", "%", "pct", "percent", "deg", "degrees", "dd", "decimal", "d", "dms", "wgs84"}
_FILLERS |= {"probability", "prob", "id", "coord", "coordinate", *SIDES["lat"], *SIDES["lon"]} - {"s"}


def words_of(header: str) -> list[str]:
    """The words of a header in lower case, parted at punctuation and before the capitals of camelCase."""
    return re.findall(r"[^\W_]+|%", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).casefold())


def loose_columns(
    header: Sequence[str], wanted: Collection[str], found: Collection[str], taken: Collection[int]
) -> Iterator[tuple[str, int]]:
    """The column for each ``wanted`` name that is not ``found`` yet, where just one header could be it."""
    offers: defaultdict[str, list[tuple[str, int]]] = defaultdict(list)
    for column, typed in enumerate(header):
        if column not in taken and len(typed) < 60:
            for name, extra in _readings(typed, wanted):
                offers[name].append((extra, column))
    single = {name: offered[0] for name, offered in offers.items() if len(offered) == 1 and name not in found}
    located = not _POSITION.isdisjoint(found)
    for one, other in _PAIRS:
        first, second = single.pop(one, None), single.pop(other, None)
        if first and second and first[0] == second[0] and not (located and one in _POSITION):
            yield from ((one, first[1]), (other, second[1]))
            if one in _POSITION:
                located = True
                yield from () if "id" in found else _ids_beside(header, first[0])
    yield from (
        (name, column) for name, (_, column) in single.items() if name != "survival" or "loss" not in found
    )


def _readings(typed: str, wanted: Collection[str]) -> Iterator[tuple[str, str]]:
    """Each name that a header could have, with the word that is left over."""
    words = words_of(typed)
    for name in _KEYWORDS.keys() & set(wanted):
        own = [word for word in words if word in _KEYWORDS[name].split()]
        extra = [word for word in words if word not in own and word not in _FILLERS]
        if name == "lat" and re.search(r"[\W_]s\W*$", typed, re.IGNORECASE):  # south; "LatS" is seconds
            extra = [word for word in extra if word != "s"]
        angular = name == "length" and not {"deg", "degrees"}.isdisjoint(words)
        if len(own) != 1 or len(extra) > 1 or angular or not _ALTERING.isdisjoint(extra):
            continue
        if not any(word.isdigit() for word in extra) and (name != "survival" or _PLAIN.issuperset(extra)):
            yield name, "".join(extra)


def _ids_beside(header: Sequence[str], extra: str) -> Iterator[tuple[str, int]]:
    """``stop_id`` goes with ``stop_lat`` and ``stop_lon``."""
    by_words: Mapping[tuple[str, ...], int] = {tuple(words_of(typed)): at for at, typed in enumerate(header)}
    yield from [("id", by_words[extra, word]) for word in ("id", "name") if (extra, word) in by_words][:1]
