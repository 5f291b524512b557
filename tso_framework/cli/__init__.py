"""The ``tso`` command. Its modules import only click at the top, so that ``--help`` answers at once."""

from __future__ import annotations

import atexit
import gc
import importlib
from typing import Any

import click

from tso_framework.cli.messages import plain_messages
from tso_framework.cli.signals import sigterm_as_ctrl_c

COMMANDS = (  # each is the click command of that name in the module of that name
    "solve",
    "evaluate",
    "simulate",
    "export",
    "replan",
    "cover",
    "patrol",
    "sweep",
    "plugins",
    "compile",
)


class _Commands(click.Group):
    """Imports a command when it is asked for, and reports whatever goes wrong in it as one message."""

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """Run as a program. Collecting garbage among numba's objects would take half of a small solve."""
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)  # skips the last collection
        return super().__call__(*args, **kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return getattr(importlib.import_module(f"{__name__}.{cmd_name}"), cmd_name)

    def invoke(self, ctx: click.Context) -> Any:
        with plain_messages(ctx.params["traceback"]), sigterm_as_ctrl_c():
            return super().invoke(ctx)


@click.group("tso", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="tso-framework", prog_name="tso")
@click.option("--traceback", is_flag=True, help="Show Python's traceback on an error, to debug a plugin.")
def main(traceback: bool) -> None:
    """Plan routes for a team of robots when travel is dangerous.

    Exit status: 0 with a plan, 2 for bad input, 3 when no route meets the limits.
    """
