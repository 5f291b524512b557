"""The errors and warnings that users see."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


class TsoError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(TsoError, ValueError):
    """A file, graph or argument is wrong. The message names the cause and the place."""


class InfeasibleError(TsoError):
    """No route from a robot's start to its end meets its limits."""


class PluginError(TsoError):
    """A plugin crashed or broke its contract. The message names the plugin."""


class TsoWarning(UserWarning):
    """Something deserves attention, but the job goes on."""


def suggest(word: object, known: Iterable[object]) -> str:
    """Return ``"; did you mean ...?"`` for the known name nearest to ``word``, or an empty string."""
    by_text = {str(name).casefold(): name for name in known}
    nearest = difflib.get_close_matches(str(word).casefold(), by_text, n=1, cutoff=0.5)
    return f"; did you mean {by_text[nearest[0]]!r}?" if nearest else ""
