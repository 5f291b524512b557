"""What the legs between sites cost, and which sites are near each other."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Floats, Ints
from tso_plugins.search import tuning
from tso_plugins.search.caching import cache_while_alive
from tso_plugins.search.sites.state import CLOSED, Legs

ROWS = 128  # of a table that are sorted at once


@cache_while_alive(4)
def legs_for(network: tso.Network, *travels: Any) -> Legs:
    """The legs with one layer for each travel. Straight lines need no table."""
    sites, coordinates = np.arange(len(network.nodes)), network.coordinates
    count = min(tuning.NEIGHBOURS, len(sites) - 1)
    has_matrix = any(network.attributes.get(name) is not None for name in ("length", "hazard"))
    if has_matrix or not network.free_travel or coordinates is None:
        legs = Legs(_tables(travels, sites), np.zeros((0, 3)), np.zeros((0, 0)), 0.0, 0.0, sites)
    else:
        points, rate = np.array(coordinates.points), float(travels[0].risk_per_distance)
        site_risk = np.minimum([travel.between(sites, sites)[0] for travel in travels], CLOSED)
        diameter = 2 * float(np.linalg.norm(points[0])) if coordinates.geographic else 0.0
        legs = Legs(np.zeros((0, 0, 0, 2)), points, site_risk, rate, diameter, sites)
    legs.table.flags.writeable = False  # as the network's own is: each type is compiled anew
    return legs._replace(near=nearest(legs, count))


@cache_while_alive(32)
def has_risk(travel: Any) -> bool:
    """Whether any open leg has a risk."""
    if not isinstance(travel, tso.FreeTravel):
        return bool(travel.arcs.risk.any())
    has_hazards = travel.network.attributes.get("hazard") is not None
    return bool(has_hazards or travel.risk_per_distance or travel.site_risk.any())


def _tables(travels: Sequence[Any], sites: Ints) -> Floats:
    """Where legs have only a length, the network's own matrix serves, which may be very large."""
    if isinstance(travels[0], tso.FreeTravel) and not any(map(has_risk, travels)):
        lengths = travels[0].lengths
        if lengths is not None and lengths.max() < CLOSED and not lengths.diagonal().any():
            return np.ascontiguousarray(lengths)[None, :, :, None]
    tables = np.full((len(travels), len(sites), len(sites), 2), CLOSED)
    for table, travel in zip(tables, travels, strict=True):
        _fill(table, travel, sites)
    return tables


def _fill(legs: Floats, travel: Any, sites: Ints) -> None:
    if isinstance(travel, tso.FreeTravel):
        legs[..., 0], legs[..., 1] = travel.between(sites[:, None], sites)
    else:
        arcs = travel.arcs
        _, safest = np.unique(arcs.tail * len(sites) + arcs.head, return_index=True)
        legs[arcs.tail[safest], arcs.head[safest]] = np.column_stack([arcs.risk, arcs.length])[safest]
    legs[sites, sites] = 0.0
    np.minimum(legs, CLOSED, out=legs)


def nearest(legs: Legs, count: int) -> Ints:
    """Each site's nearest others, by risk and length in the proportion that is usual for a leg."""
    if not len(legs.table):
        from scipy.spatial import KDTree

        return _without_self(KDTree(legs.points).query(legs.points, count + 1)[1])
    table = legs.table[0]
    if table.shape[2] == 1:
        return least(table[..., 0], count)
    sample = table[:: max(1, len(table) // 50)].reshape(-1, 2)
    usual = sample[sample[:, 0] < CLOSED].mean(axis=0)
    return least(
        table @ (np.array([1.0, tuning.LENGTH_IN_NEARNESS]) / np.where(usual > 0, usual, 1.0)), count
    )


def least(cost: Floats, count: int) -> Ints:
    """For each site, the others of least cost, in order."""
    blocks = np.array_split(cost, len(cost) // ROWS + 1)
    near = np.concatenate([np.argpartition(block, count, axis=1)[:, : count + 1].copy() for block in blocks])
    order = np.take_along_axis(cost, near, axis=1).argsort(axis=1, kind="stable")
    return _without_self(np.take_along_axis(near, order, axis=1))


def _without_self(near: Ints) -> Ints:
    """Drop each site from its own row. Among coinciding sites it need not come first."""
    order = np.argsort(near == np.arange(len(near))[:, None], axis=1, kind="stable")
    return np.ascontiguousarray(np.take_along_axis(near, order[:, :-1], axis=1))
