"""Writers: from a plan to a file."""

from __future__ import annotations

from abc import ABC

from tso_framework.extend.component import Component


class Writer(Component, ABC):
    """Writes a plan to a file."""

    kind = "writer"
