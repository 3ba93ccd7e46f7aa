"""The cache of compiled kernels, on a miniature package in a fresh interpreter."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import flexgams
from flexgams.core.threads import available_cores

INNER = "from flexgams.numerics.jit import compiled\n@compiled\ndef inner():\n    return {}\n"
MIDDLE = "from flexgams.inner import (\n    inner,\n)\n"
OUTER = (
    "from flexgams.numerics.jit import compiled\nfrom flexgams.middle import inner\n"
    "@compiled\ndef outer():\n    return 10 * inner()\n"
)
RUN = "from flexgams.outer import outer; print(outer(), len(outer.stats.cache_hits))"


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "flexgams"
    for name in ("numerics", "core"):
        source = Path(flexgams.__file__).parent / name
        shutil.copytree(source, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    sources = {"__init__": "", "inner": INNER.format(1), "middle": MIDDLE, "outer": OUTER}
    for name, source in sources.items():
        (folder / f"{name}.py").write_text(source)
    return folder


def value_and_cache_hits(package, run=RUN, **variables):
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
    command = [sys.executable, "-B", "-c", run]
    return subprocess.check_output(command, cwd=package.parent, env=environment, text=True).split()


def test_an_edit_of_a_called_function_recompiles(package):
    assert value_and_cache_hits(package) == ["10", "0"]
    assert value_and_cache_hits(package) == ["10", "1"]
    (package / "inner.py").write_text(INNER.format(2))
    assert value_and_cache_hits(package) == ["20", "0"]


def test_a_damaged_cache_is_compiled_anew(package):
    value_and_cache_hits(package)
    (file,) = package.rglob("*.nbc")  # the function that it calls has no machine code of its own
    file.write_bytes(file.read_bytes()[:100])
    assert value_and_cache_hits(package) == ["10", "0"]


def test_kernels_run_without_a_writable_cache_folder(package):
    blocked = package / "__pycache__"
    blocked.write_text("A file in the folder's place stops even a superuser.")
    nowhere = dict.fromkeys(("NUMBA_CACHE_DIR", "HOME", "XDG_CACHE_HOME"), str(blocked))
    assert value_and_cache_hits(package, **nowhere) == ["10", "0"]
    assert not list(package.parent.rglob("*.nbi"))


BESIDE = """
from flexgams.inner import inner
from flexgams.job import job, outer
from flexgams.numerics.aside import aside
with aside(job, beside=inner) as helper:
    inner()
    helper.wait()
print(outer(), len(outer.stats.cache_hits))
"""


@pytest.mark.skipif(available_cores() < 2, reason="needs a second core")
def test_a_second_process_compiles_only_while_the_first_has_to(package):
    (package / "job.py").write_text("from flexgams.outer import outer\ndef job():\n    outer()\n")
    assert value_and_cache_hits(package, BESIDE) == ["10", "1"]
    for file in package.rglob("outer.*.nb?"):
        file.unlink()
    assert value_and_cache_hits(package, BESIDE) == ["10", "0"]
