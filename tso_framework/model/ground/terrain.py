"""All that lies on the open ground round some sites. It keeps what was worked out, for every job on it."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from tso_framework.model.geometry import Coordinates
from tso_framework.model.ground.plane import Plane
from tso_framework.model.ground.roadmap import Roadmap, Tick
from tso_framework.model.ground.surface import Surface
from tso_framework.model.ground.zones import AVOID, GRIDS, ZONES, from_records, shape_of
from tso_framework.model.values import Bools


class Terrain:
    """The zones and the rasters of a graph, on a plane round its sites."""

    def __init__(self, coordinates: Coordinates, attributes: Mapping[str, Any]) -> None:
        self.plane, self._grids = Plane(coordinates), tuple(attributes.get(GRIDS, ()))
        self._zones = from_records(attributes.get(ZONES, ()))
        self._clearance = attributes[AVOID].clearance / self.plane.metres * self.plane.stretch
        self._roadmap: Roadmap | None = None

    @cached_property
    def surface(self) -> Surface:
        """What every figure is measured on."""
        return Surface(self.plane, self._zones, self._grids, self._clearance)

    @cached_property
    def wary_surface(self) -> Surface:
        """The same with a little more clearance, so that a line that is drawn on it keeps a margin."""
        return Surface(self.plane, self._zones, self._grids, self._clearance + self.plane.margin / 2)

    @cached_property
    def closed_sites(self) -> Bools:
        """For each site, whether it is in a no-go area, within the clearance of one, or on unknown ground."""
        return self.surface.is_closed(self.plane.sites)

    def roadmap(self, tick: Tick) -> Roadmap:
        """The links along which ways are sought."""
        from tso_framework.model.ground.turns import turns_on  # with shapely, which most jobs never load

        if self._roadmap is None:
            steps = [shape_of(self.plane.placed(area)) for grid in self._grids for area in grid.steps]
            self._roadmap = Roadmap(self.surface, turns_on(self.surface, np.array(steps, dtype=object)), tick)
        return self._roadmap
