"""A stop of the site search: one link of a route."""

from __future__ import annotations

from typing import Any

import numpy as np

from tso_plugins.search.cost import COST
from tso_plugins.search.records import record_type

Stop = Any  # a record of STOP

STOP = record_type(
    robot="i8",
    slot="i8",
    site="i8",
    before="i8",  # slots of its neighbours; both are OFF when the stop is not on the route
    after="i8",
    rank="i8",  # its position on the route as of the last `measure`; if it is newer, about that
    leg=COST,  # of the leg that leaves it
    reach="f8",  # the probability of earning here, as entered in the ledger
    worth="f8",  # with targets: what its looks add if they are made, as of the last `measure`
    later="f8",  # about the gain that depends on surviving the leg that leaves it
    spent=COST,  # on the way here, as of the last `measure`
    passes="i4",  # with a clock: whether the robot goes by without working, and so is not in the ledger
    serves="i4",  # with required sites: whether it is counted as serving its site
)
OFF = -1


def idle_stops(robots: int, sites: int) -> Any:
    """For each robot, a stop at each site and two for its start and end, all off the route."""
    blank = np.zeros(sites + 2, STOP)
    blank["slot"] = blank["site"] = np.arange(sites + 2)
    blank["before"] = blank["after"] = OFF
    stops = np.tile(blank.view(np.uint8), (robots, 1)).view(STOP)
    stops["robot"] = np.arange(robots)[:, None]
    return stops
