"""The reward for sensors that see from afar."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, Literal

import tso_framework as tso
from tso_plugins.rewards.options import nodes_or_edges

ByType = float | str  # one number, or a text such as "drone:0.9, rover:0.5"


def _pairs(text: str) -> dict[str, float]:
    parts = (part.rpartition(":") for part in text.split(","))
    return {
        name.strip(): float(number.strip().removesuffix("%")) / (100 if "%" in number else 1)
        for name, _, number in parts
    }


def _by_type(most: float) -> Callable[[Any], ByType]:
    """A number from 0 to ``most``, or one for each name of robot. That stays a text, for the plan file."""

    def convert(value: Any) -> ByType:
        text = (
            ", ".join(f"{name}:{number}" for name, number in value.items())
            if isinstance(value, Mapping)
            else str(value)
        )
        try:
            numbers = _pairs(text)
        except ValueError:
            raise ValueError(
                "expected a number, or one for each robot's name, such as drone:0.9,rover:0.5"
            ) from None
        if not all(0 <= number <= most and math.isfinite(number) for number in numbers.values()):
            raise ValueError(
                "expected a chance from 0 to 1" if most == 1 else "expected a distance of 0 or more"
            )
        if "" in numbers and text.count(","):  # a misspelt name would get this number in silence
            raise ValueError(
                "expected one number, or a robot's name before each, such as drone:0.9,rover:0.5"
            )
        return numbers[""] if numbers.keys() == {""} else text

    return convert


class TargetsReward(tso.TargetReward):
    """Sensor footprints and search: each look finds each target within a radius with some chance."""

    name = "targets"
    options = (
        tso.Option("radius", _by_type(math.inf), None, "How far a robot sees; by type as drone:80,rover:20."),
        tso.Option("detection", _by_type(1), 1.0, "The chance that one look finds a target; also by type."),
        tso.Option(
            "edge_detection", _by_type(1), None, "That chance at the radius, if it falls with distance."
        ),
        tso.Option(
            "on", nodes_or_edges, "nodes", "Where robots look from: nodes, or edges for all along each road."
        ),
    )
    radius: ByType | None
    detection: ByType
    edge_detection: ByType | None
    on: Literal["nodes", "edges"]

    def objective(self, items: tso.Items, network: tso.Network) -> tso.Targets:
        listed = self.targets(network)
        if self.radius is None and not (
            isinstance(listed, Mapping) and all("sites" in data for data in listed.values())
        ):
            raise tso.InputError("say how far a robot sees, with --option targets.radius=R")
        return super().objective(items, network)

    def looks(self, view: tso.View) -> Mapping[Any, float]:
        radius, near = self._for(view.robot, "radius") or 0.0, self._for(view.robot, "detection") or 0.0
        far = self._for(view.robot, "edge_detection")
        slope = 0.0 if far is None or not radius else (far - near) / radius
        seen = view.within(radius)
        if not slope:
            return dict.fromkeys(seen, near)
        return {target: min(max(near + slope * distance, 0.0), 1.0) for target, distance in seen.items()}

    def _for(self, robot: str, option: str) -> float | None:
        """An option's value for one type of robot."""
        if not isinstance(value := getattr(self, option), str):
            return value
        numbers = _pairs(value)
        if robot not in numbers:
            raise tso.InputError(
                f"option {option} has no value for the robot {robot!r}, "
                f"only for {', '.join(map(repr, numbers))}"
            )
        return numbers[robot]
