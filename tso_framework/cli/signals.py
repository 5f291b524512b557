"""SIGTERM, by which schedulers and containers stop a program, acts as Ctrl-C does."""

from __future__ import annotations

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

REPEAT_SECONDS = 1.0  # `timeout` and others send one request twice: to the process, and to its group


@contextmanager
def sigterm_as_ctrl_c() -> Iterator[None]:
    """Pass SIGTERM on as SIGINT, so that a solver that holds back Ctrl-C holds it back too."""
    last = -math.inf

    def terminate(*_: Any) -> None:
        nonlocal last
        if time.monotonic() - last > REPEAT_SECONDS:
            last = time.monotonic()
            signal.raise_signal(signal.SIGINT)

    def interrupt_if_terminated(*_: Any) -> None:
        if math.isfinite(last):
            raise KeyboardInterrupt

    handlers: dict[int, Callable[..., None]] = {signal.SIGTERM: terminate}
    if not callable(signal.getsignal(signal.SIGINT)):  # a script's background job ignores Ctrl-C
        handlers[signal.SIGINT] = interrupt_if_terminated
    with _handled(handlers):
        yield


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back one Ctrl-C or SIGTERM until the block ends. A second one is not held back."""
    held = False

    def hold(*_: Any) -> None:
        nonlocal held
        if held:
            raise KeyboardInterrupt
        held = True

    with _handled({signal.SIGINT: hold}):
        yield
    if held:
        signal.raise_signal(signal.SIGINT)


@contextmanager
def _handled(handlers: Mapping[int, Callable[..., None]]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():  # no other may set a handler
        handlers = {}
    before = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
