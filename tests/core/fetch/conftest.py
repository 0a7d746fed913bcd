import os

import pytest

from arcstack.core.fetch import archives, campaign
from support.archives import Site, make_certificate, web_server


@pytest.fixture(scope="session")
def certificate(tmp_path_factory):
    return make_certificate(tmp_path_factory.mktemp("tls") / "archive.pem")


@pytest.fixture
def site(tmp_path, monkeypatch, certificate):
    for name in [name for name in os.environ if name.upper().endswith("_PROXY") or name == "NETRC"]:
        monkeypatch.delenv(name)
    site = Site(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    monkeypatch.setattr(archives, "sleep", site.pauses.append)
    monkeypatch.setattr(campaign, "_now", lambda: site.now)
    return site


@pytest.fixture
def web():
    with web_server() as server:
        yield server


@pytest.fixture
def secure(certificate):
    with web_server(certificate) as server:
        yield server
