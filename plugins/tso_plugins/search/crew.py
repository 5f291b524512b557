"""Run annealers side by side in threads, for an amount of work or of time."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait

import tso_framework as tso
from tso_plugins.search.annealer import Annealer, Team

SLICE = 5_000_000  # work between two looks at the clock: compiled code cannot be interrupted
FIRST_SLICE = 20_000  # work with which a timed run measures its speed
POLL_SECONDS = 0.1
REPORT_SECONDS = 0.5


def anneal(annealer: Annealer, work: float, effort: tso.Effort) -> Iterator[None]:
    """Advance a run to its end, pausing after each slice. It takes ``work``, or all of a timed effort."""
    if not effort.timed:
        slices = max(1, round(work / SLICE))
        for index in range(slices):
            annealer.advance(index / slices, (index + 1) / slices, int(work / slices))
            yield
        return
    progress, speed = 0.0, 0.0
    while progress < 1:
        began = time.perf_counter()
        ahead = max(speed * effort.remaining, FIRST_SLICE)  # the work that there is time for
        amount = min(SLICE, max(ahead / 6, FIRST_SLICE))
        if speed or effort.remaining == 0:
            until = 1.0 if amount >= ahead else progress + (1 - progress) * amount / ahead
        else:
            until = progress
        annealer.advance(progress, until, int(amount))
        progress, speed = until, amount / max(time.perf_counter() - began, 1e-6)
        yield


def run_together(
    starts: Sequence[Callable[[], Annealer]], work: float, effort: tso.Effort, results: list[Team]
) -> Iterator[Team]:
    """Start one annealer per thread, and yield their best teams now and then.

    At the end, ``results`` holds the best team of each, in order.
    """
    stop, latest = threading.Event(), dict[int, Team]()

    def run(index: int) -> Team:
        annealer, reported = starts[index](), time.perf_counter()
        for _ in anneal(annealer, work, effort):
            if stop.is_set():
                break
            if time.perf_counter() - reported > REPORT_SECONDS:
                latest[index], reported = annealer.best(), time.perf_counter()
        return annealer.best()

    with ThreadPoolExecutor(len(starts)) as pool:
        try:
            futures = [pool.submit(run, index) for index in range(len(starts))]
            while wait(futures, POLL_SECONDS).not_done:
                if effort.is_over() and effort.remaining > 0:
                    stop.set()
                while latest:
                    yield latest.popitem()[1]
        finally:
            stop.set()
    results[:] = [future.result() for future in futures]
