"""Sensor-footprint coverage: a robot at a site sees every target within a radius."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import tso_framework as tso


class Footprint(tso.TargetReward):
    """Each target pays its reward once some robot gets within sensor range of it."""

    name = "footprint"
    options = (
        tso.Option("radius", float, 1.0, "Sensor range, in the unit of x and y, or metres for lat, lon."),
    )
    radius: float

    def looks(self, view: tso.View) -> dict[Hashable, float]:
        return dict.fromkeys(view.within(self.radius), 1.0)

    def increments(self, target: Hashable, data: Mapping[str, Any]) -> list[float]:
        return [data.get("reward", 1.0)]


@tso.hookimpl
def register_rewards() -> list[type[tso.Reward]]:
    return [Footprint]
