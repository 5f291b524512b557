"""The runs of a comparison: keeping them in a file, and saying what they show."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from statistics import mean, median, median_low

from matplotlib.figure import Figure

from benchmarks.problems import Case
from benchmarks.solvers import OURS, PEERS, History


class Results:
    """Each run is one line of JSON, so that a comparison can be stopped and taken up again."""

    def __init__(self, path: Path | None) -> None:
        self._path, self._runs = path, dict[tuple[str, str, float, str], dict[int, History]]()
        for line in path.read_text(encoding="utf-8").splitlines() if path and path.exists() else ():
            *key, seed, history = json.loads(line)
            self._runs.setdefault(tuple(key), {})[seed] = history

    def of(self, case: Case, solver: str) -> dict[int, History]:
        """The runs by their seed."""
        return self._runs.setdefault((case.group, case.name, case.seconds, solver), {})

    def add(self, case: Case, solver: str, seed: int, history: History) -> None:
        self.of(case, solver)[seed] = history
        if self._path:
            with self._path.open("a", encoding="utf-8") as file:
                print(json.dumps([case.group, case.name, case.seconds, solver, seed, history]), file=file)

    def value(self, case: Case, solver: str) -> float:
        return mean(map(final, self.of(case, solver).values()))

    def gap(self, case: Case, solver: str) -> float:
        return 1 - self.value(case, solver) / case.best_known

    def times(self, case: Case, peer: str) -> tuple[float, float]:
        """When we and a peer first had the lower of the two final values. Each is a median over seeds."""
        sides = self.of(case, OURS).values(), self.of(case, peer).values()
        level = min(median_low(map(final, runs)) for runs in sides) * (1 - 1e-9)
        own, other = (median_low(_time_to(level, history) for history in runs) for runs in sides)
        return own, other

    def describe(self, case: Case) -> str:
        runs = self.of(case, OURS).values()
        took = max(history[-1][0] for history in runs)
        cells = [case.name, f"{took:.2f} s of {case.seconds:g}", f"{self.value(case, OURS):.6g}"]
        if case.best_known:
            cells.append(f"gap {self.gap(case, OURS):.2%}")
        for peer in (peer for peer in PEERS if self.of(case, peer)):
            ratio = self.value(case, OURS) / value if (value := self.value(case, peer)) else math.inf
            cells.append(
                "{:.4f} of {}, equal after {:.3f} s and {:.3f} s".format(ratio, peer, *self.times(case, peer))
            )
        return " | ".join(cells)

    def summarize(self, cases: list[Case]) -> Iterator[str]:
        """A line for each solver, over the cases that it has run."""
        for solver in (OURS, *PEERS):
            if not (done := [case for case in cases if self.of(case, solver) and self.of(case, OURS)]):
                continue
            seeds = min(len(self.of(case, solver)) for case in done)
            line = f"== {done[0].group}, {solver}: {len(done)} cases, {seeds} seed{'s' * (seeds > 1)}"
            if all(case.best_known for case in done):
                gaps = [self.gap(case, solver) for case in done]
                line += f", mean gap {mean(gaps):.2%}, at best known on {sum(gap < 1e-9 for gap in gaps)}"
            if solver != OURS:
                leads = [self.value(case, OURS) / max(self.value(case, solver), 1e-9) - 1 for case in done]
                sooner = [other / own for own, other in (self.times(case, solver) for case in done)]
                won, lost = sum(lead > 1e-9 for lead in leads), sum(lead < -1e-9 for lead in leads)
                line += f"; we win {won} and lose {lost}; median {median(sooner):.1f} times sooner"
                line += f", later on {sum(ratio < 1 for ratio in sooner)}"
            yield line

    def plot(self, cases: list[Case], path: Path) -> None:
        rows = math.ceil(len(cases) / 3)
        figure, lines = Figure(figsize=(11, 2.9 * rows), layout="constrained"), {}
        for index, case in enumerate(cases, start=1):
            axes, best = (
                figure.add_subplot(rows, 3, index, title=case.name, xscale="log"),
                self.value(case, OURS),
            )
            for colour, solver in enumerate((OURS, *PEERS)):
                for history in self.of(case, solver).values():
                    seconds, values = zip(*history, (case.seconds, final(history)), strict=True)
                    shares = [value / best for value in values]
                    (lines[solver],) = axes.step(seconds, shares, f"C{colour}", where="post")
            lowest = min(self.value(case, peer) / best for peer in (OURS, *PEERS) if self.of(case, peer))
            axes.set(xlabel="seconds", ylabel="share of our final value", xlim=(0.01, None))
            axes.set_ylim(min(0.8, lowest - 0.1), 1.02)
        figure.legend(lines.values(), lines, loc="outside upper center", ncols=len(lines), frameon=False)
        figure.savefig(path, dpi=90)


def final(history: History) -> float:
    return max((value for _, value in history), default=0.0)


def gains(history: History) -> History:
    """In order of time, the entries that beat all before them, and the time of the last."""
    kept: History = []
    for seconds, value in (ordered := sorted(history)):
        if not kept or value > kept[-1][1]:
            kept.append((seconds, value))
    return [*kept, (ordered[-1][0], kept[-1][1])] if kept else []


def _time_to(level: float, history: History) -> float:
    return next((seconds for seconds, value in history if value >= level), math.inf)
