"""An index from each site to the stops that routes make there, by which moves find routes near a place."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from tso_plugins.arrays import Ints
from tso_plugins.compiled import inline
from tso_plugins.search.records import record_type

PLACE = record_type(robot="i4", slot="i4")


class Visitors(NamedTuple):
    """A route's end is listed, and its start is not."""

    places: Any  # [site, entry] of PLACE
    counts: Ints  # [site]: how many entries are in use


def new_visitors(sites: int, robots: int) -> Visitors:
    return Visitors(np.zeros((sites, robots), PLACE), np.zeros(sites, np.int64))


@inline
def add_visitor(visitors: Visitors, site: int, robot: int, slot: int) -> None:
    """List the stop of a robot that has none at this site yet."""
    place = visitors.places[site, visitors.counts[site]]
    place.robot, place.slot = robot, slot
    visitors.counts[site] += 1


@inline
def remove_visitor(visitors: Visitors, site: int, robot: int) -> None:
    """Take a robot's stop, which must be listed, off the list."""
    entry = 0
    while visitors.places[site, entry].robot != robot:
        entry += 1
    visitors.counts[site] -= 1
    visitors.places[site, entry] = visitors.places[site, visitors.counts[site]]
