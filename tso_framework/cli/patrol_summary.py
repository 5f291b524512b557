"""What a planner reads after ``tso patrol``."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from tso_framework.cli.layout import reward_noun, table
from tso_framework.model.display import counted

if TYPE_CHECKING:
    import tso_framework as tso

MOST_LISTED = 5


def describe_patrol(found: tso.Patrol) -> str:
    """The figures of the whole patrol, and a row for each shift."""
    return f"{table([*_figures(found)])}\n\n{table([*_shift_rows(found)], right=range(2, 6))}"


def _figures(found: tso.Patrol) -> Iterator[tuple[str, str]]:
    from tso_framework.missions.patrols.dates import date_text, span_text

    problem, noun = found.problems[0], reward_noun(found.problems[0])
    yield (
        "Mean idleness",
        f"{span_text(found.mean_idleness)} since a {noun} was last seen, weighted by priority",
    )
    yield "Worst idleness", span_text(found.worst_idleness)
    beyond = set(found.out_of_reach)
    yield "Never reached", _listed(problem, [item for item in found.never_reached if item not in beyond])
    if beyond:
        yield "Out of reach", f"{_listed(problem, list(found.out_of_reach))}; not counted above"
    if (plain := found.unvaried) is not None:
        change = found.mean_idleness / plain.mean_idleness - 1 if plain.mean_idleness else 0.0
        unvaried = f"{span_text(plain.mean_idleness)}, and the worst {span_text(plain.worst_idleness)}"
        yield "Cost of varying", f"{change:+.1%} in mean idleness (unvaried it is {unvaried})"
        yield "Overlap", f"{found.overlap:.0%} of a shift's {noun}s are in the same unvaried shift"
    yield "Next shift", date_text(found.last_seen.next_shift)


def _listed(problem: tso.Problem, items: list[Any]) -> str:
    """How many, and the names or ids of those with the highest priority."""
    from tso_framework.missions.patrols.finder import names_of

    assert problem.increments is not None
    priority, every = problem.increments[:, 0], problem.items
    positions = sorted(map(every.position, items), key=lambda item: -priority[item])
    labels = list(dict.fromkeys([*names_of(every.data[item]), every.label(item)][0] for item in positions))
    shown = ", ".join([*labels[:MOST_LISTED], *["..."] * (len(labels) > MOST_LISTED)])
    return counted(len(items), reward_noun(problem)) + f" ({shown})".replace("\n", " ") * bool(items)


def _shift_rows(found: tso.Patrol) -> Iterator[list[str]]:
    from tso_framework.missions.patrols.dates import date_text, unit_for

    unit, size = unit_for(found.mean_idleness)
    noun = reward_noun(found.problems[0])
    yield ["Shift", "Begins", f"{noun.capitalize()}s", "Expected losses", f"Mean idleness ({unit})", "Worst"]
    rows = zip(
        found.starts, found.plans, found.problems, found.mean_by_shift, found.worst_by_shift, strict=True
    )
    for shift, (start, plan, problem, mean, worst) in enumerate(rows, start=1):
        assert problem.increments is not None
        seen = problem.reach(problem.tracks(plan)).any(axis=0) & (problem.increments[:, 0] > 0)
        losses = len(plan.routes) - plan.expected_survivors
        yield [
            str(shift),
            date_text(start),
            f"{seen.sum():,}",
            f"{losses:.2f}",
            f"{mean / size:.1f}",
            f"{worst / size:.1f}",
        ]
