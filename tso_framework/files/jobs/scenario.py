"""A whole job: the files to read, the team, and how to solve."""

from __future__ import annotations

import functools
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import attrs

from tso_framework.engine.improvers import Bound
from tso_framework.errors import InputError, ItemError
from tso_framework.extend.component import Component
from tso_framework.extend.registry import registry
from tso_framework.extend.reward import Reward
from tso_framework.files.geography.positions import Finder, positions_in
from tso_framework.files.jobs.account import describe_job
from tso_framework.files.jobs.clock import goes_by_travel_time, without_idle_times
from tso_framework.files.jobs.solver import DEFAULTS, SOLVER_KINDS, STAGES, chosen_bounds
from tso_framework.files.jobs.team import make_team, team_rows
from tso_framework.files.networks.account import own_spelling
from tso_framework.files.networks.frames import Data
from tso_framework.files.networks.islands import describe_islands
from tso_framework.files.networks.network import Layers, assemble, check_settings
from tso_framework.files.options import Options, check_options, idle_options, options_for
from tso_framework.files.reading import Reading
from tso_framework.model import fields
from tso_framework.model.robot import Robot
from tso_framework.model.team import MAX_ROBOTS, changed_robot
from tso_framework.model.values import whole_number
from tso_framework.problem import Problem

if TYPE_CHECKING:
    import networkx as nx

C = TypeVar("C", bound=Component)
ROBOT_KEYS = ("start", "end", "robots", *fields.FOR_ALL)


class _Inputs(NamedTuple):
    graph: nx.Graph
    team: list[Robot] | None
    reading: Reading
    finder: Finder
    stops: list[Any]


