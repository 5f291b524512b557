"""What a visit is worth under a half-life, where the order in which the robots come matters.

A visit's *decay* is the factor ``2 ** (-t / half_life)``. Think of an item's reward as slices that expire one
after another: each slice is a plain table, in which only the visits made before it expires count. So the
team's value is still linear in each robot's reach.
"""

from __future__ import annotations

from tso_plugins.arrays import Floats
from tso_plugins.compiled import kernel
from tso_plugins.search.ledger import Ledger


@kernel
def faded_worth(ledger: Ledger, decays: Floats, item: int, robot: int, decay: float) -> float:
    """What a sure visit with this decay adds to the others' visits, which have ``decays[item, robot]``.

    It takes time quadratic in the robots at the item.
    """
    if ledger.barred[item, robot]:
        return 0.0
    last, pay = ledger.increments.shape[1] - 1, ledger.pay
    for earlier in range(last + 1):
        pay[earlier] = ledger.increments[item, earlier]
    total, counted = 0.0, 2.0  # the visits with at least this decay are counted in `pay`
    while True:
        level = 0.0
        for entry in range(ledger.entries[item]):
            other = ledger.visits[item, entry].robot
            if other != robot and decays[item, other] < counted:
                level = max(level, decays[item, other])
        total += pay[0] * (min(counted, decay) - min(level, decay))
        if level == 0:
            return total
        for entry in range(ledger.entries[item]):
            visit = ledger.visits[item, entry]
            if visit.robot != robot and decays[item, visit.robot] == level:
                for earlier in range(last):
                    pay[earlier] += visit.reach * (pay[earlier + 1] - pay[earlier])
                pay[last] *= 1.0 - visit.reach
        counted = level
