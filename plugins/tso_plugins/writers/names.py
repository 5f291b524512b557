"""What files call robots, sites and roads."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from typing import Any

import tso_framework as tso


def printable(value: Any) -> str:
    """Text without the characters that XML forbids or UTF-8 cannot hold."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", str(value))


def robot_names(plan: tso.Plan) -> list[str]:
    """Each robot's name and its place in the team, such as ``scout 2``."""
    return [printable(f"{route.robot.name} {place}") for place, route in enumerate(plan.routes, start=1)]


def given_name(items: tso.Items, position: int) -> str:
    """An item's ``name`` attribute, if it has one. OpenStreetMap gives some streets several."""
    name = items.data[position].get("name")
    if name is None or name != name:  # NaN is how pandas leaves a name out
        return ""
    return printable(", ".join(map(str, name)) if isinstance(name, list | tuple) else name)


def item_title(items: tso.Items, position: int) -> str:
    """A site's or target's id, or a road's two ends, after its name if it has one."""
    item = items.ids[position]
    title = printable(f"{item.source} – {item.target}" if items.kind == "edges" else item)
    name = given_name(items, position)
    return f"{name} ({title})" if name and name != title else title


def success(problem: tso.Problem, of_target: bool) -> str:
    """What the chance that is shown for an item or a target is the chance of."""
    return f"being {'found' if of_target else 'reached'}{' and delivered' if problem.deliver else ''}"


def short_name(items: tso.Items, position: int) -> str:
    """What a crew calls a site: its name, or else its id."""
    return given_name(items, position) or printable(items.ids[position])


def listed(names: Sequence[str], most: int = 3) -> str:
    """Such as ``a, b, c and 4 more``."""
    shown = [*names[:most], *([f"{len(names) - most:,} more"] if len(names) > most else [])]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def place_text(lon: float, lat: float) -> str:
    """A position as maps take it in their search box."""
    return f"{lat:.5f}, {lon:.5f}"


def length_text(length: float, unit: str | None) -> str:
    """A length for people, with its unit if that is known."""
    if unit == "m":
        return f"{length / 1000:,.2f} km" if length >= 999.5 else f"{length:.0f} m"
    return f"{float(f'{length:.4g}'):,.12g} {unit or ''}".rstrip()


def percent(chance: float) -> str:
    """A chance for people, never rounded to certainty."""
    return "<0.1%" if 0 < chance < 0.0005 else ">99.9%" if 0.9995 <= chance < 1 else f"{chance:.1%}"


def warn(message: str) -> None:
    """Tell the user of something that does not stop the export."""
    warnings.warn(message, tso.TsoWarning, stacklevel=1)
