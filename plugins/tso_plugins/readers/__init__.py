"""Built-in readers of network files."""

import tso_framework as tso


@tso.hookimpl
def register_readers() -> list[type[tso.Reader]]:
    return []
