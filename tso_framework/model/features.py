"""The features that a problem can use, and that a component can support."""

from __future__ import annotations

from collections.abc import Collection

FEATURES = {
    "walks": "routes that pass a node again",
    "range": "a limit on a route's length",
    "one-way": "moves that differ by direction",
    "free-travel": "moves between any two sites",
    "open-ends": "a choice of ends",
    "mixed-teams": "robots that differ",
    "road-rewards": "rewards on edges",
    "general-rewards": "a reward that is neither a table nor targets",
    "targets": "rewards for what is seen from afar",
    "delivery": "rewards that count only if the robot gets to its end",
    "mission-rewards": "a reward that sees each robot's order of visits and its fate",
    "clock": "travel and service times, time windows and a limit on duration",
    "half-life": "rewards that fall with time",
    "required": "sites or roads that must be served",
    "open-ground": "moves that bend round no-go areas and hazards",
}

FIRST_RELEASE = frozenset(
    {
        "walks",
        "range",
        "one-way",
        "free-travel",
        "open-ends",
        "mixed-teams",
        "road-rewards",
        "general-rewards",
    }
)
"""What a component supports unless it says otherwise. This set never grows."""

FROM_THE_REWARD = frozenset({"road-rewards", "general-rewards", "targets", "mission-rewards"})


def describe(features: Collection[str]) -> str:
    """Some features, for a message."""
    return ", ".join(f"{name} ({FEATURES[name]})" if name in FEATURES else name for name in sorted(features))
