"""What a re-plan remembers for the next one. Its robots hold the rest: where they are, and have been."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs

from tso_framework.errors import InputError
from tso_framework.files.geography.positions import nodes_by_name
from tso_framework.missions.replanning.cargo import NO_CARGO, Cargo, Loads
from tso_framework.missions.replanning.changes import Change
from tso_framework.missions.replanning.duties import Done
from tso_framework.model.items import Edge
from tso_framework.model.plan import Plan
from tso_framework.model.robot import ANYWHERE, Robot
from tso_framework.model.values import number, whole_number
from tso_framework.problem import Problem


class History(NamedTuple):
    """The mission up to a plan.

    Attributes
    ----------
    team
        The robots, with the ends, limits and reached items that they had at first.
    survived
        For each robot, the survival of the way that it had travelled; None where that is not known.
        Empty for a plan that does not record it.
    lost, finished
        The positions in the team of the robots that are lost, and of those that have finished.
    changes
        The changes to the network, in order.
    cargo
        With delivery, the items of the robots that have finished or are stranded.
    done
        The required items that are served or given up.
    now
        The last time that was stated.
    """

    team: tuple[Robot, ...]
    survived: tuple[float | None, ...]
    lost: frozenset[int] = frozenset()
    finished: frozenset[int] = frozenset()
    changes: tuple[Change, ...] = ()
    cargo: Cargo = NO_CARGO
    done: Done = Done()
    now: float = 0.0

    def to_data(self, problem: Problem) -> dict[str, Any]:
        """Plain data for `Plan.history`, with ids as text and robots numbered from 1."""
        return {
            "team": [_first_state(robot, problem) for robot in self.team],
            "survived": list(self.survived),
            "lost": sorted(robot + 1 for robot in self.lost),
            "finished": sorted(robot + 1 for robot in self.finished),
            "changed": [{"edge": _edge_text(change.edge), **change.values} for change in self.changes],
            **({"cargo": _cargo_to_data(self.cargo, problem)} if problem.deliver else {}),
            **({"required": _done_to_data(self.done)} if any(self.done[:3]) else {}),
            **({"now": self.now} if self.now else {}),
        }

    @classmethod
    def of(cls, plan: Plan, problem: Problem) -> History:
        """Read a plan's history; a first plan has an empty one."""
        if plan.history is None:
            return cls(problem.robots, (1.0,) * len(problem.robots))
        names = Names(problem)
        try:
            pairs = zip(plan.routes, plan.history["team"], strict=True)
            return cls(
                tuple(_as_at_first(route.robot, first, names) for route, first in pairs),
                _survived(plan.history, len(plan.routes)),
                frozenset(int(robot) - 1 for robot in plan.history["lost"]),
                frozenset(int(robot) - 1 for robot in plan.history.get("finished", ())),
                tuple(map(names.change, plan.history["changed"])),
                _cargo(plan.history["cargo"], names, len(plan.routes))
                if "cargo" in plan.history
                else NO_CARGO,
                _done(plan.history["required"], names, len(plan.routes))
                if "required" in plan.history
                else Done(),
                number(plan.history.get("now", 0.0), "now"),
            )
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError("the plan's history is damaged") from None


def _survived(history: Mapping[str, Any], robots: int) -> tuple[float | None, ...]:
    if "survived" not in history:
        return ()
    pairs = zip(history["survived"], range(robots), strict=True)
    return tuple(None if chance is None else number(chance, "survived", high=1) for chance, _ in pairs)


def _cargo_to_data(cargo: Cargo, problem: Problem) -> dict[str, Any]:
    def as_data(loads: Loads) -> dict[str, Any]:
        return {str(robot + 1): _items_text(loads[robot], problem) for robot in sorted(loads)}

    return {
        "delivered": as_data(cargo.delivered),
        "stranded": as_data(cargo.stranded),
        "collected_before": cargo.collected_before,
    }


def _cargo(data: Mapping[str, Any], names: Names, robots: int) -> Cargo:
    def loads(name: str) -> Loads:
        return {
            whole_number(int(robot), "a robot's number", 1, robots) - 1: frozenset(map(names.item, items))
            for robot, items in data[name].items()
        }

    return Cargo(loads("delivered"), loads("stranded"), int(data["collected_before"]))


def _done_to_data(done: Done) -> dict[str, Any]:
    def as_text(items: Iterable[Hashable]) -> list[Any]:
        return sorted((_edge_text(item) if isinstance(item, Edge) else str(item) for item in items), key=str)

    return {
        "served": list(map(as_text, done.served)),
        "waived": as_text(done.waived),
        "skipped": as_text(done.skipped),
        "void": sorted(robot + 1 for robot in done.void),
    }


def _done(data: Mapping[str, Any], names: Names, robots: int) -> Done:
    served, (waived, skipped) = (
        data["served"],
        (frozenset(map(names.item, data[key])) for key in ("waived", "skipped")),
    )
    if len(served) not in (0, robots):
        raise ValueError(served)
    each = tuple(frozenset(map(names.item, items)) for items in served)
    return Done(each, waived, skipped, frozenset(int(robot) - 1 for robot in data["void"]))


def _items_text(items: Iterable[Hashable], problem: Problem) -> list[Any]:
    as_text: Any = str if problem.items.kind == "nodes" else _edge_text
    return sorted(map(as_text, items))


def _first_state(robot: Robot, problem: Problem) -> dict[str, Any]:
    return {
        "min_survival": robot.min_survival,
        "max_length": robot.max_length,
        "ends": _ends(robot),
        "reached": _items_text(robot.reached, problem),
        **({"start_delay": robot.start_delay} if robot.start_delay else {}),
    }


def _edge_text(edge: Sequence[Hashable]) -> list[str]:
    return [str(part) for part in edge if part is not None]


def _ends(robot: Robot) -> list[str] | None:
    if robot.end is ANYWHERE:
        return None
    return sorted(map(str, robot.end if isinstance(robot.end, frozenset) else [robot.end]))


def _as_at_first(robot: Robot, first: Mapping[str, Any], names: Names) -> Robot:
    reached: Any = map(names.item, first.get("reached", ()))
    ends = [ANYWHERE] if first["ends"] is None else [names.node(text) for text in first["ends"]]
    end = ends[0] if len(ends) == 1 else ends
    return attrs.evolve(
        robot,
        end=end,
        min_survival=first["min_survival"],
        max_length=first.get("max_length", robot.max_length),
        reached=reached,
        start_delay=first.get("start_delay", 0.0),
    )


class Names:
    """Finds a network's nodes and edges from their ids as text. Unknown text is passed on as it is."""

    def __init__(self, problem: Problem) -> None:
        self._nodes = nodes_by_name(problem.graph)
        self._keys = {str(edge.key): edge.key for edge in problem.network.edges.ids}

    def node(self, text: object) -> Hashable:
        return self._nodes.get(str(text), str(text))

    def edge(self, parts: object) -> Edge:
        if not isinstance(parts, list) or len(parts) not in (2, 3):
            raise InputError(f"an edge is its two nodes, and a key if there are several, not {parts!r:.60}")
        source, target, *key = map(str, parts)
        return Edge(self.node(source), self.node(target), *(self._keys.get(one, one) for one in key))

    def item(self, text: object) -> Hashable:
        return self.edge(text) if isinstance(text, list) else self.node(text)

    def change(self, entry: Mapping[str, Any]) -> Change:
        return Change(self.edge(entry.get("edge")), {name: entry[name] for name in entry if name != "edge"})
