"""Make a team safer, and then shorter, at no loss of value.

The search for value has little reason to save risk or length that it cannot turn into reward. So the same
annealers run again with the roles changed: the temperature is on the scale of one step's cost, budgets are
hard, and a team is kept only if it is worth as much as the best. A strict run never gives up value. A lenient
one may for a while, which lets it change to other items of the same worth.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np

import tso_framework as tso
from tso_plugins.search import tuning
from tso_plugins.search.annealer import Annealer
from tso_plugins.search.goal import Goal, Team, is_timed
from tso_plugins.search.methods import methods_for
from tso_plugins.search.threads import run_together


def shorten(goal: Goal, tracks: Sequence[tso.Track], work: float, effort: tso.Effort) -> Iterator[Team]:
    """Yield teams that waste less and less. Each worker does ``work``, or what there is time for."""
    reach = goal.reach(tracks)
    best = Team(goal.value(tracks), tracks)
    if not ((best.value > 0 or goal.duties) and goal.has_work):
        return
    is_plain = not (goal.duties or any(map(is_timed, goal.trips)))
    if is_plain and goal.trips[0].revisit and goal.trips[0].items.kind == "edges" and (reach == 1).any():
        from tso_plugins.search.postman import as_postman_walks

        tracks = as_postman_walks(goal, tracks, effort.share(1 / 2))
        best = Team(goal.value(tracks), tracks)
        yield best
    yield from _anneal(goal, best, bool((reach[reach > 0] < 1).any()), work, effort)


def _anneal(goal: Goal, best: Team, has_risk: bool, work: float, effort: tso.Effort) -> Iterator[Team]:
    stops = sum(len(track.nodes) for track in best.tracks)
    kinds = [
        (method, measure, lenient)
        for measure in (("risk", "length") if has_risk else ("length",))
        for lenient in (True, False)
        for method in methods_for(goal.trips[0], goal.duties)
    ]
    affordable = min(work, effort.remaining * tuning.WORK_PER_SECOND)
    repeats = int(affordable / len(kinds) / tuning.work_for(stops, tuning.RUN_WORK))
    batches = kinds * min(max(repeats, 1), tuning.MAX_BATCHES)
    saved = 0
    for number, (method, measure, lenient) in enumerate(batches):
        if effort.is_over() or number - saved > tuning.SHORTENING_PATIENCE * len(kinds):
            return
        seeds = [effort.reseeded(number, worker).seed for worker in range(effort.workers)]
        runs = [functools.partial(_start, method, goal, best, seed, measure, lenient) for seed in seeds]
        turn = effort.share(1 / (len(batches) - number))
        for teams in run_together(runs, work / len(batches), turn, capped=True):
            for team in teams:
                if _is_better(team, best):
                    best, saved = team, number
                    yield best


def _start(
    method: type[Annealer], goal: Goal, team: Team, seed: int, measure: str, lenient: bool
) -> Annealer:
    tracks = team.tracks
    if not method.takes_walks:
        tracks = [_as_path(trip, track) for trip, track in zip(goal.trips, tracks, strict=True)]
    annealer = method(goal, tracks, seed, 1.0)
    annealer.turn_to_saving(measure, lenient)
    return annealer


def _as_path(trip: tso.Trip, track: tso.Track) -> tso.Track:
    """A walk without its repeated stops, if that is feasible."""
    if not trip.revisit or len(track.nodes) <= 2:
        return track
    start, *inner, end = track.nodes.tolist()
    nodes = [start, *(node for node in dict.fromkeys(inner) if node not in (start, end)), end]
    path = tso.Track(nodes, works=np.isin(nodes, track.nodes[trip.works(track)]) if trip.clock else None)
    return track if trip.violations(path) else path


def _is_better(team: Team, other: Team) -> bool:
    """Whether a team is worth more, or as much and wastes less. Waste that is not known counts as most."""
    figures = np.array([[-team.value, *team.waste], [-other.value, *other.waste]])
    for own, others in figures.T:
        if not math.isclose(own, others, rel_tol=tuning.TIE):
            return own < others
    return False
