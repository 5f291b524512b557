"""What is still required in a re-plan, and what to do when it can no longer be served."""

from __future__ import annotations

import time
import warnings
from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import Any, NamedTuple

from tso_framework.engine.solve import solve
from tso_framework.errors import InputError, TsoWarning, UnservedError
from tso_framework.model.duties import Duties, named
from tso_framework.model.plan import Plan, Route
from tso_framework.problem import Problem

FIRST_SHARE = 0.7  # of the time, to serve everything, when the rest may be needed to do without some


class Done(NamedTuple):
    """The required items that a re-plan does not serve.

    Attributes
    ----------
    served
        For each robot, those that it has served. Empty if no robot has.
    waived
        Those that the user has given up.
    skipped
        Those that the last plan could not serve. The next tries again.
    void
        The robots whose service does not count, since they will not deliver it.
    """

    served: tuple[frozenset[Hashable], ...] = ()
    waived: frozenset[Hashable] = frozenset()
    skipped: frozenset[Hashable] = frozenset()
    void: frozenset[int] = frozenset()

    def restored(self, problem: Problem) -> Problem:
        """A problem that requires what was skipped again, and what was served, since a cargo can be lost."""
        stated = _stated(problem)
        every = stated.union(self.skipped, *self.served)
        return problem if every == stated else problem.replace(required=every)

    def left(self, problem: Problem) -> Problem:
        """The problem without these items among its duties."""
        valid = (items for robot, items in enumerate(self.served) if robot not in self.void)
        return without(problem, self.waived.union(self.skipped, *valid))

    def updated(
        self, served: Sequence[frozenset[Hashable]], waived: frozenset[Hashable], void: Iterable[int]
    ) -> Done:
        """With what has happened since."""
        both = tuple(new | old for new, old in zip(served, self.served or served, strict=True))
        return Done(both if any(both) else (), self.waived | waived, void=frozenset(void))


def _stated(problem: Problem) -> frozenset[Hashable]:
    """All that a problem marks as required, whether or not it is reached already."""
    with warnings.catch_warnings(action="ignore", category=TsoWarning):  # the problem has given them
        return frozenset(Duties.of(problem.network, problem.required).ids)


def without(problem: Problem, items: Collection[Hashable]) -> Problem:
    """A problem that does not require these items."""
    if not set(items) & set(problem.duties.ids):
        return problem
    return problem.replace(required=_stated(problem) - set(items))


def required_ids(
    problem: Problem, items: Iterable[Hashable], already: Collection[Hashable]
) -> frozenset[Hashable]:
    """The problem's own ids for some items, which must be required or ``already`` waived."""
    if isinstance(items, str):
        raise InputError(f"give a list of the items to waive, not {items!r}")
    found = Duties.of(problem.network, frozenset(items)).ids
    if others := set(found) - _stated(problem) - set(already):
        raise InputError(f"{named(others)} cannot be waived: only what is required can")
    return frozenset(found)


def solve_rest(
    problem: Problem, warm: Sequence[Route], deadline: float | None, skip: bool, solver: dict[str, Any]
) -> tuple[Plan, list[Hashable]]:
    """Solve. With ``skip``, go on without the required items that cannot be served, and list them."""
    skipped: list[Hashable] = []
    share = FIRST_SHARE if skip and problem.duties.count else 1.0
    while True:
        limit = None if deadline is None else share * max(0.0, deadline - time.perf_counter())
        try:
            return solve(problem, warm_start=warm, time_limit=limit, **solver), skipped
        except UnservedError as error:
            if not skip:
                raise
            warnings.warn(f"going on without some required items: {error}", TsoWarning, stacklevel=4)
            if error.tracks:  # they serve all the rest, so the next solve cannot fail
                warm, share = list(map(Route.from_track, problem.trips, error.tracks)), 1.0
            problem = without(problem, error.items)
            skipped += error.items


def with_advice(error: UnservedError, is_shared: bool) -> UnservedError:
    """The error of a re-plan, which says how to go on."""
    advice = (
        "To go on without them, give --skip-unserved; or choose what to give up with --waive "
        "(skip_unserved=True and waived= in Python)."
    )
    if is_shared:
        advice += (
            " The thresholds 'shared' rise after a loss, so --thresholds unspent "
            "(thresholds='unspent' in Python) may serve more."
        )
    return UnservedError(f"in the rest of the mission, {error}\n{advice}", error.items, error.proven)
