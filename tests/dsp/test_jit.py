import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tracker
from tests.helpers import refusal
from tracker.dsp.runtime import jit

PROGRAM = """
from tracker.dsp.runtime import jit
from tracker.dsp.probe.outer import double, halve_never, plus
is_cached = not jit.missing([double, plus])
jit.load([double, plus])
print(is_cached, double(21))
assert jit.missing([halve_never])
"""
OUTER = """
from tracker.dsp.runtime.jit import entry_point, stage
from tracker.dsp.probe.inner import add
@stage
def plus(a: int, b: int) -> int: return add(a, b)
@stage
def halve_never(a: int) -> int: return a // 2
@entry_point
def double(x: int) -> int: return plus(x, x) if x else halve_never(x)
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "tracker"
    shutil.copytree(
        Path(tracker.__file__).parent, folder, ignore=shutil.ignore_patterns("__pycache__")
    )
    (probe := folder / "dsp" / "probe").mkdir()
    (probe / "inner.py").write_text(
        "from tracker.dsp.runtime.jit import *\n@kernel\ndef add(a, b): return a + b\n"
    )
    (probe / "outer.py").write_text(OUTER)
    return folder


def output(package, before="", **options):
    nowhere = str(package / "__init__.py")
    env = {"PATH": os.environ["PATH"], "HOME": nowhere, "TMPDIR": str(package.parent)}
    options |= {"cwd": package.parent, "env": env, "text": True, "stderr": subprocess.STDOUT}
    return subprocess.check_output(
        [sys.executable, "-B", "-c", before + PROGRAM], **options
    ).strip()


def test_it_runs_and_caches_where_package_and_home_cannot_be_written(package):
    (package / "__pycache__").touch()  # a file in a folder's place stops even root
    assert [output(package), output(package)] == ["False 42", "True 42"]
    inner = package / "dsp" / "probe" / "inner.py"
    inner.write_text(inner.read_text().replace("a + b", "a * b"))
    assert output(package) == "False 441"


@pytest.mark.parametrize("padding", [0, 1])
def test_a_cache_file_that_a_power_failure_cut_is_made_again(package, padding):
    output(package)
    (path,) = (package / "__pycache__").glob("*/*.plus")
    half = path.read_bytes()[: path.stat().st_size // 2]
    path.write_bytes(half + bytes(padding * len(half)))
    assert [output(package), output(package)] == ["False 42", "True 42"]


def test_a_full_cache_disk_costs_only_a_warning(package):
    resource = pytest.importorskip("resource")
    told = output(package, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500)))
    assert ("cannot keep the compiled analyzer" in told, told[-8:]) == (True, "False 42")
    assert [output(package), output(package)] == ["False 42", "True 42"]


@pytest.mark.parametrize("python", ["/nowhere", "false"])
def test_where_no_worker_can_run_it_compiles_by_itself(package, python):
    assert output(package, f"import sys; sys.executable = {python!r}") == "False 42"


def test_a_kernels_own_fault_is_raised():
    @jit.kernel
    def faulty(values):
        return values.no_such_field

    with pytest.raises(Exception, match="no_such_field"):
        faulty(np.zeros(1))


def test_without_the_compiler_it_says_why_it_cannot_run():
    said = refusal("track", "--demo", env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert "NUMBA_DISABLE_JIT is set" in said
