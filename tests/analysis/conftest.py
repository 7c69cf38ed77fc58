import numpy as np
import pytest

import tracker
from tests.melody import RATE, melody


@pytest.fixture(scope="session")
def played():
    return tracker.analyze(melody(), RATE, peaks=32)


@pytest.fixture(scope="session")
def silent():
    return tracker.analyze(np.zeros(RATE // 2), RATE)


@pytest.fixture
def saved(tmp_path):
    def save(result, name, *format):
        result.save(tmp_path / name, *format)
        return tmp_path / name

    return save
