"""Built-in readers of network files."""

import tso_framework as tso
from tso_plugins.readers.tables import TableReader


@tso.hookimpl
def register_readers() -> list[type[tso.Reader]]:
    return [TableReader]
