"""A line of progress under a notebook's cell. It needs no widgets."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable
from typing import Any

QUIET_SECONDS, EVERY_SECONDS = 1.0, 0.4  # before the line appears, and between its updates


def progress_callback(describe: Callable[..., object]) -> Callable[..., None] | None:
    """In a notebook, a callback that shows what ``describe`` makes of its arguments; elsewhere None."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if not hasattr(shell, "kernel") or threading.current_thread() is not threading.main_thread():
        return None
    line = _Line(shell)
    return lambda *news: line.show(describe(*news))


class _Line:
    def __init__(self, shell: Any) -> None:
        self._shell, self._began = shell, time.perf_counter()
        self._due = self._began + QUIET_SECONDS
        self._handle: Any = None

    def show(self, text: object) -> None:
        if (now := time.perf_counter()) < self._due:
            return
        self._due = now + EVERY_SECONDS
        shown = {"text/plain": f"{now - self._began:.0f} s. {text}. Stop the cell to keep the best so far."}
        if self._handle:
            self._handle.update(shown, raw=True)
        else:
            self._handle = sys.modules["IPython"].display.display(shown, raw=True, display_id=True)
            self._shell.events.register("post_run_cell", self._clear)

    def _clear(self, result: object) -> None:
        self._shell.events.unregister("post_run_cell", self._clear)
        self._handle.update({"text/plain": ""}, raw=True)
