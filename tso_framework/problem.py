"""A problem: a network, a team and a reward, checked once."""

from __future__ import annotations

import copy
import datetime
import functools
import itertools
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from tso_framework.errors import InputError, TsoWarning
from tso_framework.extend.applying import chosen_reward, outside_robots, rewarded_items, team_objective
from tso_framework.extend.blame import CheckedObjective
from tso_framework.extend.component import unsupported
from tso_framework.extend.pickling import Portable
from tso_framework.extend.reward import Reward
from tso_framework.model import checks, display, fields
from tso_framework.model.course import Course
from tso_framework.model.duties import Duties
from tso_framework.model.items import Items
from tso_framework.model.network import Network
from tso_framework.model.objective import Objective, Table
from tso_framework.model.plan import Plan, Route, is_out, to_track
from tso_framework.model.robot import Robot
from tso_framework.model.targets import Targets
from tso_framework.model.team import changed_team, in_own_unit, make_team, make_trips, with_own_units
from tso_framework.model.track import Track
from tso_framework.model.trip import Trip
from tso_framework.model.values import Bools, Floats

if TYPE_CHECKING:
    import networkx as nx


@attrs.frozen(init=False, eq=False, repr=False, slots=False)
class Problem(Portable):
    """What to plan.

    Parameters
    ----------
    graph
        Any networkx graph, which is never changed. Edges may have ``survival``, ``length`` and
        ``reward``; nodes may have coordinates, ``reward`` and a ``survival`` of their own.
    start, end, min_survival, max_length, speed, max_duration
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
    half_life
        The time in which every reward falls by half. This, a speed or a ``max_duration`` starts the clock,
        and with it the nodes' ``service_time``, ``earliest`` and ``latest``.
    start_time
        The time of day at which the mission starts, such as ``"09:30"``.
    required
        What some robot must serve: the name of an attribute that marks nodes or edges, or a list of ids.
    options
        The reward's options: ``{"radius": 50}``, or as in a scenario, ``{"targets": {"radius": 50}}``.

    Attributes
    ----------
    network
        The graph as arrays.
    trips
        For each robot, where it can go.
    objective
        The reward applied to this network, less what is collected already.
    duties
        What is required, less what is reached or collected already.
    """

    graph: nx.Graph
    robots: tuple[Robot, ...]
    reward: Reward
    revisit: bool
    risk_per_distance: float | None
    deliver: bool
    half_life: float | None
    start_time: str | None
    required: str | frozenset[Hashable] | None
    collected: tuple[Hashable, ...]
    network: Network
    trips: tuple[Trip, ...]
    objective: Objective
    duties: Duties

    def __init__(
        self,
        graph: nx.Graph,
        *,
        start: Hashable = None,
        end: Any = None,
        robots: int | Iterable[Robot] = 1,
        min_survival: float | str | None = None,
        max_length: float | str | None = None,
        reward: str | Reward = "node",
        revisit: bool = False,
        risk_per_distance: float | str | None = None,
        collected: Iterable[Hashable] = (),
        deliver: bool = False,
        speed: float | str | None = None,
        max_duration: float | str | None = None,
        half_life: float | str | None = None,
        start_time: str | datetime.time | None = None,
        required: str | Iterable[Hashable] | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        given = locals()  # the parameters, of which the declared fields are picked by name
        team = make_team(robots, start, end, {name: given[name] for name in fields.FOR_ALL})
        settings = {name: field.check(given[name]) for name, field in fields.PROBLEM.items()}
        reward = chosen_reward(reward, options or {})
        network, collected = Network.from_graph(graph), tuple(collected)
        team = tuple(with_own_units(robot, network) for robot in team)
        rate = settings["risk_per_distance"]
        settings["risk_per_distance"] = in_own_unit(rate, "risk_per_distance", network, per_length=True)
        duties = Duties.of(network, settings["required"])
        trips = make_trips(network, team, rewarded_items(network, reward), settings, duties.nodes)
        others = outside_robots(trips[0], collected)
        objective = team_objective(reward, trips, others)
        done = np.any([*(~trip.earns | trip.carries for trip in trips), *(row for _, row in others)], axis=0)
        if "notes" not in network.attributes:  # otherwise it was read, and has an account of its columns
            for doubt in checks.doubts_about_names(network, trips[0].items):
                warnings.warn(doubt, TsoWarning, stacklevel=2)
        parts: dict[str, Any] = {
            "collected": collected,
            "network": network,
            "trips": trips,
            "objective": objective,
            "duties": duties.without(trips[0].items, done),
        }
        self.__attrs_init__(graph, team, reward, **settings, **parts)  # type: ignore[attr-defined]
        if {"half-life", "general-rewards"} <= self.features:
            raise InputError(
                f"{reward.label} cannot do this job: a half-life needs a table reward or targets; "
                "a MissionReward sees each visit's time, and can discount it"
            )
        if reason := unsupported(reward, self.features - {"targets", "mission-rewards", "open-ground"}):
            raise InputError(f"{reward.label} cannot do this job: {reason}")

    def __repr__(self) -> str:
        return f"<Problem: {self._outline}>"

    @property
    def _outline(self) -> str:
        sizes = {"node": len(self.network.nodes), "edge": len(self.network.edges), "robot": len(self.robots)}
        counts = [display.counted(size, noun) for noun, size in sizes.items() if size]
        return ", ".join([*counts, self.reward.label])

    def _repr_html_(self) -> str:
        uses = f"; uses {', '.join(sorted(self.features))}" * bool(self.features)
        return display.team_table(f"Problem: {self._outline}{uses}", self.robots)

    def replace(self, **changes: Any) -> Problem:
        """A copy with other values for any of the constructor's arguments.

        A start, an end or a limit holds for every robot, and None lifts a limit. A number of ``robots``
        together with a ``start`` states a whole new team, which has only the limits that are given.
        """
        words = {
            name: changes.pop(name) for name in ("robots", "start", "end", *fields.FOR_ALL) if name in changes
        }
        changes["robots"] = changed_team(self.robots, words)
        names = ("graph", "robots", "reward", "collected", *fields.PROBLEM)
        return Problem(**({name: getattr(self, name) for name in names} | changes))

    def stand_in(self, objective: Objective, robots: Sequence[int] | None = None) -> Problem:
        """This problem with another objective, for the robots at these positions in the team, or for all.

        It is for a solver's own use. It shares the network and the trips, so it costs next to nothing.
        """
        positions, result = range(len(self.robots)) if robots is None else robots, copy.copy(self)
        team = tuple(self.robots[robot] for robot in positions)
        trips = tuple(self.trips[robot] for robot in positions)
        vars(result).update(objective=objective.for_team(team), robots=team, trips=trips)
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
            "open-ground": network.clearance is not None,
            "open-ends": any(trip.ends.sum() > 1 for trip in self.trips),
            "mixed-teams": len(set(self.trips)) > 1,
            "road-rewards": self.items.kind == "edges",
            "general-rewards": self.increments is None and self.targets is None,
            "targets": self.targets is not None,
            "mission-rewards": self._mission_reward is not None,
        }
        uses |= {"clock": self.trips[0].clock is not None, "required": self.duties.count > 0}
        return frozenset(set_fields - uses.keys() | {feature for feature, used in uses.items() if used})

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
        return self.objective.value(self._within_reach())

    def reachable_reward_for(self, plan: Plan) -> float:
        """`reachable_reward`, without the robots that a re-plan lists as lost or finished."""
        within = self._within_reach()
        within[[robot for robot in range(len(within)) if is_out(plan, robot)]] = 0.0
        return self.objective.value(within)

    def _within_reach(self) -> Floats:
        return np.array([trip.best_reach > 0 for trip in self.trips], dtype=float)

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

        This is ``objective.value(reach(tracks))``, except with a half-life or a mission reward.
        """
        if self.half_life is not None:
            return float(self.earnings(tracks).sum())
        if reward := self._mission_reward:
            return reward.expected(self._courses(tracks))
        return self.objective.value(self.reach(tracks))

    def earnings(self, tracks: Sequence[Track]) -> Floats:
        """What each robot is expected to earn from each item or target, with the half-life if there is one.

        The reward must be a table or targets. Without a half-life, earlier robots of the team count first.
        """
        if not isinstance(self.objective, Table | Targets):
            raise InputError(f"{self.reward.label} is neither a table nor targets, so it cannot be split up")
        decay = np.array([trip.decay(track) for trip, track in zip(self.trips, tracks, strict=True)])
        return self.objective.earnings(self.reach(tracks), decay)

    def unserved(self, tracks: Sequence[Track]) -> list[Hashable]:
        """The ids of the required nodes and streets that no track serves."""
        served = self.duties.served(self.trips, tracks)
        return [] if served.all() else list(itertools.compress(self.duties.ids, ~served))

    def time_text(self, time: float) -> str:
        """A moment of the mission, for people: as a time of day if there is a start time."""
        return clock.time_text(time) if (clock := self.trips[0].clock) else f"{time:.6g}"

    def duration_text(self, time: float) -> str:
        """An amount of time, for people: as hours, minutes and seconds, unless the map's unit is unknown."""
        return clock.duration_text(time) if (clock := self.trips[0].clock) else f"{time:.6g}"

    def _courses(self, tracks: Sequence[Track]) -> list[Course]:
        return [Course.along(trip, track) for trip, track in zip(self.trips, tracks, strict=True)]

    def plan(self, tracks: Sequence[Track]) -> Plan:
        """Measure feasible tracks, one for each robot."""
        if reward := self._mission_reward:
            value, error = reward.reported(self._courses(tracks))
        elif self.half_life is not None:
            value, error = self.value(tracks), None
        else:
            value, error = self.objective.estimate(self.reach(tracks))
        routes = [
            Route.from_track(trip, self._without_idle_work(robot, track))
            for robot, (trip, track) in enumerate(zip(self.trips, tracks, strict=True))
        ]
        return Plan(value=value, standard_error=error, routes=routes)

    def _without_idle_work(self, robot: int, track: Track) -> Track:
        """A plan marks no work at a junction, where there is nothing to earn and nothing to do."""
        trip = self.trips[robot]
        if trip.clock is None:
            return track
        matters = self.gains_by_work(robot) | ~trip.clock.is_free
        return attrs.evolve(track, works=trip.works(track) & matters[track.nodes])

    def gains_by_work(self, robot: int) -> Bools:
        """For each node, whether it is required, or may pay the robot at this position. Not for users."""
        if self.items.kind != "nodes":
            return self.duties.nodes
        if self.targets is not None:
            return self.duties.nodes | (np.diff(self.targets.looks(robot).first) > 0)
        return self.duties.nodes | (self.increments is None or self.increments[:, 0] > 0)
