"""User names and passwords, from `.netrc`."""

import netrc
import os
from functools import cached_property
from pathlib import Path

from .transfer import SeriesError


class Logins:
    """The file's `default` entry is never used: it would hand one password to every archive."""

    def __init__(self, warnings: list[str]) -> None:
        self._warnings, self._named = warnings, os.environ.get("NETRC")
        self._path = Path(os.path.expanduser(self._named or "~/.netrc"))

    def of(self, host: str, is_encrypted: bool) -> tuple[str, str] | None:
        login = self._entries.get(host.lower())
        if login and not is_encrypted and login[0] not in ("anonymous", "ftp"):
            self._warn(f"the password for {host} travels unencrypted. Use https or ftps if the archive has it.")
        return login

    def refused(self, host: str, answer: str, was_sent: bool) -> SeriesError:
        if was_sent:
            return SeriesError(f"{host} refuses the login ({answer})", f"Check its entry in {self._path}")
        remedy = f"Add `machine {host} login NAME password WORD` to {self._path}"
        if host in self._entries:
            remedy = "A password follows a redirect over https only: give the final address in `url`"
        return SeriesError(f"{host} asks for a login ({answer})", remedy)

    @cached_property
    def _entries(self) -> dict[str, tuple[str, str]]:
        try:
            hosts = netrc.netrc(self._path).hosts
            if hosts and not self._named and self._path.stat().st_mode & 0o077:
                self._warn(f"{self._path} is open to other users. Run `chmod 600` on it.")
        except OSError as error:
            if self._named or not isinstance(error, FileNotFoundError):
                self._warn(f"{self._path} cannot be opened ({error.strerror}), so no login is used.")
            return {}
        except (netrc.NetrcParseError, ValueError) as error:
            # The parser's own message quotes the word that it stumbled on, which is often a part of a password.
            place = f", near line {error.lineno}" if isinstance(error, netrc.NetrcParseError) else ""
            self._warn(f"{self._path}{place}: cannot be read, so no login is used. Quote a password that has blanks.")
            return {}
        return {host.lower(): (user, word or "") for host, (user, _, word) in hosts.items() if host != "default"}

    def _warn(self, text: str) -> None:
        if text not in self._warnings:
            self._warnings.append(text)
