"""Run the paper's experiments: ``python -m benchmarks.paper``."""

from pathlib import Path

import click
from matplotlib.figure import Figure

from benchmarks.paper import experiments, figures

PARTS = ["hexagon", "thresholds", "oracles", "runtime"]


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
@click.option("--quick", is_flag=True, help="Tiny versions, to check that everything runs.")
@click.option(
    "--images",
    type=click.Path(file_okay=False, path_type=Path),
    help="Folder for the figures.  [default: docs/images, or none with --quick]",
)
def main(parts: tuple[str, ...], quick: bool, images: Path | None) -> None:
    """Reproduce the paper's experiments, or some PARTS: print a table and draw a figure for each."""
    if images is None and not quick:
        images = Path(__file__).parents[2] / "docs" / "images"
    experiments.warm_up()
    for part in parts or PARTS:
        click.echo(f"\n## {part}\n")
        rows = []
        for row in getattr(experiments, part)(quick):
            if not rows:
                click.echo(f"| {' | '.join(row)} |\n{'|---:' * len(row)}|")
            cells = [f"{value:.3f}" if isinstance(value, float) else str(value) for value in row.values()]
            click.echo(f"| {' | '.join(cells)} |")
            rows.append(row)
        if images is not None:
            figure = Figure(figsize=(7.5, 3.6), dpi=100, layout="constrained")
            getattr(figures, part)(rows, figure)
            images.mkdir(parents=True, exist_ok=True)
            figure.savefig(images / f"paper-{part}.png")


if __name__ == "__main__":
    main()
