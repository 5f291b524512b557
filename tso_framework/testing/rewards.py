"""Check that a reward has the properties on which the greedy and its guarantees rest."""

from __future__ import annotations

import random
from collections.abc import Callable

import networkx as nx
import numpy as np

from tso_framework.errors import TsoError
from tso_framework.extend.reward import Reward
from tso_framework.model.values import Floats
from tso_framework.problem import Problem
from tso_framework.testing.graphs import small_graph

Visit = tuple[int, int]  # a robot and an item
Team = dict[Visit, float]  # the probability of each visit
ROBOTS = 3
NEW_ROBOT, OTHER_NEW_ROBOT = ROBOTS, ROBOTS + 1


def check_reward(
    reward: str | Reward, graph: nx.Graph | None = None, *, trials: int = 200, seed: int = 0
) -> None:
    """Check that a reward is normalized, monotone and submodular, and that its worths match its value.

    A mission reward need not be normalized: it may pay for robots that stay at home.

    Parameters
    ----------
    graph
        A small graph with the attributes that the reward reads. The default has 8 nodes with ``x``,
        ``y``, ``reward``, ``reward_1`` and ``reward_2``, and edges with ``survival``, ``length`` and
        ``reward``.
    trials
        How many random teams to try. Passing is evidence, not proof.
    """
    __tracebackhide__ = True
    rng = random.Random(seed)
    graph = small_graph(8, rng) if graph is None else graph
    try:
        probe = _Probe(Problem(graph, start=next(iter(graph), None), robots=ROBOTS + 2, reward=reward))
        fault = probe.first_fault(rng, trials)
    except TsoError as error:
        raise AssertionError(str(error)) from error
    if fault:
        raise AssertionError(f"{probe.label} {fault}")


class _Probe:
    def __init__(self, problem: Problem) -> None:
        self.label, self._objective, self._items = problem.reward.label, problem.objective, problem.items
        self._is_by_reach = "mission-rewards" not in problem.features

    def first_fault(self, rng: random.Random, trials: int) -> str | None:
        for reach in (np.zeros((0, len(self._items))), self._reach({})) if self._is_by_reach else ():
            if abs(value := self._objective.value(reach)) > 1e-9:
                return f"is not normalized: with nothing reached its value is {value:.6g}, not 0"
        for trial in range(trials):
            near = rng.sample(range(len(self._items)), min(len(self._items), 2 + trial // 10))
            visits = [(rng.randrange(ROBOTS), rng.choice(near)) for _ in range(rng.randint(0, 2 * len(near)))]
            sure, unsure = dict.fromkeys(visits, 1.0), {visit: rng.randint(1, 10) / 10 for visit in visits}
            item, other = rng.choice(near), rng.choice(near)
            for law, team in [(self._monotone, sure), (self._submodular, sure), (self._consistent, unsure)]:
                if law(team, item, other):
                    return self._smallest(law, team, item, other)
        return None

    def _smallest(
        self, law: Callable[[Team, int, int], str | None], team: Team, item: int, other: int
    ) -> str:
        """Drop visits for as long as the law stays broken, and describe what is left."""
        for visit in team:
            fewer = {key: chance for key, chance in team.items() if key != visit}
            if law(fewer, item, other):
                return self._smallest(law, fewer, item, other)
        visits = [
            f"robot {robot + 1} reaches {self._items.label(at)}"
            + f" with probability {chance}" * (chance < 1)
            for (robot, at), chance in sorted(team.items())
        ]
        return f"{law(team, item, other)}\nBefore that: {'; '.join(visits) or 'nothing is reached'}."

    def _reach(self, team: Team) -> Floats:
        reach = np.zeros((ROBOTS + 2, len(self._items)))
        for visit, chance in team.items():
            reach[visit] = chance
        return reach

    def _gain(self, team: Team, item: int) -> tuple[float, float]:
        """What a new robot's sure visit adds, and the rounding error to allow."""
        after = self._objective.value(self._reach(team | {(NEW_ROBOT, item): 1.0}))
        return after - self._objective.value(self._reach(team)), 1e-7 * abs(after) + 1e-12

    def _monotone(self, team: Team, item: int, other: int) -> str | None:
        gain, rounding = self._gain(team, item)
        if gain >= -rounding:
            return None
        return f"is not monotone: reaching {self._items.label(item)} changes the value by {gain:.6g}."

    def _submodular(self, team: Team, item: int, other: int) -> str | None:
        early, _ = self._gain(team, item)
        late, rounding = self._gain(team | {(OTHER_NEW_ROBOT, other): 1.0}, item)
        if late <= early + rounding:
            return None
        return (
            f"is not submodular: reaching {self._items.label(item)} adds {early:.6g}, "
            f"but {late:.6g} once {self._items.label(other)} is reached too."
        )

    def _consistent(self, team: Team, item: int, other: int) -> str | None:
        gain, rounding = self._gain(team, item)
        reach = self._reach(team)
        worth = (
            self._objective.worth(reach) if self._is_by_reach else self._objective.worth_for(reach, NEW_ROBOT)
        )[item]
        if abs(worth - gain) <= rounding:
            return None
        return (
            f"has a worth that disagrees with its value: it says that {self._items.label(item)} is worth "
            f"{worth:.6g}, but a sure visit adds {gain:.6g}."
        )
