"""A `[[fetch]]` table."""

import difflib
import os
from datetime import date, timedelta
from typing import Annotated, Literal, Self, TypeAlias, get_args

from pydantic import AfterValidator, Field, PlainSerializer, PlainValidator, model_validator

from ..formats.compression import MAX_BYTES
from ..formats.registry import FORMATS
from .fetch_templates import Url, as_url, checked_template, filled, gps_weekday, has_fields, is_host
from .values import Day, Listed, Lowered, Section

TABLE = "table"  # the `format` of rows of numbers
Weekday: TypeAlias = Literal["sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday"]


def _format(given: str) -> str:
    known = {name.lower(): name for name in (*(format.name for format in FORMATS), TABLE)}
    typed = " ".join(given.lower().replace("_", " ").split())
    if typed in known:
        return known[typed]
    near = [name for name in known if typed in name] or difflib.get_close_matches(typed, known, n=1)
    raise ValueError(f"{given!r} is no format. Choose from {', '.join(known[name] for name in near or known)}")


def _local(text: str) -> str:
    if "://" in text or not text.strip():
        raise ValueError('is no path on this machine. Give a folder, as "igs/", or a file')
    if "*" in text:
        raise ValueError('has a *. Give a folder, as "igs/", or a name with fields, as "igs/{yyyy}{doy}.sp3.gz"')
    return checked_template(text.strip().replace("\\", "/"))


def _host(text: str) -> str:
    if not is_host(text.removeprefix("*.")):
        raise ValueError('is no name of a host. Write it as "login.example.org" or "*.example.org"')
    return text


class FetchSettings(Section):
    shorthand = "url"

    url: Annotated[Url, PlainValidator(as_url), PlainSerializer(str)]
    to: Annotated[str, AfterValidator(_local)]  # as typed: only a fetch needs its variables to be set
    format: Annotated[str, AfterValidator(_format)] | None = None
    member: Annotated[str, AfterValidator(checked_template)] | None = None  # of a tar or zip archive
    weekday: Annotated[Weekday, Lowered] | None = None  # after which a week's file is named
    start: Day | None = None
    end: Day | None = None
    skip: Annotated[tuple[Day, ...], Listed] = ()
    margin_days: int = Field(0, ge=0, le=366)
    recheck_days: int = Field(30, ge=0, le=36_600)
    redirect_hosts: Annotated[tuple[Annotated[str, Lowered, AfterValidator(_host)], ...], Listed] = ()
    retries: int = Field(4, ge=0, le=10)
    timeout_seconds: float = Field(60.0, gt=0, le=3600)
    max_megabytes: float = Field(MAX_BYTES / 2**20, gt=0, le=MAX_BYTES / 2**20)

    @property
    def is_dated(self) -> bool:
        return has_fields(self.url.whole + (self.member or ""))

    def names(self, day: date) -> tuple[Url, str | None, str]:
        """The address, the member and the local path of the file that holds this day."""
        if self.weekday:
            day += timedelta(days=get_args(Weekday).index(self.weekday) - gps_weekday(day))
        to = self.to + self.url.name if self.to.endswith("/") else self.to
        return Url(filled(self.url.whole, day)), self.member and filled(self.member, day), filled(to, day)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.start and self.end and self.end < self.start:
            raise ValueError(f"{self.end} is before the start, {self.start}. Correct one of the two dates")
        if self.to.endswith("/"):
            if self.member or "*" in self.url.name or self.url.name[:1] in ("", "."):
                raise ValueError("the file's name does not follow from `url`. End `to` with a name for it")
        elif os.path.basename(self.to).startswith("."):
            raise ValueError("`to` names a hidden file, which no glob finds. Rename it, or end a folder with /")
        if self.is_dated and not has_fields(self.to + self.url.name * self.to.endswith("/")):
            raise ValueError("`to` is the same file for every date. End a folder with /, or put fields in the name")
        if not self.is_dated and has_fields(self.to):
            raise ValueError("`to` has fields for the date, and `url` has none. Give them to both or to neither")
        return self
