"""A command whose ``--help`` groups its flags by topic, and ends with examples."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import click

TOPICS = {
    "The team": "--start --end --robots --min-survival --max-length --team --revisit",
    "The reward": "--reward --sites --targets --required --deliver",
    "Risk and closed areas": "--risk-per-distance --hazards --rate --no-data --no-go --avoid --clearance",
    "The clock": "--speed --max-duration --start-time --half-life",
    "Saving the result": "--output --plot --export",
    "The search": "--time-limit --seed --workers --certify --warm-start --improve --improver --oracle "
    "--linearizer",
    "Reading the files": "--nodes --column --directed --crs --snap --join --encoding --reader",
    "Plugins": "--plugin --option",
    "Help": "--help",
}


class GroupedCommand(click.Command):
    """Shows the flags that belong to no topic first, since they are what sets the command apart.

    Parameters
    ----------
    examples
        Pairs of what an example does, and its command line.
    own
        Flags that mean something else here than their topic says.
    """

    def __init__(
        self, *args: Any, examples: Sequence[tuple[str, str]] = (), own: Sequence[str] = (), **kwargs: Any
    ) -> None:
        super().__init__(*args, **kwargs)
        self.examples, self.own = examples, own

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows = {
            max(parameter.opts, key=len): row
            for parameter in self.get_params(ctx)
            if isinstance(parameter, click.Option) and (row := parameter.get_help_record(ctx))
        }
        shared = {
            topic: [rows.pop(flag) for flag in flags.split() if flag in rows and flag not in self.own]
            for topic, flags in TOPICS.items()
        }
        for topic, listed in {"Options": list(rows.values()), **shared}.items():
            if listed:
                with formatter.section(topic):
                    formatter.write_dl(listed)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Examples"):
            for index, (purpose, command) in enumerate(self.examples):
                formatter.write("\n" * (index > 0))
                formatter.write_text(purpose)
                formatter.write(_folded(command, formatter.width))


def _folded(command: str, width: int) -> str:
    """The command on indented lines that a shell joins again, with each flag beside its value."""
    first, *flags = command.split(" --")
    lines = [f"    {first}"]
    for flag in flags:
        if len(lines[-1]) + len(f" --{flag} \\") > width:
            lines.append(" " * 7)
        lines[-1] += f" --{flag}"
    return " \\\n".join(lines) + "\n"
