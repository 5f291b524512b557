"""What files call robots, sites and roads."""

from __future__ import annotations

import re
from typing import Any

import tso_framework as tso

WRITTEN = tso.FIRST_RELEASE | {"targets", "delivery", "mission-rewards"}  # features that our writers show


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
