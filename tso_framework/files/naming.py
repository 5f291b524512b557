"""Name a few of many things in a message."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence

from tso_framework.model.display import listed

PLACES_NAMED = 5


def name_sites(ids: Sequence[Hashable], positions: Iterable[int]) -> str:
    """The first few of some sites."""
    return listed([ids[position] for position in positions], PLACES_NAMED, repr)


def name_places(places: Sequence[str]) -> str:
    """The first few of several places in one file, such as ``roads.csv, row 4, row 5 and 7 more``."""
    shown = [places[0], *(place.rpartition(", ")[2] for place in places[1:PLACES_NAMED])]
    if len(places) > PLACES_NAMED:
        shown.append(f"{len(places) - PLACES_NAMED:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
