"""The flags that describe a job, shared by the commands that plan or judge one."""

from __future__ import annotations

import csv
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from tso_framework.errors import InputError
from tso_framework.model import fields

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


def split_ids(text: str, separator: str = ",") -> list[str]:
    """The ids in a flag's value. One that holds the separator stands in double quotation marks."""
    rows = csv.reader([" ".join(text.splitlines())], delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in next(rows, [])]
