"""A report: a title block, a summary, and sections of tables and pictures.

It becomes one self-contained page, a workbook, further files, or text for a terminal.
Matplotlib and openpyxl are slow to import, and are loaded only for the files.
"""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from jinja2 import Environment, PackageLoader, StrictUndefined, pass_context
from jinja2.runtime import Context

from flexgams.data.display import Display
from flexgams.data.network import Network
from flexgams.data.problem import Problem
from flexgams.io.atomic import PathLike, output_folder, write_text
from flexgams.methods.findings import RESULTS_VERSION
from flexgams.report.diagram.drawing import Drawing, svg
from flexgams.report.page.title import NO_TITLE, TitleBlock
from flexgams.report.summary import HEADER, Summary
from flexgams.report.tables.table import Cell, Table
from flexgams.report.text import printable
from flexgams.report.wording import assumed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DPI = 150
PAGE_ONLY = "page-only"
"""The style of parts that stay out of the workbook."""


@dataclass(frozen=True)
class Plot:
    """With a `file`, a report also has the figure as PNG and SVG under that name."""

    title: str
    figure: Figure
    file: str = ""

    @cached_property
    def svg(self) -> str:
        from flexgams.report.plots.figures import svg_text

        return svg_text(self.figure)


@dataclass(frozen=True)
class Diagram:
    """A drawing, with its classes in the style sheet."""

    drawing: Drawing
    style: str = ""
    file: str = ""


@dataclass(frozen=True)
class Styled:
    """Parts that the style sheet treats together: as a "note", "beside" each other, or "folded"."""

    style: str
    parts: Sequence[Part]


@dataclass(frozen=True)
class Switch:
    """Labelled options, of which a screen shows one. Switches of one `name` move together."""

    name: str
    options: Sequence[tuple[str, Sequence[Part]]]
    chosen: int = 0


@dataclass(frozen=True)
class Section:
    """A heading over parts. Text is a paragraph. None and tables without rows are left out."""

    title: str
    parts: Sequence[Part]


Part = str | Table | Plot | Diagram | Styled | Switch | Section | None


@dataclass(frozen=True)
class Page:
    """`kind` says what the report is, and the `networks` are those of which it speaks.

    What is `attached` goes to the workbook and to its own file, but not on the page.
    """

    problem: Problem
    networks: Sequence[Network]
    kind: str
    summary: Summary
    sections: Sequence[Section]
    title: TitleBlock = NO_TITLE
    attached: Sequence[Part] = ()

    @property
    def show(self) -> Display:
        return Display.of(self.problem)

    @property
    def assumed(self) -> str:
        return assumed(self.problem, self.networks) if self.networks else ""

    @property
    def tables(self) -> list[Table]:
        """The sheets of the workbook. The first is the head of the page."""
        stated = [(keyword.capitalize(), text) for keyword, text in self.title.stated]
        stated += [("Problem", self.problem.name), *self.title.sources, ("Assumes", self.assumed)]
        rows: list[list[Cell]] = [[label, None, None, text] for label, text in stated]
        tables = [part for part in self._parts if isinstance(part, Table)]
        return [Table("Summary", HEADER, rows + self.summary.rows()), *tables]

    @property
    def _parts(self) -> Iterable[Part]:
        return {id(part): part for part in _flat([*self.attached, *self.sections])}.values()

    def html(self) -> str:
        """The whole page. It loads nothing, and works without its script."""
        switches = [part for part in _flat(self.sections) if isinstance(part, Switch)]
        return self._render("page.html", options=max((len(s.options) for s in switches), default=0))

    def notebook(self) -> str:
        """The summary and the parts, without a script, and with a style that stays inside."""
        return self._render("notebook.html")

    def text(self) -> str:
        """The summary and the tables, for a terminal."""
        lines = self.summary.lines(self.show, self.assumed)
        for part in _flat(self.sections):
            if isinstance(part, Table):
                lines += ["", printable(part.title), *part.lines(self.show)]
        return "\n".join(lines)

    def write(self, folder: PathLike) -> Path:
        """Write all files, and return the page's path. The same report gives the same bytes."""
        from flexgams.report.plots.figures import drawing_figure, save_figure
        from flexgams.report.tables.workbook import write_workbook

        folder = output_folder(folder)
        write_text(folder / "report.html", self.html())
        for part in self._parts:
            if isinstance(part, Table) and part.file:
                part.write_csv(folder / f"{part.file}.csv", self.show)
            elif isinstance(part, Plot) and part.file:
                save_figure(part.figure, folder / part.file, dpi=_DPI, svg=part.svg)
            elif isinstance(part, Diagram) and part.file:
                figure = drawing_figure(part.drawing, quick=True)
                save_figure(figure, folder / part.file, dpi=_DPI, svg=svg(part.drawing))
        write_workbook(folder / "report.xlsx", self.tables, self.show, self.title.without_folders)
        return folder / "report.html"

    def _render(self, template: str, **values: object) -> str:
        values |= {"page": self, "show": self.show, "ids": count(1), "version": RESULTS_VERSION}
        return _templates().get_template(template).render(values)


def _flat(parts: Iterable[Part]) -> Iterator[Part]:
    for part in parts:
        if isinstance(part, Styled) and part.style == PAGE_ONLY:
            continue
        if isinstance(part, Styled | Section):
            yield from _flat(part.parts)
        elif isinstance(part, Switch):
            yield part
            yield from _flat(inner for _, option in part.options for inner in option)
        elif not isinstance(part, Table) or part.rows:
            yield part


@pass_context
def _plain(context: Context, value: object) -> object:
    """Users' text stays text, and names no folder."""
    if type(value) is not str:
        return value
    return printable(context["page"].title.without_folders(value))


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("flexgams.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_plain,
    )
    environment.filters |= {
        "svg": svg,
        "base64": lambda text: b64encode(text.encode()).decode(),
        "kind": lambda part: type(part).__name__,
    }
    return environment
