"""The one way in which a kernel is compiled, so that every later process finds it in a cache.

numba keeps it in `NUMBA_CACHE_DIR`, beside the source, or in the user's cache folder, whichever it can write first. If
it can write none, it refuses the import; a folder of this user's among the temporary files serves then.
"""

import os
import stat
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(**options: Any) -> Callable[[Function], Function]:
    """A decorator, with numba's `options`."""
    options = {"nogil": True, "error_model": "numpy", **options}
    njit: Callable[..., Callable[[Function], Function]] = numba.njit

    def decorate(function: Function) -> Function:
        try:
            return njit(cache=True, **options)(function)
        except RuntimeError:
            folder = _private_folder()
            if folder is not None:
                vars(numba.config)["CACHE_DIR"] = str(folder)
            return njit(cache=folder is not None, **options)(function)

    return decorate


def _private_folder() -> Path | None:
    """A cache holds code, so one that anybody else could have written is not used."""
    try:
        folder = Path(tempfile.gettempdir(), f"arcstack-kernels-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except (OSError, AttributeError):
        return None
    private = stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077
    return folder if private and os.access(folder, os.W_OK) else None
