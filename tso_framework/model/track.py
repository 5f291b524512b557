"""Routes as plugins see them: by position in the network."""

from __future__ import annotations

from typing import Any, NamedTuple

import attrs
import numpy as np

from tso_framework.model.values import Bools, Floats, Ints


def _as_positions(values: Any) -> Ints:
    positions = np.array(values)
    if positions.ndim != 1 or (len(positions) and positions.dtype.kind not in "iu"):
        raise TypeError("a Track takes positions in the network (integers), not ids")
    return positions.astype(np.int64)


def _as_marks(values: Any) -> Bools:
    return np.array(values, dtype=bool)


@attrs.frozen(eq=False)
class Track:
    """A route by position in the network, not by id.

    Parameters
    ----------
    nodes
        The nodes in order, from the start to the end.
    edges
        The edge of each step. Left out, each step takes the safest edge between its nodes.
    works
        With a clock: for each node, whether the robot works there or only passes. The first entry is
        ignored. Left out, it works at each site when it first arrives, and on roads only if that is in time.
    """

    nodes: Ints = attrs.field(converter=_as_positions)
    edges: Ints | None = attrs.field(default=None, converter=attrs.converters.optional(_as_positions))
    works: Bools | None = attrs.field(default=None, converter=attrs.converters.optional(_as_marks))


class Trace(NamedTuple):
    """A track measured: its nodes, each step's edge, and the risk and length spent up to each node."""

    nodes: Ints
    edges: Ints
    risk: Floats
    length: Floats


class Breach(NamedTuple):
    """A rule that a route breaks. Step 1 is the first move, and step 0 the start."""

    step: int
    message: str
