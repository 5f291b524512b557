"""Every setting of a robot, a site, a road or a problem, declared once.

A declaration gives the flag, the table column, the scenario key, the entry in a plan file and the part of a
fingerprint. The command line reads this module to show its help, so it imports nothing heavy.
"""

from __future__ import annotations

import math
from typing import Any, Literal, NamedTuple

Holds = Literal["probability", "distance", "rate", "number", "flag", "text"]


class Field(NamedTuple):
    """One setting.

    Attributes
    ----------
    holds
        What its value is, which settles the check, and the units that a column's header may name.
    help
        One line for ``--help``.
    symbol
        What stands for its value in that line.
    aliases, last_resort
        Other headers for its column, without spaces or punctuation. The last resorts count only when no
        column has a better one.
    feature
        What a problem uses, and so a component must support, once the value is not the default.
    is_limit
        Whether it limits a robot's route. A job needs a limit, and can set one for the whole team.
    """

    name: str
    holds: Holds
    default: Any
    help: str
    symbol: str = ""
    aliases: str = ""
    last_resort: str = ""
    feature: str | None = None
    is_limit: bool = False

    @property
    def flag(self) -> str:
        return f"--{self.name.replace('_', '-')}"

    @property
    def most(self) -> float:
        """The highest value of a number."""
        return 1.0 if self.holds == "probability" else math.inf

    def check(self, value: Any) -> Any:
        """Convert a given value. None stands for the default, and so does infinity for an upper limit."""
        from tso_framework.model.values import flag, number

        if value is None or (self.is_limit and self.default is None and value == math.inf):
            return self.default
        if self.holds == "text":
            return value
        return flag(value, self.name) if self.holds == "flag" else number(value, self.name, high=self.most)


def _by_name(*fields: Field) -> dict[str, Field]:
    return {field.name: field for field in fields}


ROBOT = _by_name(
    Field(
        "name",
        "text",
        "robot",
        "What summaries and files call the robot.",
        aliases="type robot robottype robotname vehicle",
        last_resort="id",
    ),
    Field(
        "min_survival",
        "probability",
        0.0,
        "Each robot's least chance of getting to its end.",
        symbol="P",
        aliases="minimumsurvival survivalthreshold threshold",
        last_resort="survival",
        is_limit=True,
    ),
    Field(
        "max_length",
        "distance",
        None,
        "Each robot's range.",
        symbol="L",
        aliases="maximumlength maxdistance maxrange range",
        feature="range",
        is_limit=True,
    ),
    Field(
        "survival_column",
        "text",
        "survival",
        "The column of survivals for this type of robot.",
        aliases="survivalcol",
    ),
)
LIMITS = {name: field for name, field in ROBOT.items() if field.is_limit}

PROBLEM = _by_name(
    Field("revisit", "flag", False, "Let a route pass a node more than once.", feature="walks"),
    Field("deliver", "flag", False, "A robot earns only if it gets to its end.", feature="delivery"),
    Field("risk_per_distance", "rate", None, "Survival is exp(-R * length) where none is given.", symbol="R"),
)

SITE = _by_name(
    Field(
        "survival",
        "probability",
        None,
        "The chance of surviving an arrival, or a road.",
        aliases="survivalprobability survivalprob psurvival psurvive psurv "
        "probsurvival probabilityofsurvival "
        "survivalchance survivalrate survive surv",
    ),
    Field(
        "loss",
        "probability",
        None,
        "One minus the survival.",
        aliases="lossprobability lossprob ploss probloss probabilityofloss "
        "losschance failureprobability pfail",
    ),
    Field(
        "reward",
        "number",
        1.0,
        "What the first visit pays.",
        aliases="rewards score prize profit",
        last_resort="value",
    ),
)
ROAD = _by_name(
    Field(
        "length", "distance", None, "How long the road is.", aliases="distance dist len edgelength roadlength"
    ),
    Field("hazard", "number", 0.0, "Added risk, as -log(survival)."),
    Field("no_go", "flag", False, "Whether the road is closed."),
    *SITE.values(),
)
