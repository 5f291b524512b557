"""``tso compile``: compile the solvers ahead of the first job."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from tso_framework.cli.messages import say
from tso_framework.errors import TsoError, TsoWarning

if TYPE_CHECKING:
    import tso_framework as tso

SITES = 16  # enough that no solver takes a sample for one that needs no search


@click.command("compile")
def compile() -> None:
    """Compile the solvers now, so that no job has to wait for it.

    Run it once after installing, as the user who installed. Every user of that installation then gets the
    result, also where it is read-only.
    """
    from tso_framework.engine.choice import refusal
    from tso_framework.engine.oracles import Solver
    from tso_framework.extend.blame import blame
    from tso_framework.extend.registry import registry

    plugins = registry()
    with warnings.catch_warnings(record=True) as complaints:
        for problem, solver_class in itertools.product(_samples(), _solver_classes()):
            try:
                solver: Solver = plugins.create(solver_class, solver_class.name)
                with blame(solver):
                    if not refusal(solver, problem):
                        solver.prepare(problem)
            except TsoError as error:  # one plugin's failure does not keep the others from compiling
                warnings.warn(str(error), TsoWarning, stacklevel=1)
    if failures := [str(one.message) for one in complaints if issubclass(one.category, TsoWarning)]:
        raise TsoError("\n".join(dict.fromkeys(failures)))
    say("The solvers are ready.")


def _solver_classes() -> list[type[tso.Linearizer | tso.Oracle | tso.Improver | tso.Bound]]:
    import tso_framework as tso
    from tso_framework.extend.registry import registry

    bases = tso.Linearizer, tso.Oracle, tso.Improver, tso.Bound
    return [entry.component for entry in registry().entries.values() if issubclass(entry.component, bases)]


def _samples() -> Iterator[tso.Problem]:
    """A small problem of each kind: free sites and roads, paths and walks, rewards on nodes and on edges.

    Then come those with a clock, and the last ones have targets and delivery.
    """
    import networkx as nx

    import tso_framework as tso

    roads, sites = nx.circular_ladder_graph(SITES // 2), nx.Graph(free_travel=True)
    nx.set_edge_attributes(roads, 1.0, "length")
    sites.add_nodes_from((site, {"x": site % 4, "y": site // 4}) for site in range(SITES))
    kinds = (sites, "node"), (roads, "node"), (roads, "edge")
    for (graph, reward), revisit in itertools.product(kinds, (False, True)):
        yield tso.Problem(
            graph, start=0, robots=2, min_survival=0.5, risk_per_distance=0.05, reward=reward, revisit=revisit
        )
    for graph in (sites, roads):
        yield tso.Problem(graph, start=0, speed=1, max_duration=8, half_life=4)
    for graph, deliver in itertools.product((sites, roads), (False, True)):
        graph.graph["targets"] = {site: {"sites": [site, site // 2]} for site in range(1, SITES)}
        yield tso.Problem(
            graph, start=0, min_survival=0.5, risk_per_distance=0.05, reward="targets", deliver=deliver
        )
