"""The Zarr store: one group for each result, at its job's key.

A group's attributes are written after its arrays and are its completion mark. They hold a checksum of each array, since
Zarr reads a lost chunk as zeros. Nothing is renamed, and a finished result is not written again.
"""

from __future__ import annotations

import json
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

from .. import __version__
from ..campaign.job import Job
from ..campaign.ledger import Ledger, Mark
from ..errors import StoreError
from .encoding import array_files, group_file
from .location import file_system, put_files, reaching, zarr_store
from .record import Array, Record

FORMAT_VERSION = 1
_FAILURES = "failures"
_SIGNS_OF_DAMAGE = (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError, RuntimeError)


class DamagedResultError(StoreError):
    """A stored result is not what was written. Its mark has been withdrawn, so it will be computed again."""


@dataclass(frozen=True)
class Store:
    url: str

    def check_version(self) -> None:
        version = self._attributes("").get("arcstack_format", FORMAT_VERSION)
        if version > FORMAT_VERSION:
            raise StoreError(
                f"this store has format version {version}, and this arcstack reads up to {FORMAT_VERSION}",
                "Upgrade arcstack, or give the campaign another `output`",
                file=self.url,
            )

    def create(self) -> None:
        self.check_version()
        if "arcstack_format" not in self._attributes(""):
            self._put_group("", self._attributes("") | {"arcstack_format": FORMAT_VERSION})

    def mark(self, key: str) -> Mark | None:
        attributes = self._attributes(key)
        return attributes if attributes.get("complete") and attributes.keys() >= {"summary", "checksums"} else None

    def ledger(self, with_failures: bool = False) -> Ledger:
        """A run leaves earlier failures out, so that it tries those jobs again."""
        self.check_version()
        return Ledger(self._whole, self.failure) if with_failures else Ledger(self._whole)

    def _whole(self, key: str) -> Mark | None:
        """A file counts as read only while all its pieces are there."""
        mark = self.mark(key)
        pieces = mark["summary"]["days"].values() if mark and key.startswith("read/") else ()
        return mark if all(self.mark(piece["key"]) for piece in pieces) else None

    def save(self, job: Job, record: Record) -> None:
        self.write(job.key, record, recipe=job.recipe, files=job.files)

    def write(self, key: str, record: Record, **provenance: Any) -> None:
        if self.mark(key) is not None:
            return
        for name, array in record.arrays.items():
            put_files(self.url, {f"{key}/{name}/{path}": content for path, content in array_files(array).items()})
        mark = {
            "summary": _without_nan(record.summary),
            "checksums": {name: array.checksum for name, array in record.arrays.items()},
            **provenance,
            "arcstack_version": __version__,
            "written": datetime.now(UTC).isoformat(timespec="milliseconds"),
            "complete": True,
        }
        self._put_group(key, mark)

    def read(self, key: str, only: Collection[str] | None = None, prefix: str = "") -> Record:
        """All arrays, or `only` some, or those whose names have a `prefix`."""
        import zarr

        mark = self.mark(key)
        if mark is None:
            raise DamagedResultError(f"{key} is missing", "Run again to compute it", file=self.url)
        arrays = {}
        for name, checksum in mark["checksums"].items():
            if (only is not None and name not in only) or not name.startswith(prefix):
                continue
            with reaching(self.url, "read"), suppress(*_SIGNS_OF_DAMAGE):
                stored = zarr.open_array(zarr_store(self.url), path=f"{key}/{name}", mode="r", zarr_format=3)
                dimensions = tuple(getattr(stored.metadata, "dimension_names", ()))
                arrays[name] = Array(np.asarray(stored[...]), dimensions, str(stored.attrs["units"]))
            if name not in arrays or arrays[name].checksum != checksum:
                self.withdraw(key)
                raise DamagedResultError(f"{key}/{name} is damaged", "Run again to compute it anew", file=self.url)
        return Record(arrays, mark["summary"])

    def verify(self, key: str) -> None:
        """Raises DamagedResultError as `read` does, with one array in memory at a time."""
        for name in (self.mark(key) or {}).get("checksums") or [""]:
            self.read(key, only=[name])

    def withdraw(self, key: str) -> None:
        """Removing the mark needs no space, so it works on a full disk too."""
        files, root = file_system(self.url)
        with reaching(self.url, "written"), suppress(FileNotFoundError):
            files.rm_file(f"{root}/{_description(key)}")

    def array_names(self, key: str) -> list[str] | None:
        """Of the arrays that the store wrote there; None if the result was never finished, so that this is unknown."""
        checksums = self._attributes(key).get("checksums")
        return None if checksums is None else list(checksums)

    def disown(self, key: str) -> None:
        """Withdraw a result, and record that whatever arrays stay there are someone else's."""
        self._put_group(key, {"checksums": {}})

    def note_failure(self, key: str, reason: str) -> None:
        """For `status` only. It must not hide the failure itself, as it would on a full disk."""
        with suppress(StoreError):
            self._put_group(f"{_FAILURES}/{key}", {"reason": reason})

    def failure(self, key: str) -> str | None:
        return self._attributes(f"{_FAILURES}/{key}").get("reason")

    def children(self, key: str) -> list[str]:
        files, root = file_system(self.url)
        entries = []
        with reaching(self.url, "read"), suppress(FileNotFoundError, NotADirectoryError):
            entries = files.ls(f"{root}/{key}".rstrip("/"), detail=True)
        names = (entry["name"].rstrip("/").rpartition("/")[2] for entry in entries if entry["type"] == "directory")
        return sorted(f"{key}/{name}".lstrip("/") for name in names)

    def _attributes(self, key: str) -> dict[str, Any]:
        """Read as plain JSON: planning looks at thousands of these, and must start without importing Zarr."""
        files, root = file_system(self.url)
        with reaching(self.url, "read"), suppress(*_SIGNS_OF_DAMAGE):
            return dict(json.loads(files.cat_file(f"{root}/{_description(key)}"))["attributes"])
        return {}

    def _put_group(self, key: str, attributes: dict[str, Any]) -> None:
        """With the groups above it, by which Zarr's readers find it."""
        files, root = file_system(self.url)
        parent = key.rpartition("/")[0]
        with reaching(self.url, "written"):
            if key and not files.isfile(f"{root}/{_description(parent)}"):
                self._put_group(parent, {} if parent else {"arcstack_format": FORMAT_VERSION})
        put_files(self.url, {_description(key): group_file(attributes)})


def _description(key: str) -> str:
    return f"{key}/zarr.json".lstrip("/")


def _without_nan(value: Any) -> Any:
    """JSON has no number for it."""
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value
