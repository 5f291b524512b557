"""Doubts about a network. Those that could make a plan unsafe are errors, and the rest are warnings."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np

from tso_framework.errors import InputError
from tso_framework.model.display import more_like_it
from tso_framework.model.geometry import huddles_like_degrees
from tso_framework.model.items import Items
from tso_framework.model.lengths import LONGEST, SHORTEST
from tso_framework.model.network import Network
from tso_framework.model.streets import is_backward, is_one_way

ROUNDING_METRES = 5.0  # an edge may fall short of the straight line by this much
FAR_BEYOND = 100  # a range of this many times the network's width limits no route
NO_LIMIT = 1e6  # a larger range is meant as none
LOOKALIKES = {
    "reward": ("reward", "rewards", "score", "prize", "profit", "priority"),
    "survival": ("survival", "loss", "p_loss", "p_survival", "survival_probability"),
    "length": ("length", "distance", "dist", "length_m", "length_km"),
}


def refuse_unsafe_lengths(network: Network, ranges: Iterable[float]) -> None:
    """Raise `InputError` if a job that depends on lengths would count them in a mistaken way."""
    coordinates, scale = network.coordinates, network.scale
    if coordinates is None:
        return
    if coordinates.in_conflict and network.measured.any():
        raise InputError(
            "the nodes have both x and y, and lat and lon, but the two give different distances; "
            "to use the degrees, add --column x= --column y=, or name the system of x and y with --crs "
            "(in Python, give the nodes one kind of position, or give the graph a crs)"
        )
    remedy = (
        "name a column of true lengths with --column length=HEADER, or measure them with --column length= "
        "(in Python, read_network's columns=, or correct the edges' length)"
    )
    if scale.in_degrees:
        raise InputError(f"{scale.remark}, which measure no distance; {remedy}")
    if scale.unit and coordinates.unit and scale.stretch < scale.per_distance(coordinates) / 2:
        raise InputError(f"{scale.remark}; {remedy}")
    if network.measured.any() and scale.stretch >= LONGEST * scale.per_distance(coordinates):
        edge = network.edges.label(int(network.measured.argmax()))
        raise InputError(
            f"{edge} has no length, and its coordinates cannot give one: "
            f"other edges are {scale.stretch:.3g} times as long as theirs say; fill in its length"
        )
    for limit in ranges:
        _refuse_range_in_metres(network, limit)


def _refuse_range_in_metres(network: Network, limit: float) -> None:
    """A range that limits nothing as it would be read, but would as metres, was meant as metres."""
    coordinates, scale = network.coordinates, network.scale
    assert coordinates is not None
    if huddles_like_degrees(coordinates) and not scale.stretch >= LONGEST and coordinates.width:
        if max(FAR_BEYOND * coordinates.width, FAR_BEYOND) < limit < NO_LIMIT:
            raise InputError(
                f"x and y look like longitude and latitude, but are taken as a plane {coordinates.width:.2g} "
                f"wide, where a range of {limit:g} limits nothing; if they are degrees, add --crs EPSG:4326 "
                "(in Python, the graph's crs)"
            )
    elif scale.guessed and scale.unit and scale.unit.metres > 1:
        metres = network.lengths[network.lengths > 0] * scale.unit.metres
        everything = min(2 * metres.sum() or math.inf, FAR_BEYOND * coordinates.in_metres().width)
        if (metres.min() if len(metres) else FAR_BEYOND) <= limit <= everything < limit * scale.unit.metres:
            raise InputError(
                f"by the coordinates, the lengths are {scale.unit.name}, "
                f"so a range of {limit:g} limits nothing; "
                f"if it is in metres, give {limit / scale.unit.metres:.6g}, or rename the column "
                f"length_{scale.unit.symbol} to have it converted"
            )


def doubts_about_lengths(network: Network) -> Iterator[str]:
    """How the lengths disagree with the ground."""
    coordinates, scale = network.coordinates, network.scale
    if coordinates is None or "mission" in network.attributes:  # a benchmark has its own rule for distances
        return
    if coordinates.in_conflict:
        yield "the nodes' x and y disagree with their lat and lon; map layers and missions use lat and lon"
    if scale.remark and (coordinates.unit or coordinates.in_conflict or network.measured.any()):
        yield scale.remark
    elif scale.unit and coordinates.unit:
        straight = coordinates.distance(network.tails, network.heads) * coordinates.unit.metres
        short = np.flatnonzero(network.lengths * scale.unit.metres < SHORTEST * straight - ROUNDING_METRES)
        for edge in short[:1]:
            yield (
                f"{network.edges.label(edge)} has a length of {network.lengths[edge]:g} {scale.unit.symbol}, "
                f"but its ends are {straight[edge]:,.0f} m apart{more_like_it(len(short))}"
            )


def doubts_about_blanks(network: Network) -> Iterator[str]:
    """Edges that were measured while others state their length."""
    blank = np.flatnonzero(network.measured & ~network.measured.all())
    for edge in blank[:1]:
        more = more_like_it(len(blank))
        yield f"{network.edges.label(edge)} has no length, so its coordinates give one{more}"


def doubts_about_range(network: Network, limit: float) -> Iterator[str]:
    """A range out of all proportion to a network of unknown unit."""
    if network.scale.unit or not network.has_lengths or (network.free_travel and not network.measured.all()):
        return
    size = network.coordinates.width if network.free_travel and network.coordinates else network.lengths.sum()
    if 0 < 10 * FAR_BEYOND * size < limit < NO_LIMIT:
        yield (
            f"the range of {limit:g} is far beyond the whole network, which measures {size:.3g}; "
            "are their units the same?"
        )


def doubts_about_direction(network: Network) -> Iterator[str]:
    """One-way marks that the kind of graph overrules."""
    overruled = is_backward if network.directed else is_one_way
    marked = [edge for edge, data in enumerate(network.edges.data) if "oneway" in data and overruled(data)]
    for edge in marked[:1]:
        label, more = network.edges.label(edge), more_like_it(len(marked))
        if network.directed:
            yield f"{label} is marked one-way against its direction, but is travelled as it points{more}"
        else:
            yield (
                f"{label} is marked one-way, but the graph is undirected, so it is travelled both ways{more}"
            )


def doubts_about_names(network: Network, items: Items) -> Iterator[str]:
    """Attributes that may be meant as one that was looked for in vain."""
    for name, among in (("reward", items), ("survival", network.edges), ("length", network.edges)):
        if name in among.asked and len(among) and not any(name in data for data in among.data):
            others = (other for other in among.data[-1] if other not in among.asked)
            for other in [other for other in others if str(other).casefold() in LOOKALIKES[name]][:1]:
                yield f"the {among.kind} have no {name!r}, and their {other!r} is not used in its place"
