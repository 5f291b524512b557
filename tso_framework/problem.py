"""A problem: a network, a team and a reward, checked once."""

from __future__ import annotations

import copy
import functools
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from tso_framework.errors import InputError, TsoWarning
from tso_framework.extend.blame import CheckedObjective, blame
from tso_framework.extend.component import unsupported
from tso_framework.extend.registry import registry
from tso_framework.extend.reward import Reward
from tso_framework.model import checks, fields
from tso_framework.model.course import Course
from tso_framework.model.items import Items
from tso_framework.model.network import Network
from tso_framework.model.objective import Objective, Table
from tso_framework.model.outcomes import Outcomes
from tso_framework.model.plan import Plan, Route, to_track
from tso_framework.model.robot import Robot
from tso_framework.model.targets import Targets
from tso_framework.model.track import Track
from tso_framework.model.travel import travel_on
from tso_framework.model.trip import Trip
from tso_framework.model.values import Bools, Floats, Ints, whole_number

if TYPE_CHECKING:
    import networkx as nx

MAX_ROBOTS = 1_000


@attrs.frozen(init=False, eq=False, repr=False, slots=False)
class Problem:
    """What to plan.

    Parameters
    ----------
    graph
        Any networkx graph, which is never changed. Edges may have ``survival``, ``length`` and
        ``reward``; nodes may have coordinates, ``reward`` and a ``survival`` of their own.
    start, end, min_survival, max_length
        As for `Robot`, for a team of equal robots.
    robots
        How many equal robots there are, or a list of `Robot` for a mixed team.
    reward
        A registered name, or a `Reward`.
    revisit
        Let a route be any walk. Otherwise it repeats no node.
    risk_per_distance
        An edge without a survival gets ``exp(-risk_per_distance * length)``.
    deliver
        A robot earns only if it gets to its end, as with samples, or data and no radio.
    collected
        Items that robots outside this team have reached already, once for each robot that did. A `Robot`
        among them stands for all that it has ``reached``.

    Attributes
    ----------
    network
        The graph as arrays.
    trips
        For each robot, where it can go.
    objective
        The reward applied to this network, less what is collected already.
    """

    graph: nx.Graph
    robots: tuple[Robot, ...]
    reward: Reward
    revisit: bool
    risk_per_distance: float | None
    deliver: bool
    collected: tuple[Hashable, ...]
    network: Network
    trips: tuple[Trip, ...]
    objective: Objective

    def __init__(
        self,
        graph: nx.Graph,
        *,
        start: Hashable = None,
        end: Any = None,
        robots: int | Iterable[Robot] = 1,
        min_survival: float | None = None,
        max_length: float | None = None,
        reward: str | Reward = "node",
        revisit: bool = False,
        risk_per_distance: float | None = None,
        collected: Iterable[Hashable] = (),
        deliver: bool = False,
    ) -> None:
        given = locals()  # the parameters, of which the declared fields are picked by name
        team = _team(robots, start, end, {name: given[name] for name in fields.LIMITS})
        settings = {name: field.check(given[name]) for name, field in fields.PROBLEM.items()}
        rate = settings["risk_per_distance"]
        reward = registry().resolve(Reward, reward)
        network, collected = Network.from_graph(graph), tuple(collected)
        trips = _trips(network, team, _items(network, reward), settings)
        _check(network, team, rate)
        objective = _objective(reward, trips, collected)
        for doubt in (
            () if "notes" in network.attributes else checks.doubts_about_names(network, trips[0].items)
        ):
            warnings.warn(doubt, TsoWarning, stacklevel=2)
        parts: dict[str, Any] = {
            "collected": collected,
            "network": network,
            "trips": trips,
            "objective": objective,
        }
        self.__attrs_init__(graph, team, reward, **settings, **parts)  # type: ignore[attr-defined]
        if reason := unsupported(reward, self.features - {"targets", "mission-rewards"}):
            raise InputError(f"{reward.label} cannot do this job: {reason}")

    def __repr__(self) -> str:
        return f"<Problem: {len(self.network.nodes)} nodes, {len(self.robots)} robots, {self.reward.label}>"

    def replace(self, **changes: Any) -> Problem:
        """A copy with other values for some of ``graph``, ``robots``, ``reward`` and the like."""
        names = ("graph", "robots", "reward", "collected", *fields.PROBLEM)
        return Problem(**({name: getattr(self, name) for name in names} | changes))

    def stand_in(self, objective: Objective, robots: Sequence[int] | None = None) -> Problem:
        """This problem with another objective, for the robots at these positions in the team, or for all.

        It is for a solver's own use. It shares the network and the trips, so it costs next to nothing.
        """
        positions, result = range(len(self.robots)) if robots is None else robots, copy.copy(self)
        team = tuple(self.robots[robot] for robot in positions)
        vars(result).update(
            objective=objective, robots=team, trips=tuple(self.trips[robot] for robot in positions)
        )
        vars(result).pop("features", None)
        return result

    @property
    def items(self) -> Items:
        """The nodes or the streets: whichever the reward is on."""
        return self.trips[0].items

    @functools.cached_property
    def features(self) -> frozenset[str]:
        """The features that this problem uses, all of which a component must support to work on it."""
        network = self.network
        owners = [(fields.PROBLEM, self), *((fields.ROBOT, robot) for robot in set(self.robots))]
        set_fields = {
            field.feature
            for declared, owner in owners
            for name, field in declared.items()
            if field.feature and getattr(owner, name) != field.default
        }
        set_fields |= {
            field.feature
            for declared, items in ((fields.SITE, network.nodes), (fields.ROAD, network.edges))
            for name, field in declared.items()
            if field.feature
            and name in items.asked
            and any(field.check(data.get(name)) != field.default for data in items.data)
        }
        uses = {
            "one-way": not self.trips[0].travel.is_two_way,
            "free-travel": network.free_travel,
            "open-ends": any(trip.ends.sum() > 1 for trip in self.trips),
            "mixed-teams": len(set(self.trips)) > 1,
            "road-rewards": self.items.kind == "edges",
            "general-rewards": self.increments is None and self.targets is None,
            "targets": self.targets is not None,
            "mission-rewards": self._mission_reward is not None,
        }
        return frozenset(set_fields | {feature for feature, used in uses.items() if used})

    @property
    def increments(self) -> Floats | None:
        """The table of a table reward, with one row per item; None for any other reward."""
        return self.objective.increments if isinstance(self.objective, Table) else None

    @property
    def targets(self) -> Targets | None:
        """The objective of a reward for targets; None for any other reward."""
        return self.objective if isinstance(self.objective, Targets) else None

    @property
    def _mission_reward(self) -> CheckedObjective | None:
        objective = self.objective
        return objective if isinstance(objective, CheckedObjective) and objective.sees_outcomes else None

    @property
    def reachable_reward(self) -> float:
        """The reward if every robot surely reached everything that is not proven out of its reach."""
        return self.objective.value(np.array([trip.best_reach > 0 for trip in self.trips], dtype=float))

    def reach(self, tracks: Sequence[Track]) -> Floats:
        """For each robot and item, the probability that the robot reaches the item."""
        return np.array([trip.reach(track) for trip, track in zip(self.trips, tracks, strict=True)])

    def tracks(self, routes: Plan | Iterable[Route | Sequence[Hashable]]) -> list[Track]:
        """Find a plan's routes, or lists of node ids, in this network, and insist that they are feasible."""
        listed = list(routes.routes if isinstance(routes, Plan) else routes)
        if len(listed) != len(self.robots):
            raise InputError(f"there are {len(listed)} routes for {len(self.robots)} robots")
        tracks = []
        for robot, (trip, route) in enumerate(zip(self.trips, listed, strict=True), start=1):
            try:
                tracks.append(to_track(trip, route if isinstance(route, Route) else list(route)))
            except InputError as error:
                raise InputError(f"robot {robot}, {error}") from None
            for step, message in trip.violations(tracks[-1]):
                raise InputError(f"robot {robot}, step {step}: {message}")
        return tracks

    def value(self, tracks: Sequence[Track]) -> float:
        """What tracks are worth, one for each robot. A sampled reward uses the same samples every time.

        This is ``objective.value(reach(tracks))``, except for a mission reward, which needs more than that.
        """
        if reward := self._mission_reward:
            return reward.expected(self._courses(tracks))
        return self.objective.value(self.reach(tracks))

    def _courses(self, tracks: Sequence[Track]) -> list[Course]:
        return [Course.along(trip, track) for trip, track in zip(self.trips, tracks, strict=True)]

    def plan(self, tracks: Sequence[Track]) -> Plan:
        """Measure feasible tracks, one for each robot."""
        if reward := self._mission_reward:
            value, error = reward.reported(self._courses(tracks))
        else:
            value, error = self.objective.estimate(self.reach(tracks))
        routes = [Route.from_track(trip, track) for trip, track in zip(self.trips, tracks, strict=True)]
        return Plan(value=value, standard_error=error, routes=routes)


