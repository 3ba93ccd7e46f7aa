"""The time of a proof against the number of uncertain parameters, on a crude train.

    python benchmarks/parameters.py [COUNT ...] [--time-limit S] [--plot STEM]

The train is `data/crude_real.json` with its split set free. For each count, a search finds the
scale of the ranges at which it fails, and boxes of 80 % and 98 % of that scale are proven. Times
are those of one core. The ratios are to operating 1,000 points of the same train.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from flexgams import Amount, Box, Fouling, Network, Parameter, Problem, Split
from flexgams.core.clock import Deadline
from flexgams.data.values import cases
from flexgams.io import as_plant
from flexgams.prove.period import PeriodBounds
from flexgams.report import style
from flexgams.report.plots.figures import new_figure, save_figure, style_axes

SHARES = (0.8, 0.98)
DATA = Path(__file__).parent / "data"


def crude_train(parameters: int) -> tuple[Problem, Network]:
    """With a free split and so many of 52 ranges. The first 33 are all flows, supplies and rf."""
    problem, network = as_plant(DATA / "crude_real.json", DATA / "crude_real.network.json")
    routes = dict(network.routes or ())
    split, *rest = routes["Desalted"]
    assert isinstance(split, Split)
    shares = {t: share for b, share in zip(split.branches, split.fractions, strict=True) for t in b}
    units = tuple(replace(unit, cold_flow=shares.get(unit.label)) for unit in network.units)
    routes["Desalted"] = (replace(split, fractions="free"), *rest)

    items = [*problem.streams, *problem.utilities]
    supplied = [item for item in items if not getattr(item, "follows", None)]
    ranges: list[Parameter | Fouling] = [
        *(Parameter(f"{s.name}.flow", 1, 0.02, 0.02) for s in problem.streams[::-1]),
        *(Parameter(f"{item.name}.supply", item.supply, 2, 2) for item in supplied),
        *(Fouling(u.label, Amount(u.rf), Amount(0.2), "rf") for u in units if u.has_area),
    ]
    ranges[1:] = (ranges[1 + n] for n in np.random.default_rng(0).permutation(len(ranges) - 1))
    ranges += [
        Parameter(f"{s.name}.target", s.target, 1, 1) for s in problem.streams if not s.slack
    ]
    ranges += [Parameter(f"{item.name}.h", item.h, item.h / 20, item.h / 20) for item in items]
    box = Box(tuple(entry for entry in ranges[:parameters] if isinstance(entry, Parameter)))
    fouling = tuple(entry for entry in ranges[:parameters] if isinstance(entry, Fouling))
    return replace(problem, uncertainty=box, factors=()), Network(
        units, tuple(routes.items()), fouling
    )


def measure(parameters: int, time_limit: float) -> tuple[float, float, list[float]]:
    """The failing scale, the seconds for 1,000 points, and those of each proof; NaN if unproven."""
    (case,) = cases(*crude_train(parameters))
    period = PeriodBounds(case, Deadline())
    (part,), box = period.columns, period.operator.box
    for _ in range(3):
        part.search(min(part.upper, 1.5), 10.0)
    points = box.point(np.random.default_rng(0).uniform(-1, 1, (1000, len(box))), part.upper / 2)
    start = time.process_time()
    period.operator.operate(points)
    baseline, seconds = time.process_time() - start, []
    for share in SHARES:
        start, deadline = time.process_time(), Deadline(time_limit)
        while part.backing(share * part.upper) == "sampled" and not (
            deadline.passed or part.doubts
        ):
            part.prove(share * part.upper, deadline)
        is_proven = part.backing(share * part.upper) == "box"
        seconds.append(time.process_time() - start if is_proven else np.nan)
    return part.upper, baseline, seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("counts", nargs="*", type=int, default=[5, 10, 20, 33, 40, 50])
    parser.add_argument("--time-limit", type=float, default=120.0, help="of each proof")
    parser.add_argument("--plot", metavar="STEM", help="write STEM.png and STEM.svg")
    given, table = parser.parse_args(), []
    measure(5, given.time_limit)  # loads the kernels
    print("| Parameters | Fails at" + "".join(f" | {s:.0%}: s | Ratio" for s in SHARES) + " |")
    print("| ---: " * (2 + 2 * len(SHARES)) + "|")
    for count in given.counts:
        upper, baseline, seconds = measure(count, given.time_limit)
        cells = "".join(f" | {s:.2f} | {s / baseline:.1f}" for s in seconds)
        print(f"| {count} | {upper:.3f}{cells} |", flush=True)
        table.append(seconds)
    if given.plot:
        figure = new_figure(5.2, 3.2)
        axes = figure.subplots()
        axes.set_yscale("log")
        for share, row, colour, mark in zip(
            SHARES, np.transpose(table), style.SERIES, "os", strict=False
        ):
            axes.plot(
                given.counts, row, color=colour, marker=mark, label=f"{share:.0%} of the limit"
            )
        style_axes(axes, "Uncertain parameters", "Seconds on one core", "Proving a crude train")
        axes.legend(frameon=False)
        save_figure(figure, given.plot, dpi=150)


if __name__ == "__main__":
    main()
