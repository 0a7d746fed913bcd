"""What to call a satellite."""

import re
from functools import cache
from pathlib import Path

from ..spacecraft.catalogue import catalogue_names, find_spacecraft, identify


def satellite_name(stated: str, path: Path) -> tuple[str, bool]:
    """The name, and whether the file itself gives it. It is empty if neither the file nor its path tells."""
    if known := stated and (identify(stated) or _by_ilrs_id().get(stated)):
        return known, True
    if not stated or re.fullmatch(r"[A-Z]\d\d", stated):
        for part in reversed(path.parts):
            if known := _named_in(re.sub(r"\d{3,}", "", part)):
                return known, False
    return plain_name(stated), True


def plain_name(text: str) -> str:
    return re.sub(r"[\W_]+", "-", text.lower()).strip("-")[:60].strip("-")


@cache
def _by_ilrs_id() -> dict[str | None, str]:
    return {find_spacecraft(name).ilrs_id: name for name in catalogue_names()}


@cache
def _named_in(text: str) -> str | None:
    words = re.findall(r"[^\W_]+", text)
    runs = ("".join(words[start : start + count]) for count in (3, 2, 1) for start in range(len(words) - count + 1))
    return next((spacecraft.name for run in runs if (spacecraft := find_spacecraft(run)).catalogued), None)
