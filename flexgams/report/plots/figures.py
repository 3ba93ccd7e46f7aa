"""Matplotlib figures in the house style, and their files.

Nothing here uses pyplot or changes rcParams, so a notebook's or another thread's plots are left
as they are.
"""

import io
import re
from collections.abc import Sequence
from pathlib import Path

from matplotlib import patches, text
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import Affine2D

from flexgams.data.display import significant
from flexgams.io.atomic import PathLike, atomic_file, write_text
from flexgams.report.diagram.drawing import BASELINE, DASHES, Circle, Drawing, Line, Polygon, Text
from flexgams.report.fonts import QuickText, drawable
from flexgams.report.style import COLD, INK, MUTED, RULE, WHITE
from flexgams.report.text import printable, wrapped

DPI = 300
MAX_PIXELS = 12e6
LABEL_SIZE = 9.0


class Picture(Figure):
    """A figure that a notebook shows even where pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return png_bytes(self, dpi=110)


def new_figure(width: float = 6.4, height: float = 3.8, *, fit: bool = True) -> Figure:
    """An empty figure, in inches. `fit` finds the margins, which doubles the time to save it."""
    figure = Picture(figsize=(width, height), facecolor=WHITE)
    figure.set_layout_engine("constrained" if fit else "none")
    return figure


def set_margins(figure: Figure, *, left: float, bottom: float, right: float = 0.3) -> None:
    """Margins in inches, for a figure that does not find its own."""
    width, height = figure.get_size_inches()
    figure.subplots_adjust(left / width, bottom / height, 1 - right / width, 1 - 0.35 / height)


def style_axes(axes: Axes, xlabel: str = "", ylabel: str = "", title: str = "") -> Axes:
    """Label the axes and give them the house style: two spines, a light grid, plain numbers."""
    axes.set_xlabel(xlabel, fontsize=LABEL_SIZE, color=INK, parse_math=False)
    axes.set_ylabel(ylabel, fontsize=LABEL_SIZE, color=INK, parse_math=False)
    if title:  # a given y saves Matplotlib a slow search for room
        axes.set_title(
            title, loc="left", y=1.0, fontsize=LABEL_SIZE, weight="bold", parse_math=False
        )
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(MUTED)
    axes.tick_params(labelsize=LABEL_SIZE - 1, color=MUTED, labelcolor=INK, length=3)
    axes.grid(axis="y", color=RULE, linewidth=0.5)
    axes.set_axisbelow(True)
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "linear":
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(_tick))
    return axes


def _tick(value: float, _position: int) -> str:
    return significant(round(value, 12), 12).replace("-", "−")


def named_points(
    points: Sequence[tuple[str, float, float]], xlabel: str, ylabel: str, *, joined: bool = False
) -> Figure:
    """Points with their names. Unless they are `joined` to a curve, the axes hold zero."""
    figure = new_figure(5.6, 3.2)
    axes = figure.add_subplot()
    _, across, up = zip(*points, strict=True)
    axes.plot(across, up, "o-" if joined else "o", color=COLD)
    axes.update_datalim([(0.0, 0.0)] * (not joined))
    axes.margins(0.05, 0.12)
    for name, x, y in points:
        side = -1 if x > axes.dataLim.intervalx.mean() else 1
        words, families = drawable(*wrapped(name, 32, 1))
        label = axes.annotate(words, (x, y), (6 * side, -8 * side), textcoords="offset points")
        label.set(fontsize=8, color=MUTED, parse_math=False, family=families)
        label.set(ha="left" if side > 0 else "right", va="center")
    style_axes(axes, xlabel, ylabel).locator_params(axis="x", nbins=4)
    return figure


def drawing_figure(drawing: Drawing, *, quick: bool = False) -> Figure:
    """The drawing at its natural size. A `quick` one is only for saving as it is, in pixels."""
    figure = new_figure(drawing.width / 72, drawing.height / 72, fit=False)
    flipped = Affine2D().scale(1 / drawing.width, -1 / drawing.height).translate(0, 1)
    transform = flipped + figure.transFigure
    outlines = [_patch(shape) for shape in drawing.shapes if not isinstance(shape, Text)]
    figure.add_artist(PatchCollection(outlines, match_original=True, transform=transform))
    for shape in drawing.shapes:
        if isinstance(shape, Text):
            words, families = drawable(printable(shape.text))
            label = (QuickText if quick else text.Text)(
                shape.x,
                shape.y + BASELINE * shape.size,
                words,
                transform=transform,
                ha={"start": "left", "middle": "center", "end": "right"}[shape.anchor],
                color=shape.colour,
                family=families,
                size=shape.size,
                weight="bold" if shape.bold else "normal",
                parse_math=False,
                usetex=False,
            )
            label.set_figure(figure)
            figure.texts.append(label)
    return figure


def _patch(shape: Line | Polygon | Circle) -> patches.Patch:
    if isinstance(shape, Circle):
        centre = (shape.x, shape.y)
        return patches.Circle(centre, shape.radius, fc=shape.fill, ec=shape.colour, lw=shape.width)
    if isinstance(shape, Polygon):
        return patches.Polygon(shape.points, fc=shape.fill, lw=0)
    dashes = (0, DASHES) if shape.dashed else "solid"
    return patches.Polygon(
        shape.points, closed=False, fill=False, ec=shape.colour, lw=shape.width, ls=dashes
    )


def png_bytes(figure: Figure, dpi: float = DPI) -> bytes:
    """PNG without a date or a version. A very large figure gets fewer dots per inch."""
    width, height = figure.get_size_inches()
    dpi = min(dpi, (MAX_PIXELS / (width * height)) ** 0.5, 30_000 / max(width, height))
    buffer = io.BytesIO()
    figure.savefig(
        buffer, format="png", dpi=dpi, metadata={"Software": None}, pil_kwargs={"compress_level": 3}
    )
    return buffer.getvalue()


def svg_text(figure: Figure) -> str:
    """SVG without a date, and with Matplotlib's random ids replaced by a count."""
    buffer = io.StringIO()
    figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    ids: dict[str, str] = {}
    return re.sub(
        r'(?:(?<=id=")|(?<=href="#)|(?<=url\(#))\w*[0-9a-f]{10}(?=[")])',
        lambda match: ids.setdefault(match[0], f"id{len(ids)}"),
        buffer.getvalue(),
    )


def save_figure(
    figure: Figure, stem: PathLike, *, dpi: float = DPI, svg: str = ""
) -> tuple[Path, Path]:
    """Write `stem`.png and `stem`.svg, each atomically. The same figure gives the same bytes.

    `svg` is the text of the second file, if that is at hand.
    """
    paths = Path(f"{stem}.png"), Path(f"{stem}.svg")
    with atomic_file(paths[0]) as file:
        file.write(png_bytes(figure, dpi))
    write_text(paths[1], svg or svg_text(figure))
    return paths
