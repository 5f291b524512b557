"""Where the targets are, and which of them are near a site or a road."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from tso_framework.errors import InputError
from tso_framework.model.crs import are_degrees
from tso_framework.model.geometry import Coordinates
from tso_framework.model.items import Items
from tso_framework.model.network import Network
from tso_framework.model.values import Floats, Ints, is_missing

MAX_LOOKS = 20_000_000  # for one type of robot
COUNTED_RADII = 4  # the looks are counted ahead for this many radii, so that too large a one fails at once


def listed_targets(listed: Any) -> Items:
    """Targets from a mapping of ids to attributes."""
    if not isinstance(listed, Mapping) or not all(isinstance(data, Mapping) for data in listed.values()):
        raise InputError("the targets must be a dictionary from each id to a dictionary of attributes")
    if not listed:
        raise InputError("there are no targets")
    return Items("targets", tuple(listed), tuple(map(dict, listed.values())))


def too_many_looks(why: str) -> InputError:
    return InputError(
        f"{why} more than {MAX_LOOKS:,} looks, which is the limit; use a smaller radius or fewer targets"
    )


class Sight:
    """Finds the targets near an item. A target that lists its ``sites`` is at those, and near no other."""

    def __init__(self, network: Network, items: Items, targets: Items) -> None:
        self._network, self._items, self._targets = network, items, targets
        self._counted: set[float] = set()
        self.xy = self._positions()

    def _positions(self) -> Floats | None:
        coordinates, targets = self._network.coordinates, self._targets
        if coordinates is None or targets is self._network.nodes:
            return None if coordinates is None else coordinates.xy
        xy = np.column_stack([targets.with_gaps(axis, -math.inf) for axis in "xy"])
        degrees = np.column_stack([targets.with_gaps("lon", -360, 360), targets.with_gaps("lat", -90, 90)])
        has_xy, has_degrees = (~np.isnan(pairs).any(axis=1) for pairs in (xy, degrees))
        by_degrees = has_degrees & (coordinates.geographic | ~has_xy)
        by_xy, result = has_xy & ~by_degrees, np.full_like(xy, math.nan)
        if by_xy.any():
            result[by_xy] = coordinates.from_stated(xy[by_xy])
        if by_degrees.any():
            try:
                result[by_degrees] = coordinates.from_lon_lat(degrees[by_degrees])
            except InputError as error:
                raise InputError(f"the targets are in degrees, but {error}") from None
        wrong = (by_xy | by_degrees) & ~np.isfinite(result).all(axis=1)
        if coordinates.geographic and not are_degrees(result):
            wrong |= (abs(result) > (360, 90)).any(axis=1)
        for target in np.flatnonzero(wrong)[:1]:
            complaint = "it is not in the network's coordinates; name its system with --crs (crs= in Python)"
            raise targets.error(target, "x", complaint, complaint)
        return result

    @cached_property
    def _listed(self) -> Mapping[int, list[int]]:
        """For each node, the targets that name it among their sites."""
        at, nodes = defaultdict(list), self._network.nodes
        for target, data in enumerate(self._targets.data if self._targets is not nodes else ()):
            for site in dict.fromkeys(_sites(data.get("sites"), nodes)):
                at[nodes.position(site, f"{self._targets.label(target)}: site")].append(target)
        self._targets.asked.setdefault("sites", None)
        return at

    @cached_property
    def _placed(self) -> Ints:
        """The targets that are found by their position."""
        placed = np.ones(len(self._targets), dtype=bool)
        placed[list(itertools.chain.from_iterable(self._listed.values()))] = False
        if placed.any() and (self.xy is None or np.isnan(self._coordinates.xy).any()):
            raise InputError("looking at targets from afar needs x and y, or lat and lon, on every node")
        for target in (
            np.flatnonzero(placed & np.isnan(self.xy).any(axis=1))[:1] if self.xy is not None else ()
        ):
            raise self._targets.error(target, "id", "it has no position", "this target has no position")
        return np.flatnonzero(placed)

    @property
    def _coordinates(self) -> Coordinates:
        assert self._network.coordinates is not None
        return self._network.coordinates

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        assert self.xy is not None
        return KDTree(self._coordinates.at(self.xy[self._placed]).points)

    @cached_property
    def _first_edges(self) -> Ints:
        return np.unique(self._network.street_of, return_index=True)[1]

    @cached_property
    def _lines(self) -> list[Floats]:
        return [self._coordinates.at(line).points for line in self._network.lines(self._first_edges)]

    def within(self, item: int, radius: float) -> tuple[Ints, Floats]:
        """The targets at most so far from a node, or from any point of a street, with their distances."""
        network, on_nodes = self._network, self._items.kind == "nodes"
        ends = (
            [item]
            if on_nodes
            else [network.tails[self._first_edges[item]], network.heads[self._first_edges[item]]]
        )
        listed = list(dict.fromkeys(target for node in ends for target in self._listed.get(node, ())))
        if not len(self._placed):
            return np.array(listed, dtype=np.int64), np.zeros(len(listed))
        self._refuse_too_many(radius)
        near, chords = self._near(
            self._coordinates.points[[item, item]] if on_nodes else self._lines[item], radius
        )
        distances = self._coordinates.over_ground(chords)
        seen = distances <= radius
        targets = np.append(self._placed[near[seen]], listed).astype(np.int64)
        return targets, np.append(distances[seen], [0.0] * len(listed))

    def _near(self, line: Floats, radius: float) -> tuple[Ints, Floats]:
        """The placed targets that may be within a radius of a line, with their straight distances to it."""
        centre = (line.min(axis=0) + line.max(axis=0)) / 2
        reach = (radius + np.linalg.norm(line - centre, axis=1).max()) * (1 + 1e-9)
        near = np.array(self._tree.query_ball_point(centre, reach, return_sorted=True), dtype=np.int64)
        points, least = self._tree.data[near], np.full(len(near), math.inf)
        for tail, step in zip(line[:-1], np.diff(line, axis=0), strict=True):
            offsets = points - tail
            if step.any():
                offsets -= np.clip(offsets @ step / (step @ step), 0, 1)[:, None] * step
            least = np.minimum(least, np.hypot(np.hypot(offsets[:, 0], offsets[:, 1]), offsets[:, 2]))
        return near, least

    def _refuse_too_many(self, radius: float) -> None:
        points = self._coordinates.points
        if radius in self._counted or len(self._counted) >= COUNTED_RADII:
            return
        self._counted.add(radius)
        if self._items.kind == "nodes" and len(points) * len(self._placed) > MAX_LOOKS:
            count = int(type(self._tree)(points).count_neighbors(self._tree, radius))
            if count > MAX_LOOKS:
                raise too_many_looks(
                    f"a radius of {radius:g} puts {count // len(points):,} targets in sight of each site: "
                    "that is"
                )


def _sites(listed: Any, nodes: Items) -> Iterable[Hashable]:
    """A list of node ids, or one id, or several in a text between ``|`` marks."""
    if is_missing(listed):
        return ()
    if isinstance(listed, list | set | frozenset) or (isinstance(listed, tuple) and listed not in nodes):
        return listed
    return [listed] if listed in nodes else [part.strip() for part in str(listed).split("|")]
