"""How a process of ours treats its memory."""

import ctypes
import gc
import platform
from functools import cache

# From glibc's malloc.h, with the sizes in bytes.
_SETTINGS = {
    -1: 256 << 20,  # M_TRIM_THRESHOLD: free memory that may stay with the process
    -2: 64 << 20,  # M_TOP_PAD: the size of a thread's heap, which is then not given back as soon as it is empty
    -3: 32 << 20,  # M_MMAP_THRESHOLD, at its largest: bigger arrays are still mapped and unmapped singly
}


@cache
def keep_freed_memory() -> None:
    """For the whole process, and only with glibc.

    Dask has its workers return all but 64 kB at once. An arc makes thousands of temporary arrays, and faulting their
    pages in again took a fifth of its time.
    """
    if platform.libc_ver()[0] == "glibc":
        for parameter, size in _SETTINGS.items():
            ctypes.CDLL(None).mallopt(parameter, size)


def collect_rarely() -> None:
    """Importing Prefect or matplotlib makes a million objects that last, and each collection walks them."""
    gc.set_threshold(50_000)
