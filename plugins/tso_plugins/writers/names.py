"""What files call robots, sites and roads."""

from __future__ import annotations

import re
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
    """A site's id or a road's two ends, after its name if it has one."""
    item = items.ids[position]
    title = printable(item if items.kind == "nodes" else f"{item.source} – {item.target}")
    name = given_name(items, position)
    return f"{name} ({title})" if name and name != title else title
