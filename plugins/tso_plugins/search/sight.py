"""Who sees which targets from where, as the kernels read it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Bools, Ints
from tso_plugins.search.looks import distinct, items_of, own_looks, selected
from tso_plugins.search.records import record_type

LOOK = record_type(target="i8", chance="f8")
SPAN = record_type(begin="i8", end="i8")
CARGO = -1  # stands for an item from which a robot has all the looks that it brings along


class Sight(NamedTuple):
    has_targets: bool  # if not, each item pays for itself, and only `barred` is filled in
    barred: Bools  # [item, robot]: the robot can earn nothing here
    spans: Any  # [robot, item or CARGO] of SPAN: its part of the looks; empty where it is barred
    looks: Any  # of LOOK
    first_viewpoint: Ints  # [target]: where its viewpoints begin
    viewpoints: Ints  # the items from which some robot sees each target


def without_targets(barred: Bools) -> Sight:
    nothing = np.zeros(0, np.int64)
    return Sight(False, barred, np.zeros((0, 0), SPAN), np.zeros(0, LOOK), nothing, nothing)


def with_targets(looks: Sequence[tso.Looks], cargo: Sequence[Bools], barred: Bools, count: int) -> Sight:
    """A team's sight of ``count`` targets. Each robot has the looks from its ``cargo`` from the outset."""
    from scipy.sparse import csr_matrix

    types = distinct(looks)
    parts = [*types.values(), *map(_carried, looks, cargo)]
    offsets = np.cumsum([0, *(len(part.target) for part in parts)])
    records, spans = np.zeros(offsets[-1], LOOK), np.zeros((len(looks), len(barred) + 1), SPAN)
    for name in ("target", "chance"):
        records[name] = np.concatenate([getattr(part, name) for part in parts])
    for robot, own in enumerate(looks):
        first = offsets[list(types).index(id(own))] + own.first
        spans["begin"][robot, :CARGO] = first[:-1]
        spans["end"][robot, :CARGO] = np.where(barred[:, robot], first[:-1], first[1:])
        spans[robot, CARGO] = tuple(offsets[len(types) + robot :][:2])
    seen = [csr_matrix((own.chance, own.target, own.first), (len(barred), count)) for own in types.values()]
    by_target = sum(seen[1:], seen[0]).tocsc()
    return Sight(
        True, barred, spans, records, by_target.indptr.astype(np.int64), by_target.indices.astype(np.int64)
    )


def _carried(looks: tso.Looks, cargo: Bools) -> tso.Looks:
    return selected(looks, cargo[items_of(looks)]) if cargo.any() else own_looks(0)
