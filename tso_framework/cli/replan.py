"""``tso replan``: plan the rest of a mission."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import click

from tso_framework.cli.flags import job_options, solver_options, split_ids
from tso_framework.cli.help import GroupedCommand
from tso_framework.cli.job import Job
from tso_framework.cli.layout import amount, table, with_unit
from tso_framework.cli.messages import say
from tso_framework.cli.outputs import checked_outputs, flagged_outputs, output_options
from tso_framework.cli.progress import solve_progress
from tso_framework.cli.saved import TIMES, load_saved, warn_of_other_targets
from tso_framework.errors import InputError
from tso_framework.model.fields import LIMITS

if TYPE_CHECKING:
    import tso_framework as tso

STATES = {
    "working": "goes on",
    "returning": "takes its safest way to its end",
    "finished": "has finished",
    "stranded": "is STRANDED: no open way within its {limits} leads to its end",
    "lost": "is lost",
}
HINT = (
    "Hint: --thresholds unspent holds each robot's whole mission to its first threshold. The default, "
    "shared, does not, and gives up reward after a loss."
)


EXAMPLES = [
    (
        "Robot 1 is at the mill, robot 2 is lost, and a road has closed:",
        "tso replan scenario.toml plan.json --at 1=mill --lost 2 --closed mill,dam --thresholds unspent "
        "--output rest.json",
    ),
]


@click.command(cls=GroupedCommand, examples=EXAMPLES)
@click.option(
    "--at", metavar="ROBOT=NODE", multiple=True, help="A robot has followed its route to this node."
)
@click.option("--steps", metavar="ROBOT=N", multiple=True, help="A robot has taken N steps of its route.")
@click.option(
    "--travelled", metavar="ROBOT=A,B,C", multiple=True, help="A robot's way, from its route's start."
)
@click.option("--lost", metavar="ROBOT", multiple=True, help="A robot is lost.")
@click.option("--closed", metavar="A,B", multiple=True, help="An edge has closed.")
@click.option("--reopened", metavar="A,B", multiple=True, help="An edge is open again.")
@click.option(
    "--changed",
    metavar="A,B,NAME=VALUE",
    multiple=True,
    help="An edge's new survival, length or travel_time.",
)
@click.option("--now", metavar="TIME", help="The time since the start, such as 25min, or the time of day.")
@click.option(
    "--on-schedule", is_flag=True, help="Robots without a position are where the plan has them now."
)
@click.option(
    "--delay", metavar="ROBOT=TIME", multiple=True, help="A robot is held up for 5min, or until 09:30."
)
@click.option("--passed", metavar="ROBOT=A,B", multiple=True, help="A robot passed these without working.")
@click.option(
    "--worked", metavar="ROBOT=A,B", multiple=True, help="A robot worked at these, against the plan."
)
@click.option("--waive", metavar="A|A,B", multiple=True, help="A site or an edge is not required any more.")
@click.option("--skip-unserved", is_flag=True, help="Go on without required items that cannot be served.")
@click.option("--situation", metavar="FILE.json", help="What has happened, as a file.")
@click.option(
    "--thresholds",
    type=click.Choice(["unspent", "shared", "own"]),
    help="unspent (recommended): each robot keeps the risk that it has not taken yet. shared (the default): "
    "the survivors make up for losses. own: each gets its first threshold anew.",
)
@job_options
@click.argument("plan_file", metavar="PLAN")
@solver_options
@output_options
def replan(plan_file: str, situation: str | None, thresholds: Any, **params: Any) -> None:
    """Plan the rest of a mission, given what has happened.

    The first flags say what is new since PLAN was made, and can be repeated. Robots are numbered from 1.
    PLAN may be a re-plan itself. It supplies the team, the reward and the clock unless flags or a
    scenario do.
    """
    import tso_framework as tso
    from tso_framework.missions.replanning.situation import read_situation, to_arguments
    from tso_framework.model.duties import named

    flagged = _flagged(params)
    job, saved = load_saved(params, plan_file)
    problem = job.problem(**_team(job, saved.plan), collected=saved.collected)
    news = read_situation(situation, problem) if situation else {}
    for key, value in to_arguments(flagged, problem).items():
        news[key] = _merged(news[key], value) if key in news else value
    outputs = checked_outputs(job, problem, filter(None, [plan_file, situation]), **flagged_outputs(params))
    job.show_notes()
    warn_of_other_targets(problem, saved, plan_file)
    settings = job.solver_for_time_left()
    with solve_progress(settings.get("time_limit")) as callback:
        rule: Any = thresholds or "shared"
        rest = tso.replan(problem, saved.plan, thresholds=rule, callback=callback, **news, **settings)
    skipped = f"NOT SERVED, though required: {named(rest.skipped)}.\n" if rest.skipped else ""
    say(f"{_situation_table(rest)}\n")
    say(f"{skipped}Earned so far: {amount(rest.earned)}. The rest of the mission:\n")
    outputs.deliver(rest.plan, rest.problem)
    if thresholds is None and any(robot.min_survival for robot in rest.problem.robots):
        say(HINT, err=True)


def _team(job: Job, plan: tso.Plan) -> dict[str, Any]:
    """Changes for `Job.problem`: the plan's robots, unless the job states a team."""
    import attrs

    scenario = job.scenario
    if scenario.team is not None:
        return {}
    if scenario.start is not None:
        return {"robots": scenario.robots or len(plan.routes)}
    if any(getattr(scenario, name) is not None for name in {"end", *LIMITS} - {*TIMES}):
        raise InputError("to change the team's end or limits, give its --start as well")
    times = {name: value for name in TIMES if (value := getattr(scenario, name)) is not None}
    return {"robots": [attrs.evolve(route.robot, **times) for route in plan.routes]}


