"""The best plan so far, and telling the user about it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import attrs

from tso_framework.engine.ties import is_tie, wastes_more
from tso_framework.errors import PluginError
from tso_framework.extend.blame import checked_track
from tso_framework.extend.component import Component
from tso_framework.model.track import Track
from tso_framework.problem import Problem

Stage = Literal["ground", "greedy", "improve", "bound"]
STAGES = {
    "ground": "Finding ways round the zones",
    "greedy": "Drafting routes",
    "improve": "Improving",
    "bound": "Proving a bound",
}
REPORT_SECONDS = 0.1


@attrs.frozen
class Progress:
    """What a callback is told: the stage, the seconds used, and the best value so far."""

    stage: Stage
    seconds: float
    value: float

    def __str__(self) -> str:
        return STAGES[self.stage] + f": best value {self.value:.6g}" * math.isfinite(self.value)


class Team(NamedTuple):
    """A track for each robot, and their value."""

    value: float
    tracks: Sequence[Track]


class Monitor:
    """Keeps the best team, calls the user's callback, and remembers a request to stop.

    The team that leaves the fewest required items unserved is best, and then the one of most value. Of
    teams of equal value, the safest is best, and then the shortest.
    """

    def __init__(self, problem: Problem, callback: Callable[[Progress], object] | None, began: float) -> None:
        self._problem, self._callback, self._began = problem, callback, began
        self._reported = -math.inf
        self.stage: Stage = "greedy"
        self.best = Team(-math.inf, ())
        self.unserved = problem.duties.count
        self.promised = -math.inf  # a value that a run within this one has reached, and will offer
        self.stopped = False
        self.compare_until = math.inf  # later there is no time for reported values, so a tie stays as it is
        self.callback_error: Exception | None = None

    def offer(self, tracks: Sequence[Track], only_ties: bool = False) -> float:
        """Keep feasible tracks if they are the best so far, and return their value."""
        value = self._problem.value(tracks)
        most, best = self.best
        if (unserved := len(self._problem.unserved(tracks))) != self.unserved:
            if unserved < self.unserved:
                self.best, self.unserved = Team(value, tracks), unserved
        elif is_tie(value, most):
            if not (wastes_more(self._problem.trips, tracks, best) or self._reports_less(tracks, best)):
                self.best = Team(max(value, most), tracks)
        elif value > most and not only_ties:
            self.best = Team(value, tracks)
        return value

    def _reports_less(self, tracks: Sequence[Track], others: Sequence[Track]) -> bool:
        """Teams that tie on the samples of the search may differ on those behind the reported value."""
        problem = self._problem
        if "general-rewards" not in problem.features:
            return False
        is_same = (problem.reach(tracks) == problem.reach(others)).all()
        if is_same and "mission-rewards" not in problem.features:
            return False
        if time.perf_counter() > self.compare_until:
            return True
        value, other = problem.plan(tracks).value, problem.plan(others).value
        return value < other and not is_tie(value, other)

    def offer_from(self, component: Component, tracks: Sequence[Track], only_ties: bool = False) -> None:
        """Check a plugin's tracks, and keep them if they are the best so far."""
        trips = self._problem.trips
        if len(tracks) != len(trips):
            raise PluginError(f"{component.label} returned {len(tracks)} routes for {len(trips)} robots")
        checked = [checked_track(component, trip, track) for trip, track in zip(trips, tracks, strict=True)]
        self.offer(checked, only_ties)
        self.report()

    def report(self) -> None:
        """Call the callback now. An error in it stops the run, and is kept from the plugin at work."""
        self._reported = time.perf_counter()
        if self._callback and not self.stopped:
            progress = Progress(self.stage, self._reported - self._began, max(self.best.value, self.promised))
            try:
                self.stopped = bool(self._callback(progress))
            except Exception as error:
                self.stopped, self.callback_error = True, error

    def heartbeat(self) -> bool:
        """Report if it is time to, and say whether the run should stop."""
        if time.perf_counter() - self._reported >= REPORT_SECONDS:
            self.report()
        return self.stopped
