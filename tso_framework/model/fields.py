"""Every setting of a robot, a site, a road or a problem, declared once.

A declaration gives the flag, the table column, the scenario key, the entry in a plan file and the part of a
fingerprint. The command line reads this module to show its help, so it imports nothing heavy.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

Holds = Literal[
    "probability", "distance", "rate", "speed", "duration", "time of day", "number", "flag", "text", "marks"
]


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
    positive
        Whether 0 is refused.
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
    positive: bool = False

    @property
    def flag(self) -> str:
        return f"--{self.name.replace('_', '-')}"

    @property
    def most(self) -> float:
        """The highest value of a number."""
        return 1.0 if self.holds == "probability" else math.inf

    def check(self, value: Any) -> Any:
        """Convert a given value. None stands for the default, and so does infinity for an upper limit."""
        from tso_framework.model import quantities, values

        if value is None or (self.is_limit and self.default is None and value == math.inf):
            return self.default
        if self.holds == "text":
            return value
        if self.holds == "time of day":
            return quantities.clock_text(quantities.time_of_day(value, self.name) % quantities.DAY, 2)
        convert: dict[str, Callable[[Any, str], Any]] = {
            "probability": quantities.probability,
            "distance": quantities.length,
            "rate": quantities.rate,
            "speed": quantities.speed,
            "duration": quantities.duration,
            "number": values.number,
            "flag": values.flag,
            "marks": values.name_or_ids,
        }
        result = convert[self.holds](value, self.name)
        return quantities.positive(result, self.name) if self.positive else result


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
    Field(
        "speed",
        "speed",
        None,
        "Each robot's speed, such as 10m/s. Without it, roads take their travel_time.",
        symbol="V",
        feature="clock",
    ),
    Field(
        "max_duration",
        "duration",
        None,
        "How long after the start each route must be over, such as 25min.",
        symbol="T",
        feature="clock",
        is_limit=True,
    ),
    Field("start_delay", "duration", 0.0, "How long after the start the robot sets out.", feature="clock"),
)
LIMITS = {name: field for name, field in ROBOT.items() if field.is_limit}
FOR_ALL = LIMITS | {"speed": ROBOT["speed"]}
"""The fields of a robot that a job can set for the whole team."""

PROBLEM = _by_name(
    Field("revisit", "flag", False, "Let a route pass a node more than once.", feature="walks"),
    Field("deliver", "flag", False, "A robot earns only if it gets to its end.", feature="delivery"),
    Field("risk_per_distance", "rate", None, "Survival is exp(-R * length) where none is given.", symbol="R"),
    Field(
        "half_life",
        "duration",
        None,
        "The time in which every reward falls by half.",
        symbol="H",
        feature="half-life",
        positive=True,
    ),
    Field(
        "start_time",
        "time of day",
        None,
        "The time of day at which the mission starts.",
        symbol="HH:MM",
        feature="clock",
    ),
    Field(
        "required",
        "marks",
        None,
        "The column that marks the sites or roads that must be served.",
        symbol="COLUMN",
        feature="required",
    ),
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

# These are read only when the clock runs, so they may hold anything in a job without one.
SITE_TIMES = _by_name(
    Field("service_time", "duration", 0.0, "How long the work at a site takes."),
    Field("earliest", "duration", 0.0, "When work may start: after the mission's start, or a time of day."),
    Field("latest", "duration", None, "When work must have started, likewise."),
)
