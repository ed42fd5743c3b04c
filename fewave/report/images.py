"""From a figure to its picture, or to a figure that a user can save as it is."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import LogFormatter, ScalarFormatter
from matplotlib.transforms import Affine2D, Bbox, BboxTransformFrom
from PIL import Image

DPI = 160
BORDER = 0.1  # inches, around all that is drawn
WHITE = 0xFFFFFFFF
ROOM = (0.5, 0.8)  # inches beside and above or below a figure, which hold its labels and legends as a rule


def png(figure: Figure) -> bytes:
    _keep_texts_plain(figure)
    image = io.BytesIO()
    with _quietly():
        if figure.get_layout_engine() is None and (pixels := _cut_out(figure)) is not None:
            pixels.save(image, "png", compress_level=3, dpi=(DPI, DPI))
        else:
            figure.savefig(image, format="png", dpi=DPI, bbox_inches="tight", metadata={"Software": None})
    return image.getvalue()


def finished(figure: Figure) -> Figure:
    """With its texts plain, and its edges around all of its labels."""
    _keep_texts_plain(figure)
    with _quietly():
        if figure.get_layout_engine() is not None:
            figure.draw_without_rendering()
        if figure.subfigs or figure.legends:  # these are laid out within the edges
            return figure
        figure.set_layout_engine("none")
        edges = figure.get_tightbbox().padded(BORDER)
    shift = Affine2D().scale(*figure.get_size_inches()) + BboxTransformFrom(edges)
    for axes in figure.axes:
        axes.set_position(axes.get_position(original=True).transformed(shift))
    for text in figure.texts:
        text.set_position(tuple(shift.transform(text.get_position())))
    figure.set_size_inches(edges.width, edges.height)
    return figure


def _cut_out(figure: Figure) -> Image.Image | None:
    """Finding where the labels end takes longer than drawing them, so they are drawn with room to spare.

    None if that was not enough.
    """
    places = [Bbox.unit(), *(axes.get_position(original=True) for axes in figure.axes)]
    corners = (Bbox.union(places).get_points() * figure.get_size_inches() + np.outer([-1, 1], ROOM)) * DPI
    (left, bottom), (right, top) = corners.round()
    size, drawn = (int(right - left), int(top - bottom)), io.BytesIO()
    # Half a pixel more keeps round-off from taking a whole one.
    canvas = Bbox.from_extents(left / DPI, bottom / DPI, (right + 0.5) / DPI, (top + 0.5) / DPI)
    figure.savefig(drawn, format="rgba", dpi=DPI, bbox_inches=canvas, facecolor="white")
    pixels = np.frombuffer(drawn.getbuffer(), np.uint32).reshape(size[::-1])
    is_inked, border = pixels != WHITE, round(BORDER * DPI)
    rows, columns = np.flatnonzero(is_inked.any(axis=1)), np.flatnonzero(is_inked.any(axis=0))
    if not len(rows):
        return None
    box = (columns[0] - border, rows[0] - border, columns[-1] + border, rows[-1] + border)
    if min(box) < 0 or box[2] > size[0] or box[3] > size[1]:
        return None
    return Image.frombuffer("RGBA", size, pixels, "raw", "RGBA", 0, 1).crop(box).convert("RGB")


def _keep_texts_plain(figure: Figure) -> None:
    """Dollar signs in a user's names stay dollar signs; only numbered axes use mathtext."""
    numbered = [
        axis
        for axes in figure.axes
        for axis in (axes.xaxis, axes.yaxis)
        if isinstance(axis.get_major_formatter(), LogFormatter | ScalarFormatter)
    ]
    waiting: list[Artist] = [figure]
    while waiting:
        artist = waiting.pop()
        if isinstance(artist, Text):
            artist.set_parse_math(False)
        waiting += [artist.label] if isinstance(artist, Axis) and artist in numbered else artist.get_children()


@contextmanager
def _quietly() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|.*constrained_layout not applied")
        yield
