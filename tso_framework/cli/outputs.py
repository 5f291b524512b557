"""The files that a command writes: checked before the work, and written after it."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from tso_framework.cli.flags import F, with_options
from tso_framework.cli.job import Job
from tso_framework.cli.messages import say
from tso_framework.cli.signals import uninterrupted
from tso_framework.cli.summary import print_summary
from tso_framework.errors import InputError, TsoError

if TYPE_CHECKING:
    import tso_framework as tso


def output_options(command: F) -> F:
    """Add ``--output``, ``--plot`` and ``--export``."""
    options = [
        click.option("--output", "-o", metavar="PLAN.json", help="Save the plan."),
        click.option("--plot", metavar="PICTURE.png", help="Draw the plan: .png, .svg, .pdf or .jpg."),
        click.option(
            "--export",
            metavar="[WRITER:]FILE",
            multiple=True,
            help="Write a report, map layer, table or mission: .html, .geojson, .gpx, .kml, .gpkg, .csv, "
            ".directions.csv, .reach.csv, .plan, .waypoints. Repeatable.",
        ),
    ]
    return with_options(command, options)


def flagged_outputs(params: Mapping[str, Any]) -> dict[str, Any]:
    """The values of those three flags, as far as they are given."""
    return {name: params[name] for name in ("output", "plot", "export") if params[name]}


class Outputs(NamedTuple):
    """Where a plan goes: the plan file, and each export with its writer."""

    plan_file: Path | None
    exports: list[tuple[Path, tso.Writer]]

    def deliver(self, plan: tso.Plan, problem: tso.Problem) -> None:
        """Save the plan, print its summary and write the exports. No failure costs the rest, or the plan."""
        with uninterrupted():
            failures = self._save(plan, problem)
        saved = self.plan_file and not failures
        try:
            if plan.interrupted:
                say("Interrupted: this is the best plan so far.", err=True)
            print_summary(plan, problem)
            if saved:
                say(f"Wrote {self.plan_file}", err=True)
        finally:  # also when nobody reads the summary to its end
            failures += self._export(plan, problem)
        if failures:
            raise InputError("\n".join(failures if saved else [*failures, _rescue(plan, problem)]))

    def write(self, plan: tso.Plan, problem: tso.Problem) -> None:
        """Write the files for a plan that exists elsewhere already."""
        failures = self._save(plan, problem)
        if self.plan_file and not failures:
            say(f"Wrote {self.plan_file}", err=True)
        if failures := failures + self._export(plan, problem):
            raise InputError("\n".join(failures))

    def _save(self, plan: tso.Plan, problem: tso.Problem) -> list[str]:
        from tso_framework.files.plans.planfile import write_plan

        try:
            if self.plan_file:
                write_plan(plan, self.plan_file, problem)
        except TsoError as error:
            return [str(error)]
        return []

    def _export(self, plan: tso.Plan, problem: tso.Problem) -> list[str]:
        from tso_framework.files.plans.export import export_plan

        failures = []
        for path, writer in self.exports:
            try:
                files = [str(file) for file in export_plan(plan, path, problem, writer)]
            except TsoError as error:
                if click.get_current_context().find_root().params.get("traceback"):
                    raise
                failures.append(str(error) if str(path) in str(error) else f"cannot write {path}: {error}")
            else:
                say(
                    f"Wrote {', '.join(files if len(files) <= 3 else [files[0], '...', files[-1]])}", err=True
                )
        return failures


def checked_outputs(
    job: Job,
    problem: tso.Problem,
    inputs: Iterable[str | Path] = (),
    output: str | Path | None = None,
    plot: str | Path | None = None,
    export: Iterable[str | Path] = (),
) -> Outputs:
    """Make the writers, and insist that each suits the problem and that every file can be written."""
    from tso_framework.files.atomic import check_outputs
    from tso_framework.files.plans.export import planned_files
    from tso_framework.files.plans.writer import Writer

    chosen = [*([(Path(plot), "picture")] if plot else []), *(_choose_writer(one, problem) for one in export)]
    exports = [(path, job.scenario.create(Writer, name)) for path, name in chosen]
    job.scenario.warn_of_idle_options(["writer"])
    files = [file for path, writer in exports for file in planned_files(writer, problem, path)]
    check_outputs([output, *files] if output else files, [*job.inputs, *inputs])
    return Outputs(Path(output) if output else None, exports)


def _choose_writer(request: str | Path, problem: tso.Problem) -> tuple[Path, str]:
    from tso_framework.files.plans.export import writer_name

    if named := re.fullmatch(r"([\w-]{2,}):(.+)", str(request)):  # one letter would be a Windows drive
        return Path(named[2]), named[1]
    return Path(request), writer_name(Path(request), problem)


def _rescue(plan: tso.Plan, problem: tso.Problem) -> str:
    from tso_framework.files.plans.planfile import write_plan

    try:
        path = Path(tempfile.mkdtemp(prefix="tso-")) / "plan.json"
        write_plan(plan, path, problem)
    except (OSError, TsoError):
        routes = (" ".join(map(str, route.nodes)) for route in plan.routes)
        return "\n".join(["The plan could not be saved anywhere. Its routes are:", *routes])
    return f"The plan is safe in {path}; `tso export` writes other formats from it."
