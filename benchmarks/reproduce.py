"""`flexgams reproduce` over five seeds: the spread of its results, its time and its memory.

    python benchmarks/reproduce.py [--seeds N] [--quick]

Each seed is a fresh process that writes all its files. The output is a Markdown table. Run the
command once beforehand, or the first seed's time includes compiling the kernels.
"""

import argparse
import json
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from process import run_flexgams

from flexgams.paper.published import FLEXIBLE, NOMINAL

Run = dict[str, Any]


def measure(seed: int, quick: bool) -> Run:
    """One run's results.json, with its wall time in seconds and its peak memory in MB."""
    with tempfile.TemporaryDirectory() as folder:
        flags = ["--out", folder, "--seed", seed] + ["--quick"] * quick
        seconds, megabytes = run_flexgams("reproduce", *flags)
        results = json.loads((Path(folder) / "results.json").read_text(encoding="utf-8"))
    return results | {"seconds": seconds, "megabytes": megabytes}


def table(runs: list[Run]) -> str:
    lines = []

    def row(name: str, paper: float | None, digits: int, value: Callable[[Run], float]) -> None:
        values = [paper, *map(value, runs)]
        cells = ["-" if number is None else f"{number:,.{digits}f}" for number in values]
        lines.append(f"| {' | '.join([name, *cells])} |")

    def approach_rows(approach: str) -> None:
        paper, key = FLEXIBLE[approach], approach.replace("-", "_")
        name = f"{approach.capitalize()}: expected TAC, M$/y"
        row(name, paper.expected_tac / 1e6, 3, lambda run: run[key]["expected_tac"] / 1e6)
        for name, published, digits, value in (
            ("units", sum(paper.kinds), 0, lambda at: at["units"]),
            ("area, m²", paper.area, 0, lambda at: at["area"]),
            ("last change at vertex", paper.last_change, 0, lambda at: at["last_change"]),
            ("unrepaired vertices", None, 0, lambda at: len(at["unrepaired"])),
            ("sampled index", paper.sampled_index, 3, lambda at: at["flexibility_index"]),
            ("mean δ", paper.delta_mean, 2, lambda at: at["index_after_correction"]["mean"]),
            (
                "fresh vertices reached, %",
                None,
                2,
                lambda at: 100 * at["index_on_fresh_vertices"]["observed_share"],
            ),
            ("true index", None, 3, lambda at: at["true_index"]["flexibility_index"]),
        ):
            row(f"&emsp;{name}", published, digits, lambda run, value=value: value(run[key]))

    row("Nominal: TAC, M$/y", NOMINAL.tac / 1e6, 3, lambda run: run["nominal"]["tac"] / 1e6)
    row("&emsp;units", sum(NOMINAL.kinds), 0, lambda run: run["nominal"]["units"])
    row("&emsp;area, m²", NOMINAL.area, 0, lambda run: run["nominal"]["area"])
    for approach in FLEXIBLE:
        approach_rows(approach)
    row("Wall time, s", None, 0, lambda run: run["seconds"])
    row("Peak memory, MB", None, 0, lambda run: run["megabytes"])
    header = ["", "Paper", *(f"Seed {run['assumptions']['seed']}" for run in runs)]
    rule = ["---", *["---:"] * (len(runs) + 1)]
    return "\n".join([f"| {' | '.join(header)} |", f"| {' | '.join(rule)} |", *lines])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    print(table([measure(seed, arguments.quick) for seed in range(arguments.seeds)]))


if __name__ == "__main__":
    main()
