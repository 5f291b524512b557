"""``tso solve``: plan the routes."""

from __future__ import annotations

from typing import Any

import click

from tso_framework.cli.flags import job_options, solver_options
from tso_framework.cli.help import GroupedCommand
from tso_framework.cli.job import load_job
from tso_framework.cli.outputs import checked_outputs, flagged_outputs, output_options
from tso_framework.cli.progress import solve_progress
from tso_framework.errors import InputError

EXAMPLES = [
    (
        "Visit sites with three robots, each 85% sure to come home:",
        "tso solve sites.csv --start base --robots 3 --min-survival 85% --risk-per-distance 0.006/km "
        "--output plan.json --plot plan.png",
    ),
    (
        "Patrol the roads of a town with hazards:",
        "tso solve roads.geojson --hazards flood.geojson --start 49.31,15.43 --robots 4 --min-survival 90% "
        "--reward edge --revisit --export routes.gpx",
    ),
    (
        "Fly round closed airspace on one battery:",
        "tso solve sites.csv --no-go zones.geojson --avoid --start base --speed 12m/s --max-duration 25min "
        "--export mission.plan",
    ),
    (
        "Run a saved job with a reward of your own, for ten seconds:",
        "tso solve scenario.toml --plugin relief.py --reward relief --time-limit 10",
    ),
]


@click.command(cls=GroupedCommand, examples=EXAMPLES)
@job_options
@solver_options
@click.option("--warm-start", metavar="PLAN.json", help="Start from a saved plan. The result is never worse.")
@output_options
def solve(warm_start: str | None, **params: Any) -> None:
    """Plan a route for every robot.

    NETWORK is a table of edges or of sites, a road network, a benchmark file or a scenario (.toml).
    Ctrl-C ends the search and keeps the best plan so far.
    """
    import tso_framework as tso
    from tso_framework.files.plans.ids import fitted_plan

    job = load_job(params)
    problem = job.problem()
    earlier = fitted_plan(tso.read_plan(warm_start), job.graph) if warm_start else None
    if earlier is not None:
        try:
            problem.tracks(earlier)
        except InputError as error:
            raise InputError(f"the warm start {warm_start} does not fit this job: {error}") from None
    settings = job.solver_for_time_left()
    outputs = checked_outputs(job, problem, **{**job.scenario.outputs, **flagged_outputs(params)})
    job.show_notes()
    with solve_progress(settings.get("time_limit")) as callback:
        plan = tso.solve(problem, warm_start=earlier, callback=callback, **settings)
    outputs.deliver(plan, problem)
