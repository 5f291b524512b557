"""A background map from a tile server that the user names. The page asks it only once its reader says so."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

import tso_framework as tso
from tso_plugins.writers.layout import off_page
from tso_plugins.writers.page.atlas import Grid
from tso_plugins.writers.shapes import Points, on_globe

ADDRESS = re.compile(r"(https?://[A-Za-z0-9.-]+(?::[0-9]+)?)/[^\s\"'<>\\]*")


def server_of(tiles: str) -> str:
    """The scheme, host and port in an address of tiles. Raises `InputError` if it is none."""
    found = ADDRESS.fullmatch(tiles)
    if not found or set(re.findall(r"\{.*?\}", tiles)) != {"{z}", "{x}", "{y}"}:
        raise tso.InputError(
            "tiles must be an address such as https://HOST/{z}/{x}/{y}.png, with just those three in braces"
        )
    return found[1]


def check_placed(network: tso.Network) -> None:
    """Insist that the map's own coordinates have a place on the globe."""
    if network.coordinates is None or not network.coordinates.on_earth:
        raise tso.InputError("a background map needs lat and lon, or x and y with a --crs")
    on_globe(network)


def background_data(network: tso.Network, grid: Grid, tiles: str, credit: str) -> dict[str, Any]:
    """The address, and quadratics between the grid and degrees from an origin, to suit any projection."""
    assert network.coordinates is not None
    steps = np.stack(np.meshgrid(*[np.linspace(-0.5, 0.5, 7)] * 2), axis=-1).reshape(-1, 2)
    places = (grid.low + grid.high) / 2 + steps * (grid.high - grid.low).max()
    degrees = network.coordinates.lon_lat(off_page(network, places))
    origin = degrees[len(degrees) // 2]
    offsets, points = (degrees - origin + 180) % 360 - 180, grid.exactly(places)
    return {
        "tiles": tiles,
        "server": server_of(tiles).partition("://")[2],
        "credit": credit,
        "origin": origin.tolist(),
        "toGrid": _quadratic(offsets, points),
        "toDegrees": _quadratic(points, offsets),
    }


def _quadratic(given: Points, wanted: Points) -> list[list[float]]:
    """For each of two results, the factors of 1, x, y, x², xy and y²."""
    x, y = given.T
    terms = np.column_stack([np.ones_like(x), x, y, x * x, x * y, y * y])
    sizes = abs(terms).max(axis=0)
    return (np.linalg.lstsq(terms / sizes, wanted, rcond=None)[0].T / sizes).tolist()
