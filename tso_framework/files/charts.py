"""What the charts of simulations, sweeps and patrols share."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tso_framework.errors import InputError
from tso_framework.files.atomic import PathLike, atomic_write

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
ACCENT = "#c4452d"


def check_suffix(path: PathLike) -> None:
    """Insist that a path names a format of picture."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"cannot write {path}: a picture's name ends in {', '.join(SUFFIXES)}")


@contextmanager
def panels(
    path: PathLike | None, ax: Any, count: int, inches: tuple[float, float], title: str = "", **sharing: Any
) -> Iterator[list[Axes]]:
    """Up to ``count`` axes to draw on: the user's, or new ones. Afterwards they are saved to any ``path``.

    A chart that is only saved needs no pyplot, and so no screen.
    """
    if path is not None:
        check_suffix(path)
    if ax is None:
        figure = _new_figure(inches, is_shown=path is None)
        if title:
            figure.suptitle(title)
        axes = list(figure.subplots(1, count, squeeze=False, **sharing)[0])
        for one in axes:
            one.spines[["top", "right"]].set_visible(False)
    else:
        axes = given_axes(ax)[:count]
    yield axes
    if path is not None:
        with atomic_write(path) as draft:
            axes[0].figure.figure.savefig(draft)


def given_axes(ax: Any) -> list[Axes]:
    """The axes that a user passed: one, or several."""
    from matplotlib.axes import Axes

    axes = list(np.ravel(ax))
    if not (axes and all(isinstance(one, Axes) for one in axes)):
        raise InputError(f"ax must be matplotlib axes, not {type(ax).__name__}")
    return axes


def _new_figure(inches: tuple[float, float], is_shown: bool) -> Figure:
    if is_shown:
        from matplotlib import pyplot

        return pyplot.figure(figsize=inches, layout="constrained")
    from matplotlib.figure import Figure

    return Figure(figsize=inches, dpi=110, layout="constrained")
