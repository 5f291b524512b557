"""Screen a reshaping move by the lateness that it would bring, before any edit is made."""

from __future__ import annotations

from tso_plugins.compiled import inline, kernel
from tso_plugins.search import tuning
from tso_plugins.search.randomness import uniform
from tso_plugins.search.sites.state import Search, following, leg, preceding
from tso_plugins.search.sites.stops import Stop
from tso_plugins.search.sites.timetable import Timetable, times_of, travel_time, window_of


@inline
def time_between(timetable: Timetable | None, tail: Stop, head: Stop) -> float:
    """From leaving one stop to working at a later one: the most that taking out those between can free."""
    if timetable is None:
        return 0.0
    return times_of(timetable, head).work - times_of(timetable, tail).leave


@inline
def _way(timetable: Timetable, search: Search, robot: int, tail: int, head: int) -> float:
    return travel_time(timetable, robot, tail, head, leg(search, robot, tail, head).length)


@kernel
def lateness(
    timetable: Timetable, search: Search, tail: Stop, stop: Stop, steps: int, head: Stop, most: float
) -> float:
    """The lateness of going from ``tail`` by a stretch to ``head``. It stops counting above ``most``.

    The stretch has so many ``steps`` from ``stop`` on, backwards if they are negative.
    """
    robot, site, time, late = tail.robot, tail.site, times_of(timetable, tail).leave, 0.0
    for _ in range(abs(steps)):
        window = window_of(timetable, stop)
        ready = max(time + _way(timetable, search, robot, site, stop.site), window.earliest)
        late += max(0.0, ready - window.latest)
        search.run.work += 5
        if late > most:
            return late
        site, time = stop.site, min(ready, window.latest) + window.service
        stop = following(search, stop) if steps > 0 else preceding(search, stop)
    arrival = time + _way(timetable, search, robot, site, head.site)
    return late + max(0.0, arrival - times_of(timetable, head).latest)


@inline
def is_in_time(
    timetable: Timetable | None, search: Search, tail: Stop, first: Stop, steps: int, head: Stop, freed: float
) -> bool:
    """Whether that `lateness` is small enough to try the move, which has ``freed`` some time elsewhere."""
    if timetable is None:
        return True
    run, budget = search.run, search.budgets[tail.robot]
    penalty = (tuning.TRY_TEMPERATURES * run.temperature + tuning.TRY_UNITS * run.unit) * uniform(run)
    most = freed + (budget.late + penalty / budget.excess_price) / timetable.clocks[tail.robot].late_weight
    return lateness(timetable, search, tail, first, steps, head, most) <= most
