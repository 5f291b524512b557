"""Where runs are solved: in processes on this machine, or on a Dask cluster."""

from __future__ import annotations

import os
import signal
import threading
import time
from collections.abc import Generator, Sequence
from concurrent import futures

from tso_framework.engine.cores import usable_cores
from tso_framework.errors import InputError, TsoError
from tso_framework.missions.sweeps.runs import Outcome, Setting, run

Arrivals = Generator[tuple[Setting, Outcome], None, None]
CONNECT_SECONDS = 10


def on_this_machine(packed: bytes, settings: Sequence[Setting], processes: int | None) -> Arrivals:
    """Yield each outcome as it arrives. Closing the generator ends the processes."""
    import loky

    count = min(processes or min(usable_cores(), loky.cpu_count()), len(settings))
    pool = loky.ProcessPoolExecutor(count, initializer=_stop_with_parent, initargs=(os.getpid(),))
    try:
        waiting = {pool.submit(run, packed, setting): setting for setting in settings}
        for future in futures.as_completed(waiting):
            yield waiting[future], future.result()
    except loky.BrokenProcessPool as error:
        raise TsoError("a worker process died, perhaps for lack of memory; try fewer processes") from error
    finally:
        pool.shutdown(kill_workers=True)


def _stop_with_parent(parent: int) -> None:
    """Leave Ctrl-C and SIGTERM to the parent process, and end if that is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def on_cluster(packed: bytes, settings: Sequence[Setting], scheduler: str) -> Arrivals:
    """Yield each outcome as it arrives. The scheduler gives the runs of a worker that stops to another."""
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs the dask extra: pip install 'tso-framework[dask]'") from None
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot connect to a Dask scheduler at {scheduler}: {error}") from None
    with client:
        job = client.submit(bytes, packed, pure=False)  # unlike scattered data, this outlives its worker
        waiting = {client.submit(run, job, setting, pure=False): setting for setting in settings}
        try:
            for future in distributed.as_completed(waiting, loop=client.loop):
                yield waiting[future], future.result()
        except (distributed.KilledWorker, futures.CancelledError, OSError) as error:
            raise TsoError(f"the cluster at {scheduler} failed: {error}") from error
