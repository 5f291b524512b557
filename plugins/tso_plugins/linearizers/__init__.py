"""Built-in linearizers."""

import tso_framework as tso
from tso_plugins.arrays import Floats

SUPPORTS = tso.FIRST_RELEASE | {"targets", "delivery", "mission-rewards", "clock", "half-life", "required"}


class Optimistic(tso.Linearizer):
    """The paper's: each prize assumes the safest way to its item."""

    name = "optimistic"
    supports = SUPPORTS

    def linearize(self, trip: tso.Trip, worth: Floats) -> tso.Orienteering:
        return tso.Orienteering(trip, worth * trip.best_reach)


class Arrival(tso.Linearizer):
    """Each prize is discounted by the route's own chance of getting there: exact for table rewards."""

    name = "arrival"
    supports = SUPPORTS

    def linearize(self, trip: tso.Trip, worth: Floats) -> tso.Orienteering:
        return tso.Orienteering(trip, worth, discounted=True)


@tso.hookimpl
def register_linearizers() -> list[type[tso.Linearizer]]:
    return [Optimistic, Arrival]
