"""Requests to stop: Ctrl-C, and SIGTERM, which schedulers and containers send."""

from __future__ import annotations

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

REPEAT_SECONDS = 1.0  # `timeout` and others send one request twice: to the process, and to its group
GRACE_SECONDS = 2.0  # for a solver to hand over its best, once it is asked to stop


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
def stop_requests() -> Iterator[Callable[[], bool]]:
    """Turn Ctrl-C into a request, which the yielded function reports.

    An exception would lose the route that an oracle holds. It is raised only on a second Ctrl-C, or if the
    block does not end soon.
    """
    usual, requested = signal.getsignal(signal.SIGINT), threading.Event()
    if not (callable(usual) and hasattr(signal, "pthread_kill")):
        yield requested.is_set
        return
    insist = threading.Timer(GRACE_SECONDS, signal.pthread_kill, (threading.get_ident(), signal.SIGINT))

    def request(*arguments: Any) -> None:
        try:
            usual(*arguments)
        except KeyboardInterrupt:
            if requested.is_set():
                insist.cancel()
                raise
            requested.set()
            insist.start()

    with _handled({signal.SIGINT: request}):
        try:
            yield requested.is_set
        finally:
            insist.cancel()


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
