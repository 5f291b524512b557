"""The exact oracle."""

from __future__ import annotations

import importlib
import math
import warnings
from contextlib import suppress

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Floats
from tso_plugins.features import SOLVED
from tso_plugins.oracles.heuristic import HeuristicOracle
from tso_plugins.proofs.knapsack import most_left, rounded_up
from tso_plugins.proofs.relaxed import score_ceiling
from tso_plugins.proofs.routes import best_route, count_arcs, has_budget, list_routes
from tso_plugins.proofs.timed_routes import best_timed_route
from tso_plugins.proofs.work import Exhausted, WorkLimit, has_time_for

FEW_STEPS = 100_000  # routes this few are sooner enumerated than modelled
MANY_STEPS = 30_000_000  # for discounted prizes, which nothing else solves exactly
LABEL_STEPS = 500_000
DRAFT_WORK = 5.0  # for the heuristic's route, which the exact methods must beat
MAX_ARCS, MAX_LISTED_ARCS = 100_000, 1_000_000
PROVEN = 1 - 1e-8


class ExactOracle(tso.Oracle):
    """Dynamic programming and OR-Tools CP-SAT: the best route, or a proven bound on it."""

    name = "exact"
    supports = SOLVED
    time_share = 0.8
    _has_warned = False

    def prepare(self, problem: tso.Problem) -> None:
        self._has_warned = False
        if not all(_has_few_routes(trip) for trip in set(problem.trips)):
            importlib.import_module("tso_plugins.oracles.exact_model")
            importlib.import_module("tso_plugins.proofs.pricing").load()
            HeuristicOracle().prepare(problem)

    def solve(self, task: tso.Orienteering, effort: tso.Effort) -> tso.Answer:
        arcs = _arcs_to_model(task.trip, effort)
        is_timed = task.trip.clock is not None
        order_matters = is_timed or (task.discounted and (arcs is None or bool(arcs.risk.any())))
        with suppress(Exhausted):
            steps = MANY_STEPS if order_matters and arcs is not None else 2 * FEW_STEPS
            limit = WorkLimit(steps, effort.share(0.4 if order_matters else 0.1))
            track = (best_timed_route if is_timed else best_route)(task, limit)
            return tso.Answer(track, task.score(track))

        draft = effort.share(0.9 if arcs is None else 0.25).replace(work=DRAFT_WORK)
        track = HeuristicOracle().solve(task, draft).track
        answer = tso.Answer(track, score_ceiling(task))
        if arcs is not None:
            answer = _tightened(task, answer, order_matters, effort)
        if not (_is_proven(task, answer) or self._has_warned):
            self._has_warned = True
            warnings.warn(
                _shortfall(order_matters, arcs is None, is_timed, effort), tso.TsoWarning, stacklevel=2
            )
        return answer


def _arcs_to_model(trip: tso.Trip, effort: tso.Effort) -> tso.Arcs | None:
    """The trip's arcs, unless they are too many. Under a tight budget, many free sites leave few arcs."""
    count = count_arcs(trip)
    if count > MAX_ARCS and not (count <= MAX_LISTED_ARCS and has_time_for(count / 2, effort)):
        return None
    return trip.arcs if len(trip.arcs.tail) <= MAX_ARCS else None


def _tightened(
    task: tso.Orienteering, draft: tso.Answer, order_matters: bool, effort: tso.Effort
) -> tso.Answer:
    """Ask the labels and then CP-SAT. When order matters, the labels' bound is by far the tighter.

    Neither knows windows or service times, so with a clock they give only a bound.
    """
    answer = draft
    if has_budget(task.trip) and not (_is_proven(task, answer) or effort.is_over()):
        steps = LABEL_STEPS * max(effort.work, 1.0) * (20 if order_matters else 1)
        if effort.timed and order_matters:
            steps = math.inf
        answer = ask_labels(task, answer, WorkLimit(steps, effort.share(1.0 if order_matters else 0.3)))
    if _is_proven(task, answer) or effort.is_over() or (order_matters and answer is not draft):
        return answer
    return ask_cp_sat(task, answer, effort)


