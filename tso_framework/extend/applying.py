"""From the reward that a job names to the objective of its team."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from tso_framework.errors import InputError
from tso_framework.extend.blame import CheckedObjective, blame
from tso_framework.extend.component import with_options
from tso_framework.extend.registry import registry
from tso_framework.extend.reward import Reward
from tso_framework.model.items import Items
from tso_framework.model.network import Network
from tso_framework.model.objective import Objective, Table
from tso_framework.model.outcomes import Outcomes
from tso_framework.model.robot import Robot
from tso_framework.model.targets import Targets
from tso_framework.model.trip import Trip
from tso_framework.model.values import Bools, Ints

Outsiders = list[tuple[str | None, Bools]]


def chosen_reward(choice: str | Reward, options: Mapping[str, Any]) -> Reward:
    """A reward by name or as an object, with options as `Problem` takes them."""
    if not isinstance(options, Mapping):
        raise InputError(f"options must map the names of the reward's options to values, not {options!r:.60}")
    name = choice if isinstance(choice, str) else getattr(choice, "name", None)
    if isinstance(own := options.get(name or ""), Mapping):
        options = {**own, **{key: value for key, value in options.items() if key != name}}
    if isinstance(choice, str):
        return registry().create(Reward, choice, options)
    reward = registry().resolve(Reward, choice)
    return with_options(reward, options) if options else reward


def rewarded_items(network: Network, reward: Reward) -> Items:
    """The nodes or the streets: whichever the reward is on."""
    if reward.on == "nodes":
        return network.nodes
    if reward.on != "edges":
        raise InputError(f"{reward.label}: 'on' must be 'nodes' or 'edges', not {reward.on!r}")
    if len(network.edges) == 0:
        raise InputError(f"{reward.label} is on edges, but this network has only sites; give an edge table")
    return network.streets


def team_objective(reward: Reward, trips: tuple[Trip, ...], others: Outsiders) -> Objective:
    """What is left to earn for a team, after all that it and the others have reached."""
    items, own = trips[0].items, np.array([~trip.earns for trip in trips])
    with blame(reward):
        objective = reward.objective(items, trips[0].network)
        if not isinstance(objective, Objective):
            raise TypeError(f"objective() returned {type(objective).__name__}, not an Objective")
        objective = objective.for_team([trip.robot for trip in trips])
        if isinstance(objective, Targets):
            return objective.with_past(own, others) if own.any() or others else objective
        if isinstance(objective, Outcomes) and (others or any(trip.robot.reached for trip in trips)):
            raise InputError(
                "it needs each robot's whole mission, so it cannot be re-planned, or start with items "
                "that are reached or collected already"
            )
        if isinstance(objective, Outcomes) and trips[0].clock:
            objective = objective.with_clock([trip.soonest for trip in trips])
        if own.any() or others:
            objective = objective.after(np.sum([*own, *(row for _, row in others)], axis=0))
    return objective if isinstance(objective, Table) else CheckedObjective(objective, reward, items)


def outside_robots(trip: Trip, collected: tuple[Hashable, ...]) -> Outsiders:
    """The name of each robot outside the team, and what it reached. Bare items go to as few as can be."""

    def visits(items: Iterable[Hashable]) -> Ints:
        return np.bincount(
            np.array([trip.item_position(item) for item in items], dtype=np.int64), minlength=len(trip.items)
        )

    bare = visits(item for item in collected if not isinstance(item, Robot))
    robots = [robot for robot in collected if isinstance(robot, Robot) and robot.reached]
    return [
        *((None, bare > earlier) for earlier in range(bare.max())),
        *((str(robot.name), visits(robot.reached) > 0) for robot in robots),
    ]
