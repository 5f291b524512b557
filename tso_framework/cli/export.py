"""``tso export``: write a saved plan in other formats."""

from __future__ import annotations

from typing import Any

import click

from tso_framework.cli.flags import job_options
from tso_framework.cli.help import GroupedCommand
from tso_framework.cli.outputs import checked_outputs
from tso_framework.cli.saved import feasible_plan, load_plan

EXAMPLES = [
    ("Write a report, and tracks for a GPS device:", "tso export sites.csv plan.json report.html routes.gpx"),
]


@click.command(cls=GroupedCommand, examples=EXAMPLES)
@job_options
@click.argument("plan_file", metavar="PLAN")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
def export(plan_file: str, files: tuple[str, ...], **params: Any) -> None:
    """Write a saved plan as a picture, report, map layer or mission.

    Each FILE's suffix chooses its format: .png, .svg, .pdf, .html, .geojson, .gpx, .kml, .gpkg, .csv,
    .directions.csv, .reach.csv, .plan or .waypoints. WRITER:FILE chooses it by name. PLAN supplies the team
    and the reward unless flags or a scenario do.
    """
    job, problem, evaluation = load_plan(params, plan_file)
    checked_outputs(job, problem, [plan_file], export=files).write(feasible_plan(evaluation), problem)
