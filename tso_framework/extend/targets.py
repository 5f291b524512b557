"""The base class of rewards for targets that robots find from afar."""

from __future__ import annotations

import functools
import math
import re
from abc import abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from tso_framework.errors import InputError, suggest
from tso_framework.extend.blame import blame
from tso_framework.extend.reward import Reward, table_of
from tso_framework.model.features import FIRST_RELEASE
from tso_framework.model.items import Items
from tso_framework.model.network import Network
from tso_framework.model.sight import MAX_LOOKS, Sight, listed_targets, too_many_looks
from tso_framework.model.targets import Looks, Targets
from tso_framework.model.values import Floats, Ints, number, read_only


class View:
    """One type of robot at one site, or along one road.

    Attributes
    ----------
    item, data
        The node's id or the `Edge`, and its attributes.
    robot
        The robot's name. Robots of one name must see alike.
    targets
        Each target's attributes, by its id.
    """

    item: Any
    data: Mapping[str, Any]
    robot: str
    targets: Mapping[Hashable, Mapping[str, Any]]

    def __init__(self, sight: Sight, items: Items, targets: Items, robot: str) -> None:
        self.robot, self.targets = robot, dict(zip(targets.ids, targets.data, strict=True))
        self._sight, self._items, self._ids = sight, items, targets.ids
        self._position, self._radii = 0, set[float]()

    def _move_to(self, position: int) -> View:
        self._position, self.item, self.data = position, self._items.ids[position], self._items.data[position]
        return self

    def within(self, radius: float) -> dict[Hashable, float]:
        """The distance to each target at most ``radius`` away, in metres or in the unit of x and y."""
        self._radii.add(radius := number(radius, "the radius"))
        targets, distances = self._sight.within(self._position, radius)
        return dict(zip(map(self._ids.__getitem__, targets.tolist()), distances.tolist(), strict=True))


class TargetReward(Reward):
    """A reward for finding targets. It gets the compiled team search, and bounds."""

    supports = FIRST_RELEASE | {"targets", "delivery", "clock", "half-life", "required"}

    @abstractmethod
    def looks(self, view: View) -> Mapping[Any, float]:
        """For each target in sight, by its id, the chance that this one look finds it."""

    def targets(self, network: Network) -> Mapping[Hashable, Mapping[str, Any]] | None:
        """Each target's attributes by its id: ``x, y`` or ``lat, lon``, and ``reward``. None for the sites.

        By default they are the graph's attribute ``targets``, which ``--targets`` fills.
        """
        return network.attributes.get("targets")

    def increments(self, target: Any, data: Mapping[str, Any]) -> Sequence[float] | None:
        """What the first, second, ... robot to find a target earns, if that is not in its columns.

        By default it is ``reward_1``, ``reward_2`` and so on, or else ``reward``, or else 1.
        """
        return None

    def objective(self, items: Items, network: Network) -> Targets:
        listed = self.targets(network)
        targets = network.nodes if listed is None else listed_targets(listed)
        sight = Sight(network, items, targets)
        if type(self).increments is TargetReward.increments:
            increments = _columns(targets)
        else:
            increments = table_of(self.increments, targets).increments
        looks_of = functools.partial(_all_looks, self, sight, items, targets)
        return Targets(increments, targets, looks_of, sight.xy)


def _columns(targets: Items) -> Floats:
    names = {str(name) for data in targets.data for name in data}
    last = max(
        [1, *(int(match[1]) for name in names if (match := re.fullmatch(r"reward_([1-9]\d{0,2})", name)))]
    )
    first = targets.column("reward_1", math.nan)
    first = np.where(np.isnan(first), targets.column("reward", 1.0), first)
    return np.column_stack([first, *(targets.column(f"reward_{find}", 0.0) for find in range(2, last + 1))])


def _all_looks(reward: TargetReward, sight: Sight, items: Items, targets: Items, robot: str) -> Looks:
    view = View(sight, items, targets, robot)
    positions = {target: at for at, target in enumerate(targets.ids)}
    rows, count = [], 0
    with blame(reward):
        for item in range(len(items)):
            try:
                rows.append(_checked(reward.looks(view._move_to(item)), positions, items.label(item)))
            except Exception as error:
                if not isinstance(error, InputError):
                    error.add_note(f"on {items.label(item)}")
                raise
            if (count := count + len(rows[-1][0])) > MAX_LOOKS:
                raise too_many_looks("there are")
    first = np.cumsum([0, *(len(seen) for seen, _ in rows)])
    radius = max(view._radii) if len(view._radii) == 1 else None
    target, chance = (read_only(np.concatenate(column)) for column in zip(*rows, strict=True))
    return Looks(read_only(first), target, chance, radius or None)


def _checked(looks: Any, positions: Mapping[Hashable, int], place: str) -> tuple[Ints, Floats]:
    """The targets by position and their chances, without those that are 0."""
    if not isinstance(looks, Mapping):
        raise TypeError(f"looks must return a dictionary from targets to chances, not {type(looks).__name__}")
    try:
        targets = np.fromiter(map(positions.__getitem__, looks), np.int64, len(looks))
    except KeyError as error:
        unknown = error.args[0]
        raise InputError(
            f"{place} looks at {unknown!r}, which is no target{suggest(unknown, positions)}"
        ) from None
    try:
        chances = np.fromiter(looks.values(), float, len(looks))
    except (TypeError, ValueError):
        chances = np.full(len(looks), math.nan)
    if not ((chances >= 0) & (chances <= 1)).all():
        what = "the chance of finding {!r} from " + place.replace("{", "{{").replace("}", "}}")
        chances = np.array([number(chance, what.format(target), high=1) for target, chance in looks.items()])
    return targets[chances > 0], chances[chances > 0]
