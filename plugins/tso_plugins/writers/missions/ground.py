"""What is known of the ground: the nodes' elevations, or a raster."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

import tso_framework as tso
from tso_plugins.writers.missions.elevations import elevation_column, elevations_in, headers
from tso_plugins.writers.missions.heights import Floats, Profile, places_along, site_profile
from tso_plugins.writers.missions.raster import ElevationRaster
from tso_plugins.writers.visits import Visit


class Under(NamedTuple):
    """The ground along a route, and its level at the start and at the end."""

    profile: Profile
    home: float
    landing: float


@attrs.frozen(eq=False)
class Ground:
    """Ground that is level with each robot's start.

    Attributes
    ----------
    elevations
        Of each node, in metres above the sea; NaN where it has none.
    """

    elevations: Floats

    @property
    def varies(self) -> bool:
        """Whether some places are known to be higher than others."""
        return False

    def at_node(self, node: int) -> float:
        """A node's elevation, or 0."""
        return float(np.nan_to_num(self.elevations[node]))

    def under(
        self,
        lengths: Floats,
        nodes: NDArray[np.int64],
        visits: Sequence[Visit],
        degrees_at: Callable[[Floats], Floats],
    ) -> Under:
        """For a line with these lengths up to its points, of which ``nodes`` are those of the visits."""
        elevations = self._along([visit.node for visit in visits])
        profile = site_profile(lengths, nodes, elevations, [visit.works for visit in visits])
        return Under(profile, float(elevations[0]), float(elevations[-1]))

    def _along(self, nodes: list[int]) -> Floats:
        return np.full(len(nodes), self.at_node(nodes[0]))


@attrs.frozen(eq=False)
class SiteGround(Ground):
    """Ground that is known at the nodes. Every start has an elevation."""

    @property
    def varies(self) -> bool:
        return bool(np.nanmax(self.elevations) > np.nanmin(self.elevations))

    def _along(self, nodes: list[int]) -> Floats:
        """A node without an elevation counts as the higher of the known ones before and after it."""
        stated = self.elevations[nodes]
        known, steps = np.flatnonzero(~np.isnan(stated)), np.arange(len(nodes))
        before = known[np.searchsorted(known, steps, "right") - 1]
        after = known[np.minimum(np.searchsorted(known, steps), len(known) - 1)]
        return np.maximum(stated[before], stated[after])


@attrs.frozen(eq=False)
class RasterGround(Ground):
    """Ground from a raster. A node whose own elevation is higher, such as a roof, is cleared too."""

    raster: ElevationRaster
    degrees: Floats

    @property
    def varies(self) -> bool:
        return True

    def at_node(self, node: int) -> float:
        """Of two opinions the lower: heights are counted from home, so that errs upwards."""
        return float(np.fmin(self.elevations[node], self.raster.sample(self.degrees[[node]])[0][0]))

    def under(
        self,
        lengths: Floats,
        nodes: NDArray[np.int64],
        visits: Sequence[Visit],
        degrees_at: Callable[[Floats], Floats],
    ) -> Under:
        places, waypoints = places_along(lengths, self.raster.cell_size(self.degrees[visits[0].node]) / 2)
        ground, floor = self.raster.sample(degrees_at(places))
        stated, at = self.elevations[[visit.node for visit in visits]], waypoints[nodes]
        np.fmax.at(floor, at, stated)
        np.fmax.at(ground, at, stated)
        ends = self.at_node(visits[0].node), self.at_node(visits[-1].node)
        return Under(Profile(places, floor, ground, waypoints), *ends)


def ground_of(
    problem: tso.Problem, degrees: Floats, flown: Floats, source: str, no_data: float | None
) -> Ground:
    """The ground from ``source``: "sites", "none", a column of the nodes, or a raster's path.

    ``degrees`` are the nodes' places, and ``flown`` the places among which the ground is needed.
    """
    nodes = problem.network.nodes
    is_column = source in headers(nodes)
    header = source if is_column else "elevation" if source == "none" else elevation_column(nodes)
    elevations = elevations_in(nodes, header)
    if not is_column and source not in ("sites", "none"):
        if not (Path(source).suffix or Path(source).exists()):
            raise tso.InputError(f"elevation is {source!r}, which is no column of the sites and no file")
        ground = RasterGround(elevations, ElevationRaster.read(source, flown, no_data), degrees)
        for start in {trip.start for trip in problem.trips}:
            ground.at_node(start)
        return ground
    if no_data is not None:
        raise tso.InputError("the option no_data is for an elevation raster, and none is given")
    if source == "none" or np.isnan(elevations).all():
        return Ground(elevations)
    for trip in problem.trips:
        if np.isnan(elevations[trip.start]):
            raise tso.InputError(
                f"heights are counted from the start, {nodes.label(trip.start)}, which has no elevation "
                "though other nodes have; give it one, or set the option elevation to a raster or to none"
            )
    return SiteGround(elevations)
