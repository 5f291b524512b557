"""Draw a map on axes that the user draws on too, and leave them in the network's own coordinates."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.lines import Line2D
from matplotlib.text import Annotation
from matplotlib.transforms import Affine2D

from tso_plugins.writers.scene import Scene
from tso_plugins.writers.shapes import METRES_PER_DEGREE, LocalMetres

MOST_OBLONG = 2.0  # a map's longer side over its shorter


def fit_map(axes: Axes, scene: Scene) -> None:
    """Give the axes the map's shape, within the room that they have."""
    low, high = scene.view()
    reach, middle = np.maximum(high - low, (high - low).max() / MOST_OBLONG) / 2, (low + high) / 2
    (left, bottom), (right, top) = middle - reach, middle + reach
    axes.set(xlim=(left, right), ylim=(bottom, top), xticks=[], yticks=[], aspect="equal", adjustable="box")
    axes.apply_aspect()


@contextmanager
def in_own_coordinates(axes: Axes, scene: Scene) -> Iterator[None]:
    """What is drawn meanwhile is in metres on the page. On the globe, the axes then turn to degrees."""
    before, coordinates = set(axes.get_children()), scene.network.coordinates
    yield
    stretch = 1.0
    if coordinates and coordinates.geographic and scene.is_to_scale:
        origin = LocalMetres.around(coordinates.xy)
        stretch = 1 / np.cos(np.radians(origin.lat))
        move = Affine2D().scale(stretch / METRES_PER_DEGREE, 1 / METRES_PER_DEGREE).translate(*origin)
        for artist in set(axes.get_children()) - before:
            _move(artist, move, axes)
        across, up = move.transform(np.transpose([axes.get_xlim(), axes.get_ylim()])).T
        axes.set(xlim=tuple(across), ylim=tuple(up))
    axes.set_aspect(stretch)


def _move(artist: Artist, move: Affine2D, axes: Axes) -> None:
    if isinstance(artist, Annotation):
        if artist.xycoords == "data":
            artist.xy = tuple(move.transform(artist.xy))
    elif isinstance(artist, Line2D):
        if artist.get_transform() is not axes.transAxes:
            artist.set_data(*move.transform(artist.get_xydata()).T)
    elif isinstance(artist, Collection) and artist.get_offset_transform().contains_branch(axes.transData):
        artist.set_offsets(move.transform(artist.get_offsets()))
    elif artist.get_transform().contains_branch(axes.transData):
        artist.set_transform(move + artist.get_transform())
