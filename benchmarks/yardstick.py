"""The unit in which speed is stated: one bare, one-thread `dsyrk` of a 25,920 × 3,717 matrix.

That is the textbook cost of one day's normal equations at 10 s and degree 60.
"""

import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from scipy.linalg.blas import dsyrk
from threadpoolctl import threadpool_limits

ROWS, COLUMNS = 25_920, 3_717


def yardstick() -> float:
    """Seconds of processor time. A child process measures it, so its 880 MB stay out of the caller's peak memory."""
    return float(subprocess.run([sys.executable, __file__], check=True, stdout=subprocess.PIPE, text=True).stdout)


def as_a_worker() -> threadpool_limits:
    """One thread, and memory as every task has it."""
    from arcstack.core.allocator import keep_freed_memory

    keep_freed_memory()
    return threadpool_limits(1)


def peak_memory() -> float:
    """The most memory that this process has held so far, in MB."""
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, ru_maxrss starts from the peak of the process that launched this one
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def _measure() -> float:
    transposed = np.random.default_rng(0).random((ROWS, COLUMNS)).T  # Fortran order: BLAS takes it without a copy
    normal = np.ones((COLUMNS, COLUMNS), order="F")
    seconds = []
    with threadpool_limits(1):
        for _ in range(2):
            start = time.process_time()
            dsyrk(1.0, transposed, c=normal, overwrite_c=True)
            seconds.append(time.process_time() - start)
    return min(seconds)


if __name__ == "__main__":
    print(_measure())
