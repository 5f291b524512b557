"""Prepare looks for a search: fewer of them, for the same value."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Bools, Floats, Ints


def own_looks(count: int) -> tso.Looks:
    """A table as targets: each item has one sure look, at itself."""
    return tso.Looks(np.arange(count + 1), np.arange(count), np.ones(count))


def distinct(looks: Sequence[tso.Looks]) -> dict[int, tso.Looks]:
    """A team's looks by their identity, since robots of one type share them."""
    return {id(own): own for own in looks}


def items_of(looks: tso.Looks) -> Ints:
    """The item from which each look is made."""
    return np.repeat(np.arange(len(looks.first) - 1), np.diff(looks.first))


def selected(looks: tso.Looks, keep: Bools) -> tso.Looks:
    """Only the looks that a mask keeps."""
    return tso.Looks(np.append(0, keep.cumsum())[looks.first], looks.target[keep], looks.chance[keep])


def found_surely(looks: tso.Looks, reached: Bools, count: int) -> Floats:
    """For each of ``count`` targets, the chance that it is found from items that are sure to be reached."""
    made, missed = reached[items_of(looks)], np.ones(count)
    np.multiply.at(missed, looks.target[made], 1 - looks.chance[made])
    return 1 - missed


def merged(increments: Floats, looks: Sequence[tso.Looks]) -> tuple[Floats, tuple[tso.Looks, ...]]:
    """Add up targets that have all their looks in common, and leave out those that can pay nothing.

    Targets are compared by a random sum over their looks. Those seen from one item come out side by side,
    which is quicker to read.
    """
    types, random = distinct(looks), np.random.default_rng(0)
    sums, first_item = np.zeros(len(increments)), np.full(len(increments), len(looks[0].first))
    for own in types.values():
        items = items_of(own)
        sums += np.bincount(own.target, own.chance * random.uniform(1, 2, len(own.first))[items], len(sums))
        np.minimum.at(first_item, own.target, items)
    paying = np.flatnonzero((sums > 0) & (increments[:, 0] > 0))
    keys = first_item[paying] + 1j * sums[paying]
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    totals, row = np.zeros((max(1, len(firsts)), increments.shape[1])), np.full(len(sums), -1)
    np.add.at(totals, groups, increments[paying])
    row[paying[firsts]] = np.arange(len(firsts))
    for key, own in types.items():
        kept = selected(own, (row[own.target] >= 0) & (own.chance > 0))
        types[key] = kept._replace(target=row[kept.target])
    return totals, tuple(types[id(own)] for own in looks)
