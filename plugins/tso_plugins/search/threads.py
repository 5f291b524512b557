"""Run annealers side by side in threads, for an amount of work or of time.

Compiled code cannot be interrupted, so a run advances in slices.
"""

from __future__ import annotations

import math
import threading
import time
from collections import deque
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
    """Start one annealer per thread. Yield their best teams now and then, and last of all their results.

    What is yielded on the way steers the search. So without a time limit it must not depend on the
    machine's speed: the runs report after set amounts of work, and every report is passed on.
    """
    stop, reports = threading.Event(), [deque[Team](maxlen=1 if effort.timed else None) for _ in starts]

    def run(index: int) -> Team:
        annealer, reported = starts[index](), time.perf_counter()
        for slices, _ in enumerate(anneal(annealer, work, effort, capped), start=1):
            if stop.is_set():
                break
            waited = time.perf_counter() - reported
            if (waited > tuning.REPORT_SECONDS) if effort.timed else (slices % tuning.REPORT_SLICES == 0):
                reports[index].append(annealer.best())
                reported = time.perf_counter()
        return annealer.best()

    def from_all() -> Iterator[list[Team]]:
        while all(reports) and not effort.is_over():
            yield [own.popleft() for own in reports]

    with ThreadPoolExecutor(len(starts)) as pool:
        try:
            futures = [pool.submit(run, index) for index in range(len(starts))]
            while wait(futures, tuning.POLL_SECONDS).not_done:
                if is_cancelled(effort):
                    stop.set()
                yield from from_all()
        finally:
            stop.set()
    if not effort.timed:
        yield from from_all()
    yield [future.result() for future in futures]


def is_cancelled(effort: tso.Effort) -> bool:
    """Whether the user asked to stop. At its deadline a run is left to cool, which takes one more slice."""
    return effort.is_over() and effort.remaining > 0
