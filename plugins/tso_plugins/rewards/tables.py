"""The rewards that are a table of increments, read from the network's attributes."""

from __future__ import annotations

import math
import re

import numpy as np

import tso_framework as tso

SUPPORTED = tso.FIRST_RELEASE | {"delivery", "clock", "half-life", "required"}


class NodeReward(tso.Reward):
    """Visiting sites: each node pays its reward (1 by default) once."""

    name = "node"
    supports = SUPPORTED

    def objective(self, items: tso.Items, network: tso.Network) -> tso.Table:
        return tso.Table(items.column("reward", 1.0)[:, None], items)


class EdgeReward(NodeReward):
    """Patrolling: each road pays its reward (1 by default) once, whichever way it is travelled."""

    name = "edge"
    on = "edges"


class MultiVisitReward(tso.Reward):
    """Repeated visits: a node pays reward_1 for the first robot, reward_2 for the second, and so on."""

    name = "multi-visit"
    supports = SUPPORTED

    def objective(self, items: tso.Items, network: tso.Network) -> tso.Table:
        names = {str(name) for data in items.data for name in data}
        visits = {int(match[1]) for name in names if (match := re.fullmatch(r"reward_([1-9]\d*)", name))}
        if not visits:
            raise tso.InputError("no node has a reward_1; give the nodes reward_1, reward_2 and so on")
        if max(visits) > len(visits):
            missing = min(set(range(1, len(visits) + 1)) - visits)
            raise tso.InputError(f"the nodes have a reward_{max(visits)} but no reward_{missing}")
        first = items.column("reward_1", math.nan)
        first = np.where(np.isnan(first), items.column("reward", 1.0), first)
        later = [items.column(f"reward_{visit}", 0.0) for visit in sorted(visits)[1:]]
        return tso.Table(np.column_stack([first, *later]), items)


class SensingReward(tso.Reward):
    """Repeated sensing: the information, in nats, that noisy measurements give about each site.

    After m measurements with noise variance n, a Gaussian of prior variance v has given
    ``log(1 + m * v / n) / 2``. Sites are independent of each other.
    """

    name = "sensing"
    supports = SUPPORTED
    options = (
        tso.Option("variance", float, 1.0, "Prior variance of a site with no 'variance' of its own."),
        tso.Option("noise", float, 1.0, "Measurement noise variance at a site with no 'noise' of its own."),
        tso.Option("visits", int, 32, "The most measurements that count at one site."),
    )
    variance: float
    noise: float
    visits: int

    def objective(self, items: tso.Items, network: tso.Network) -> tso.Table:
        if not (0 <= self.variance < math.inf and 0 < self.noise < math.inf and 1 <= self.visits <= 1000):
            raise tso.InputError("variance must be at least 0, noise above 0, and visits from 1 to 1,000")
        variance, noise = items.column("variance", self.variance), items.column("noise", self.noise)
        for node in np.flatnonzero(noise == 0)[:1]:
            raise tso.InputError(f"{items.label(node)}: noise must be above 0")
        variance, noise = variance[:, None], noise[:, None]
        return tso.Table(np.log1p(variance / (noise + np.arange(self.visits) * variance)) / 2, items)