def _team(robots: Any, start: Hashable, end: Any, limits: dict[str, Any]) -> tuple[Robot, ...]:
    if isinstance(robots, str) or not isinstance(robots, Iterable):
        if start is None:
            raise InputError("give a start, or a list of robots that have their own")
        robot = Robot(start, end, **limits)
        return (robot,) * whole_number(robots, "the number of robots", 1, MAX_ROBOTS)
    team = tuple(robots)
    if any(value is not None for value in (start, end, *limits.values())):
        raise InputError(f"with a list of robots, set start, end, {' and '.join(limits)} on each Robot")
    if not all(isinstance(robot, Robot) for robot in team):
        raise InputError("robots must be a number, or a list of Robot")
    whole_number(len(team), "the number of robots", 1, MAX_ROBOTS)
    return team


def _items(network: Network, reward: Reward) -> Items:
    if reward.on == "nodes":
        return network.nodes
    if reward.on != "edges":
        raise InputError(f"{reward.label}: 'on' must be 'nodes' or 'edges', not {reward.on!r}")
    if len(network.edges) == 0:
        raise InputError(f"{reward.label} is on edges, but this network has only sites; give an edge table")
    return network.streets


def _trips(
    network: Network, team: tuple[Robot, ...], items: Items, settings: Mapping[str, Any]
) -> tuple[Trip, ...]:
    columns = dict.fromkeys(robot.survival_column for robot in team)
    travel = {column: travel_on(network, column, settings["risk_per_distance"]) for column in columns}
    trips = {
        robot: Trip(robot, travel[robot.survival_column], items, settings["revisit"], settings["deliver"])
        for robot in dict.fromkeys(team)
    }
    for robot, trip in trips.items():
        if robot.min_survival and not trip.travel.has_risk:
            raise InputError(
                "a minimum survival is set, but nothing is risky: give the edges or sites a survival, "
                "or give a risk per distance or hazards"
            )
        if robot.max_length is not None and not network.has_lengths:
            edge = network.edges.label(int(np.isnan(network.lengths).argmax()))
            raise InputError(
                f"a maximum length is set, but {edge} has no length, and no coordinates give one"
            )
    return tuple(trips[robot] for robot in team)


