"""Readers: from a file to a graph."""

from __future__ import annotations

from abc import ABC

from tso_framework.extend.component import Component


class Reader(Component, ABC):
    """Reads a network from a file."""

    kind = "reader"
