"""The reward for correlated sensing: a measurement also informs the sites around it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Floats

if TYPE_CHECKING:
    from tso_plugins.rewards.gaussian import Field

KERNELS = {  # correlation as a function of distance over length scale
    "gaussian": lambda far: np.exp(-(far**2) / 2),
    "matern": lambda far: (1 + math.sqrt(3) * far) * np.exp(-math.sqrt(3) * far),
    "exponential": lambda far: np.exp(-far),
}
SCALE_SHARE = 0.1  # the default length scale, as a share of the diagonal of the box around the sites
NOISE_SHARE = 0.1  # the default noise, as a share of the variance
LEAST_NOISE = 1e-6  # as a share of the variance; below it, rounding would swamp the result
MAX_SAMPLES = 10_000


class FieldReward(tso.Reward):
    """Correlated sensing: the information, in nats, that measurements give about a Gaussian-process field.

    Every robot that reaches a site takes one measurement there.
    """

    name = "field"
    supports = tso.FIRST_RELEASE | {"delivery", "clock", "required"}
    options = (
        tso.Option(
            "length_scale", float, None, "How far correlation reaches; a tenth of the sites' extent if unset."
        ),
        tso.Option("kernel", str, "gaussian", "How correlation falls: gaussian, matern or exponential."),
        tso.Option("variance", float, 1.0, "Prior variance of a site with no 'variance' of its own."),
        tso.Option(
            "noise",
            float,
            None,
            "Noise variance at a site with no 'noise'; a tenth of its variance if unset.",
        ),
        tso.Option("samples", int, 64, "How many sampled missions the search averages over."),
    )
    length_scale: float | None
    kernel: str
    variance: float
    noise: float | None
    samples: int

    def objective(self, items: tso.Items, network: tso.Network) -> Field:
        from tso_plugins.rewards.gaussian import Field, Prior

        self._check_options()
        points = _points(network)
        extent = float(np.linalg.norm(np.ptp(points, axis=0)))
        variance = items.column("variance", self.variance)
        noise = items.column("noise", math.nan if self.noise is None else self.noise)
        noise = np.where(np.isnan(noise), NOISE_SHARE * np.where(variance > 0, variance, 1.0), noise)
        for node in np.flatnonzero((noise == 0) | (noise < LEAST_NOISE * variance))[:1]:
            raise tso.InputError(
                f"{items.label(node)}: noise must be above 0 and at least {LEAST_NOISE:g} of the variance, "
                f"not {noise[node]:g}"
            )
        scale = self.length_scale or SCALE_SHARE * extent or 1.0
        return Field(Prior(points, variance, noise, scale, KERNELS[self.kernel]), self.samples)

    def _check_options(self) -> None:
        for name in ("length_scale", "variance", "noise"):
            if (value := getattr(self, name)) is not None and not 0 < value < math.inf:
                raise tso.InputError(f"{name} must be a finite number above 0, not {value:g}")
        if self.kernel not in KERNELS:
            raise tso.InputError(f"there is no kernel {self.kernel!r}; the kernels are {', '.join(KERNELS)}")
        if not 2 <= self.samples <= MAX_SAMPLES:
            raise tso.InputError(f"samples must be from 2 to {MAX_SAMPLES:,}, not {self.samples}")


def _points(network: tso.Network) -> Floats:
    if network.coordinates is None:
        raise tso.InputError("a field needs x and y, or lat and lon, on every node")
    for node in np.flatnonzero(np.isnan(network.coordinates.xy).any(axis=1))[:1]:
        raise tso.InputError(f"{network.nodes.label(node)} has no coordinates, which a field needs")
    return network.coordinates.points
