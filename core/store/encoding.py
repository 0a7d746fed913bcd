"""Arrays and groups as the files of a Zarr 3 hierarchy.

They are encoded in memory and then put in place. Zarr's own way asks after every ancestor for every array, which is a
hundred requests for one result on object storage.
"""

import json
from typing import Any

import numpy as np

from .record import Array

_CHUNK_VALUES = 4_000_000


def array_files(array: Array) -> dict[str, memoryview]:
    """By their paths below the array."""
    import zarr

    values = array.values.astype("T") if array.values.dtype.kind in "OU" else array.values
    rows = max(_CHUNK_VALUES * len(values) // max(values.size, 1), 1)
    files: dict[str, Any] = {}
    zarr.create_array(
        zarr.storage.MemoryStore(files),
        data=values,
        chunks=tuple(max(size, 1) for size in (min(len(values), rows), *values.shape[1:])),
        # Large arrays are matrices of floats that do not compress.
        compressors=None if values.size > 100_000 and values.dtype.kind == "f" else "auto",
        dimension_names=array.dimensions,
        attributes={"units": array.units},
        zarr_format=3,
        config={"write_empty_chunks": True},
    )
    return {name: np.ascontiguousarray(content.as_numpy_array()).data for name, content in files.items()}


def group_file(attributes: dict[str, Any]) -> memoryview:
    """The content of a group's `zarr.json`."""
    return memoryview(json.dumps({"attributes": attributes, "zarr_format": 3, "node_type": "group"}, indent=2).encode())
