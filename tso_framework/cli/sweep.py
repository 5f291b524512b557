"""``tso sweep``: reward against losses, over team sizes, thresholds, durations and seeds."""

from __future__ import annotations

import re
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tso_framework.cli.flags import job_options, solver_options
from tso_framework.cli.help import GroupedCommand
from tso_framework.cli.job import Job, load_job
from tso_framework.cli.layout import amount, table
from tso_framework.cli.messages import INTERRUPTED, say
from tso_framework.cli.progress import progress_bar
from tso_framework.errors import InfeasibleError
from tso_framework.model.display import counted

if TYPE_CHECKING:
    import tso_framework as tso

MAX_VALUES = 10_000


class _Values(click.ParamType):
    """Numbers between commas. ``FIRST:LAST`` and ``FIRST:LAST:STEP`` are ranges that include both ends."""

    name = "list"

    def __init__(self, whole: bool) -> None:
        self._whole = whole
        self._forms = "1,2,4 or 1:8" if whole else "0.7,0.8 or 0.6:0.9:0.05"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> list[Any]:
        try:
            numbers = [number for part in str(value).split(",") for number in self._expand(part.strip())]
        except (ArithmeticError, ValueError):
            self.fail(
                f"expected such as {self._forms}, with at most {MAX_VALUES:,} values, not {value!r}",
                param,
                ctx,
            )
        return [int(number) if self._whole else float(number) for number in numbers]

    def _expand(self, part: str) -> list[Decimal]:
        first, *rest = map(self._number, re.split(r":|(?<=[\d%])-", part))
        if not rest:
            return [first]
        last, step = [*rest, Decimal(1)] if len(rest) == 1 and self._whole else rest
        if not (step > 0 and 0 <= (last - first) / step < MAX_VALUES):
            raise ValueError(part)
        return [first + count * step for count in range(int((last - first) / step) + 1)]

    def _number(self, text: str) -> Decimal:
        if self._whole:
            return Decimal(int(text))
        return Decimal(text[:-1]) / 100 if text.endswith("%") else Decimal(text)


class _Durations(_Values):
    """As `_Values`, with units. ``1:15:00`` is one duration, unless it could be a range as well."""

    def __init__(self) -> None:
        self._whole, self._forms = False, "20min,1h or 10min:40min:5min"

    def _expand(self, part: str) -> list[Decimal]:
        if not re.fullmatch(r"\d+:[0-5]\d:[0-5]\d", part):
            return super()._expand(part)
        first, last, step = map(int, part.split(":"))
        if step and first <= last and not re.search(r":0", part):
            raise click.BadParameter(
                f"{part!r} could be a range, or hours, minutes and seconds; "
                f"write {first}s:{last}s:{step}s or {first}h{last}min{step}s",
                param_hint="--max-duration",
            )
        return [self._number(part)]

    def _number(self, text: str) -> Decimal:
        from tso_framework.model.quantities import duration

        return Decimal(str(duration(text, "max_duration")))


EXAMPLES = [
    (
        "Try one to four robots at three thresholds:",
        "tso sweep scenario.toml --robots 1:4 --min-survival 0.8,0.9,0.95 --output study.csv --plot "
        "study.png",
    ),
]