@attrs.frozen(slots=False, eq=False, kw_only=True)
class Scenario:
    """A job as a scenario file or the command line states it. Files are read on first use.

    Parameters
    ----------
    network, nodes, sites, hazards, directed, columns, crs, encoding, reader, snap, join, targets
        As for `read_network`.
    no_go, rates, no_data, avoid, clearance
        Likewise.
    start, end
        An id or ``"LAT,LON"``, which is snapped as sites are. The end may also be a list of those, or
        ``"anywhere"``.
    robots, min_survival, max_length, reward, revisit, risk_per_distance, deliver
    speed, max_duration, half_life, start_time, required
        As for `Problem`. A benchmark file supplies those that are not given.
    team
        A team table: a file, a DataFrame or a list of dictionaries. A start, end or limit given beside it
        holds for all.
    options
        For each component's name, the values of its options.
    solver
        Keyword arguments for `solve`, with components by name.
    outputs
        What ``tso solve`` writes: values for its flags ``output``, ``plot`` and ``export``.
    """

    network: Data
    nodes: Data = None
    sites: Data = None
    hazards: Data = ()
    directed: bool = False
    columns: Mapping[str, str] = attrs.Factory(dict)
    crs: str | None = None
    encoding: str | None = None
    reader: str | None = None
    snap: str = "node"
    join: float | None = None
    targets: Data = None
    no_go: Data = ()
    rates: Mapping[str, Mapping[Any, float | str]] = attrs.Factory(dict)
    no_data: float | str | None = None
    avoid: bool = False
    clearance: float | str | None = None
    start: Any = None
    end: Any = None
    robots: int | None = None
    min_survival: float | None = None
    max_length: float | None = None
    team: Data | Sequence[Mapping[str, Any]] | None = None
    reward: str | Reward = "node"
    revisit: bool = False
    risk_per_distance: float | None = None
    deliver: bool = False
    speed: float | str | None = None
    max_duration: float | str | None = None
    half_life: float | str | None = None
    start_time: str | None = None
    required: str | None = None
    options: Mapping[str, Mapping[str, Any]] = attrs.Factory(dict)
    solver: Mapping[str, Any] = attrs.Factory(dict)
    outputs: Mapping[str, Any] = attrs.Factory(dict)

    @functools.cached_property
    def _read(self) -> list[_Inputs]:
        """The files as last read. Snapping to roads reads them again for a new start or end."""
        return []

    @property
    def _inputs(self) -> _Inputs:
        return self._read[0] if self._read else self.with_stops([])

    def with_stops(self, stops: Iterable[Any]) -> _Inputs:
        """Read the files so that there is a node for each of these starts and ends. Not for users."""
        stops = list(stops) if self.snap == "road" else []
        if self._read:
            known = self._read[0]
            placed = {position for stop in known.stops for position in positions_in(stop)}
            if placed.issuperset(position for stop in stops for position in positions_in(stop, known.graph)):
                return known
            stops += known.stops
        check_options(self.options)
        reading = Reading(self.columns, self.encoding, self.crs, self.options, self.rates, self.no_data)
        reading.read_later.update(*(known.reading.read_later for known in self._read))
        rows = None if self.team is None else team_rows(self.team, reading)
        stops += [
            self.start,
            self.end,
            *(data.get(key) for _, data in rows or () for key in ("start", "end")),
        ]
        survivals = {str(data["survival_column"]) for _, data in rows or () if "survival_column" in data}
        shared = {name: getattr(self, name) for name in ("speed", "max_duration", "half_life")}
        reading.by_travel_time = goes_by_travel_time(shared, [data for _, data in rows or ()])
        layers = Layers(*(getattr(self, name) for name in Layers._fields))
        graph, network = assemble(layers, reading, stops, survivals)
        finder = Finder(graph, network, reading.note)
        team = None if rows is None else make_team(rows, finder, reading)
        check_settings(reading)
        self._read[:] = [_Inputs(graph, team, reading, finder, stops)]
        return self._read[0]

    def requiring(self, required: Any) -> Scenario:
        """A copy with other required items, which does not read the files again. Not for users."""
        copy = attrs.evolve(self, required=required)
        copy._read[:] = self._read
        return copy

    @property
    def graph(self) -> nx.Graph:
        """The network, with its node table, sites and hazards."""
        return self._inputs.graph

    @property
    def notes(self) -> list[str]:
        """What the user should know about how the files were read. `problem` adds to it."""
        return self._inputs.reading.notes

    @property
    def files(self) -> list[Path]:
        """The data files that were read."""
        return self._inputs.reading.paths

    def problem(self, **changes: Any) -> Problem:
        """Make the problem, with other values for any of `Problem`'s keyword arguments."""
        stated = {name: getattr(self, name) for name in (*ROBOT_KEYS, "reward", *fields.PROBLEM)}
        settings = {name: value for name, value in (stated | changes).items() if value is not None}
        stops = [settings.get("start"), settings.get("end")]
        if isinstance(settings.get("robots"), Iterable):
            settings["robots"] = list(settings["robots"])
            stops += [getattr(robot, end, None) for robot in settings["robots"] for end in ("start", "end")]
        self.with_stops(stops)
        given = {name: settings.pop(name) for name in ROBOT_KEYS if name in settings}
        team = self._team(given, aims=settings.keys() & {"half_life", "required"})
        if isinstance(settings.get("required"), str):
            settings["required"] = own_spelling(settings["required"], self._inputs.reading)
        if self.reward == "node" and "reward" not in changes:  # the default gives way to a benchmark's own
            settings["reward"] = self.graph.graph.get("mission", {}).get("reward", "node")
        if isinstance(settings.get("reward"), str):
            settings["reward"] = self.create(Reward, settings["reward"])
        try:
            problem = Problem(settings.pop("graph", self.graph), robots=team, **settings)
        except ItemError as error:
            raise self._inputs.reading.in_its_row(error) from None
        describe_job(problem, self._inputs.reading)
        self.warn_of_idle_options(("reader", "reward"))
        if islands := describe_islands(problem):
            self._inputs.reading.note(islands)
        return problem

    def solve_arguments(self) -> dict[str, Any]:
        """`solver`, with each component made from its options: ``tso.solve(problem, **arguments)``."""
        arguments = dict(self.solver)
        if not arguments.get("improve", True) and arguments.pop("improver", None):
            self._inputs.reading.warn("the improver is not used, since improving is turned off")
        for stage, base in STAGES.items():
            if stage == "improver" and not arguments.get("improve", True):
                continue
            name = arguments.get(stage) or DEFAULTS[stage]
            name = name or next((name for name in registry().classes(base) if name in self.options), None)
            if isinstance(name, str) and (stage in arguments or name in self.options):
                arguments[stage] = self.create(base, name)
        if "bounds" in arguments or registry().classes(Bound).keys() & self.options.keys():
            arguments["bounds"] = [self.create(Bound, name) for name in chosen_bounds(arguments)]
        if self.options:
            self.warn_of_idle_options(SOLVER_KINDS)
        return arguments

    def create(self, base: type[C], name: str) -> C:
        """Make a registered component with the options that this scenario has for it."""
        self._used.add(f"{base.kind} {name}")
        return registry().create(base, name, options_for(self.options, base.kind, name))

    @functools.cached_property
    def _used(self) -> set[str]:
        """The kind and name of each component that was made."""
        return set()

    def warn_of_idle_options(self, kinds: Collection[str], options: Options | None = None) -> None:
        """Point out the options for components of these kinds that the job has not made. Not for users."""
        reading = self._inputs.reading
        for message in idle_options(
            self.options if options is None else options, kinds, self._used | reading.used
        ):
            reading.warn(message)

    def _team(self, given: dict[str, Any], aims: Collection[str]) -> list[Robot]:
        graph, listed, reading, finder, _ = self._inputs
        if isinstance(given.get("robots"), Iterable):
            return list(given["robots"])
        if listed is None:
            mission = graph.graph.get("mission", {})
            given = {name: mission[name] for name in mission if name != "reward"} | given
        for name, find in (("start", finder.node), ("end", finder.end)):
            if name in given:
                given[name] = find(given[name], name)
        if listed is not None:
            if "robots" in given:
                raise InputError("the team table sets the number of robots; change the counts there")
            team = [changed_robot(robot, given) for robot in listed]
            if "half_life" in aims or given.keys() & {"speed", "max_duration"}:
                return team
            return without_idle_times(team, finder.network, reading)
        if "start" not in given:
            raise InputError(f"give --start, such as {str(next(iter(graph)))!r}, or a --team table")
        if given.keys().isdisjoint(fields.FOR_ALL) and not aims:
            flags = " or ".join(field.flag for field in fields.LIMITS.values())
            raise InputError(f"give {flags}: without a limit there is nothing to plan")
        count = whole_number(given.pop("robots", 1), "the number of robots", 1, MAX_ROBOTS)
        return [Robot(**given)] * count
