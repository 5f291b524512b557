"""One robot's route as waypoints: thinned, above the ground, and with its speeds and holds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

import tso_framework as tso
from tso_plugins.writers.missions.ground import Ground
from tso_plugins.writers.missions.heights import levels_over
from tso_plugins.writers.missions.pace import holds_at, speeds_from
from tso_plugins.writers.missions.thinning import thinned
from tso_plugins.writers.shapes import METRES, Line, LocalMetres, points_along, travelled
from tso_plugins.writers.visits import Visit
from tso_plugins.writers.zones import Area


class Waypoint(NamedTuple):
    """A place to go through.

    Attributes
    ----------
    level
        Metres above the sea, or above home where the ground is not known.
    hold
        Seconds to stay.
    speed
        Metres per second from here on, or None for no change.
    visit
        What the plan does here, if this is one of its nodes.
    """

    lon: float
    lat: float
    level: float
    hold: int = 0
    speed: float | None = None
    visit: Visit | None = None


class Peak(NamedTuple):
    """Where a flight is highest above the ground."""

    height: float
    lon: float
    lat: float


class Flight(NamedTuple):
    """The waypoints from above the start to above the end, and the ground's level at those two."""

    waypoints: list[Waypoint]
    home: float
    landing: float
    peak: Peak

    @property
    def degrees(self) -> NDArray[np.float64]:
        """Each waypoint's longitude and latitude."""
        return np.array([(point.lon, point.lat) for point in self.waypoints])


@attrs.frozen(eq=False, kw_only=True)
class FlightPlanner:
    """Makes the flights of one team.

    Attributes
    ----------
    areas
        The zones, in ``plane``.
    tolerance, height_tolerance
        How many metres a line may move sideways, and up or down, to save waypoints.
    """

    plane: LocalMetres
    ground: Ground
    areas: Sequence[Area]
    clearance: float
    tolerance: float
    height_tolerance: float

    def flight(self, trip: tso.Trip, line: Line, visits: Sequence[Visit], altitude: float) -> Flight:
        """The flight along a line in degrees, at least ``altitude`` above the ground."""
        if len(visits) == 1:
            lon, lat = line.points[0].tolist()
            level = self.ground.at_node(visits[0].node)
            return Flight([Waypoint(lon, lat, level)], level, level, Peak(0.0, lon, lat))
        points = self.plane.of(line.points)
        speeds, holds = self._pace(trip, visits, travelled(points)[line.nodes])
        steps = sorted({*speeds, *holds, *(visit.step for visit in visits if visit.is_stop)})
        kept = thinned(points, line.nodes[steps].tolist(), self.tolerance, self.areas, self.clearance)
        lengths = np.interp(travelled(points), travelled(points)[kept], travelled(points[kept]))

        def degrees_at(lengths: NDArray[np.float64]) -> NDArray[np.float64]:
            return self.plane.degrees(points_along(points[kept], lengths))

        profile, home, landing = self.ground.under(lengths, line.nodes, visits, degrees_at)
        places, levels = levels_over(profile, profile.waypoints[kept].tolist(), self.height_tolerance)
        degrees, levels = degrees_at(profile.lengths), levels + altitude
        degrees[profile.waypoints[kept]] = line.points[kept]
        waypoints = {at: Waypoint(*np.r_[degrees[at], levels[at]].tolist()) for at in places}
        for step in steps:
            place = int(profile.waypoints[line.nodes[step]])
            waypoints[place] = waypoints[place]._replace(
                hold=holds.get(step, 0), speed=speeds.get(step), visit=visits[step]
            )
        top = int((levels - profile.ground).argmax())
        peak = Peak(float(levels[top] - profile.ground[top]), *degrees[top].tolist())
        return Flight(list(waypoints.values()), home, landing, peak)

    def _pace(
        self, trip: tso.Trip, visits: Sequence[Visit], metres: NDArray[np.float64]
    ) -> tuple[dict[int, float], dict[int, int]]:
        if (clock := trip.clock) is None:
            return {}, {}
        unit = METRES.get(trip.network.unit or "")
        speeds = speeds_from(visits, metres, clock.speed * unit if clock.speed and unit else None)
        return speeds, holds_at(visits, metres, speeds, clock.earliest)
