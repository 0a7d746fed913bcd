"""Fetching all that a campaign's [[fetch]] tables name."""

from collections.abc import Callable, Iterator
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from .archives import Archives
from .logins import Logins
from .outcome import FetchedFile, FetchOutcome, State
from .receipts import remove_unfinished
from .transfer import FetchError, NotPublished, SeriesError
from .update import is_settled, update, valid_receipt
from .wanted import Series, wanted_series

__all__ = ["FetchOutcome", "fetch_campaign"]


def fetch_campaign(
    campaign_file: str | Path,
    dry_run: bool = False,
    recheck: bool = False,
    on_file: Callable[[FetchedFile], None] | None = None,
) -> FetchOutcome:
    """Raises CampaignError for a wrong campaign file; what goes wrong with a server or a file is in the outcome.

    A dry run opens no connection and writes nothing. `recheck` also asks about files that have settled.
    """
    outcome = FetchOutcome()
    with closing(Archives(Logins(outcome.warnings))) as archives:
        for series in wanted_series(Path(campaign_file), _now().date()):
            before = len(outcome.files)
            for file in _fetch_series(series, None if dry_run else archives, recheck, outcome.warnings):
                outcome.files.append(file)
                if on_file:
                    on_file(file)
            outcome.warnings.extend(_absences(series, outcome.files[before:]))
    return outcome


def _fetch_series(
    series: Series, archives: Archives | None, recheck: bool, warnings: list[str]
) -> Iterator[FetchedFile]:
    """Without `archives`, only what would be done."""
    settings, stopped = series.settings, ""
    for folder in {wanted.path.parent for wanted in series.files} if archives else ():
        remove_unfinished(folder)
    for wanted in series.files:
        reason = ""
        try:
            receipt = valid_receipt(wanted)
            if receipt and not recheck and is_settled(wanted, receipt, settings):
                state = State.SETTLED
            elif archives is None:
                state = State.TO_CHECK if wanted.path.exists() else State.TO_FETCH
            elif stopped:
                state, reason = State.FAILED, stopped
            else:
                state, flaw = update(wanted, receipt, settings, archives, _now())
                if flaw:
                    warnings.append(f"{wanted.path} is flawed in the archive: {flaw}.")
        except NotPublished:
            state = State.NOT_PUBLISHED
        except FetchError as error:
            state, reason = State.FAILED, str(error)
            stopped = reason if isinstance(error, SeriesError) else stopped
        yield FetchedFile(str(wanted.url), wanted.path, state, reason)


def _absences(series: Series, files: list[FetchedFile]) -> Iterator[str]:
    """A mistyped or outdated address looks like a file that is not published yet, and must not go unnoticed."""
    missing = next((n for n, file in enumerate(files) if file.state != State.NOT_PUBLISHED), len(files))
    oldest = series.files[missing - 1].last_day if missing else None
    if files and missing == len(files):
        yield f"the archive has no file at {series.settings.url}. If it should have by now, check `url`."
    elif oldest and (_now().date() - oldest).days > max(series.settings.recheck_days, 30):
        yield f"the archive has no file at {series.settings.url} from {oldest} on. Check whether it has moved."


def _now() -> datetime:
    return datetime.now(UTC)
