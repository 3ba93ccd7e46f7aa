"""`throughput`: how much more, and how much less, a plant can take."""

import logging
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from flexgams.api.check import REPORT_SECONDS, checked_plant
from flexgams.core.checks import check_number
from flexgams.core.clock import Deadline
from flexgams.data.network import Network
from flexgams.data.problem import Problem
from flexgams.io.atomic import PathLike, output_folder, write_json
from flexgams.io.manifest import result_folder
from flexgams.methods.findings import RESULTS_VERSION, Throughput
from flexgams.prove.examine import TIME_LIMIT
from flexgams.prove.rate import varied_streams
from flexgams.report.page.title import take_title_block

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ThroughputResult(Throughput):
    """The rates at which a network works. It prints itself in a terminal or a notebook."""

    def to_dict(self) -> dict[str, Any]:
        """The content of `results.json`."""
        return {
            "format_version": RESULTS_VERSION,
            "problem": self.problem.name,
            "streams": list(self.streams),
            "works": self.works,
            "least": self.least,
            "most": self.most,
            "bottlenecks": [bottleneck.to_dict() for bottleneck in self.bottlenecks],
            "turndown": self.turndown and self.turndown.to_dict(),
            "warnings": list(self.warnings),
        }

    def __str__(self) -> str:
        from flexgams.report.throughput import throughput_page

        return throughput_page(self).text()

    def _repr_html_(self) -> str:
        from flexgams.report.throughput import throughput_page

        return throughput_page(self).notebook()


def throughput(
    problem: Problem | PathLike,
    network: Network | PathLike,
    *,
    vary: str | Collection[str] = (),
    nominal: bool = False,
    time_limit: float = TIME_LIMIT,
    out: PathLike | None = None,
    **options: Any,
) -> ThroughputResult:
    """Prove between which multiples of its nominal flows a network works, and say what stops it.

    All streams move together, unless `vary` names some. The stated ranges apply around each rate;
    with `nominal` they do not. `time_limit` is in seconds. `out` is a folder for `results.json`
    and the report. The `options` are those of `read_problem`, and `project`, `author` and
    `revision` for the report.

    >>> from flexgams import CostLaw, Costs, Stream, Unit, Utility
    >>> steam = Utility("Steam", 450, 450, 1, price=80, capacity=1250)
    >>> feed, costs = Stream("Feed", 300, 400, cp=10, h=1), Costs(CostLaw(1000, 100, 1))
    >>> plant = Problem((), (feed,), (steam,), cost=costs), Network((Unit("Steam", "Feed", 40),))
    >>> result = throughput(*plant)
    >>> round(result.most, 2), [(b.limit.rule, round(b.rate, 2)) for b in result.bottlenecks]
    (1.25, [('capacity', 1.25), ('area', 1.82)])
    """
    check_number("time_limit", time_limit, least=0)
    deadline, title = Deadline(time_limit), take_title_block(options, problem, network)
    plant, installed = checked_plant(problem, network, options)
    names = (vary,) if isinstance(vary, str) else tuple(vary)
    varied_streams(plant, names)
    if nominal:
        plant, installed = plant.certain(), replace(installed, uncertainty=())
    folder = None if out is None else output_folder(out)

    from flexgams.prove.compiler import on_two_cores  # slow to import
    from flexgams.prove.throughput import find_throughput

    proving = (
        deadline if folder is None else deadline.sooner(min(2 * REPORT_SECONDS, deadline.left / 2))
    )
    with on_two_cores():
        rates = find_throughput(plant, installed, proving, vary=names)
    result = ThroughputResult(**vars(replace(rates, warnings=(*plant.notes, *rates.warnings))))
    for warning in rates.warnings:
        _log.warning("%s", warning)
    if folder is not None:
        from flexgams.prove.margins import rate_curves
        from flexgams.report.throughput import throughput_page

        curves = rate_curves(result, deadline.share(0.7)) if result.works else None
        with result_folder(folder, "throughput", [problem, network]) as staging:
            write_json(staging / "results.json", result.to_dict())
            throughput_page(result, curves, title).write(staging)
    return result
