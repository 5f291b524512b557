"""The speeds and holds that make an autopilot keep to a schedule."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tso_plugins.writers.visits import Visit

SAME_SPEED = 0.1  # steps whose speeds differ by a smaller share are flown at their mean


def speeds_from(
    visits: Sequence[Visit], metres: NDArray[np.float64], speed: float | None
) -> dict[int, float]:
    """By step, the metres per second from that node on, given the length up to each node.

    A robot without a ``speed`` of its own goes as fast as the roads' travel times imply.
    """
    if speed is not None:
        return {0: speed}
    stretches: list[list[float]] = []  # the first step, the length and the time
    for visit, following, length in zip(visits, visits[1:], np.diff(metres).tolist(), strict=False):
        time = (following.arrive or 0.0) - (visit.leave or 0.0)
        if time <= 0 or length <= 0:
            continue
        last = stretches[-1] if stretches else None
        if last and not visit.stay and abs(length / time * last[2] / last[1] - 1) <= SAME_SPEED:
            last[1:] = last[1] + length, last[2] + time
        else:
            stretches.append([visit.step, length, time])
    return {int(step): length / time for step, length, time in stretches}


def holds_at(
    visits: Sequence[Visit], metres: NDArray[np.float64], speeds: dict[int, float], opens: NDArray[np.float64]
) -> dict[int, int]:
    """By step, the seconds to stay at that node, rounded up because ArduPilot drops fractions.

    A line that is shorter than its road's stated length gets there early. The robot then stays longer,
    so that its work does not start before the site ``opens``.
    """
    holds, now, speed = {}, visits[0].leave or 0.0, math.inf
    for visit, length in zip(visits[1:], np.diff(metres).tolist(), strict=True):
        speed = speeds.get(visit.step - 1, speed)
        now += length / speed
        stay = visit.stay
        if visit.work is not None:
            stay = max(stay, opens[visit.node] - now - 0.5 + stay - visit.wait)
        if (seconds := math.ceil(stay - 1e-6)) > 0:
            holds[visit.step] = seconds
            now += seconds
    return holds
