"""``tso cover``: reach every site with a given probability."""

from __future__ import annotations

import decimal
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

import click

from tso_framework.cli.flags import job_options, solver_options
from tso_framework.cli.help import GroupedCommand
from tso_framework.cli.job import Job, load_job
from tso_framework.cli.layout import amount, reward_noun, table
from tso_framework.cli.messages import say
from tso_framework.cli.outputs import checked_outputs, flagged_outputs, output_options
from tso_framework.cli.progress import progress_bar
from tso_framework.model.display import counted
from tso_framework.model.fields import LIMITS

if TYPE_CHECKING:
    import tso_framework as tso

Unknown = Literal["robots", "min_survival"]
MOST_LISTED = 20


EXAMPLES = [
    (
        "Find the fewest robots that reach every site with a chance of 90%:",
        "tso cover scenario.toml --min-visit 0.9 --min-survival 0.8",
    ),
]


@click.command(cls=GroupedCommand, examples=EXAMPLES)
@click.option(
    "--min-visit",
    metavar="P|COLUMN",
    required=True,
    help="Each site's least chance of being reached, or each target's of being found; or its column.",
)
@click.option("--skip-unreachable", is_flag=True, help="Cover the rest if no robot can reach some sites.")
@job_options
@solver_options
@output_options
def cover(min_visit: str, skip_unreachable: bool, **params: Any) -> None:
    """Reach every site with at least a given probability.

    With --min-survival it finds the fewest robots. With --robots or --team it finds the highest threshold.
    With --reward edge it covers the roads, and with --reward targets the targets. With --deliver, only
    what is brought to a robot's end counts. Ctrl-C ends the search and keeps the best cover so far.
    """
    import tso_framework as tso

    if params["robots"] is not None and params["min_survival"] is not None:
        raise click.UsageError("Give --min-survival or --robots, not both: cover finds the other.")
    job = load_job(params)
    find = _unknown(params, job)
    job.will_read(min_visit)
    problem = job.problem(**({"min_survival": 0} if find == "min_survival" else {}))
    outputs = checked_outputs(job, problem, **flagged_outputs(params))
    job.show_notes()
    with progress_bar("Looking for a first cover") as update:
        found = tso.cover(
            problem,
            _number_or_column(min_visit),
            find=find,
            skip_unreachable=skip_unreachable,
            callback=lambda best: update(f"Best so far: {_answer(best, find)} (Ctrl-C keeps it)", 0),
            **job.solver_for_time_left(),
        )
    say(f"{table(_figures(found, find))}\n")
    outputs.deliver(found.plan, found.problem)


def _unknown(params: Mapping[str, Any], job: Job) -> Unknown:
    """What to find. Flags decide; a scenario that states both a size and a limit keeps its limit."""
    scenario = job.scenario
    if params["min_survival"] is not None:
        return "robots"
    if params["robots"] is not None or scenario.team is not None:
        return "min_survival"
    if scenario.min_survival is None and scenario.robots is not None:
        return "min_survival"
    if all(getattr(scenario, name) is None for name in LIMITS) and "mission" not in job.graph.graph:
        raise click.UsageError(
            "Give --min-survival to find the fewest robots, or --robots to find a threshold."
        )
    return "robots"


def _number_or_column(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _answer(found: tso.Coverage, find: Unknown) -> str:
    if find == "robots":
        return counted(found.robots, "robot")
    return f"min survival {amount(found.min_survival, decimal.ROUND_FLOOR)}"


def _figures(found: tso.Coverage, find: Unknown) -> list[tuple[str, str]]:
    best = "the fewest" if find == "robots" else "the highest"
    verdict = f"proven {best}" if found.proven else f"{best} found, not proven"
    problem, noun = found.problem, reward_noun(found.problem)
    event = "delivery" if problem.deliver else "a visit" if problem.targets is None else "a find"
    rows = [("Cover", f"{_answer(found, find)} ({verdict})")]
    if found.chances:
        least = amount(min(found.chances.values()), decimal.ROUND_FLOOR)
        rows.append(
            ("Covered", f"{counted(len(found.chances), noun)}; the least chance of {event} is {least}")
        )
    if skipped := found.skipped:
        items = problem.items if problem.targets is None else problem.targets.targets
        listed = ", ".join(items.label(items.position(item)) for item in skipped[:MOST_LISTED])
        rows.append(
            ("Skipped", f"{counted(len(skipped), noun)}: {listed}" + ", ..." * (len(skipped) > MOST_LISTED))
        )
    return rows
