"""Which robots reach each item, and so what one more visit is worth.

The team's value is linear in any one robot's reach: changing that reach changes the value by
`worth` times the difference. Both searches keep the value up to date that way.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from tso_plugins.arrays import Bools, Floats, Ints
from tso_plugins.compiled import inline, kernel

VISIT = np.dtype([("robot", "i8"), ("reach", "f8")])
NOBODY = np.int64(-1)


class Ledger(NamedTuple):
    increments: Floats  # [item, visit]
    barred: Bools  # [item, robot]: the robot can earn nothing here
    visits: Any  # [item, entry] of VISIT
    count: Ints  # [item]: entries in use
    pay: Floats  # scratch: the expected increment after each number of further visits


def new_ledger(increments: Floats, barred: Bools) -> Ledger:
    """A ledger with no visits."""
    visits, count = np.zeros(barred.shape, VISIT), np.zeros(len(barred), np.int64)
    return Ledger(increments, barred, visits, count, np.zeros(increments.shape[1]))


@inline
def worth(ledger: Ledger, item: int, robot: int) -> float:
    """What a sure visit by this robot adds to the visits of the others."""
    if ledger.barred[item, robot]:
        return 0.0
    return worth_without(ledger, item, robot)


@kernel
def worth_without(ledger: Ledger, item: int, robot: int) -> float:
    """What one more sure visit adds, leaving out the visit of ``robot``, which may be NOBODY."""
    if ledger.increments.shape[1] > 1:
        return _expected_increment(ledger, item, robot)
    left, entry = ledger.increments[item, 0], 0
    while entry < ledger.count[item] and left > 0:
        visit, entry = ledger.visits[item, entry], entry + 1
        left *= 1.0 if visit.robot == robot else 1.0 - visit.reach
    return left


@kernel
def _expected_increment(ledger: Ledger, item: int, robot: int) -> float:
    """Each other robot that arrives moves the next visit one place along the item's increments."""
    last, pay = ledger.increments.shape[1] - 1, ledger.pay
    for earlier in range(last + 1):
        pay[earlier] = ledger.increments[item, earlier]
    for entry in range(ledger.count[item]):
        visit = ledger.visits[item, entry]
        reach = 0.0 if visit.robot == robot else visit.reach
        for earlier in range(last):
            pay[earlier] += reach * (pay[earlier + 1] - pay[earlier])
        pay[last] *= 1.0 - reach
    return pay[0]


@kernel
def enter(ledger: Ledger, item: int, robot: int, reach: float) -> None:
    """Add or update a robot's visit."""
    entry = _find(ledger, item, robot)
    ledger.count[item] = max(ledger.count[item], entry + 1)
    visit = ledger.visits[item, entry]
    visit.robot, visit.reach = robot, 0.0 if ledger.barred[item, robot] else reach


@kernel
def strike(ledger: Ledger, item: int, robot: int) -> None:
    """Remove a robot's visit, if it has one."""
    entry = _find(ledger, item, robot)
    if entry < ledger.count[item]:
        ledger.count[item] -= 1
        ledger.visits[item, entry] = ledger.visits[item, ledger.count[item]]


@inline
def _find(ledger: Ledger, item: int, robot: int) -> int:
    entry = 0
    while entry < ledger.count[item] and ledger.visits[item, entry].robot != robot:
        entry += 1
    return entry