def _check(network: Network, team: tuple[Robot, ...], rate: float | None) -> None:
    """Refuse what would be unsafe, and warn of what is doubtful."""
    ranges = sorted({robot.max_length for robot in team if robot.max_length is not None})
    doubts = [doubt for limit in ranges[-1:] for doubt in checks.doubts_about_range(network, limit)]
    if ranges or rate:
        checks.refuse_unsafe_lengths(network, ranges)
        doubts += checks.doubts_about_lengths(network)
    if "notes" not in network.attributes:  # otherwise it was read, and these were said with their rows
        doubts += checks.doubts_about_direction(network)
        if ranges or rate:
            doubts += checks.doubts_about_blanks(network)
            doubts += (
                [network.coordinates.remark] if network.coordinates and network.coordinates.remark else []
            )
    for doubt in doubts:
        warnings.warn(doubt, TsoWarning, stacklevel=3)


def _objective(reward: Reward, trips: tuple[Trip, ...], collected: tuple[Hashable, ...]) -> Objective:
    items = trips[0].items
    own, others = np.array([~trip.earns for trip in trips]), _outside_robots(trips[0], collected)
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
        if own.any() or others:
            objective = objective.after(np.sum([*own, *(row for _, row in others)], axis=0))
    return objective if isinstance(objective, Table) else CheckedObjective(objective, reward, items)


def _outside_robots(trip: Trip, collected: tuple[Hashable, ...]) -> list[tuple[str | None, Bools]]:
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