def _merged(filed: Any, flagged: Any) -> Any:
    """Flags add to a situation file, and override its single values."""
    if isinstance(flagged, dict):
        return filed | flagged
    return filed + flagged if isinstance(flagged, list) else flagged


def _flagged(params: Mapping[str, Any]) -> dict[str, Any]:
    """What the flags say has happened, in the form of a situation file."""

    def nodes(name: str) -> dict[str, list[str]]:
        return {robot: split_ids(ids) for robot, ids in _by_robot(params[name], f"--{name}").items()}

    return {
        "at": _by_robot(params["at"], "--at"),
        "steps": _by_robot(params["steps"], "--steps"),
        "travelled": nodes("travelled"),
        "passed": nodes("passed"),
        "worked": nodes("worked"),
        "delays": _by_robot(params["delay"], "--delay"),
        "waived": [ids[0] if len(ids) == 1 else ids for ids in map(split_ids, params["waive"])],
        **{
            name: params[name]
            for name in ("now", "on_schedule", "skip_unserved")
            if params[name] not in (None, False)
        },
        "lost": [robot for text in params["lost"] for robot in split_ids(text)],
        "closed": [split_ids(edge) for edge in params["closed"]],
        "reopened": [split_ids(edge) for edge in params["reopened"]],
        "changed": [_change(text) for text in params["changed"]],
    }


def _by_robot(texts: Iterable[str], flag: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts:
        robot, equals, value = (part.strip() for part in text.partition("="))
        if not equals or robot in pairs:
            raise click.BadParameter(
                f"expected ROBOT=..., once for each robot, not {text!r}", param_hint=flag
            )
        pairs[robot] = value
    return pairs


def _change(text: str) -> dict[str, Any]:
    cells = split_ids(text)
    values = dict(cell.split("=", 1) for cell in cells[2:] if "=" in cell)
    if not values:
        raise click.BadParameter(f"expected such as A,B,survival=0.5, not {text!r}", param_hint="--changed")
    return values | {"edge": [*cells[:2], *(cell for cell in cells[2:] if "=" not in cell)]}


def _situation_table(rest: tso.Replan) -> str:
    problem, is_timed = rest.problem, "clock" in rest.problem.features
    figures = ["Threshold", with_unit("Range left", problem), *["Goes on at", "Time left"] * is_timed]
    rows = [["Robot", "At", *figures, "Whole-mission survival", "State"]]
    robots = zip(problem.robots, rest.states, rest.mission_survival, strict=True)
    for number, (robot, state, survival) in enumerate(robots, start=1):
        left = _left(robot, problem) if state in ("working", "returning") else ["-"] * len(figures)
        whole = "unknown" if survival is None else f"{survival:.4f}"
        told = STATES[state].format(limits="range and time" if is_timed else "range")
        rows.append([str(number), str(robot.start), *left[: len(figures)], whole, told])
    return table(rows, right=range(2, 3 + len(figures)))


def _left(robot: tso.Robot, problem: tso.Problem) -> list[str]:
    """A moving robot's threshold and range, when it goes on, and the time that it then has."""
    limit, ready = robot.max_duration, robot.start_delay
    return [
        f"{robot.min_survival:.4f}",
        "-" if robot.max_length is None else amount(robot.max_length),
        problem.time_text(ready),
        "-" if limit is None else problem.duration_text(max(limit - ready, 0.0)),
    ]
