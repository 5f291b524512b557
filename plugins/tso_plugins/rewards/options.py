"""The options that several rewards have."""

from typing import Any


def nodes_or_edges(value: Any) -> str:
    """Check the option ``on``."""
    if value not in ("nodes", "edges"):
        raise ValueError("expected nodes or edges")
    return str(value)
