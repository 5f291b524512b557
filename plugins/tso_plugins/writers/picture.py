"""The writer behind ``--plot``."""

from __future__ import annotations

import importlib
from pathlib import Path
from typing import TYPE_CHECKING

import tso_framework as tso
from tso_plugins.features import WRITTEN

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PICTURE_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def check_picture_name(path: Path) -> None:
    """Insist that a path names a format of picture."""
    if path.suffix.lower() not in PICTURE_SUFFIXES:
        raise tso.InputError(f"a picture's name ends in {', '.join(PICTURE_SUFFIXES)}")


class PictureWriter(tso.Writer):
    """A map of the routes over the network, shaded by risk."""

    name = "picture"
    suffixes = PICTURE_SUFFIXES
    supports = WRITTEN
    options = (tso.Option("dpi", int, 130, "Pixels per inch; the map is about 8 inches across."),)
    dpi: int

    def check(self, problem: tso.Problem, path: Path) -> None:
        check_picture_name(path)
        if not 20 <= self.dpi <= 1200:
            raise tso.InputError(f"dpi must be from 20 to 1,200, not {self.dpi}")
        importlib.import_module("tso_plugins.writers.drawing")  # now, so that it does not delay Ctrl-C

    def write(self, plan: tso.Plan, problem: tso.Problem, path: Path) -> None:
        from tso_plugins.writers.drawing import save_map

        save_map(plan, problem, path, self.dpi)

    def draw(self, plan: tso.Plan, problem: tso.Problem, ax: Axes | None) -> Axes:
        from tso_plugins.writers.drawing import draw_map

        return draw_map(plan, problem, ax)
