"""Built-in upper bounds."""

import tso_framework as tso


@tso.hookimpl
def register_bounds() -> list[type[tso.Bound]]:
    return []
