"""``tso patrol``: plan several shifts."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tso_framework.cli.flags import job_options, solver_options
from tso_framework.cli.help import GroupedCommand
from tso_framework.cli.job import Job, load_job
from tso_framework.cli.messages import say
from tso_framework.cli.outputs import Outputs, checked_outputs
from tso_framework.cli.patrol_summary import describe_patrol
from tso_framework.cli.progress import progress_bar
from tso_framework.cli.signals import stop_requests, uninterrupted
from tso_framework.errors import TsoError, TsoWarning
from tso_framework.model.display import counted

if TYPE_CHECKING:
    import tso_framework as tso


EXAMPLES = [
    (
        "Plan two days of eight-hour shifts:",
        "tso patrol scenario.toml --shifts 6 --every 8h --export routes.gpx --plot idleness.png",
    ),
]


@click.command(cls=GroupedCommand, examples=EXAMPLES)
@click.option("--shifts", type=int, required=True, metavar="N", help="How many shifts to plan.")
@click.option(
    "--every", default="8h", show_default=True, metavar="T", help="From one shift's start to the next's."
)
@click.option(
    "--first-shift",
    metavar="DATE",
    help="Such as '2026-03-01 06:00'.  [default: the next_shift of --last-seen, or now]",
)
@click.option("--last-seen", metavar="TABLE", help="When each road was last seen.")
@click.option(
    "--vary",
    type=float,
    default=0.0,
    metavar="AMOUNT",
    help="Vary the routes by --seed, and say what that costs: 0.5 is some, 2 is much.",
)
@job_options
@solver_options
@click.option("--output", "-o", metavar="PLAN.json", help="Save each shift, as PLAN-shift-1.json and so on.")
@click.option(
    "--export", metavar="[WRITER:]FILE", multiple=True, help="Export each shift likewise. Repeatable."
)
@click.option("--plot", metavar="PICTURE.png", help="Draw the idleness on the map: .png, .svg, .pdf or .jpg.")
@click.option("--save-last-seen", metavar="TABLE.csv", help="Save the --last-seen table for the next patrol.")
def patrol(
    shifts: int, every: str, first_shift: str | None, last_seen: str | None, vary: float, **params: Any
) -> None:
    """Plan several shifts, so that no road goes unseen for long.

    A road's reward is its priority, and its worth grows with the time since it was last seen. On a road
    file, --reward edge and --revisit are the defaults here. --time-limit is for all shifts together.
    Ctrl-C keeps the shifts so far.
    """
    import tso_framework as tso
    from tso_framework.missions.patrols.patrol import MAX_SHIFTS
    from tso_framework.model.values import whole_number

    job = load_job(params)
    problem = job.problem(**_defaults(job, params))
    whole_number(shifts, "the number of shifts", 1, MAX_SHIFTS)
    outputs = _checked_outputs(job, problem, params, shifts, [last_seen] if last_seen else [])
    job.show_notes()
    settings = _settings(job)
    with progress_bar("Starting", shifts) as update, stop_requests() as requested:

        def show(shift: int, progress: tso.Progress) -> bool:
            update(f"Shift {shift} of {shifts} (Ctrl-C keeps the shifts so far)", shift - 1)
            return requested()

        found = tso.patrol(
            problem,
            shifts,
            every=every,
            first_shift=first_shift,
            last_seen=last_seen,
            vary=vary,
            callback=show,
            **settings,
        )
    _deliver(found, shifts, outputs, params)


# A bound for one shift would say nothing of the patrol.
patrol.params = [param for param in patrol.params if param.name != "certify"]


def _defaults(job: Job, params: Mapping[str, Any]) -> dict[str, Any]:
    """A bare network of roads is patrolled along them, unless only its sites have rewards."""
    graph = job.graph
    if job.path != Path(job.scenario.network) or not graph.number_of_edges():  # type: ignore[arg-type]
        return {}
    changes: dict[str, Any] = {"revisit": True} if params["revisit"] is None else {}
    sites_pay, roads_pay = (
        any("reward" in row[-1] for row in rows) for rows in (graph.nodes.data(), graph.edges.data())
    )
    if params["reward"] is None and not params["sites"] and (roads_pay or not sites_pay):
        changes["reward"] = "edge"
    return changes


def _settings(job: Job) -> dict[str, Any]:
    settings = job.solver_for_time_left()
    for name in ("certify", "bounds"):
        if settings.pop(name, None):
            warnings.warn(
                f"a patrol proves no upper bound, so {name!r} is not used", TsoWarning, stacklevel=1
            )
    return settings


def _checked_outputs(
    job: Job, problem: tso.Problem, params: Mapping[str, Any], shifts: int, inputs: list[str]
) -> list[Outputs]:
    """Each shift's files, and last those that one more shift would have."""
    from tso_framework.files.atomic import check_outputs
    from tso_framework.files.charts import check_suffix
    from tso_framework.files.plans.export import planned_files

    if params["plot"]:
        check_suffix(params["plot"])
    if Path(params["save_last_seen"] or "").suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise click.BadParameter("the table is saved as CSV, so name it .csv", param_hint="--save-last-seen")
    named = checked_outputs(job, problem, inputs, output=params["output"], export=params["export"])
    outputs = [_of_shift(named, shift) for shift in range(1, shifts + 1)]
    files = [params["plot"], params["save_last_seen"], *(one.plan_file for one in outputs)]
    files += [
        file
        for one in outputs
        for path, writer in one.exports
        for file in planned_files(writer, problem, path)
    ]
    check_outputs(filter(None, files), [*job.inputs, *inputs])
    return [*outputs, _of_shift(named, shifts + 1)]


