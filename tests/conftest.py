import os
from pathlib import Path

import pytest
from hypothesis import settings

from arcstack.core.allocator import collect_rarely, keep_freed_memory

# Tests run two at a time, and beside a cluster; threads of BLAS would only fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

collect_rarely()
keep_freed_memory()

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real data."""
    folder = os.environ.get("ARCSTACK_DATA")
    if not folder:
        pytest.skip("needs real data: set ARCSTACK_DATA to their folder")
    assert Path(folder).is_dir(), f"ARCSTACK_DATA is {folder}, which is no folder"
    return Path(folder).resolve()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("ARCSTACK_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"skipped, although ARCSTACK_NO_SKIPS is set: {report.longrepr}"
    return report