@click.command(cls=GroupedCommand, examples=EXAMPLES, own=["--robots", "--min-survival", "--max-duration"])
@click.option("--robots", "sizes", type=_Values(True), help="Team sizes, such as 2,4,8 or 1:6.")
@click.option("--min-survival", "thresholds", type=_Values(False), help="Such as 0.8,0.9 or 0.6:0.9:0.05.")
@click.option("--max-duration", "durations", type=_Durations(), help="Such as 20min,1h or 10min:40min:5min.")
@click.option("--seeds", "--seed", type=_Values(True), help="Seeds, such as 0:4.  [default: 0]")
@click.option("--output", "-o", metavar="TABLE.csv", help="Save the table.")
@click.option("--plot", metavar="PICTURE.png", help="Draw reward against losses: .png, .svg, .pdf or .jpg.")
@click.option("--results", metavar="FOLDER", help="Keep each run here, to resume.  [default: TABLE.runs]")
@click.option("--processes", type=int, metavar="N", help="Runs to make at once.  [default: one per core]")
@click.option("--scheduler", metavar="ADDRESS", help="Make the runs on the Dask cluster at this address.")
@job_options
@solver_options
def sweep(
    sizes: list[int] | None,
    thresholds: list[float] | None,
    durations: list[float] | None,
    seeds: list[int] | None,
    **params: Any,
) -> None:
    """Compare reward and losses over team sizes, thresholds and durations.

    Each run is saved as it finishes, beside --output or --plot, or in --results. The same command
    resumes an interrupted sweep. --time-limit and --workers (here 1 by default) are for each run.
    """
    import tso_framework as tso

    job = load_job(params)
    first: dict[str, Any] = {"robots": sizes[0]} if sizes else {}
    if thresholds and job.scenario.team is None:
        first["min_survival"] = max(thresholds)
    if durations and (job.scenario.team is None or not _has_clock(job)):
        first["max_duration"] = max(durations)
    problem = job.problem(**first)
    results, solver = _checked_folder(params, job), job.solver
    seed = solver.pop("seed", 0)
    job.show_notes()
    with progress_bar("Starting", 1) as update:
        counts: list[int] = []

        def show(done: int, total: int) -> None:
            if done and not counts:
                say(f"{done:,} of {counted(total, 'run')} are in {results} already", err=True)
            counts.append(done)
            update(f"{done:,} of {counted(total, 'run')}", done / total)

        found = tso.sweep(
            problem,
            robots=sizes,
            min_survival=thresholds,
            max_duration=durations,
            seeds=seeds or seed,
            results=results,
            scheduler=params["scheduler"],
            processes=params["processes"],
            callback=show,
            **solver,
        )
    _deliver(found, problem, results, params["output"], params["plot"])


# These take lists here, under the same flags.
sweep.params = [
    param for param in sweep.params if param.name not in ("robots", "min_survival", "max_duration", "seed")
]


def _has_clock(job: Job) -> bool:
    """Whether a team table runs the clock by itself. Its own durations are then part of the job."""
    return any(robot.speed or robot.max_duration for robot in job.scenario.with_stops(()).team or ())


def _checked_folder(params: dict[str, Any], job: Job) -> Path | None:
    """Check the outputs, and return the folder for the runs."""
    from tso_framework.files.atomic import check_outputs
    from tso_framework.files.charts import check_suffix

    outputs = [Path(params[name]) for name in ("output", "plot") if params[name]]
    check_outputs(outputs, job.inputs)
    if params["plot"]:
        check_suffix(params["plot"])
    if params["results"]:
        return Path(params["results"])
    return next((path.with_suffix(".runs") for path in outputs if path.is_file() or not path.exists()), None)


def _deliver(
    found: tso.Sweep, problem: tso.Problem, results: Path | None, output: str | None, plot: str | None
) -> None:
    say(_table(found, problem))
    if found.interrupted:
        kept = f"they are in {results}, and the same command resumes" if results else "--results keeps them"
        say(f"Interrupted after {counted(len(found.runs), 'run')}; {kept}.", err=True)
        raise click.exceptions.Exit(INTERRUPTED)
    for path, write in ((output, found.write_table), (plot, found.plot)):
        if path:
            write(path)
            say(f"Wrote {path}", err=True)
    if results:
        say(f"Each run's plan is in {results}", err=True)
    if not found.efficient:
        verdict = "no run has a plan" if problem.duties.count else "every run is infeasible"
        raise InfeasibleError(f"{verdict}: {found.runs[0].note}")


def _table(found: tso.Sweep, problem: tso.Problem) -> str:
    is_timed = any(run.max_duration is not None for run in found.runs)
    verdict = "no plan" if problem.duties.count else "infeasible"  # one that was not found may exist
    rows = [["Robots", "Min survival", *["Max duration"] * is_timed, "Seed", "Value", "Expected losses", ""]]
    for run in found.runs:
        setting = [
            str(run.robots),
            "own" if run.min_survival is None else f"{run.min_survival:g}",
            *[problem.duration_text(run.max_duration or 0.0)] * is_timed,
            str(run.seed),
        ]
        if run.plan is None:
            rows.append([*setting, "-", "-", f"{verdict}: {run.note}"])
        else:
            rows.append(
                [*setting, amount(run.plan.value), f"{run.expected_losses:.3f}", "efficient" * run.efficient]
            )
    return table(rows, right=range(5 + is_timed))
