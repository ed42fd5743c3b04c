import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests run side by side

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "reference"


@pytest.fixture(scope="session", autouse=True)
def interruptible():
    """A shell's background job ignores Ctrl-C, and so would the programs that the tests stop by it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def reference():
    """The folder of outside reference files, which is not part of the project."""
    if not REFERENCE.is_dir():
        pytest.skip("the reference files in ../shared/reference are absent")
    return REFERENCE


@pytest.fixture
def record_property(record_property):
    """As text, which parallel workers can send."""
    return lambda name, value: record_property(name, str(value))
