"""Read each site's service time and time window from its attributes."""

from __future__ import annotations

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from tso_framework.errors import InputError, TsoWarning
from tso_framework.model.budgets import SLACK
from tso_framework.model.display import more_like_it
from tso_framework.model.fields import SITE_TIMES
from tso_framework.model.items import Items
from tso_framework.model.quantities import DAY, duration, is_time_of_day, readable, time_of_day
from tso_framework.model.values import Floats, is_missing, read_only


class Windows(NamedTuple):
    """For each node, how long the work takes, and between which times after the start it may begin."""

    service: Floats
    earliest: Floats
    latest: Floats


def read_windows(nodes: Items, start_time: float | None) -> Windows:
    """``start_time`` is in seconds since midnight. Windows given as times of day need it."""
    nodes.asked.update({name: field.default for name, field in SITE_TIMES.items()})
    service, earliest, latest = np.zeros(len(nodes)), np.zeros(len(nodes)), np.full(len(nodes), math.inf)
    overnight = []
    for node, data in enumerate(nodes.data):
        if data.keys().isdisjoint(SITE_TIMES):
            continue
        service[node] = _read(nodes, node, "service_time", None) or 0.0
        opens, closes = (_read(nodes, node, name, start_time) for name in ("earliest", "latest"))
        if opens is not None and closes is not None:
            if start_time is not None and all(is_time_of_day(data[name]) for name in ("earliest", "latest")):
                if time_of_day(data["earliest"], "earliest") > time_of_day(data["latest"], "latest"):
                    overnight.append(node)
                if opens > closes:  # it is open at the start, or else the next opening counts
                    opens, closes = (0.0, closes) if closes >= 0 else (opens, closes + DAY)
            if opens > closes:
                text = f"{data['latest']!r} is before the earliest time, {data['earliest']!r}"
                raise nodes.error(node, "latest", f"latest {text}", text)
        earliest[node], latest[node] = max(opens or 0.0, 0.0), math.inf if closes is None else closes
    _warn(
        nodes, overnight, "opens later in the day than it closes, so its window is taken to run past midnight"
    )
    _warn(
        nodes,
        np.flatnonzero(latest < 0).tolist(),
        "has closed before the mission starts; for the next day, give the time since the start, such as 23h",
    )
    return Windows(read_only(service), read_only(earliest), read_only(latest * (1 + SLACK)))


def _read(nodes: Items, node: int, name: str, start_time: float | None) -> float | None:
    """A time after the start. A time of day is today's, unless that is more than twelve hours past."""
    value: Any = readable(nodes.data[node].get(name))
    if is_missing(value) or (name == "latest" and isinstance(value, float) and value == math.inf):
        return None
    try:
        if name == "service_time" or not is_time_of_day(value):
            return duration(value, name)
        seconds = time_of_day(value, name)
        if start_time is None:
            raise InputError(
                f"{name} {value!r} is a time of day, so say when the mission starts, with --start-time "
                "(start_time= in Python); 00:00 makes it a time since the start"
            )
    except InputError as error:
        raise nodes.error(node, name, str(error), str(error)) from None
    return seconds - start_time + DAY * (seconds < start_time - DAY / 2)


def _warn(nodes: Items, which: list[int], message: str) -> None:
    if which:
        warnings.warn(
            f"{nodes.label(which[0])} {message}{more_like_it(len(which))}", TsoWarning, stacklevel=6
        )
