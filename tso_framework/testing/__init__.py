"""Checks for plugin authors to call from pytest. A failure is an AssertionError with a small example."""

from tso_framework.testing.oracles import check_oracle
from tso_framework.testing.rewards import check_reward
from tso_framework.testing.support import check_support

__all__ = ["check_oracle", "check_reward", "check_support"]
