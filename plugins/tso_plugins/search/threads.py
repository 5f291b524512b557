"""Run annealers side by side in threads, for an amount of work or of time.

Compiled code cannot be interrupted, so a run advances in slices.
"""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait

import tso_framework as tso
from tso_plugins.search import tuning
from tso_plugins.search.annealer import Annealer
from tso_plugins.search.goal import Team


def anneal(annealer: Annealer, work: float, effort: tso.Effort, capped: bool = False) -> Iterator[None]:
    """Advance a run to its end, pausing after each slice.

    It takes ``work``, or all of a timed effort. If ``capped``, it takes no more than ``work`` even so.
    """
    if not effort.timed or effort.remaining * tuning.WORK_PER_SECOND < tuning.MIN_RUN_WORK:
        work = tuning.MIN_RUN_WORK if effort.timed else max(work, tuning.MIN_RUN_WORK)
        slices = math.ceil(work / tuning.SLICE_WORK)
        for index in range(slices):
            annealer.advance(index / slices, (index + 1) / slices, int(work / slices))
            yield
        return
    progress, until, amount = 0.0, 0.0, float(tuning.FIRST_SLICE_WORK)
    left = max(work, tuning.MIN_RUN_WORK) if capped else math.inf
    while progress < 1:
        began = time.perf_counter()
        annealer.advance(progress, until, int(amount))
        speed = amount / max(time.perf_counter() - began, 1e-6)
        yield
        left -= amount
        ahead = max(min(speed * effort.remaining, left), tuning.FIRST_SLICE_WORK)  # the work still to come
        amount = min(tuning.SLICE_WORK, max(ahead / tuning.MIN_SLICES_AHEAD, tuning.FIRST_SLICE_WORK))
        progress, until = until, 1.0 if amount >= ahead else until + (1 - until) * amount / ahead


def run_together(
    starts: Sequence[Callable[[], Annealer]], work: float, effort: tso.Effort, capped: bool = False
) -> Iterator[list[Team]]:
    """Start one annealer per thread. Yield their best teams now and then, and last of all their results."""
    stop, latest = threading.Event(), dict[int, Team]()

    def run(index: int) -> Team:
        annealer, reported = starts[index](), time.perf_counter()
        for _ in anneal(annealer, work, effort, capped):
            if stop.is_set():
                break
            if time.perf_counter() - reported > tuning.REPORT_SECONDS:
                latest[index], reported = annealer.best(), time.perf_counter()
        return annealer.best()

    with ThreadPoolExecutor(len(starts)) as pool:
        try:
            futures = [pool.submit(run, index) for index in range(len(starts))]
            while wait(futures, tuning.POLL_SECONDS).not_done:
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
