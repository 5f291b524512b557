"""`by_reference(state)` makes a named tuple of arrays cheap to pass on; where it cannot, it is that tuple."""

from __future__ import annotations

from tso_plugins.compiled import COMPILER

by_reference = COMPILER.by_reference
