"""Sensor-footprint coverage: a robot at a site sees every site within a radius."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

import tso_framework as tso

Floats = NDArray[np.float64]


class Footprint(tso.Reward):
    """Each site pays its reward once some robot gets within sensor range of it."""

    name = "footprint"
    options = (
        tso.Option("radius", float, 1.0, "Sensor range, in the unit of x and y, or metres for lat, lon."),
    )
    radius: float

    def objective(self, items: tso.Items, network: tso.Network) -> tso.Objective:
        if network.coordinates is None:
            raise tso.InputError("the sites need coordinates")
        if not self.radius >= 0:
            raise tso.InputError(f"radius must be at least 0, not {self.radius}")
        sites = np.arange(len(items))
        sees = network.coordinates.distance(sites[:, None], sites) <= self.radius
        return Seen(sees, items.column("reward", 1.0))


class Seen(tso.Objective):
    """The exact expectation: a robot sees a site if it gets to the first stop that is in range of it."""

    def __init__(self, sees: NDArray[np.bool_], rewards: Floats) -> None:
        self.sees, self.rewards = sees.astype(float), rewards

    def _unseen(self, reach: Floats) -> Floats:
        unseen = np.ones(len(self.rewards))
        for robot in reach:
            stops = np.flatnonzero(robot)
            unseen *= 1 - (robot[stops, None] * self.sees[stops]).max(axis=0, initial=0.0)
        return unseen

    def value(self, reach: Floats) -> float:
        return float(self.rewards @ (1 - self._unseen(reach)))

    def worth(self, reach: Floats) -> Floats:
        return self.sees @ (self.rewards * self._unseen(reach))


@tso.hookimpl
def register_rewards() -> list[type[tso.Reward]]:
    return [Footprint]
