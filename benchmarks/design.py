"""`flexgams design` on the reference cases: cost, time, time to the reference, and memory.

    python benchmarks/design.py FOLDER [CASE ...] [--seeds N] [--time-share X]

FOLDER holds the cases' JSON files. Each run is a fresh process that writes all its files, and each
figure is the median over the seeds. The output is a Markdown table. Run any design once beforehand,
or the first time includes compiling the kernels.
"""

import argparse
import json
import math
import tempfile
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

from process import run_flexgams


@dataclass(frozen=True)
class Case:
    """`reference` is the cost in $/y to reach, where there is one."""

    file: str
    nominal: bool
    seconds: float
    reference: float | None


CASES = {
    "yee_grossmann_4": Case("yee_grossmann_4", True, 10, 154_997),
    "ten_stream": Case("ten_stream", True, 30, 64_142),
    "zirngast2018_nominal": Case("zirngast2018", True, 30, 1_146_561),
    "aromatics_9": Case("aromatics_9", True, 120, 2_919_923),
    "bjork_15": Case("bjork_15", True, 120, 1_563_653),
    "bjork_39": Case("bjork_39", True, 300, None),
    "zirngast2018": Case("zirngast2018", False, 120, 1_258_000),
    "luo_20_flexible": Case("luo_20_flexible", False, 600, None),
}


def measure(folder: Path, case: Case, seconds: float, *flags: str) -> dict[str, Any]:
    """One run's results.json, with its cost, its wall time and its peak memory in MB."""
    with tempfile.TemporaryDirectory() as out:
        options = ["--out", out, f"--time-limit={seconds}", *flags] + ["--nominal"] * case.nominal
        wall, megabytes = run_flexgams("design", folder / f"{case.file}.json", *options)
        results = json.loads((Path(out) / "results.json").read_text(encoding="utf-8"))
    return results | {
        "cost": results["nominal_tac" if case.nominal else "expected_tac"],
        "wall": wall,
        "megabytes": megabytes,
    }


def seconds_to(run: dict[str, Any], cost: float) -> float:
    """When the search first held a proven network at or below this cost, by its own estimate."""
    return min((s["seconds"] for s in run["history"] if s["cost"] <= cost), default=math.inf)


def row(name: str, case: Case, limit: float, runs: list[dict[str, Any]]) -> str:
    def middle(key: str) -> float:
        return median(run[key] for run in runs)

    reference = ["-"] * 3
    if case.reference is not None:
        reached = median(seconds_to(run, case.reference) for run in runs)
        ratio = middle("cost") / case.reference
        reference = [f"{case.reference:,.0f}", f"{ratio:.4f}", f"{reached:.1f}"]
    costs = [run["cost"] for run in runs]
    cells = [
        name,
        f"{middle('cost'):,.0f}",
        f"{max(costs) - min(costs):,.0f}",
        *reference,
        f"{middle('units'):g}",
        "-" if case.nominal else ", ".join(sorted({run["proof"] for run in runs})),
        f"{middle('wall'):.0f} of {limit:g}",
        f"{middle('megabytes'):.0f}",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)} (all)")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--time-share", type=float, default=1.0, help="scales each time limit")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"no such case: {', '.join(sorted(unknown))}")
    print(
        "| Case | TAC, $/y | Spread | Reference | Ratio | Seconds to the reference | Units | Proof "
        "| Seconds | Peak MB |\n| --- |" + " ---: |" * 9
    )
    for name in arguments.cases or CASES:
        case = CASES[name]
        limit = case.seconds * arguments.time_share
        seeds = range(arguments.seeds)
        runs = [measure(arguments.folder, case, limit, f"--seed={seed}") for seed in seeds]
        print(row(name, case, limit, runs), flush=True)


if __name__ == "__main__":
    main()
