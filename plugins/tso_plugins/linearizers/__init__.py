"""Built-in linearizers."""

import tso_framework as tso
from tso_plugins.arrays import Floats
from tso_plugins.features import SOLVED


class Optimistic(tso.Linearizer):
    """The paper's: each prize assumes the safest way to its item."""

    name = "optimistic"
    supports = SOLVED

    def linearize(self, trip: tso.Trip, worth: Floats) -> tso.Orienteering:
        return tso.Orienteering(trip, worth * trip.best_reach)


class Arrival(tso.Linearizer):
    """Each prize is discounted by the route's own chance of getting there: exact for table rewards."""

    name = "arrival"
    supports = SOLVED

    def linearize(self, trip: tso.Trip, worth: Floats) -> tso.Orienteering:
        return tso.Orienteering(trip, worth, discounted=True)


@tso.hookimpl
def register_linearizers() -> list[type[tso.Linearizer]]:
    return [Optimistic, Arrival]
