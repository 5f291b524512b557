"""What the charts of simulations and of sweeps share."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from tso_framework.errors import InputError
from tso_framework.files.atomic import PathLike, atomic_write

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
ACCENT = "#c4452d"


def check_suffix(path: PathLike) -> None:
    """Insist that a path names a format of picture."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"cannot write {path}: a picture's name ends in {', '.join(SUFFIXES)}")


def save_figure(figure: Figure, path: PathLike) -> None:
    """Save a chart in the format that the suffix names."""
    check_suffix(path)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    with atomic_write(path) as draft:
        figure.savefig(draft)
