"""A whole job: the files to read, the team, and how to solve."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import attrs

from tso_framework.errors import InputError, suggest
from tso_framework.extend.component import Component
from tso_framework.extend.registry import registry
from tso_framework.extend.reward import Reward
from tso_framework.extend.solvers import Bound
from tso_framework.files.atomic import PathLike
from tso_framework.files.geography.positions import Finder
from tso_framework.files.jobs.solver import DEFAULTS, STAGES, chosen_bounds
from tso_framework.files.jobs.team import make_team
from tso_framework.files.networks.islands import describe_islands
from tso_framework.files.networks.network import assemble
from tso_framework.files.networks.source import File, Reading
from tso_framework.model.robot import Robot
from tso_framework.model.values import whole_number
from tso_framework.problem import MAX_ROBOTS, Problem

if TYPE_CHECKING:
    import networkx as nx

C = TypeVar("C", bound=Component)
ROBOT_KEYS = ("start", "end", "robots", "min_survival", "max_length")


class _Inputs(NamedTuple):
    graph: nx.Graph
    team: list[Robot] | None
    reading: Reading


@attrs.frozen(slots=False, eq=False, kw_only=True)
class Scenario:
    """A job as a scenario file or the command line states it. Files are read on first use.

    Parameters
    ----------
    network, nodes, sites, hazards, directed, columns, crs, encoding, reader
        As for `read_network`.
    start, end
        An id or ``"LAT,LON"``. The end may also be a list of those, or ``"anywhere"``.
    robots, min_survival, max_length, reward, revisit, risk_per_distance
        As for `Problem`. A benchmark file supplies those that are not given.
    team
        A team table, or its rows as dictionaries. A start, end or limit given beside it holds for all.
    options
        For each component's name, the values of its options.
    solver
        Keyword arguments for `solve`, with components by name.
    outputs
        What ``tso solve`` writes: values for its flags ``output``, ``plot`` and ``export``.
    """

    network: PathLike | nx.Graph
    nodes: PathLike | None = None
    sites: PathLike | None = None
    hazards: PathLike | Sequence[PathLike] = ()
    directed: bool = False
    columns: Mapping[str, str] = attrs.Factory(dict)
    crs: str | None = None
    encoding: str | None = None
    reader: str | None = None
    start: Any = None
    end: Any = None
    robots: int | None = None
    min_survival: float | None = None
    max_length: float | None = None
    team: PathLike | Sequence[Mapping[str, Any]] | None = None
    reward: str | Reward = "node"
    revisit: bool = False
    risk_per_distance: float | None = None
    options: Mapping[str, Mapping[str, Any]] = attrs.Factory(dict)
    solver: Mapping[str, Any] = attrs.Factory(dict)
    outputs: Mapping[str, Any] = attrs.Factory(dict)

    @functools.cached_property
    def _inputs(self) -> _Inputs:
        self._check_options()
        reading = Reading(self.columns, self.encoding, self.crs, self.options)
        graph = assemble(
            self.network, reading, self.nodes, self.sites, self.hazards, self.directed, self.reader
        )
        team = None
        if isinstance(self.team, Sequence) and not isinstance(self.team, str):
            rows = [(f"team entry {number}", dict(row)) for number, row in enumerate(self.team, start=1)]
            team = make_team(rows, Finder(graph, reading.note))
        elif self.team is not None:
            team = make_team(File(self.team, reading, ("team",)).table("team"), Finder(graph, reading.note))
        reading.check_columns()
        return _Inputs(graph, team, reading)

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
        stated = {
            name: getattr(self, name) for name in (*ROBOT_KEYS, "reward", "revisit", "risk_per_distance")
        }
        settings = {name: value for name, value in (stated | changes).items() if value is not None}
        team = self._team({name: settings.pop(name) for name in ROBOT_KEYS if name in settings})
        if isinstance(settings.get("reward"), str):
            settings["reward"] = self.create(Reward, settings["reward"])
        try:
            problem = Problem(settings.pop("graph", self.graph), robots=team, **settings)
        except InputError as error:
            for words, message in self._inputs.reading.doubts.items():
                if words in str(error):
                    raise InputError(message) from None
            raise
        if islands := describe_islands(problem):
            self._inputs.reading.note(islands)
        return problem

    def solve_arguments(self) -> dict[str, Any]:
        """`solver`, with each component made from its options: ``tso.solve(problem, **arguments)``."""
        arguments = dict(self.solver)
        for stage, base in STAGES.items():
            name = arguments.get(stage) or DEFAULTS[stage]
            name = name or next((name for name in registry().classes(base) if name in self.options), None)
            if isinstance(name, str) and (stage in arguments or name in self.options):
                arguments[stage] = self.create(base, name)
        if "bounds" in arguments or registry().classes(Bound).keys() & self.options.keys():
            arguments["bounds"] = [self.create(Bound, name) for name in chosen_bounds(arguments)]
        return arguments

    def create(self, base: type[C], name: str) -> C:
        """Make a registered component with the options that this scenario has for it."""
        values = dict(self.options.get(name, {}))
        for (kind, other), entry in registry().entries.items():
            if other == name and kind != base.kind:  # the same name may serve, say, an oracle and a bound
                own = {option.name for option in getattr(registry().classes(base).get(name), "options", ())}
                for foreign in {option.name for option in entry.component.options} - own:
                    values.pop(foreign, None)
        return registry().create(base, name, values)

    def _check_options(self) -> None:
        entries = registry().entries
        for name, values in self.options.items():
            classes = [entry.component for (_, other), entry in entries.items() if other == name]
            if not classes:
                hint = suggest(name, [other for _, other in entries]) or "; load it with --plugin"
                raise InputError(f"there are options for {name!r}, but no plugin has that name{hint}")
            declared = [option.name for component in classes for option in component.options]
            for key in sorted(values.keys() - declared):
                known = f"its options are {', '.join(declared)}" if declared else "it has none"
                raise InputError(f"{classes[0].kind} {name!r} has no option {key!r}: {known}")

    def _team(self, given: dict[str, Any]) -> list[Robot]:
        graph, listed, reading = self._inputs
        if isinstance(given.get("robots"), Iterable):
            return list(given["robots"])
        if listed is None:
            given = graph.graph.get("mission", {}) | given
        finder = Finder(graph, reading.note)
        for name, find in (("start", finder.node), ("end", finder.end)):
            if name in given:
                given[name] = find(given[name], name)
        if listed is not None:
            if "robots" in given:
                raise InputError("the team table sets the number of robots; change the counts there")
            return [_changed(robot, given) for robot in listed]
        if "start" not in given:
            raise InputError(f"give --start, such as {str(next(iter(graph)))!r}, or a --team table")
        if "min_survival" not in given and "max_length" not in given:
            raise InputError("give --min-survival or --max-length: without a limit there is nothing to plan")
        count = whole_number(given.pop("robots", 1), "the number of robots", 1, MAX_ROBOTS)
        return [Robot(**given)] * count


def _changed(robot: Robot, changes: Mapping[str, Any]) -> Robot:
    """A robot that comes back to its start still does so when the start moves."""
    home: dict[str, Any] = {"end": None} if robot.end == robot.start else {}
    return attrs.evolve(robot, **(home | dict(changes)))
