"""Tables of a network and its problem, the same for the page, the workbook and CSV files."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from flexgams.arrays import Floats
from flexgams.hen.network import Network
from flexgams.hen.problem import Problem
from flexgams.report.snapshot import Snapshot, snapshot
from flexgams.report.text import temperature_unit

if TYPE_CHECKING:
    from pandas import DataFrame

Cell = str | float | None


@dataclass(frozen=True)
class Table:
    """Rows of text, numbers at full precision, and None for what does not apply.

    A column's unit follows its name in brackets: "Duty (kW)".
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""

    def frame(self) -> DataFrame:
        from pandas import DataFrame  # slow to import, and a report does not need it

        return DataFrame(list(self.rows), columns=list(self.header))


def equipment_table(
    problem: Problem, network: Network, duties: ArrayLike, point: Floats | None = None
) -> DataFrame:
    """A row for each unit at a point (None is nominal), numbered as in the grid diagram."""
    frame = equipment(problem, snapshot(problem, network, duties, point)).frame()
    return frame.astype({"Stage": "Int64"})


def equipment(problem: Problem, state: Snapshot, title: str = "Equipment") -> Table:
    assert problem.cost is not None
    scale = temperature_unit(problem)
    header = ["Unit", "Kind", "Hot side", "Cold side", "Stage", "Area (m²)", "Duty (kW)"]
    header += [f"{end} ({scale})" for end in ("Hot in", "Hot out", "Cold in", "Cold out")]
    header += ["Least approach (K)", "Bypass (%)", "Capital ($/y)"]
    header += ["U (kW/(m² K))", "Area needed (m²)", "Hot split (%)", "Cold split (%)"]
    rows: list[list[Cell]] = [
        [
            *(at.number, at.kind, at.unit.hot, at.unit.cold, at.unit.stage, at.unit.area, at.duty),
            *(at.hot_in, at.hot_out, at.cold_in, at.cold_out, at.approach, 100 * at.bypass),
            problem.cost.law(at.kind)(at.unit.area),
            at.transfer_coefficient,
            at.area_needed if math.isfinite(at.area_needed) else None,
            *(None if share is None else 100 * share for share in (at.hot_share, at.cold_share)),
        ]
        for at in state.units
    ]
    note = "Bypass is the share of a unit's capacity that is not used."
    return Table(title, header, rows, note)
