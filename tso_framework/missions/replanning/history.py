"""What a re-plan remembers for the next one. Its robots hold the rest: where they are, and have been."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

from tso_framework.errors import InputError
from tso_framework.missions.replanning.changes import Change
from tso_framework.model.items import Edge
from tso_framework.model.plan import Plan
from tso_framework.problem import Problem


class History(NamedTuple):
    """The positions in the team of the lost robots, and the changes to the network in order."""

    lost: frozenset[int] = frozenset()
    changes: tuple[Change, ...] = ()

    def to_data(self) -> dict[str, Any]:
        """Plain data for `Plan.history`, with ids as text and robots numbered from 1."""
        return {
            "lost": sorted(robot + 1 for robot in self.lost),
            "changed": [
                {"edge": [str(part) for part in change.edge if part is not None], **change.values}
                for change in self.changes
            ],
        }

    @classmethod
    def of(cls, plan: Plan, problem: Problem) -> History:
        """Read a plan's history; a first plan has an empty one."""
        if plan.history is None:
            return cls()
        names = Names(problem)
        try:
            changes = [
                Change(names.edge(entry["edge"]), {name: entry[name] for name in entry if name != "edge"})
                for entry in plan.history["changed"]
            ]
            return cls(frozenset(int(robot) - 1 for robot in plan.history["lost"]), tuple(changes))
        except (KeyError, TypeError, ValueError):
            raise InputError("the plan's history is damaged") from None


class Names:
    """Finds a network's nodes and edges from their ids as text. Unknown text is passed on as it is."""

    def __init__(self, problem: Problem) -> None:
        self._nodes = {str(node): node for node in problem.network.nodes.ids}
        self._keys = {str(edge.key): edge.key for edge in problem.network.edges.ids}

    def node(self, text: object) -> Hashable:
        return self._nodes.get(str(text), str(text))

    def edge(self, parts: Iterable[object]) -> Edge:
        source, target, *key = parts
        return Edge(
            self.node(source), self.node(target), *(self._keys.get(str(one), str(one)) for one in key)
        )
