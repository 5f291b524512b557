"""The improver for general rewards: the compiled search, on a table or targets that stand in for them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import attrs

import tso_framework as tso
from tso_plugins.search import general_tuning as tuning
from tso_plugins.search.one_at_a_time import OneAtATime
from tso_plugins.search.recovery import pays_again, recovered
from tso_plugins.search.refitting import Refitting
from tso_plugins.search.team import TeamSearch


class FittedSearch(OneAtATime):
    """Fits a table or targets to any reward, and searches that at compiled speed.

    A reward that proves to be a sum or a cover gets the whole team search. Any other gets rounds on stand-ins
    that hold near the current team, then the rounds of `OneAtATime`, and last some edits.
    The true value judges every team.
    """

    name = "fitted"

    def improve(
        self, greedy: tso.Greedy, tracks: Sequence[tso.Track], effort: tso.Effort
    ) -> Iterator[Sequence[tso.Track]]:
        from tso_plugins.search.edits import edited

        problem = greedy.problem
        is_mission, exact = "mission-rewards" in problem.features, None
        repeats_pay = pays_again(problem.objective, problem.reach(tracks))
        if "general-rewards" not in problem.features:
            exact = problem
        elif not (is_mission or repeats_pay):
            exact = recovered(problem, tracks, effort)
        if exact:
            yield from TeamSearch().improve(attrs.evolve(greedy, problem=exact), tracks, effort)
            return
        first, second = tuning.MISSION_SHARES if is_mission else tuning.SHARES
        edits = effort.work * (tuning.MISSION_EDITS if is_mission else tuning.EDITS)
        best = tracks
        for best in Refitting(problem, tracks, repeats_pay, effort.share(first)).run():
            yield best
        turn = effort.share(second).replace(work=effort.work * tuning.ONE_AT_A_TIME_WORK)
        for team in super().improve(greedy, best, turn):
            yield (best := team)
        yield from edited(problem, best, edits, effort)
