"""What each robot has seen of each target, in the site search. The ledger's rows are then the targets.

A robot's chance of finding a target depends on the order of its looks, which an edit to a linked list does
not know. So an edit takes a new look for the last one, and a removed look for an average one. That is exact
where no risk lies between the looks. Measuring the route then makes it exact everywhere.

With a half-life, a robot counts as finding a target at one time, with the mean decay of its looks. That is
exact unless it has several looks that may miss at a target which another robot sees too.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from tso_plugins.arrays import Floats
from tso_plugins.compiled import inline, kernel
from tso_plugins.search.annealing import Run
from tso_plugins.search.fading import faded_worth
from tso_plugins.search.ledger import Ledger, open_worth, remove_visit, set_visit, worth
from tso_plugins.search.records import new_record, record_type
from tso_plugins.search.sight import Sight

Sighting = Any  # a record of SIGHTING

SIGHTING = record_type(
    robot="i8",
    target="i8",
    looks="i4",  # that the route has at the target; without any, the other fields mean nothing
    sure="i4",  # those of them that cannot miss
    missed="f8",  # the chance that all the others miss
    found="f8",  # the chance that the robot finds the target, as entered in the ledger
    decay="f8",  # with a half-life: the mean factor on the reward if it does
    logged="i8",  # the stamp of the last move that logged it
    counted="i8",  # the last recount that came to it
)
TALLY = record_type(logged="i8", recounts="i8")


class Sightings(NamedTuple):
    run: Run
    sight: Sight
    ledger: Ledger
    own: Any  # [robot, target] of SIGHTING
    decays: Floats | None  # [target, robot]: as entered; empty without a half-life, and None without a clock
    undo_log: Any  # of SIGHTING: copies from before this move
    tally: Any  # a record of TALLY: the entries in the undo log, and the recounts so far


def new_sightings(run: Run, sight: Sight, ledger: Ledger, is_timed: bool, fades: bool) -> Sightings:
    """No sightings. The system provides memory only for those that come into use."""
    own = np.zeros(ledger.barred.shape[::-1] if sight.has_targets else (0, 0), SIGHTING)
    decays = np.zeros(ledger.barred.shape if fades else (0, 0))
    log = np.zeros(own.size, SIGHTING)
    return Sightings(run, sight, ledger, own, decays if is_timed else None, log, new_record(TALLY))


@inline
def _unseen(own: Sighting) -> float:
    """The chance that all looks miss, if the robot gets to make them."""
    return 0.0 if own.sure else own.missed


@inline
def _to_change(sightings: Sightings, robot: int, target: int) -> Sighting:
    own, tally = sightings.own[robot, target], sightings.tally
    if own.logged != sightings.run.stamp:
        own.robot, own.target, own.logged = robot, target, sightings.run.stamp
        sightings.undo_log[tally.logged] = own
        tally.logged += 1
    return own


@inline
def _count_look(own: Sighting, chance: float, reach: float) -> float:
    """Add a last look, and return the chance that it is the one to find the target if it is made."""
    if own.looks == 0:
        own.sure, own.missed, own.found = 0, 1.0, 0.0
    finds = chance * _unseen(own)
    own.looks, own.found = own.looks + 1, own.found + reach * finds
    if chance == 1:
        own.sure += 1
    else:
        own.missed *= 1.0 - chance
    return finds


@inline
def _enter_decay(decays: Floats | None, own: Sighting) -> None:
    if decays is None:
        return
    if len(decays):
        decays[own.target, own.robot] = own.decay


@inline
def _pay(decays: Floats | None, ledger: Ledger, own: Sighting) -> float:
    """What the robot adds if it finds the target."""
    if decays is not None:  # noqa: SIM102 (numba drops only a test that stands alone)
        if len(decays):
            return faded_worth(ledger, decays, own.target, own.robot, own.decay)
    return worth(ledger, own.target, own.robot)


@inline
def _fade(
    decays: Floats | None, sightings: Sightings, own: Sighting, before: float, found: float, decay: float
) -> None:
    """Mix in the decay of a look that has ``found`` so much, and revalue the chance entered ``before``."""
    if decays is None:
        return
    if len(decays):
        old = _pay(decays, sightings.ledger, own)
        own.decay += (decay - own.decay) * (found / own.found if own.found else 1.0)
        sightings.run.value += before * (_pay(decays, sightings.ledger, own) - old)
        _enter_decay(decays, own)


@kernel
def _enter(sightings: Sightings, own: Sighting) -> None:
    _enter_decay(sightings.decays, own)
    if own.looks:
        set_visit(sightings.ledger, own.target, own.robot, own.found)
    else:
        remove_visit(sightings.ledger, own.target, own.robot)


@kernel
def looks_worth(sightings: Sightings, robot: int, site: int) -> float:
    """What the looks from a site add if a robot is sure to make them, after those that it has."""
    span, total = sightings.sight.spans[robot, site], 0.0
    for index in range(span.begin, span.end):
        look = sightings.sight.looks[index]
        own = sightings.own[robot, look.target]
        if own.looks == 0:
            total += look.chance * open_worth(sightings.ledger, look.target)
        elif own.sure == 0:
            total += look.chance * own.missed * worth(sightings.ledger, look.target, robot)
    sightings.run.work += 5 + 3 * (span.end - span.begin)
    return total


@kernel
def add_looks(sightings: Sightings, robot: int, site: int, reach: float, decay: float, afresh: bool) -> float:
    """Enter the looks from a site, bring the value up to date, and return their `looks_worth`.

    With ``afresh``, the first look at a target since `begin_recount` replaces all that the robot had.
    """
    run, span, total = sightings.run, sightings.sight.spans[robot, site], 0.0
    for index in range(span.begin, span.end):
        look = sightings.sight.looks[index]
        own = _to_change(sightings, robot, look.target)
        before = own.found if own.looks else 0.0
        if afresh and own.counted != sightings.tally.recounts:
            own.counted, own.looks = sightings.tally.recounts, 0
        finds = _count_look(own, look.chance, reach)
        if finds or own.looks == 1:
            _fade(sightings.decays, sightings, own, before, reach * finds, decay)
            pay = _pay(sightings.decays, sightings.ledger, own)
            total += pay * finds
            if own.found != before:
                run.value += pay * (own.found - before)
                _enter(sightings, own)
    run.work += 8 * (span.end - span.begin)
    return total


@inline
def begin_recount(sightings: Sightings) -> None:
    """Call this before adding all of a route's looks afresh, in their order."""
    sightings.tally.recounts += 1


