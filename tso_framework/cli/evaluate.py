"""``tso evaluate``: score routes, and name what is wrong with them."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click

from tso_framework.cli.flags import job_options, split_ids
from tso_framework.cli.help import GroupedCommand
from tso_framework.cli.job import Job, load_job
from tso_framework.cli.messages import say
from tso_framework.cli.outputs import checked_outputs, flagged_outputs, output_options
from tso_framework.cli.saved import feasible_plan, load_plan
from tso_framework.cli.summary import print_summary
from tso_framework.model.fields import FOR_ALL

if TYPE_CHECKING:
    import tso_framework as tso


EXAMPLES = [
    (
        "Check a saved plan against today's hazards:",
        "tso evaluate sites.csv plan.json --hazards today.geojson",
    ),
    ("Score two routes of your own:", "tso evaluate sites.csv --route base,mill,base --route base,dam,base"),
]


@click.command(cls=GroupedCommand, examples=EXAMPLES)
@job_options
@click.argument("plan_file", metavar="[PLAN]", required=False)
@click.option(
    "--route",
    "routes",
    metavar="A,B,C",
    multiple=True,
    help="One robot's nodes; it only passes one in brackets, as in A,(B),C. Repeat for each robot.",
)
@output_options
def evaluate(plan_file: str | None, routes: tuple[str, ...], **params: Any) -> None:
    """Score a saved plan, or routes typed by hand, against a network.

    Names the robot and step of every violation, and then exits with status 3. A PLAN file supplies the
    team, the reward and the clock unless flags or a scenario do.
    """
    if bool(plan_file) == bool(routes):
        raise click.UsageError("Give either a PLAN file, or a --route for each robot.")
    job, problem, evaluation = load_plan(params, plan_file) if plan_file else _load_routes(params, routes)
    outputs = checked_outputs(job, problem, [plan_file] if plan_file else [], **flagged_outputs(params))
    if evaluation.plan is not None:
        print_summary(evaluation.plan, problem, evaluation.feasible)
    plan = feasible_plan(evaluation)
    say("\nThe routes keep every rule.")
    outputs.write(plan, problem)


def _load_routes(params: Mapping[str, Any], texts: Sequence[str]) -> tuple[Job, tso.Problem, tso.Evaluation]:
    """With no team stated, each route gets a robot that starts and ends where the route does."""
    import tso_framework as tso
    from tso_framework.files.geography.positions import nodes_by_name

    job = load_job(params)
    scenario, names = job.scenario, nodes_by_name(job.graph)
    routes = [[_node(name, names) for name in _split(text, names)] for text in texts]
    limits = {name: getattr(scenario, name) for name in FOR_ALL}
    if scenario.team is not None:
        problem = job.problem()
    elif scenario.start is None and scenario.end is None and "mission" not in job.graph.graph:
        bare = [[node.node if isinstance(node, tso.Passing) else node for node in route] for route in routes]
        known = [[node for node in route if node in job.graph] or [next(iter(job.graph))] for route in bare]
        problem = job.problem(robots=[tso.Robot(route[0], route[-1], **limits) for route in known])
    else:
        problem = job.problem(robots=params["robots"] or len(routes), min_survival=scenario.min_survival or 0)
    job.show_notes()
    return job, problem, tso.evaluate(problem, routes)


def _node(name: str, names: Mapping[str, Hashable]) -> Hashable:
    """A node's id, or in brackets one that is only passed. An id that has brackets of its own comes first."""
    import tso_framework as tso

    if name not in names and name.startswith("(") and name.endswith(")"):
        return tso.Passing(names.get(inner := name[1:-1].strip(), inner))
    return names.get(name, name)


def _split(text: str, names: Mapping[str, Hashable]) -> list[str]:
    """Ids between commas, or between ``>`` marks as the summary prints them, or between spaces."""
    if text in names:
        return [text]
    separator = ">" if " > " in text else next((mark for mark in ",>" if mark in text), " ")
    return [name for name in split_ids(text, separator) if name]
