"""Built-in writers of plans."""

import tso_framework as tso


@tso.hookimpl
def register_writers() -> list[type[tso.Writer]]:
    return []
