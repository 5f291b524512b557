"""A job's rasters of loss rates as one image on the page."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import tso_framework as tso
from tso_plugins.writers.colors import NO_DATA_COLOR, NO_GO_COLOR, RISK_COLORS, top_of_scale
from tso_plugins.writers.layout import off_page, rate_stretch
from tso_plugins.writers.shapes import Points

PIXELS = 900  # along the longer side


class HazardImage(NamedTuple):
    """Loss rates between two corners of the page.

    Attributes
    ----------
    losses
        By row from the top and by column, the chance of loss on a stretch; infinite where the ground is
        closed, and NaN where there is no data.
    """

    losses: NDArray[np.float64]
    low: Points
    high: Points
    meaning: str

    @property
    def top(self) -> float:
        return top_of_scale(self.losses)

    def pixels(self) -> NDArray[np.uint8]:
        """Red, green, blue and opacity. Safe ground is clear."""
        ramp = np.array([_rgb(color) for color in RISK_COLORS])
        shares = np.nan_to_num(self.losses / (self.top or 1.0), posinf=1.0)
        channels = [np.interp(shares, np.linspace(0, 1, len(ramp)), channel) for channel in ramp.T]
        pixels = np.stack([*channels, np.where(shares > 0, 200, 0)], axis=-1).astype(np.uint8)
        pixels[np.isinf(self.losses)] = *_rgb(NO_GO_COLOR), 110
        pixels[np.isnan(self.losses)] = *_rgb(NO_DATA_COLOR), 110
        return pixels


def hazard_image(network: tso.Network, low: Points, high: Points) -> HazardImage | None:
    """The sum of the rasters between two corners of the page; None if the job has none."""
    if not network.hazard_grids:
        return None
    columns, rows = np.ceil(PIXELS * (high - low) / (high - low).max()).astype(int)
    across, down = np.meshgrid((np.arange(columns) + 0.5) / columns, (np.arange(rows)[::-1] + 0.5) / rows)
    xy = off_page(network, low + np.column_stack([across.ravel(), down.ravel()]) * (high - low))
    rates = np.sum([grid.rates_at(xy) for grid in network.hazard_grids], axis=0).reshape(rows, columns)
    length, name = rate_stretch(network)
    losses = np.where(np.isinf(rates), np.inf, -np.expm1(-rates * length))
    return HazardImage(losses, low, high, f"Chance of loss per {name}, by the raster")


def _rgb(color: str) -> list[int]:
    return list(bytes.fromhex(color[1:]))
