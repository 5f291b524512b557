"""What one robot sees of each target, in the detour search. The ledger's rows are then the targets.

The looks of the route that is being changed are linked, for each target, in their order. A draft is priced by
following those lists, but only for the targets seen from the draft or from the stretch that it replaces.

With a half-life, a robot counts as finding a target at one time, with the mean decay of its looks. That is
exact unless it has several looks that may miss at a target which another robot sees too.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from tso_plugins.arrays import Floats, Ints
from tso_plugins.compiled import inline, kernel
from tso_plugins.search.annealing import Run
from tso_plugins.search.fading import faded_worth
from tso_plugins.search.ledger import Ledger, remove_visit, set_visit, worth
from tso_plugins.search.records import new_record, record_type
from tso_plugins.search.sight import Sight

Sighting = Any  # a record of SIGHTING

SIGHTING = record_type(
    listing="i8",  # the listing for which the next six hold
    first="i8",  # the route's looks at the target, or NO_LOOK
    last="i8",
    worth="f8",  # of finding it; with a half-life, at the first look and divided by its decay
    missed="f8",  # the chance that all these looks miss
    found="f8",  # the chance that the robot finds it
    faded="f8",  # with a half-life: that, times the mean decay
    stamp="i8",  # the draft for which the next three hold
    cursor="i8",  # the next look that is to be priced
    old_left="f8",  # its worth, times the chance that the looks up to there miss: without the draft,
    new_left="f8",  # and with it
)
LINK = record_type(position="i8", later="i8")
TALLY = record_type(listing="i8", listed="i8", affected="i8", decay="f8")
NO_LOOK = -1


class Sightings(NamedTuple):
    run: Run
    sight: Sight
    ledger: Ledger
    own: Any  # [target] of SIGHTING
    links: Any  # [look] of LINK: where the route makes it, and its next look at that target
    listed: Ints  # the targets that the route sees
    affected: Ints  # those that the draft may change
    tally: Any  # a record of TALLY: the number of this listing, the entries in those two, the decay at hand
    decays: Floats | None  # [target, robot]: of the ledger's entries; empty without a half-life


def new_sightings(run: Run, sight: Sight, ledger: Ledger, decays: Floats | None) -> Sightings:
    count = len(ledger.entries) if sight.has_targets else 0
    listed, affected = np.zeros((2, count), np.int64)
    own, links = np.zeros(count, SIGHTING), np.zeros(len(sight.looks), LINK)
    return Sightings(run, sight, ledger, own, links, listed, affected, new_record(TALLY), decays)


@inline
def _worth(decays: Floats | None, sightings: Sightings, robot: int, target: int) -> float:
    if decays is None:
        return worth(sightings.ledger, target, robot)
    if len(decays) == 0:
        return worth(sightings.ledger, target, robot)
    sightings.own[target].faded = 0.0
    return faded_worth(sightings.ledger, decays, target, robot, sightings.tally.decay) / sightings.tally.decay


@inline
def _add_faded(decays: Floats | None, own: Sighting, amount: float) -> None:
    if decays is None:
        return
    own.faded += amount


@inline
def _enter_decay(decays: Floats | None, own: Sighting, robot: int, target: int) -> None:
    if decays is None:
        return
    if len(decays):
        decays[target, robot] = own.faded / own.found if own.found else 0.0


@inline
def listed_gain(decays: Floats | None, sightings: Sightings, robot: int, total: float) -> float:
    """What the listed route adds. That is the ``total`` of its steps, unless there is a half-life."""
    if decays is None:
        return total
    if len(decays) == 0 or not sightings.sight.has_targets:
        return total
    total = 0.0
    for index in range(sightings.tally.listed):
        target = sightings.listed[index]
        own = sightings.own[target]
        if own.found:
            total += own.found * faded_worth(sightings.ledger, decays, target, robot, own.faded / own.found)
    sightings.run.work += 20 * sightings.tally.listed
    return total


@inline
def _sighting(sightings: Sightings, robot: int, target: int) -> Sighting:
    own = sightings.own[target]
    if own.listing != sightings.tally.listing:
        own.listing, own.first, own.missed, own.found = sightings.tally.listing, NO_LOOK, 1.0, 0.0
        own.worth = _worth(sightings.decays, sightings, robot, target)
    return own


@inline
def begin_listing(sightings: Sightings) -> None:
    """Forget the last route. All the looks of the next are to be listed, in their order."""
    sightings.tally.listing += 1
    sightings.tally.listed = 0


@kernel
def list_looks(
    sightings: Sightings, robot: int, item: int, position: int, reach: float, decay: float
) -> float:
    """List the looks from an item, and return what they add if the robot is sure to make them."""
    span, tally, total = sightings.sight.spans[robot, item], sightings.tally, 0.0
    tally.decay = decay
    for index in range(span.begin, span.end):
        look, link = sightings.sight.looks[index], sightings.links[index]
        own = _sighting(sightings, robot, look.target)
        if own.first == NO_LOOK:
            own.first, sightings.listed[tally.listed] = index, look.target
            tally.listed += 1
        else:
            sightings.links[own.last].later = index
        own.last, link.position, link.later = index, position, NO_LOOK
        finds = look.chance * own.missed
        _add_faded(sightings.decays, own, reach * finds * decay)
        own.missed, own.found, total = (
            own.missed - finds,
            own.found + reach * finds,
            total + own.worth * finds,
        )
    sightings.run.work += 3 * (span.end - span.begin)
    return total


@kernel
def set_listed(sightings: Sightings, robot: int, present: bool) -> None:
    """Enter the listed route in the ledger, or take it out."""
    for index in range(sightings.tally.listed):
        target = sightings.listed[index]
        if present:
            set_visit(sightings.ledger, target, robot, sightings.own[target].found)
            _enter_decay(sightings.decays, sightings.own[target], robot, target)
        else:
            remove_visit(sightings.ledger, target, robot)
    sightings.run.work += 3 * sightings.tally.listed


@kernel
def looks_worth(sightings: Sightings, robot: int, item: int) -> float:
    """What the looks from an item add if the robot is sure to make them, after those that are listed."""
    span, total = sightings.sight.spans[robot, item], 0.0
    for index in range(span.begin, span.end):
        look = sightings.sight.looks[index]
        own = _sighting(sightings, robot, look.target)
        total += look.chance * own.missed * own.worth
    sightings.run.work += span.end - span.begin
    return total


@kernel
def affect(sightings: Sightings, robot: int, item: int, begin: int, made: bool) -> float:
    """Note the targets seen from an item as affected by a draft that leaves the route at ``begin``.

    If the looks are ``made``, as the next ones of the draft, return what they add if they are sure to be.
    """
    run, span, total = sightings.run, sightings.sight.spans[robot, item], 0.0
    for index in range(span.begin, span.end):
        look = sightings.sight.looks[index]
        own = _sighting(sightings, robot, look.target)
        if own.stamp != run.stamp:
            left, cursor = own.worth, own.first
            while left and cursor != NO_LOOK and sightings.links[cursor].position <= begin:
                left, cursor = (
                    left * (1.0 - sightings.sight.looks[cursor].chance),
                    sightings.links[cursor].later,
                )
            own.stamp, own.cursor, own.old_left, own.new_left = run.stamp, cursor, left, left
            if left and cursor != NO_LOOK:
                sightings.affected[sightings.tally.affected] = look.target
                sightings.tally.affected += 1
        if made:
            total += own.new_left * look.chance
            own.new_left *= 1.0 - look.chance
    run.work += 3 * (span.end - span.begin)
    return total
