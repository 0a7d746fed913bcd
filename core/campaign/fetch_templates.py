"""Addresses and paths with fields for the parts of a date."""

import re
from datetime import date
from typing import Any
from urllib.parse import urlsplit

from ..earth.time import mjd_of

_FIELD = re.compile(r"(?<!\$)\{(\w+)\}")
_FIRST_GPS_DAY = date(1980, 1, 6)
_SCHEMES = ("https", "http", "ftps", "ftp")


def gps_weekday(day: date) -> int:
    """Sunday is 0."""
    return day.isoweekday() % 7


def _fields(day: date) -> dict[str, str]:
    return {
        "yyyy": f"{day.year}",
        "yy": f"{day.year % 100:02}",
        "mm": f"{day.month:02}",
        "dd": f"{day.day:02}",
        "doy": f"{day.timetuple().tm_yday:03}",
        "week": f"{(day - _FIRST_GPS_DAY).days // 7:04}",
        "dow": f"{gps_weekday(day)}",
        "mjd": f"{mjd_of(day)}",
    }


def filled(template: str, day: date) -> str:
    fields = _fields(day)
    return _FIELD.sub(lambda match: fields[match[1].lower()], template)


def has_fields(template: str) -> bool:
    return bool(_FIELD.search(template))


def checked_template(template: str) -> str:
    """The messages quote nothing of the template, which may hold a secret."""
    known = _fields(_FIRST_GPS_DAY)
    rest = _FIELD.sub(lambda match: "" if match[1].lower() in known else "{", re.sub(r"\$\{\w+\}", "", template))
    if "{" in rest or "}" in rest:
        raise ValueError(f"has an unknown field or a stray brace. The fields: {' '.join(f'{{{k}}}' for k in known)}")
    if not template.isprintable():
        raise ValueError("holds a control character. Type it again")
    return template


class Url:
    """An address or its template. Printed or dumped it lacks its query, where tokens go; `whole` has it."""

    __slots__ = ("whole",)

    def __init__(self, whole: str) -> None:
        self.whole = whole

    def __str__(self) -> str:
        start, mark, _ = self.whole.partition("?")
        return f"{start}?..." if mark else start

    def __repr__(self) -> str:
        return f"Url({str(self)!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Url) and other.whole == self.whole

    def __hash__(self) -> int:
        return hash(self.whole)

    @property
    def server(self) -> str:
        """The scheme, host and port."""
        parts = urlsplit(self.whole)
        return f"{parts.scheme}://{parts.netloc.lower()}"

    @property
    def name(self) -> str:
        """The last part of the path."""
        return urlsplit(self.whole).path.rpartition("/")[2]

    def renamed(self, name: str) -> "Url":
        parts = urlsplit(self.whole)
        return Url(parts._replace(path=f"{parts.path.rpartition('/')[0]}/{name}").geturl())


def as_url(value: Any) -> Url:
    """The messages quote nothing of the value."""
    if isinstance(value, Url):
        return value
    if not isinstance(value, str):
        raise ValueError("should be one address in quotes. Give each address a [[fetch]] table of its own")
    text = checked_template(value.strip())
    # Anywhere, since a password may itself hold the characters that end a host's name.
    if "@" in text:
        raise ValueError("seems to hold a user name or password. Put them in ~/.netrc, and write any other @ as %40")
    if "#" in text or "${" in text:
        raise ValueError("holds a # or a variable. Write the address out, with %23 for a # in a file's name")
    try:
        parts = urlsplit(text)
        is_usable = parts.scheme in _SCHEMES and is_host((parts.hostname or "").encode("idna").decode())
        is_usable = is_usable and parts.port != 0
    except ValueError:
        is_usable = False
    if not is_usable:
        raise ValueError(f"is no address. Begin it with {', '.join(f'{each}://' for each in _SCHEMES)} and a host")
    if "*" in parts.path.rpartition("/")[0]:
        raise ValueError("has a * in a folder's name. Use it in the file's name only")
    if not Url(text).name and not parts.query:
        raise ValueError("names a folder. Add the file's name")
    if parts.query and parts.scheme.startswith("ftp"):
        raise ValueError("has a ?, which FTP does not know. Use * for an unknown part of a name")
    return Url(text)


def is_host(text: str) -> bool:
    return bool(re.fullmatch(r"[\w-]+(\.[\w-]+)*\.?|[\da-f]*:[\da-f]*:[\da-f:]*", text, re.ASCII))