def ask_labels(task: tso.Orienteering, known: tso.Answer, steps: WorkLimit) -> tso.Answer:
    """Improve on an answer's track and bound, or return it if this gets nowhere.

    The best relaxed route is a bound. Its cycles are forbidden until it has none, and is the optimum.
    """
    from tso_plugins.proofs.labels import PRIZE
    from tso_plugins.proofs.pricing import Pricer
    from tso_plugins.proofs.stops import length_binds, stops_of, track_along

    trip, prizes = task.trip, np.zeros(len(task.prizes), PRIZE)
    prizes["high"], prizes["per_reach"] = _at_the_soonest(task) * (trip.earns & ~trip.carries), 1.0
    prizes["low"] = 0.0 if task.discounted and not trip.deliver else prizes["high"]
    cargo = float(_at_the_soonest(task) @ trip.carries)
    by_length = length_binds(trip, [known.track])
    with suppress(Exhausted):
        stops = stops_of(trip, prizes["high"] > 0, by_length, steps)
        pricer = Pricer(stops)
        while not _is_proven(task, known):
            if task.discounted and trip.deliver:
                bound, tours = pricer.price_delivery(prizes, cargo, stops.home, steps)
            else:
                bound, tours = pricer.price(prizes, steps)
                bound += cargo
            found = track_along(trip, tours[0].arcs, by_length) if tours else None
            known = _improved(task, known, found, bound)
            if not sum(pricer.allows(tour) and pricer.forbid_cycles(tour) for tour in tours[:3]):
                break
    return known


def ask_cp_sat(task: tso.Orienteering, known: tso.Answer, effort: tso.Effort) -> tso.Answer:
    """Improve on an answer's track and bound. Discounted prizes are modelled at their best reach."""
    from tso_plugins.oracles.exact_model import Model

    trip = task.trip
    prizes = _at_the_soonest(task) * (trip.best_reach if task.discounted else trip.best_reach > 0)
    cargo, prizes = float(prizes @ trip.carries), prizes * ~trip.carries
    if not prizes.any():
        return _improved(task, known, trip.safest, cargo)
    found, bound = None, math.inf
    with suppress(Exhausted):
        found, bound = Model(trip, prizes, np.floor, effort).beat(known.track)
        if found is not None and not trip.clock and trip.violations(found):  # over by less than the rounding
            found, _ = Model(trip, prizes, np.ceil, effort).beat(known.track)
    return _improved(task, known, found, bound + cargo)


def _at_the_soonest(task: tso.Orienteering) -> Floats:
    return task.prizes * most_left(task.trip)


def _improved(task: tso.Orienteering, known: tso.Answer, found: tso.Track | None, bound: float) -> tso.Answer:
    tracks = [known.track] if found is None or task.trip.violations(found) else [known.track, found]
    return tso.Answer(max(tracks, key=task.score), min(rounded_up(bound), _bound_of(known)))


def _bound_of(answer: tso.Answer) -> float:
    return math.inf if answer.bound is None else answer.bound


def _is_proven(task: tso.Orienteering, answer: tso.Answer) -> bool:
    return task.score(answer.track) >= PROVEN * _bound_of(answer)


def _has_few_routes(trip: tso.Trip) -> bool:
    steps = WorkLimit(FEW_STEPS, tso.Effort())
    try:
        if trip.clock:
            best_timed_route(tso.Orienteering(trip, trip.best_reach, discounted=True), steps)
        else:
            list_routes(trip, trip.best_reach > 0, steps)
    except Exhausted:
        return False
    return True


def _shortfall(order_matters: bool, too_large: bool, is_timed: bool, effort: tso.Effort) -> str:
    if too_large:
        cause = "the network is too large for it"
    elif is_timed:
        cause = "with a clock it has to try every route, and there are too many"
    elif order_matters:
        cause = "there are too many routes for discounted prizes; try the optimistic linearizer"
    elif effort.timed:
        cause = "it ran out of time; try a longer time limit"
    else:
        cause = "it did all the work that it may without a time limit; try a long one"
    return f"the exact oracle could not prove every route optimal, so the guarantee is weaker: {cause}"
