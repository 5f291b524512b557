"""The colors that pictures, pages and map layers share."""

from __future__ import annotations

import colorsys

import numpy as np

RISK_COLORS = ("#e6e6e0", "#fbedbb", "#fcd69c", "#f8b590", "#ee8f88")  # from safe to risky
ROUTE_COLORS = ("#1456c8", "#0b8a3c", "#8b2fc9", "#111111", "#00a3b8", "#d6189b", "#7a4a12", "#6f8700")
FOUND_COLORS = ("#ffffff", "#7fc4c9", "#2a7a9b", "#0b2545")  # from never found to surely found
NO_GO_COLOR, HAZARD_COLOR, NO_DATA_COLOR, REQUIRED_COLOR = "#b3202c", "#e08a1e", "#8a939c", "#d9480f"


def top_of_scale(losses: np.ndarray) -> float:
    """The loss that gets the strongest color. A few extremes must not leave all the rest pale."""
    losses = losses[np.isfinite(losses) & (losses > 0)]
    return float(np.quantile(losses, 0.98)) if len(losses) else 0.0


def route_color(robot: int) -> str:
    """Dark colors from green to magenta, which stand out against the warm shading."""
    if robot < len(ROUTE_COLORS):
        return ROUTE_COLORS[robot]
    rgb = colorsys.hls_to_rgb(0.2 + 0.75 * (robot * 0.618 % 1), (0.22, 0.33, 0.44)[robot % 3], 0.75)
    return "#" + "".join(f"{round(255 * part):02x}" for part in rgb)
