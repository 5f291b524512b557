"""The flags that describe a job, shared by the commands that plan or judge one."""

from __future__ import annotations

import csv
import importlib
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import click

from tso_framework.cli.messages import say
from tso_framework.errors import InputError
from tso_framework.model import fields

if TYPE_CHECKING:
    import networkx as nx

    from tso_framework.files.jobs.scenario import Scenario
    from tso_framework.problem import Problem

F = TypeVar("F", bound=Callable[..., Any])
INFINITY = ("inf", "+inf", "infinity")  # as a limit, this lifts a scenario's


def _flag(*names: str, **settings: Any) -> Callable[[F], F]:
    """A flag that is None or empty unless given, so that a scenario's value can stand."""
    return click.option(*names, **({} if settings.get("multiple") else {"default": None}), **settings)


def _file(*names: str, **settings: Any) -> Callable[[F], F]:
    return _flag(*names, type=click.Path(path_type=Path, readable=False), metavar="FILE", **settings)


def _declared(field: fields.Field) -> Callable[[F], F]:
    if field.holds == "flag":
        return _flag(f"{field.flag}/--no-{field.flag[2:]}", help=field.help)

    def checked(context: click.Context, parameter: click.Parameter, text: str | None) -> Any:
        if text is None or (field.is_limit and field.default is None and text.casefold() in INFINITY):
            return text and float(text)
        try:
            return field.check(text)
        except InputError as error:
            raise click.BadParameter(str(error)) from None

    return _flag(field.flag, callback=checked, metavar=field.symbol, help=field.help)


def _seconds(text: str) -> float:
    from tso_framework.model.quantities import duration

    try:
        return float(text)
    except ValueError:
        return duration(text, "the time limit")


_JOB: list[Callable[[Any], Any]] = [
    click.argument("network", type=click.Path(path_type=Path, readable=False)),
    _file("--nodes", help="Table of node coordinates and rewards, joined by id."),
    _file("--sites", help="Table of sites to snap onto the network. Only they earn a reward."),
    _file("--targets", help="Table or point layer of what to look for, with --reward targets."),
    _file("--hazards", multiple=True, help="Map of areas, or a raster, with loss rates. Repeatable."),
    _file("--no-go", multiple=True, help="Map of which every area is closed. Repeatable."),
    _flag(
        "--rate",
        multiple=True,
        metavar="ATTRIBUTE=VALUE:RATE",
        help="Give a class of --hazards a loss rate, such as zone=AE:0.1/km, or no-go. Repeatable.",
    ),
    _flag("--no-data", metavar="RATE", help="The loss rate, or no-go, where a hazard raster has no data."),
    _flag("--avoid/--no-avoid", help="Let moves between free sites bend round no-go areas and hazards."),
    _flag("--clearance", metavar="D", help="With --avoid, how far to keep from no-go areas.  [default: 0]"),
    _flag(
        "--snap",
        type=click.Choice(["node", "road"]),
        help="Where sites and LAT,LON go: the nearest node, or point of a road.  [default: node]",
    ),
    _flag("--join", type=float, metavar="D", help="Join roads whose ends come within this distance."),
    _flag("--start", metavar="ID", help="Where the robots start: an id, or LAT,LON."),
    _flag("--end", metavar="ID", help="Where they end: as --start, several as 'A|B', or 'anywhere'."),
    _flag("--robots", type=int, metavar="K", help="How many robots there are.  [default: 1]"),
    *map(_declared, fields.FOR_ALL.values()),
    _file("--team", help="Table of robot types, in place of the start, end, number and limits."),
    _flag(
        "--reward",
        metavar="NAME",
        help="node, edge, multi-visit, targets, or see 'tso plugins'.  [default: node]",
    ),
    *map(_declared, fields.PROBLEM.values()),
    _flag("--directed/--no-directed", help="Edges are one-way unless the file says otherwise."),
    _flag("--column", multiple=True, metavar="NAME=HEADER", help="Say which column is which. Repeatable."),
    _flag("--crs", metavar="CODE", help="Coordinate system of x and y, such as EPSG:32633."),
    _flag("--encoding", metavar="NAME", help="Code page of files that are not Unicode, such as cp1250."),
    _flag("--reader", metavar="NAME", help="Read NETWORK with this reader, whatever it looks like."),
    _file("--plugin", multiple=True, help="Load a Python file as a plugin. Repeatable."),
    _flag("--option", multiple=True, metavar="NAME.KEY=VALUE", help="Set a plugin's option. Repeatable."),
]
_SOLVER: list[Callable[[Any], Any]] = [
    _flag("--linearizer", metavar="NAME", help="How the greedy prices each route.  [default: arrival]"),
    _flag("--oracle", metavar="NAME", help="How the greedy finds each route.  [default: heuristic]"),
    _flag(
        "--improver", metavar="NAME", help="How to improve the greedy plan; by default the first that can."
    ),
    _flag("--improve/--no-improve", help="Whether to improve the greedy plan.  [default: improve]"),
    _flag("--certify/--no-certify", help="Spend most of the time on a tight upper bound."),
    _flag("--time-limit", type=_seconds, metavar="SECONDS", help="Without one, the solver stops by itself."),
    _flag("--seed", type=int, metavar="N", help="Seed of the random search.  [default: 0]"),
    _flag("--workers", type=int, metavar="N", help="Threads to search with.  [default: all cores]"),
]
_JOB_KEYS = (
    *("nodes", "sites", "targets", "hazards", "directed", "crs", "encoding", "reader", "snap", "join"),
    *("no_go", "no_data", "avoid", "clearance"),
    *("start", "end", "robots", "team", "reward", *fields.FOR_ALL, *fields.PROBLEM),
)
_SOLVER_KEYS = ("linearizer", "oracle", "improver", "improve", "certify", "time_limit", "seed", "workers")


