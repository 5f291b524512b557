"""Run the default solver beside its peers at equal time, and compare values and times to equal value."""

import argparse
import fnmatch
import math
import multiprocessing
import time
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path

from benchmarks.problems import GENERATED, LARGE, TARGETS, Case, public
from benchmarks.results import Results, gains
from benchmarks.solvers import OURS, PEERS, History, ours


def run(case: Case, solver: str, seed: int, pool: Executor) -> History:
    if solver == OURS:
        return gains(ours(case, seed))
    runs = [pool.submit(setting, case, seed) for setting in PEERS[solver].settings]
    return gains([entry for one in runs for entry in one.result()])


def missing(case: Case, results: Results, peers: list[str], seeds: int) -> Iterator[tuple[str, int]]:
    """The solver and seed of each run that is still to be made."""
    for solver in (OURS, *(() if case.group == "large" else peers)):
        wanted = [seed for seed in range(1, seeds + 1) if seed not in results.of(case, solver)]
        if wanted and (solver == OURS or PEERS[solver].applies(case.make())):
            yield from ((solver, seed) for seed in wanted)


def arguments() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmarks.compare", description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, help="a folder of public files; see docs/benchmarks.md")
    add("--only", nargs="+", metavar="GROUP", help="generated, targets, large, or a folder's name")
    add("--case", nargs="+", default=["*"], metavar="PATTERN", help="only the cases with such names")
    add("--peers", nargs="*", default=list(PEERS), choices=PEERS, help="all that apply by default")
    add("--no-peers", dest="peers", action="store_const", const=[], help="run only our solver")
    add("--seeds", type=int, default=1, help="how many")
    add("--seconds", type=float, help="a time limit in place of each case's own")
    add("--results", type=Path, help="keep each run in this file, and skip those that it has")
    add("--stop-after", type=float, default=math.inf, metavar="SECONDS", help="start no run after so long")
    add("--plot", type=Path, help="draw value over time for the chosen cases")
    return parser


def main() -> None:
    parser, began = arguments(), time.perf_counter()
    options = parser.parse_args()
    cases = [*GENERATED, *TARGETS, *LARGE, *(public(options.data) if options.data else ())]
    groups = list(dict.fromkeys(case.group for case in cases))
    if unknown := set(options.only or ()) - set(groups):
        parser.error(f"no group {unknown.pop()!r}; the groups are {', '.join(groups)}")
    cases = [
        case._replace(seconds=options.seconds or case.seconds)
        for case in cases
        if case.group in (options.only or groups)
        and any(fnmatch.fnmatch(case.name, one) for one in options.case)
    ]
    if not cases:
        parser.error("no case of these groups has such a name")
    results, has_stopped = Results(options.results), False
    with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as pool:
        for case in cases:
            for solver, seed in () if has_stopped else missing(case, results, options.peers, options.seeds):
                if has_stopped := time.perf_counter() - began > options.stop_after:
                    break
                results.add(case, solver, seed, run(case, solver, seed, pool))
            if results.of(case, OURS):
                print(results.describe(case), flush=True)
    for group in groups:
        for line in results.summarize([case for case in cases if case.group == group]):
            print(line)
    if has_stopped:
        print("Some runs are still to be made.")
    if options.plot:
        results.plot([case for case in cases if results.of(case, OURS)], options.plot)


if __name__ == "__main__":
    main()
