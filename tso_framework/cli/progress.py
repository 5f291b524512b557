"""A progress display, for terminals only."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from tso_framework.cli.signals import stop_requests

if TYPE_CHECKING:
    import tso_framework as tso


@contextmanager
def progress_bar(text: str, total: float | None = None) -> Iterator[Callable[[str, float], None]]:
    """Show a line that vanishes afterwards. Yields ``update(text, done)``, with ``done`` out of ``total``."""
    if not sys.stderr.isatty():
        yield lambda text, done: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = [
        SpinnerColumn(),
        BarColumn(20),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    ]
    console = Console(stderr=True, highlight=False)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as display:
        task = display.add_task(text, total=total)
        yield lambda text, done: display.update(task, description=text, completed=done)


@contextmanager
def solve_progress(time_limit: float | None) -> Iterator[Callable[[tso.Progress], bool]]:
    """Yields a callback for `tso.solve` that shows the stage and the best value, and stops on Ctrl-C."""
    with progress_bar("Starting", time_limit) as update, stop_requests() as requested:

        def show(progress: tso.Progress) -> bool:
            update(f"{progress} (Ctrl-C keeps it)", progress.seconds)
            return requested()

        yield show