def with_options(command: F, decorators: Sequence[Callable[[F], F]]) -> F:
    """Add arguments and flags to a command, in the order given."""
    for decorator in reversed(decorators):
        command = decorator(command)
    return command


def job_options(command: F) -> F:
    """Add the NETWORK argument, and the flags that describe the problem."""
    return with_options(command, _JOB)


def solver_options(command: F) -> F:
    """Add the flags that say how to solve."""
    return with_options(command, _SOLVER)


class Job(NamedTuple):
    """A scenario with the flags applied, the plugin files that were loaded for it, and NETWORK."""

    scenario: Scenario
    plugins: tuple[Path, ...]
    path: Path
    began: float  # when the reading of its files did, by `time.perf_counter`
    flagged_options: Mapping[str, Mapping[str, str]] = {}
    idle_kinds: tuple[str, ...] = ()  # of component, for which the command has no use

    @property
    def inputs(self) -> list[Path]:
        """Every file that the job reads."""
        return list(dict.fromkeys([self.path, *self.scenario.files, *self.plugins]))

    @property
    def graph(self) -> nx.Graph:
        """The network."""
        return self.scenario.graph

    @property
    def solver(self) -> dict[str, Any]:
        """Keyword arguments for `solve`."""
        return self.scenario.solve_arguments()

    def solver_for_time_left(self) -> dict[str, Any]:
        """`solver`, with the time that has passed taken off its limit."""
        settings = self.solver
        if (limit := settings.get("time_limit", 0)) > 0:  # any other is for the solver to refuse
            settings["time_limit"] = max(limit - (time.perf_counter() - self.began), 0.0)
        return settings

    def problem(self, **changes: Any) -> Problem:
        """The problem, with other values for any of `Problem`'s keyword arguments."""
        return self.scenario.problem(**changes)

    def will_read(self, attribute: str) -> None:
        """Say that the command itself reads this attribute of what pays, so that no note calls it unused."""
        self.scenario.with_stops(()).reading.read_later.add(attribute)

    def show_notes(self) -> None:
        """Tell the user how the files were read. The notes are complete once `problem` has been called."""
        from tso_framework.files.reading import WARNING

        self.scenario.warn_of_idle_options(self.idle_kinds, self.flagged_options)
        for note in self.scenario.notes:
            if not note.startswith(WARNING):  # those were shown when they arose
                say(note, err=True)


def load_job(params: Mapping[str, Any]) -> Job:
    """Load the plugins and the scenario that a command's parameters name. Other parameters are ignored."""
    from tso_framework.extend.registry import load_plugin, registry
    from tso_framework.files.jobs.scenariofile import read_scenario
    from tso_framework.files.jobs.solver import SOLVER_KINDS

    registry()  # Python's imports do not count against the time limit
    importlib.import_module("networkx")
    began, plugins = time.perf_counter(), tuple(params.get("plugin") or ())
    for plugin in plugins:
        load_plugin(plugin)
    options: dict[str, dict[str, str]] = {}
    for key, value in _assignments(params.get("option"), "--option", "NAME.KEY=VALUE").items():
        name, _, option = key.rpartition(".")
        if not name:
            raise click.BadParameter(f"expected NAME.KEY=VALUE, not '{key}={value}'", param_hint="--option")
        options.setdefault(name, {})[option] = value
    scenario = read_scenario(
        params["network"],
        **_given(params, _JOB_KEYS),
        columns=_assignments(params.get("column"), "--column", "NAME=HEADER"),
        rates=_rates(params.get("rate") or ()),
        options=options,
        solver=_given(params, _SOLVER_KEYS),
    )
    idle = SOLVER_KINDS * ("oracle" not in params) + ("writer",) * {"export", "files"}.isdisjoint(params)
    return Job(scenario, plugins, Path(params["network"]), began, options, idle)


def _given(params: Mapping[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    return {key: params[key] for key in keys if params.get(key) not in (None, ())}


def _assignments(texts: Iterable[str] | None, flag: str, form: str) -> dict[str, str]:
    pairs = {}
    for text in texts or ():
        key, equals, value = text.partition("=")
        if not (key and equals):
            raise click.BadParameter(f"expected {form}, not {text!r}", param_hint=flag)
        pairs[key.strip()] = value.strip()
    return pairs


def _rates(texts: Iterable[str]) -> dict[str, dict[str, str]]:
    rates: dict[str, dict[str, str]] = {}
    for text in texts:
        attribute, _, rest = text.partition("=")
        value, colon, rate = rest.rpartition(":")
        if not (attribute and colon):
            form = "ATTRIBUTE=VALUE:RATE, such as zone=AE:0.1/km"
            raise click.BadParameter(f"expected {form}, not {text!r}", param_hint="--rate")
        rates.setdefault(attribute.strip(), {})[value.strip()] = rate
    return rates


def split_ids(text: str, separator: str = ",") -> list[str]:
    """The ids in a flag's value. One that holds the separator stands in double quotation marks."""
    rows = csv.reader([" ".join(text.splitlines())], delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in next(rows, [])]
