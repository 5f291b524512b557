"""The improver for table rewards and targets."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import tso_framework as tso
from tso_plugins.features import SOLVED_FOR_TABLES
from tso_plugins.search import methods, tuning
from tso_plugins.search.goal import Goal, Team, arrivals, ties_are_likely
from tso_plugins.search.loops import without_idle_loops
from tso_plugins.search.streets import methods as streets


class TeamSearch(tso.Improver):
    """Compiled annealing of the whole team on the true expected reward, on all cores."""

    name = "team"
    supports = SOLVED_FOR_TABLES

    def prepare(self, problem: tso.Problem) -> None:
        methods.load(problem)
        streets.load(problem)

    def improve(
        self, greedy: tso.Greedy, tracks: Sequence[tso.Track], effort: tso.Effort
    ) -> Iterator[Sequence[tso.Track]]:
        from tso_plugins.search.rounds import Rounds

        goal = Goal.of_problem(greedy.problem)
        start, ceiling = Team(goal.value(tracks), tracks), goal.ceiling
        for team in Rounds(goal, start, effort).run() if start.value < ceiling and goal.has_work else ():
            yield _without_idle_loops(goal, team)
            if team.value >= ceiling:
                return

    def reduce_waste(
        self, problem: tso.Problem, tracks: Sequence[tso.Track], effort: tso.Effort
    ) -> Iterator[Sequence[tso.Track]]:
        """Yield teams that are worth no less, and are safer or shorter."""
        from tso_plugins.search.shortening import shorten

        goal = Goal.of_problem(problem)
        work = effort.work * tuning.team_work(sum(len(track.nodes) for track in tracks))
        if problem.unserved(tracks):
            return  # it is no plan
        if goal.value(tracks) >= goal.ceiling:
            work *= tuning.FULL_SHORTENING
        elif ties_are_likely(arrivals(goal.trips, tracks)):
            work *= tuning.USUAL_SHORTENING
        else:
            work *= tuning.BRIEF_SHORTENING
            if work > effort.remaining * tuning.WORK_PER_SECOND:
                return  # the bounds have more use for the time
        for team in shorten(goal, tracks, max(work, effort.work * tuning.MIN_SHORTENING_WORK), effort):
            yield _without_idle_loops(goal, team)


def _without_idle_loops(goal: Goal, team: Team) -> list[tso.Track]:
    pairs = zip(goal.trips, team.tracks, strict=True)
    return [without_idle_loops(trip, track, goal.paying, goal.duties) for trip, track in pairs]
