"""``tso simulate``: play a plan many times."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from tso_framework.cli.flags import job_options
from tso_framework.cli.help import GroupedCommand
from tso_framework.cli.layout import amount, table
from tso_framework.cli.messages import say
from tso_framework.cli.saved import feasible_plan, load_plan

if TYPE_CHECKING:
    import tso_framework as tso

QUANTILES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95)


EXAMPLES = [
    ("Draw the spread of reward and of losses:", "tso simulate sites.csv plan.json --plot days.png"),
]


@click.command(cls=GroupedCommand, examples=EXAMPLES, own=["--seed"])
@job_options
@click.argument("plan_file", metavar="PLAN")
@click.option("--runs", type=int, default=10_000, show_default=True, metavar="N", help="Missions to play.")
@click.option("--seed", type=int, default=0, show_default=True, metavar="N", help="Seed of the losses.")
@click.option("--plot", metavar="PICTURE.png", help="Draw the distributions of reward and of losses.")
def simulate(plan_file: str, runs: int, seed: int, plot: str | None, **params: Any) -> None:
    """Play a saved plan many times, to see what a bad day looks like.

    PLAN supplies the team, the reward and the clock unless flags or a scenario do.
    """
    import tso_framework as tso
    from tso_framework.files.atomic import check_outputs
    from tso_framework.files.charts import check_suffix

    job, problem, evaluation = load_plan(params, plan_file)
    if plot:
        check_suffix(plot)
        check_outputs([plot], [*job.inputs, plan_file])
    simulation = tso.simulate(problem, feasible_plan(evaluation), runs=runs, seed=seed)
    say(_describe(simulation))
    if plot:
        simulation.plot(plot)
        say(f"Wrote {plot}", err=True)


def _describe(simulation: tso.Simulation) -> str:
    figures = [
        ("Missions", f"{len(simulation.rewards):,}"),
        ("Mean reward", f"{amount(simulation.mean)} (standard error {simulation.standard_error:.2g})"),
        ("Expected value", amount(simulation.value)),
        ("Mean robots lost", f"{simulation.losses.mean():.2f} of {simulation.robots}"),
    ]
    rewards = [(f"{share:.0%}", amount(simulation.quantile(share))) for share in QUANTILES]
    counts = range(1, max(1, int(simulation.losses.max())) + 1)
    losses = [(f"{count} or more", f"{simulation.chance_of_losing(count):.2%}") for count in counts]
    both = range(2)
    blocks = [
        table(figures),
        table([("Quantile", "Reward"), *rewards], right=both),
        table([("Robots lost", "Chance"), *losses], right=both),
    ]
    return "\n\n".join(blocks)
