"""What finds are worth when rewards fall with time, so that it matters which robot is first."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tso_framework.model.values import Floats, Ints


class Finds(NamedTuple):
    """Chances to find things: the robot, the item or target, the added chance, and the share of pay left."""

    robot: Ints
    row: Ints
    chance: Floats
    decay: Floats


def earned_in_order(finds: Finds, before: Floats, worth: Callable[[Floats, Ints], Floats]) -> Floats:
    """What each robot is expected to earn from each row.

    A find pays what one more robot is worth there, given what the other robots have found until then.
    Robots fail independently, so that is exact.

    Parameters
    ----------
    before
        For each robot and row, the chance that it has found it at the outset.
    worth
        What one more find of some rows pays, given each robot's chance of having found them.
    """
    order = np.lexsort((-finds.decay, finds.row))
    rows = finds.row[order]
    turns = np.arange(len(rows)) - np.searchsorted(rows, rows)  # how many finds of its row come earlier
    in_turns = np.split(order[np.argsort(turns, kind="stable")], np.bincount(turns).cumsum()[:-1])
    found, earned = before.copy(), np.zeros(before.shape)
    for turn in in_turns:
        robot, row, chance = finds.robot[turn], finds.row[turn], finds.chance[turn]
        others = found[:, row]
        others[robot, np.arange(len(row))] = 0.0
        earned[robot, row] += worth(others, row) * chance * finds.decay[turn]
        found[robot, row] += chance
    return earned