@kernel
def remove_looks(sightings: Sightings, robot: int, site: int) -> None:
    """Take out the looks from a site, and bring the value up to date."""
    run, span = sightings.run, sightings.sight.spans[robot, site]
    for index in range(span.begin, span.end):
        look = sightings.sight.looks[index]
        own = _to_change(sightings, robot, look.target)
        before, mean_reach = own.found, own.found / max(1.0 - _unseen(own), 1e-300)
        own.looks -= 1
        if look.chance == 1:
            own.sure -= 1
        else:
            own.missed = min(1.0, own.missed / (1.0 - look.chance))
        if own.sure == 0:
            own.found = min(mean_reach, 1.0) * (1.0 - own.missed) if own.looks else 0.0
            run.value += _pay(sightings.decays, sightings.ledger, own) * (own.found - before)
            _enter(sightings, own)
    run.work += 8 * (span.end - span.begin)


@kernel
def undo_looks(sightings: Sightings) -> None:
    """Put the sightings and the ledger back as they were before this move."""
    for index in range(sightings.tally.logged):
        old = sightings.undo_log[index]
        now = sightings.own[old.robot, old.target]
        if old.found != now.found or old.looks == 0 or old.decay != now.decay:
            _enter(sightings, old)
        sightings.own[old.robot, old.target] = old
    sightings.run.work += 5 * sightings.tally.logged
