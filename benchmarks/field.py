"""What planning for a correlated field gains over planning for independent sites.

    python benchmarks/field.py meuse.csv

The file is the Meuse data of the R package sp, with columns x and y. The risks are made up.
"""

import time

import click

import tso_framework as tso
from tso_plugins.rewards.tables import SensingReward


@click.command(help=__doc__)
@click.argument("sites")
@click.option("--start", default="119", help="The id, or else the row from 0, where the robots start.")
def main(sites: str, start: str) -> None:
    graph = tso.read_network(sites)
    field = tso.Problem(
        graph, start=start, robots=5, min_survival=0.8, risk_per_distance=4e-5, reward="field"
    )
    tso.solve(field, time_limit=0)  # load the compiled search
    print("| Planned for | Seconds | Information about the field, in nats |\n|---|---|---|")
    for name, problem in {
        "`field`": field,
        "`sensing`, with the field's noise": field.replace(reward=SensingReward(noise=0.1)),
        "`sensing`, with its defaults": field.replace(reward="sensing"),
    }.items():
        began = time.perf_counter()
        plan = tso.solve(problem)
        seconds, scored = time.perf_counter() - began, field.plan(field.tracks(plan))
        print(f"| {name} | {seconds:.1f} | {scored.value:.1f} ± {scored.standard_error:.1f} |")


if __name__ == "__main__":
    main()
