"""The tables, numbers and words that all the commands' summaries share."""

from __future__ import annotations

import decimal
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import tso_framework as tso


def table(rows: Sequence[Sequence[str]], right: Sequence[int] = ()) -> str:
    """Rows as aligned columns, of which those numbered in ``right`` are aligned to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(f"{cell:{'>' if i in right else '<'}{widths[i]}}" for i, cell in enumerate(row)).rstrip()
        for row in rows
    )


def amount(value: float, rounding: str = decimal.ROUND_HALF_EVEN) -> str:
    """A number to six digits, without an exponent at everyday sizes."""
    return f"{float(decimal.Context(6, rounding).create_decimal(f'{value:.9g}')):.12g}"


def reward_noun(problem: tso.Problem) -> str:
    """What the reward is on, in the user's word."""
    return (problem.items if problem.targets is None else problem.targets.targets).noun


def with_unit(heading: str, problem: tso.Problem) -> str:
    """The heading of a column of lengths, with their unit if it is known."""
    return f"{heading} ({problem.network.unit})" if problem.network.unit else heading
