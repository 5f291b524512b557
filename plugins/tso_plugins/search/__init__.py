"""Built-in improvers, and the compiled search that they share with the heuristic oracle."""

import tso_framework as tso


@tso.hookimpl
def register_improvers() -> list[type[tso.Improver]]:
    return []
