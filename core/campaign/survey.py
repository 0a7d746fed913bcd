"""Finding out, from the indexes of the files that have been read, what they cover."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import date, timedelta
from typing import Any, TypeAlias

from ..errors import InputError
from ..spacecraft.catalogue import identify
from ..spacecraft.spacecraft import Spacecraft
from .coverage import Coverage, Piece, ReadJob, Unreadable
from .files import InputFile
from .job import Key
from .ledger import Ledger
from .readers import Reader

Index: TypeAlias = dict[str, Any]  # as `store.pieces` writes it

_SPILL = 900.0  # seconds: no more than this of a day, from a file that is mostly about others, is only its fringe


def survey(paths: Iterable[str], reader: Reader, ledger: Ledger, spacecraft: Spacecraft | None = None) -> Coverage:
    """Of files that say whose they are, those of other satellites than `spacecraft` are passed over."""
    coverage, indexes = Coverage(overlaps_repeat=reader.overlaps_repeat), {}
    for path in paths:
        try:
            job = ReadJob(file=InputFile.at(path), reader=reader, reader_version=reader.version)
        except InputError as error:
            coverage.unreadable.append(Unreadable(str(error), _days_in_name(path)))
            continue
        coverage.jobs.append(job)
        if (mark := ledger.mark(job.key)) is not None:
            indexes[path] = mark["summary"]
        elif reason := ledger.failure(job.key):
            coverage.unreadable.append(Unreadable(f"{path}: {reason}", _days_in_name(path)))
        else:
            coverage.is_known = False
            # Until the file is read again, what an earlier version of the reader found shows which arcs are done.
            earlier = (replace(job, reader_version=version).key for version in range(reader.version - 1, 0, -1))
            if mark := next(filter(None, map(ledger.mark, earlier)), None):
                indexes[path] = mark["summary"]

    garbled: list[tuple[date, Piece | None, str]] = []
    for path in _own_files(coverage, indexes, spacecraft) if spacecraft else indexes:
        garbled += _enter(coverage, path, indexes[path], reader.is_tolerant)
    for day, piece, reason in garbled:
        if piece is not None and any(whole.covers(piece) for whole in coverage.by_day[day]):
            coverage.warnings.append(f"another file is used for {day} in place of {reason}")
        else:
            coverage.spoiled.setdefault(day, reason)
    for day, pieces in coverage.by_day.items():
        versions = {(piece.key, piece.runs) for piece in pieces if not piece.is_fringe}
        if reader.overlaps_repeat and len({runs for _, runs in versions}) < len(versions):
            coverage.warnings.append(f"two files of {reader.kind} differ at the same epochs of {day}. Keep only one.")
    return coverage


def _own_files(coverage: Coverage, indexes: dict[str, Index], spacecraft: Spacecraft) -> list[str]:
    named: dict[str, list[str]] = defaultdict(list)
    for path, index in indexes.items():
        stated = index["satellite"]
        is_own = stated.casefold() in (spacecraft.name.casefold(), spacecraft.sp3_id.casefold())
        named[spacecraft.name if is_own else stated and (identify(stated) or stated)].append(path)
    nameless = named.pop("", [])
    if spacecraft.name in named:
        if others := [name for name in named if name != spacecraft.name]:
            coverage.warnings.append(
                f"{named[others[0]][0]}: for {spacecraft.name}, files of {others[0]} are passed over."
            )
        return nameless + named[spacecraft.name]
    if len(named) > 1:
        (first, (one, *_)), (second, (other, *_)), *_ = named.items()
        cause = f"is of the satellite {first}, and {other} of {second}"
        reason = str(InputError(cause, "Name one satellite's files, or give it their spacecraft.sp3_id", one))
        days = {day for paths in named.values() for path in paths for day in indexes[path]["days"]}
        coverage.unreadable.append(Unreadable(reason, tuple(map(date.fromisoformat, sorted(days)))))
        return nameless
    for name, paths in named.items():
        if spacecraft.catalogued and identify(name):
            coverage.warnings.append(f"{paths[0]}: is used for {spacecraft.name}, but says that it is of {name}.")
    return list(indexes)


def _enter(coverage: Coverage, path: str, index: Index, is_tolerant: bool) -> list[tuple[date, Piece | None, str]]:
    """Gives the pieces that a garbled record spoils, which are not entered, with their days and the reasons."""
    total, pieces = sum(piece["count"] for piece in index["days"].values()), {}
    for text, piece in index["days"].items():
        runs = tuple((start, end) for start, end in piece["runs"])
        at_midnight = runs[-1][1] <= _SPILL or runs[0][0] >= 86_400 - _SPILL
        is_fringe = coverage.overlaps_repeat and at_midnight and piece["count"] < 0.1 * total
        pieces[date.fromisoformat(text)] = Piece(
            Key(piece["key"]), piece["count"], runs, is_fringe, tuple(piece["labels"])
        )
    fringes = {day for day, piece in pieces.items() if piece.is_fringe}
    warnings = [f"{path}: {warning}" for warning in index["warnings"]]
    reasons: dict[date, str] = {}
    for fault in index["faults"]:
        reason = str(InputError(fault["cause"], fault["remedy"], path, fault["line"]))
        days = tuple(map(date.fromisoformat, fault["days"]))
        if not pieces:
            coverage.unreadable.append(Unreadable(reason, days or _days_in_name(path)))
        for day in (set(days) - fringes or pieces.keys() - fringes) if pieces else ():
            reasons.setdefault(day, reason)
    spoiled = [] if is_tolerant else [(day, pieces.pop(day, None), reason) for day, reason in reasons.items()]
    for day, piece in pieces.items():
        coverage.by_day[day].append(piece)
        if day in reasons:
            coverage.notes[day] += [f"garbled records were skipped; the first: {reasons[day]}", *warnings]
            coverage.warnings.append(reasons[day])
    coverage.warnings += warnings
    return spoiled


def _days_in_name(path: str) -> tuple[date, ...]:
    """A last resort, for a file too broken to say. A date with a time late in its day stands for the next."""
    match = re.search(r"(?<!\d)((?:19|20)\d\d)[-_]?(\d\d)[-_]?(\d\d)(?:[T_](\d\d)\d{4})?(?!\d)", os.path.basename(path))
    try:
        return (date(*map(int, match.groups()[:3])) + timedelta(days=int(match[4] or 0) >= 18),) if match else ()
    except ValueError:
        return ()
