"""Built-in rewards."""

from typing import Any

import tso_framework as tso
from tso_plugins.rewards.field import FieldReward
from tso_plugins.rewards.tables import EdgeReward, MultiVisitReward, NodeReward, SensingReward
from tso_plugins.rewards.targets import TargetsReward
from tso_plugins.rewards.truncated import TruncatedReward
from tso_plugins.rewards.uncertainty import UncertaintyWriter


@tso.hookimpl
def register_rewards() -> list[type[tso.Reward]]:
    return [
        NodeReward,
        EdgeReward,
        MultiVisitReward,
        SensingReward,
        FieldReward,
        TruncatedReward,
        TargetsReward,
    ]


@tso.hookimpl
def make_coverage_reward(min_visit: Any, on: str) -> tso.Reward:
    return TruncatedReward(min_visit=min_visit, on=on)


@tso.hookimpl
def register_writers() -> list[type[tso.Writer]]:
    return [UncertaintyWriter]
