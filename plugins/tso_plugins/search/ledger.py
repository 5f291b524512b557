"""How likely each robot is to reach each item, and so what one more visit is worth.

The team's value is linear in any one robot's reach: changing that reach changes the value by
`worth` times the difference. Both searches keep the value up to date that way. The ledger only prices
visits; each search keeps its own index of where its routes go.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from tso_plugins.arrays import Bools, Floats, Ints
from tso_plugins.compiled import inline, kernel
from tso_plugins.search.records import record_type

VISIT = record_type(robot="i8", reach="f8")
NOBODY = -1
UNKNOWN = -1.0


class Ledger(NamedTuple):
    increments: Floats  # [item, visit]
    barred: Bools  # [item, robot]: the robot can earn nothing here
    visits: Any  # [item, entry] of VISIT
    entries: Ints  # [item]: how many are in use
    open: Floats  # [item]: its `open_worth`, or UNKNOWN
    pay: Floats  # scratch: the expected increment after each number of further visits


def new_ledger(increments: Floats, barred: Bools) -> Ledger:
    """A ledger with no visits."""
    visits, count = np.zeros(barred.shape, VISIT), np.zeros(len(barred), np.int64)
    return Ledger(
        increments, barred, visits, count, np.full(len(barred), UNKNOWN), np.zeros(increments.shape[1])
    )


@inline
def open_worth(ledger: Ledger, item: int) -> float:
    """What a sure visit adds by a robot that has none here yet."""
    if ledger.open[item] == UNKNOWN:
        ledger.open[item] = _expected_increment(ledger, item, NOBODY)
    return ledger.open[item]


@inline
def worth(ledger: Ledger, item: int, robot: int) -> float:
    """What a sure visit adds by a robot, to the visits of the others."""
    return 0.0 if ledger.barred[item, robot] else _expected_increment(ledger, item, robot)


@inline
def first_worth(ledger: Ledger, item: int, robot: int) -> float:
    """`worth`, but quicker, for a robot that has no visit here."""
    return 0.0 if ledger.barred[item, robot] else open_worth(ledger, item)


@kernel
def _expected_increment(ledger: Ledger, item: int, robot: int) -> float:
    """Each other robot that arrives moves the next visit one place along the item's increments."""
    last, pay = ledger.increments.shape[1] - 1, ledger.pay
    if last == 0:
        left = ledger.increments[item, 0]
        for entry in range(ledger.entries[item]):
            visit = ledger.visits[item, entry]
            left *= 1.0 if visit.robot == robot else 1.0 - visit.reach
        return left
    for earlier in range(last + 1):
        pay[earlier] = ledger.increments[item, earlier]
    for entry in range(ledger.entries[item]):
        visit = ledger.visits[item, entry]
        reach = 0.0 if visit.robot == robot else visit.reach
        for earlier in range(last):
            pay[earlier] += reach * (pay[earlier + 1] - pay[earlier])
        pay[last] *= 1.0 - reach
    return pay[0]


@kernel
def set_visit(ledger: Ledger, item: int, robot: int, reach: float) -> None:
    """Add or update a robot's visit."""
    entry = _find(ledger, item, robot)
    ledger.entries[item] = max(ledger.entries[item], entry + 1)
    visit, ledger.open[item] = ledger.visits[item, entry], UNKNOWN
    visit.robot, visit.reach = robot, 0.0 if ledger.barred[item, robot] else reach


@kernel
def remove_visit(ledger: Ledger, item: int, robot: int) -> None:
    """Remove a robot's visit, if it has one."""
    entry = _find(ledger, item, robot)
    if entry < ledger.entries[item]:
        ledger.entries[item] -= 1
        ledger.open[item] = UNKNOWN
        ledger.visits[item, entry] = ledger.visits[item, ledger.entries[item]]


@inline
def _find(ledger: Ledger, item: int, robot: int) -> int:
    entry = 0
    while entry < ledger.entries[item] and ledger.visits[item, entry].robot != robot:
        entry += 1
    return entry
