"""Normal equations that wait in a temporary file, because there may be too many for the memory."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import IO

import numpy as np

from ..errors import ArcstackError
from ..estimation.normals import NormalEquations

_HELD = 250_000_000  # bytes of matrices that stay in memory


class ScratchEquations(Mapping[str, NormalEquations]):
    """A context manager. Its file has no name, so even a killed process leaves nothing behind."""

    def __init__(self, held: int = _HELD) -> None:
        self._room = held
        self._sets: dict[str, tuple[NormalEquations, int | None]] = {}  # with the matrix's place in the file
        self._file: IO[bytes] | None = None

    def __enter__(self) -> "ScratchEquations":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._file:
            with suppress(OSError):
                self._file.close()

    def add(self, name: str, equations: NormalEquations) -> None:
        if equations.matrix.nbytes <= self._room:
            self._room -= equations.matrix.nbytes
            self._sets[name] = equations, None
            return
        with _explained():
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115  closed on exit
            place = self._file.seek(0, 2)
            self._file.write(np.ascontiguousarray(equations.matrix, float).data)
            self._file.flush()
        self._sets[name] = replace(equations, matrix=np.empty((0, 0))), place

    def __getitem__(self, name: str) -> NormalEquations:
        equations, place = self._sets[name]
        if place is None or self._file is None:
            return equations
        size = len(equations.names)
        with _explained():
            self._file.seek(place)
            return replace(equations, matrix=np.fromfile(self._file, float, size**2).reshape(size, size))

    def __iter__(self) -> Iterator[str]:
        return iter(self._sets)

    def __len__(self) -> int:
        return len(self._sets)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ArcstackError(
            f"the satellites' normal matrices cannot be kept among the temporary files ({error.strerror or error})",
            "Set TMPDIR to a folder with room for one matrix of each satellite, and run again",
        ) from error
