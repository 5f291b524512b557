"""The distance rules and matrix layouts of TSPLIB (Reinelt, 1991)."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from tso_plugins.arrays import Floats

_EARTH_RADIUS = 6378.388  # kilometres; this and the short pi are part of the format
_PI = 3.141592


def _nearest(values: Floats) -> Floats:
    return np.floor(values + 0.5)


def _squared(one: Floats, others: Floats) -> Floats:
    return ((others - one) ** 2).sum(axis=0)


def decimal_degrees(values: Floats) -> Floats:
    """GEO coordinates are written DDD.MM: the digits after the point are minutes."""
    return np.trunc(values) + 5 * (values - np.trunc(values)) / 3


def _geo(one: Floats, others: Floats) -> Floats:
    (lat, lon), (lats, lons) = (_PI * decimal_degrees(point) / 180 for point in (one, others))
    across, apart, together = np.cos(lon - lons), np.cos(lat - lats), np.cos(lat + lats)
    cosine = np.clip(((1 + across) * apart - (1 - across) * together) / 2, -1, 1)
    return np.floor(_EARTH_RADIUS * np.arccos(cosine) + 1)


def _diffractometer(*speeds: float) -> Callable[[Floats, Floats], Floats]:
    """The time that the slowest of three motors takes. The first one turns full circle."""

    def rule(one: Floats, others: Floats) -> Floats:
        turns = abs(others - one)
        turns[0] = np.minimum(turns[0], abs(turns[0] - 360))
        return _nearest(100 * (turns / np.array(speeds)[:, None]).max(axis=0))

    return rule


_NORMS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "EUC": lambda one, others: _nearest(np.sqrt(_squared(one, others))),
    "MAN": lambda one, others: _nearest(abs(others - one).sum(axis=0)),
    "MAX": lambda one, others: _nearest(abs(others - one).max(axis=0)),
    "CEIL": lambda one, others: np.ceil(np.sqrt(_squared(one, others))),
}
RULES: dict[str, tuple[int, Callable[[Floats, Floats], Floats]]] = {
    **{f"{name}_{axes}D": (axes, rule) for name, rule in _NORMS.items() for axes in (2, 3)},
    "ATT": (2, lambda one, others: np.ceil(np.sqrt(_squared(one, others) / 10))),
    "GEO": (2, _geo),
    "XRAY1": (3, _diffractometer(1, 1, 1)),
    "XRAY2": (3, _diffractometer(1.25, 1.5, 1.15)),
}
"""For each EDGE_WEIGHT_TYPE: how many coordinates a node has, and the distances from one node to all."""

_TRIANGLES: dict[str, tuple[Any, int]] = {  # a column of one triangle is a row of the other
    "UPPER_ROW": (np.triu_indices, 1),
    "LOWER_COL": (np.triu_indices, 1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
    "LOWER_DIAG_COL": (np.triu_indices, 0),
    "LOWER_ROW": (np.tril_indices, -1),
    "UPPER_COL": (np.tril_indices, -1),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_DIAG_COL": (np.tril_indices, 0),
}
LAYOUTS = ("FULL_MATRIX", *_TRIANGLES)


def distances(rule: str, points: Floats) -> Floats:
    """The matrix of distances between points, one point a row."""
    axes, matrix = np.ascontiguousarray(points.T), np.empty((len(points), len(points)))
    for node, point in enumerate(points):
        matrix[node] = RULES[rule][1](point[:, None], axes)
    return matrix


def entries(layout: str, size: int) -> int:
    """How many numbers a layout lists."""
    return size * size if layout == "FULL_MATRIX" else size * (size + (1 if "DIAG" in layout else -1)) // 2


def unpack(layout: str, size: int, numbers: Floats) -> Floats:
    """The full matrix from the numbers that a layout lists."""
    if layout == "FULL_MATRIX":
        return numbers.reshape(size, size)
    triangle, offset = _TRIANGLES[layout]
    matrix, (rows, columns) = np.zeros((size, size)), triangle(size, offset)
    matrix[rows, columns] = matrix[columns, rows] = numbers
    return matrix
