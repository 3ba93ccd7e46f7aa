"""Compiling on a second core, in a process that does nothing but fill the cache.

Should it fail or come late, or the cache be read-only, this process compiles those kernels itself.
"""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

from numba.core import event

from flexgams.core import clock
from flexgams.core.threads import available_cores


class Helper(event.Listener):
    def __init__(self, job: Callable[..., None], arguments: tuple[bool, ...], kernel: Any) -> None:
        call = f"import {job.__module__} as module; module.{job.__name__}{arguments}"
        self._command = [sys.executable, "-c", f"import sys; sys.path = {sys.path!r}; {call}"]
        self._kernel = kernel if available_cores() > 1 else None
        self._process: subprocess.Popen[bytes] | None = None

    def on_start(self, compilation: Any) -> None:
        if compilation.data["dispatcher"] is self._kernel:
            self._kernel = None
            silent: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
            with suppress(OSError):
                self._process = subprocess.Popen(self._command, **silent)

    def on_end(self, _compilation: object) -> None:
        pass

    def wait(self) -> None:
        """No time limit is charged for it."""
        if self._process is not None:
            clock.pause()
            try:
                self._process.wait()
            finally:
                clock.resume()

    def close(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.wait()


@contextmanager
def aside(job: Callable[..., None], *arguments: bool, beside: Any) -> Iterator[Helper]:
    """Start the job if this block has to compile the kernel `beside`. It ends with the block."""
    helper = Helper(job, arguments, beside)
    with closing(helper), event.install_listener("numba:compile", helper):
        yield helper
