"""A job's clock and required items as the detour search reads them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import tso_framework as tso
from tso_plugins.arrays import Bools, Floats, Ints
from tso_plugins.search import tuning
from tso_plugins.search.detours.arcs import ArcIndex
from tso_plugins.search.detours.state import CLOCK, DUTY, MOMENT, NONE, SITE, Duties, Roads, Timing
from tso_plugins.search.detours.timing import LEAST_DECAY
from tso_plugins.search.goal import Goal, is_timed, last_closing


class Rules(NamedTuple):
    """An arc that only passes a site has a further item, which pays nothing."""

    roads: Roads
    timing: Timing
    duties: Duties


def has_rules(goal: Goal) -> bool:
    """Whether a goal needs more than budgets for risk and length."""
    return goal.duties is not None or any(map(is_timed, goal.trips))


def costly_work(goal: Goal) -> Bools:
    """For each node, whether work there may be of use, and takes some robot's time or has a window."""
    trip, clocks = goal.trips[0], {trip.clock for trip in goal.trips if trip.clock}
    is_useful = np.full(len(trip.ends), trip.items.kind == "nodes") | (
        goal.duties.nodes if goal.duties else False
    )
    return is_useful & np.any([~clock.is_free for clock in clocks], axis=0)


def new_rules(goal: Goal, index: ArcIndex, room: int) -> Rules:
    """``room`` is the number of positions that a route may have."""
    trip, has_twins = goal.trips[0], costly_work(goal)
    arcs = np.tile(index.roads.arcs, 2)
    only_passes = np.append(has_twins[index.roads.arcs["head"]], np.zeros(len(index.edges), dtype=bool))
    if trip.items.kind == "nodes":
        arcs["item"][only_passes] = len(trip.items)
    duties = _duties(trip.network, goal.duties, arcs["head"], np.tile(index.edges, 2))
    duties.served_by[only_passes, 0] = NONE
    return Rules(index.roads._replace(arcs=arcs), _timing(goal, index, has_twins, room), duties)


def _timing(goal: Goal, index: ArcIndex, has_twins: Bools, room: int) -> Timing:
    trips, clock = goal.trips, goal.trips[0].clock
    sites, moments = np.zeros(len(has_twins), SITE), np.zeros((len(trips), room), MOMENT)
    sites["has_twins"] = has_twins
    for name in ("service", "earliest", "latest") if clock else ():
        sites[name] = getattr(clock, name)
    clocks = np.array([_clock_figures(trip.clock) for trip in trips], CLOCK)
    rate = math.log(2) / clock.half_life if clock and clock.half_life else 0.0
    moments["leave"][:, 0] = clocks["begins"]
    moments["decay"][:, 0] = np.maximum(np.exp(-rate * clocks["begins"]), LEAST_DECAY)
    return Timing(
        clocks=clocks,
        sites=sites,
        times=np.tile(_own_times(trips, index), 2),
        twin=len(index.edges),
        decay_rate=rate,
        pays_for_work=trips[0].items.kind == "nodes",
        moments=moments,
        worked_at=np.full((len(trips), len(sites)), NONE),
        decays=np.zeros((len(goal.increments) + 1 if rate else 0, len(trips))),
        drafted_decays=np.ones(room + 1),
    )


def _clock_figures(clock: tso.Clock | None) -> tuple[float, ...]:
    """The fields of a CLOCK."""
    if clock is None:
        return 0.0, 0.0, math.inf, 0.0, 0.0, 0.0
    span = max(clock.deadline - clock.begins, 1e-10)
    horizon = max(last_closing(clock), tuning.HORIZON_HALF_LIVES * (clock.half_life or 0.0)) or 1e9
    pace, travel_weight = (1 / clock.speed, 0.0) if clock.speed else (0.0, 1 / span)
    return (
        pace,
        clock.begins,
        clock.deadline,
        1 / (horizon if span == math.inf else span),
        travel_weight,
        1 / span,
    )


def _own_times(trips: Sequence[tso.Trip], index: ArcIndex) -> Floats:
    """The time of each arc for the robots without a speed."""
    for trip in trips:
        if trip.clock and not trip.clock.speed:
            return trip.clock.times(index.tails, index.roads.arcs["head"], index.edges)
    return np.zeros(len(index.edges))


def _duties(network: tso.Network, duties: tso.Duties | None, heads: Ints, edges: Ints) -> Duties:
    served_by = np.full((len(heads), 2), NONE)
    if duties is None:
        return Duties(np.zeros(0, DUTY), served_by)
    listed = np.zeros(duties.count, DUTY)
    marks = np.append(duties.nodes, duties.streets)
    numbers, nodes = np.where(marks, marks.cumsum() - 1, NONE), np.flatnonzero(duties.nodes)
    served_by[:, 0], listed["price"] = numbers[heads], tuning.FIRST_DUTY_PRICE
    listed["node"][: len(nodes)] = listed["other_node"][: len(nodes)] = nodes
    if duties.streets.any():
        served_by[:, 1] = numbers[len(duties.nodes) + network.street_of[edges]]
        roads = np.unique(network.street_of, return_index=True)[1][duties.streets]
        streets = listed[len(nodes) :]
        streets["is_street"], streets["node"], streets["other_node"] = (
            True,
            network.tails[roads],
            network.heads[roads],
        )
    return Duties(listed, served_by)
