import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tracker
from tests.helpers import refusal
from tracker.dsp import jit

PROGRAM = """
from tracker.dsp.jit import is_compiled
from tracker.probe import double
print(is_compiled(double), double(21))
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "tracker"
    shutil.copytree(
        Path(tracker.__file__).parent, folder, ignore=shutil.ignore_patterns("__pycache__")
    )
    (folder / "probe.py").write_text(
        "from tracker.dsp.jit import entry_point\n@entry_point\ndef double(x): return 2 * x\n"
    )
    return folder


def output(package, **options):
    nowhere = str(package / "probe.py")
    env = {"PATH": os.environ["PATH"], "HOME": nowhere, "TMPDIR": str(package.parent)}
    options |= {"cwd": package.parent, "env": env, "text": True, "stderr": subprocess.STDOUT}
    return subprocess.check_output([sys.executable, "-B", "-c", PROGRAM], **options).strip()


def test_it_runs_and_caches_where_package_and_home_cannot_be_written(package):
    (package / "__pycache__").touch()  # a file in a folder's place stops even root
    assert [output(package), output(package)] == ["False 42", "True 42"]
    with (package / "dsp" / "fit.py").open("a") as kernel_below:
        kernel_below.write("# changed\n")
    assert output(package) == "False 42"


@pytest.mark.parametrize(("suffix", "padding"), [("nbi", 0), ("nbc", 0), ("nbc", 1)])
def test_a_cache_file_that_a_power_failure_cut_is_made_again(package, suffix, padding):
    output(package)
    (path,) = (package / "__pycache__").glob(f"*.{suffix}")
    half = path.read_bytes()[: path.stat().st_size // 2]
    path.write_bytes(half + bytes(padding * len(half)))
    assert [output(package), output(package)] == ["False 42", "True 42"]


def test_a_full_cache_disk_costs_only_a_warning(package):
    resource = pytest.importorskip("resource")
    told = output(package, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500)))
    assert ("cannot keep the compiled analyzer" in told, told[-8:]) == (True, "False 42")
    assert [output(package), output(package)] == ["False 42", "True 42"]


NESTED = """
import numba.core.codegen, numpy as np
{change}
from tracker.dsp import pyramid

levels = pyramid.allocate([64, 64], 200)
pyramid.append(levels, np.ones(200, np.float32))
pyramid.decimate(levels)
print(round(levels.store[levels.levels[1]["end"] - 1], 3))
"""


@pytest.mark.parametrize(
    "change",
    [
        "del numba.core.codegen.JITCodeLibrary",
        "numba.core.codegen.JITCodeLibrary = type('Changed', (), {})",
    ],
    ids=["a name is gone", "a class has changed"],
)
def test_plain_njit_takes_over_when_numbas_private_names_change(change):
    """numba's own use of the class is kept, as it would be in a real release."""
    program = NESTED.format(change=change)
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.stdout, done.stderr.count("starts more slowly")) == ("1.0\n", 1), done.stderr


def test_a_kernels_own_fault_is_raised_and_costs_no_shortcut(caplog):
    @jit.kernel
    def faulty(values):
        return values.no_such_field

    with pytest.raises(Exception, match="no_such_field"):
        faulty(np.zeros(1))
    assert (jit._Kernel.takes_shortcuts, caplog.text) == (True, "")


def test_without_the_compiler_it_says_why_it_cannot_run():
    said = refusal("track", "--demo", env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert "NUMBA_DISABLE_JIT is set" in said
