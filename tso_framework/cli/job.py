"""The job that a command's flags describe."""

from __future__ import annotations

import importlib
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from tso_framework.cli.messages import say
from tso_framework.model import fields

if TYPE_CHECKING:
    import networkx as nx

    from tso_framework.files.jobs.scenario import Scenario
    from tso_framework.problem import Problem

_JOB_KEYS = (
    *("nodes", "sites", "targets", "hazards", "directed", "crs", "encoding", "reader", "snap", "join"),
    *("no_go", "no_data", "avoid", "clearance"),
    *("start", "end", "robots", "team", "reward", *fields.FOR_ALL, *fields.PROBLEM),
)
_SOLVER_KEYS = ("linearizer", "oracle", "improver", "improve", "certify", "time_limit", "seed", "workers")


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
