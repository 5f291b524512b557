"""What `solve` would choose, for callers that must make its components ahead of it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from tso_framework.engine.choice import usual_bounds
from tso_framework.engine.improvers import Improver
from tso_framework.engine.oracles import Linearizer, Oracle
from tso_framework.engine.solve import solve
from tso_framework.extend.component import Component

DEFAULTS: dict[str, Any] = dict(solve.__kwdefaults__ or {})
STAGES: dict[str, type[Component]] = {"linearizer": Linearizer, "oracle": Oracle, "improver": Improver}
SOLVER_KINDS = (*STAGES, "bound")


def chosen_bounds(arguments: Mapping[str, Any]) -> list[Any]:
    """The bounds that `solve` runs when it is given these keyword arguments."""
    if arguments.get("bounds") is not None:
        return list(arguments["bounds"])
    return list(usual_bounds(bool(arguments.get("certify"))))
