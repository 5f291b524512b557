"""Run annealers side by side in threads, for an amount of work or of time."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait

import tso_framework as tso
from tso_plugins.search.annealer import Annealer, Team

WORK_PER_SECOND = 4e8  # roughly; it sets only how many runs a timed search plans
SLICE = 5_000_000  # work between two looks at the clock: compiled code cannot be interrupted
SMALL_SLICE = 50_000  # work with which a timed run measures its speed
LEAST_WORK = 400_000  # about a millisecond: what a run gets when there is no time left
POLL_SECONDS = 0.1
REPORT_SECONDS = 0.5


def anneal(annealer: Annealer, work: float, effort: tso.Effort) -> Iterator[None]:
    """Advance a run to its end, pausing after each slice. It takes ``work``, or all of a timed effort."""
    if not effort.timed or effort.remaining * WORK_PER_SECOND < LEAST_WORK:
        work = LEAST_WORK if effort.timed else max(work, LEAST_WORK)
        slices = math.ceil(work / SLICE)
        for index in range(slices):
            annealer.advance(index / slices, (index + 1) / slices, int(work / slices))
            yield
        return
    progress, until, amount = 0.0, 0.0, float(SMALL_SLICE)
    while progress < 1:
        began = time.perf_counter()
        annealer.advance(progress, until, int(amount))
        speed = amount / max(time.perf_counter() - began, 1e-6)
        yield
        ahead = max(speed * effort.remaining, SMALL_SLICE)  # the work that there is time for
        amount = min(SLICE, max(ahead / 6, SMALL_SLICE))
        progress, until = until, 1.0 if amount >= ahead else until + (1 - until) * amount / ahead


def run_together(
    starts: Sequence[Callable[[], Annealer]], work: float, effort: tso.Effort
) -> Iterator[list[Team]]:
    """Start one annealer per thread. Yield their best teams now and then, and last of all their results."""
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
                if is_cancelled(effort):
                    stop.set()
                elif latest:
                    yield [latest.pop(index) for index in list(latest)]
        finally:
            stop.set()
    yield [future.result() for future in futures]


def is_cancelled(effort: tso.Effort) -> bool:
    """Whether the user asked to stop. At its deadline a run is left to cool, which takes one more slice."""
    return effort.is_over() and effort.remaining > 0
