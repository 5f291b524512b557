"""The errors and warnings that users see."""

from __future__ import annotations

import difflib
from collections.abc import Hashable, Iterable, Sequence
from typing import Any


class TsoError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(TsoError, ValueError):
    """A file, graph or argument is wrong. The message names the cause and the place."""


class ItemError(InputError):
    """One attribute of a node or an edge is wrong. Whoever read it from a file can name its row.

    Attributes
    ----------
    kind, item, attribute
        The place: ``"nodes"`` or ``"edges"``, the id, and the attribute's name.
    complaint
        What is wrong with a table's cell in that place.
    """

    def __init__(
        self, message: str, kind: str = "", item: Hashable = None, attribute: str = "", complaint: str = ""
    ) -> None:
        super().__init__(message)
        self.kind, self.item, self.attribute, self.complaint = kind, item, attribute, complaint


class InfeasibleError(TsoError):
    """No route from a robot's start to its end meets its limits."""


class UnservedError(InfeasibleError):
    """No plan was found that serves all required items.

    Attributes
    ----------
    items
        The ids of those that were left out.
    proven
        Whether it is proven that no plan serves them all. Otherwise more time may find one.
    tracks, interrupted
        For the framework's own use: the best team that a search found, and whether it was stopped early.
    """

    items: tuple[Hashable, ...]
    proven: bool

    def __init__(self, message: str, items: Sequence[Hashable] = (), proven: bool = False) -> None:
        super().__init__(message)
        self.items, self.proven = tuple(items), proven
        self.tracks: Sequence[Any] = ()
        self.interrupted = False


class PluginError(TsoError):
    """A plugin crashed or broke its contract. The message names the plugin."""


class TsoWarning(UserWarning):
    """Something deserves attention, but the job goes on."""


def suggest(word: object, known: Iterable[object]) -> str:
    """Return ``"; did you mean ...?"`` for the known name nearest to ``word``, or an empty string."""
    by_text = {str(name).casefold(): name for name in known}
    nearest = difflib.get_close_matches(str(word).casefold(), by_text, n=1, cutoff=0.5)
    return f"; did you mean {by_text[nearest[0]]!r}?" if nearest else ""
