"""Timing one flexgams command in a fresh process."""

import os
import subprocess
import sys
import time


def run_flexgams(*arguments: object) -> tuple[float, float]:
    """The wall time in seconds and the peak memory in MB. Exit status 1 is an answer too."""
    command = [sys.executable, "-m", "flexgams", *map(str, arguments)]
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if os.waitstatus_to_exitcode(status) not in (0, 1):
        sys.exit(f"failed: {' '.join(command)}")
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
