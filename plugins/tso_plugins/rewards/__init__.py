"""Built-in rewards."""

import tso_framework as tso
from tso_plugins.rewards.tables import EdgeReward, MultiVisitReward, NodeReward, SensingReward


@tso.hookimpl
def register_rewards() -> list[type[tso.Reward]]:
    return [NodeReward, EdgeReward, MultiVisitReward, SensingReward]
