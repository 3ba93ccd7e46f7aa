"""Measuring and drawing text, and finding a font for letters that the house font lacks."""

import logging
from functools import cache, lru_cache
from typing import Any

import numpy as np
from matplotlib import font_manager, get_data_path
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import to_rgba
from matplotlib.ft2font import FT2Font
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D

from flexgams.report.diagram.drawing import FONT_SIZE

FAMILY = "DejaVu Sans"
"""Comes with Matplotlib, so that pictures are the same on every machine."""

_UNKNOWN_WIDTH = 1.15


@cache
def _advance(letter: str, bold: bool) -> float:
    """A letter's width in ems. The font is this thread's own."""
    font = font_manager.get_font(f"{get_data_path()}/fonts/ttf/DejaVuSans{'-Bold' * bold}.ttf")
    if not font.get_char_index(ord(letter)):
        return _UNKNOWN_WIDTH
    font.set_size(100, 72)
    # Not `horiAdvance`, which Matplotlib before 3.11 multiplies by its hinting factor.
    return float(font.load_char(ord(letter)).linearHoriAdvance) / (100 * 2**16)


def text_width(text: str, size: float = FONT_SIZE, bold: bool = False) -> float:
    """Width in points. The house font is wide, so a browser's substitute fits the same room."""
    return size * sum(_advance(letter, bold) for letter in text)


@cache
def _outline(letter: str, bold: bool) -> Path:
    font = font_manager.FontProperties(family=FAMILY, weight="bold" if bold else "normal")
    vertices, codes = text_to_path.get_text_path(font, letter)
    return Path(np.reshape(vertices, (-1, 2)) / text_to_path.FONT_SCALE, codes)


class QuickText(Text):
    """Upright text on its baseline, for pixels. Latin letters are put together from their outlines.

    Matplotlib takes a millisecond for each text, and a diagram has hundreds.
    """

    def draw(self, renderer: RendererBase) -> None:
        text, bold = self.get_text(), self.get_fontweight() == "bold"
        if not (text.strip() and text.isprintable() and max(text) <= "ÿ"):
            return super().draw(renderer)
        ends = np.cumsum([0, *(_advance(letter, bold) for letter in text)])
        ends -= ends[-1] * ("left", "center", "right").index(self.get_horizontalalignment()) / 2
        letters = [_outline(letter, bold) for letter in text]
        outline = Path(
            np.vstack([p.vertices + np.array([x, 0]) for p, x in zip(letters, ends, strict=False)]),
            np.concatenate([np.asarray(p.codes) for p in letters]),
        )
        x, y = self.get_transform().transform(self.get_position())
        size: Any = renderer.points_to_pixels(float(self.get_fontsize()))
        pen = renderer.new_gc()
        pen.set_linewidth(0)
        pen.set_snap(False)
        place = Affine2D().scale(size).translate(x, round(y))
        return renderer.draw_path(pen, outline, place, to_rgba(self.get_color()))


@lru_cache(maxsize=4096)
def _family_with(letter: str) -> str | None:
    installed = font_manager.fontManager.ttflist
    for entry in sorted(installed, key=lambda font: (font.name != FAMILY, font.name, font.fname)):
        if entry.style != "normal" or entry.name.startswith("Last Resort"):
            continue
        try:
            if FT2Font(entry.fname).get_char_index(ord(letter)):
                return entry.name
        except (OSError, RuntimeError):  # removed or damaged since Matplotlib listed it
            continue
    return None


@lru_cache(maxsize=1)
def _warn_of_missing_font() -> None:
    logging.getLogger(__name__).warning(
        "no installed font has every letter of the names, so PNG pictures show □ for some; "
        "the HTML report and the tables hold the names whole"
    )


def drawable(text: str) -> tuple[str, list[str]]:
    """The text, with □ for letters that no installed font has, and the families that it needs."""
    families = {letter: _family_with(letter) for letter in text if not letter.isascii()}
    missing = {ord(letter): "□" for letter, family in families.items() if family is None}
    if missing:
        _warn_of_missing_font()
    others = sorted({family for family in families.values() if family} - {FAMILY})
    return text.translate(missing), [FAMILY, *others]
