"""The wait for the first `check` and the first `design` after an installation.

    python benchmarks/design_first_run.py PROBLEM NETWORK [--baseline FOLDER]

Each command starts with an empty cache of kernels, and is then run again. `design` makes a revamp
in 6 s. FOLDER holds another version of the package, to be set beside this one. The output is a
Markdown table of wall times.
"""

import argparse
import os
import tempfile
from pathlib import Path

from process import run_flexgams, run_for_results

ROOT = Path(__file__).resolve().parents[1]


def first_and_second(version: Path, *arguments: object) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as cache:
        os.chdir(version)
        os.environ.update(NUMBA_CACHE_DIR=cache, PYTHONPATH=str(version))
        run = run_for_results if arguments[0] == "design" else run_flexgams
        return run(*arguments)[0], run(*arguments)[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name in ("problem", "network", "--baseline"):
        parser.add_argument(name, type=lambda text: Path(text).resolve())
    parser.add_argument("--only", choices=("check", "design"))
    given = parser.parse_args()
    commands = {
        "check": [given.problem, given.network],
        "design": [given.problem, "--existing", given.network, "--time-limit=6"],
    }
    print("| Command | First, s | Second, s | Baseline: first | Second | Ratio of first runs |")
    print("| --- |" + " ---: |" * 5)
    for name in [given.only] if given.only else commands:
        times = first_and_second(ROOT, name, *commands[name])
        cells = [f"{seconds:.1f}" for seconds in times] + [""] * 3
        if given.baseline:
            before = first_and_second(given.baseline, name, *commands[name])
            cells[2:] = f"{before[0]:.1f}", f"{before[1]:.1f}", f"{times[0] / before[0]:.2f}"
        print(f"| `{name}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
