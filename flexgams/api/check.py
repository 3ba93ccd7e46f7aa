"""`check`: prove a network flexible, or show where it fails."""

import logging
from typing import Any

from flexgams.api.command_line import revamp_command
from flexgams.api.results.check import CheckResult
from flexgams.core.checks import check_count, check_number
from flexgams.core.clock import Deadline
from flexgams.core.errors import InputError
from flexgams.data.network import Network, broken_restrictions
from flexgams.data.problem import Problem
from flexgams.io import as_plant
from flexgams.io.atomic import PathLike, output_folder, write_json
from flexgams.io.manifest import result_folder
from flexgams.prove.examine import SAMPLES, TIME_LIMIT, examine
from flexgams.prove.sizes import MOST_JOINED, require_joined
from flexgams.report.page.title import take_title_block
from flexgams.uncertainty.sampling import Distribution, check_distribution

LEAST_SECONDS = 0.6
"""That the samples and the units' ranges may each take under any time limit."""
REPORT_SECONDS, ROW_SECONDS = 3.0, 0.0025
"""Set aside for the report: so many, and so many more for each unit in each period."""
LEAST_PERIODS = 12
_log = logging.getLogger(__name__)


def check(
    problem: Problem | PathLike,
    network: Network | PathLike,
    *,
    samples: int = SAMPLES,
    seed: int = 0,
    distribution: Distribution = "normal",
    time_limit: float = TIME_LIMIT,
    workers: int | None = None,
    out: PathLike | None = None,
    **options: Any,
) -> CheckResult:
    """Test a network over the whole range of a problem, and cost it by Monte Carlo.

    The `samples` are drawn with this `seed` from a normal, uniform or triangular `distribution`.
    `time_limit` is in seconds, a quarter of it for the samples. What it leaves open is undecided.
    `workers` is the number of threads, by default one for each core. `out` is a folder for
    `results.json` and the report. The `options` are those of `read_problem`, and `project`,
    `author` and `revision` for the report.

    >>> from flexgams import Box, CostLaw, Costs, Parameter, Stream, Unit, Utility
    >>> feed, steam = Stream("Feed", 300, 400, cp=10, h=1), Utility("Steam", 450, 450, 1, price=80)
    >>> colder = Box((Parameter("Feed.supply", 300, 10, 0),))
    >>> problem = Problem((), (feed,), (steam,), cost=Costs(CostLaw(0, 100, 1)), uncertainty=colder)
    >>> result = check(problem, Network((Unit("Steam", "Feed", 25),)), samples=0)
    >>> result.verdict, round(result.flexibility_index, 1)
    ('flexible', 2.4)
    """
    check_count("samples", samples, least=0, most=10**10)
    check_count("seed", seed, least=0)
    check_distribution(distribution)
    check_number("time_limit", time_limit, least=0)
    if workers is not None:
        check_count("workers", workers, most=1024)
    deadline, title = Deadline(time_limit), take_title_block(options, problem, network)
    command = revamp_command(problem, network, options)
    plant, installed = checked_plant(problem, network, options)
    folder = None if out is None else output_folder(out)
    left, periods = deadline.left, None
    if folder is not None:
        each = ROW_SECONDS * max(len(installed.units), 1)
        periods = max(int(left / 3 / each), LEAST_PERIODS)
        left -= min(REPORT_SECONDS + each * len(plant.periods), left / 2)
    seconds = max(left / 4, LEAST_SECONDS), 0.95 * left, max(left / 12, LEAST_SECONDS)

    from flexgams.prove.compiler import on_two_cores  # slow to import

    with on_two_cores():
        findings = examine(
            plant, installed, command, seconds, seed, workers, samples, distribution, periods
        )
    result = CheckResult(**vars(findings))
    for warning in result.warnings[len(plant.notes) :]:
        _log.warning("%s", warning)
    if folder is not None:
        from flexgams.report.page.check import write_report

        with result_folder(folder, "check", [problem, network]) as staging:
            write_json(staging / "results.json", result.to_dict())
            write_report(result, staging, title=title)
    return result


def checked_plant(
    problem: Problem | PathLike, network: Network | PathLike, options: dict[str, Any]
) -> tuple[Problem, Network]:
    """The two as read. A network that breaks a restriction, or is too large, is refused."""
    problem, network = as_plant(problem, network, **options)
    if broken := broken_restrictions(problem.derived(stages=None), network):
        raise InputError(f"the network breaks the problem's restrictions: {'; '.join(broken)}")
    require_joined(problem, network, MOST_JOINED, "a check")
    return problem, network