def _of_shift(outputs: Outputs, shift: int) -> Outputs:
    def numbered(path: Path, suffixes: Any = ()) -> Path:
        size = max(
            (len(one) for one in suffixes if path.name.lower().endswith(one)), default=len(path.suffix)
        )
        cut = len(path.name) - size
        return path.with_name(f"{path.name[:cut]}-shift-{shift}{path.name[cut:]}")

    exports = [(numbered(path, writer.suffixes), writer) for path, writer in outputs.exports]
    return Outputs(outputs.plan_file and numbered(outputs.plan_file), exports)


def _deliver(found: tso.Patrol, shifts: int, outputs: list[Outputs], params: Mapping[str, Any]) -> None:
    """Write the files even if nobody reads the summary to its end. No failure costs the other files."""
    try:
        if found.interrupted:
            say(f"Interrupted: {len(found.plans)} of {counted(shifts, 'shift')} planned.", err=True)
        say(describe_patrol(found))
    finally:
        with uninterrupted():
            failures = [*_write(found, outputs, params)]
    if failures:
        raise TsoError("\n".join(failures))


def _write(found: tso.Patrol, outputs: list[Outputs], params: Mapping[str, Any]) -> Iterator[str]:
    """Write every file, and yield what went wrong."""
    from tso_framework.files.plans.export import planned_files

    for files, plan, problem in zip(outputs, found.plans, found.problems, strict=False):
        try:
            files.write(plan, problem)
        except TsoError as error:
            yield str(error)
    for path, write in ((params["save_last_seen"], found.write_last_seen), (params["plot"], found.plot)):
        try:
            if path:
                write(path)
                say(f"Wrote {path}", err=True)
        except TsoError as error:
            yield str(error)
    beyond = outputs[len(found.plans)]
    older = [
        file for path, writer in beyond.exports for file in planned_files(writer, found.problems[0], path)
    ]
    for file in [file for file in (beyond.plan_file, *older) if file and file.exists()][:1]:
        message = f"{file} and any later shifts are left from an earlier patrol, and are no part of this one"
        warnings.warn(message, TsoWarning, stacklevel=1)
