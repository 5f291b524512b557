"""The nodes' elevations, from a column under any of its usual headers."""

from __future__ import annotations

import math
import re

import numpy as np

import tso_framework as tso
from tso_plugins.writers.missions.heights import Floats
from tso_plugins.writers.names import listed

FOOT = 0.3048
UNITS = dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0)
UNITS |= dict.fromkeys(("ft", "foot", "feet"), FOOT)
FILLERS = {"in", "above", "sea", "mean", "asl", "amsl", "msl", "masl"}
SURE = {"elevation", "elev", "ele", "ground elevation", "ground level", "site elevation", "terrain elevation"}
UNSURE = {"altitude", "alt", "height", "z"}  # these may just as well be of the flight, or of a mast


def headers(nodes: tso.Items) -> list[str]:
    """The nodes' attributes."""
    return list(dict.fromkeys(name for data in nodes.data for name in data if isinstance(name, str)))


def elevation_column(nodes: tso.Items) -> str | None:
    """The header that surely holds the elevations. Raises `InputError` if several do."""
    names = [header for header in headers(nodes) if _subject(header) in SURE]
    if "elevation" in names:
        return "elevation"
    found = list({tuple(_words(name)): name for name in names[::-1]}.values())  # tables keep two spellings
    if len(found) > 1:
        several = listed(list(map(repr, found)))
        raise tso.InputError(f"{several} could each be the elevation; name one with the option elevation")
    return found[0] if found else None


def unsure_columns(nodes: tso.Items) -> list[str]:
    """The headers that might hold the elevations."""
    return [
        header
        for header in headers(nodes)
        if (words := set(_words(header))) & UNSURE or words & {"elevation", "elev"}
    ]


def elevations_in(nodes: tso.Items, header: str | None) -> Floats:
    """In metres, also from a column of feet; NaN where a node has none."""
    if header is None:
        return np.full(len(nodes), math.nan)
    unit = next((UNITS[word] for word in _words(header) if word in UNITS), 1.0)
    return nodes.column(header, math.nan, low=-math.inf) * unit


def _words(header: str) -> list[str]:
    return re.findall("[a-z]+", header.lower().replace("a.s.l", "asl").replace("sea level", "sea"))


def _subject(header: str) -> str:
    return " ".join(word for word in _words(header) if word not in FILLERS and word not in UNITS)
