import errno
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from tracker.base.errors import StorageError
from tracker.base.locks import locked

fcntl = pytest.importorskip("fcntl")

TRY = "import pathlib, sys; from tracker.base.locks import locked\n"
TRY += "with locked(pathlib.Path(sys.argv[1]), seconds=0.05): pass"


def is_free(path):
    return not subprocess.run([sys.executable, "-c", TRY, path], capture_output=True).returncode


@pytest.mark.parametrize("number", [errno.ENOTSUP, errno.ENOLCK])
def test_it_locks_on_a_share_without_flock_and_writes_on_one_without_any(
    tmp_path, monkeypatch, number
):
    def refuse(*_):
        raise OSError(number, "no locks here")

    (tmp_path / ".a.lock").write_text("12345 left by something else")
    monkeypatch.setattr(fcntl, "flock", refuse)
    with locked(tmp_path / "a"):
        assert not is_free(tmp_path / "a")
    monkeypatch.setattr(fcntl, "lockf", refuse)
    with locked(tmp_path / "a"):
        assert is_free(tmp_path / "a")


def test_another_thread_waits_and_does_not_release_it(tmp_path):
    with locked(tmp_path / "a"), ThreadPoolExecutor() as pool:
        with pytest.raises(StorageError, match="taken"):
            pool.submit(locked(tmp_path / "a", "taken", 0.05).__enter__).result()
        assert not is_free(tmp_path / "a")
    assert is_free(tmp_path / "a")
