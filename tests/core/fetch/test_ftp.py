import logging
import os
import threading
from contextlib import contextmanager

import pytest
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler, TLS_FTPHandler
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import FTPServer

from support.archives import NOW, ORBIT, PASSWORD, REVISED, make_certificate

LOGIN = f"machine 127.0.0.1 login me password {PASSWORD}"


@contextmanager
def ftp_server(site, certificate=None, replies=()):
    """Gives its address and the commands that it got. Each of `replies` stands in once for that to a command."""
    commands, left, done = [], dict(replies), threading.Event()

    class Handler(TLS_FTPHandler if certificate else FTPHandler):
        authorizer, auth_failed_timeout = DummyAuthorizer(), 0
        certfile, ssl_context = certificate and str(certificate), None
        tls_control_required = tls_data_required = True

        def pre_process_command(self, line, cmd, arg):
            commands.append(cmd)
            if cmd not in left:
                super().pre_process_command(line, cmd, arg)
            elif reply := left.pop(cmd):
                self.respond(reply)
            else:
                self.close()

    Handler.authorizer.add_anonymous(str(site.folder / "archive"))
    Handler.authorizer.add_user("me", PASSWORD, str(site.folder / "archive"))
    server = FTPServer(("127.0.0.1", 0), Handler, ioloop=IOLoop())

    def serve():
        while not done.is_set():
            server.ioloop.loop(0.005, blocking=False)
        server.close_all()

    (thread := threading.Thread(target=serve, daemon=True)).start()
    try:
        yield f"ftp{'s' * bool(certificate)}://127.0.0.1:{server.address[1]}", commands
    finally:
        done.set()
        thread.join()


def publish(site, name, body, hours_ago=24):
    path = site.folder / "archive" / "pub" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(body)
    os.utime(path, (NOW.timestamp() - 3600 * hours_ago,) * 2)


@pytest.fixture(autouse=True)
def archive(site):
    logging.getLogger("pyftpdlib").addHandler(logging.NullHandler())
    publish(site, "214.sp3", ORBIT)


@pytest.mark.parametrize("is_secure", [False, True])
def test_days_come_in_one_session_and_again_only_when_replaced(site, certificate, is_secure):
    publish(site, "216.sp3", ORBIT)
    site.log_in(LOGIN if is_secure else "")
    with ftp_server(site, certificate if is_secure else None) as (url, commands):
        site.write(url + "/pub/{doy}.sp3", end="2008-08-03")
        assert site.fetch() == {"new": 2, "not-published": 1} and commands.count("USER") == 1
        publish(site, "216.sp3", REVISED, hours_ago=1)
        assert site.fetch() == {"replaced": 1, "unchanged": 1, "not-published": 1}
    assert commands.count("RETR") == 5 and site.data == {"214.sp3": ORBIT, "216.sp3": REVISED}
    assert site.outcome.warnings == site.pauses == []


@pytest.mark.parametrize(
    ("replies", "pauses"),
    [
        ({"SIZE": f"213 {len(ORBIT) + 1}"}, 1),
        ({"RETR": "426 Connection closed"}, 1),
        ({"RETR": ""}, 1),
        ({"USER": "421 Too many users"}, 1),
        ({"SIZE": "502 Unknown", "MDTM": "502 Unknown"}, 0),
    ],
)
def test_a_troubled_server_still_delivers(site, replies, pauses):
    with ftp_server(site, replies=replies) as (url, _):
        site.write(url + "/pub/214.sp3")
        assert site.fetch() == {"new": 1} and site.data == {"214.sp3": ORBIT} and len(site.pauses) == pauses


def test_a_refused_login_is_tried_once_and_the_servers_words_are_not_repeated(site):
    site.log_in(LOGIN)
    with ftp_server(site, replies={"PASS": f"530 {PASSWORD} is wrong"}) as (url, commands):
        site.write(url + "/pub/{doy}.sp3", end="2008-08-03")
        assert site.fetch() == {"failed": 3} and "refuses the login (FTP 530)" in site.failure
    assert commands.count("PASS") == 1 and PASSWORD not in repr(site.outcome)
    assert "unencrypted" in site.outcome.warnings[0]


def test_a_forbidden_or_huge_file_fails_alone(site):
    publish(site, "215.sp3", ORBIT * 999)
    with ftp_server(site, replies={"RETR": "550 Permission denied"}) as (url, _):
        site.write(url + "/pub/{doy}.sp3", "max_megabytes = 0.01", end="2008-08-03")
        assert site.fetch() == {"failed": 2, "new": 1}
    assert "refuses it (FTP 550)" in site.outcome.failures[0] and "larger than" in site.outcome.failures[1]


def test_a_star_in_a_name(site):
    publish(site, "215 v1.sp3", ORBIT), publish(site, "215 v2.sp3", REVISED)
    with ftp_server(site) as (url, commands):
        site.write(url + "/pub/{doy}*.sp3", to="data/{doy}", end="2008-08-03")
        assert site.fetch() == {"new": 2, "not-published": 1} and commands.count("NLST") == 1
        site.write(url + "/none/{doy}*.sp3", to="data/{doy}")
        assert site.fetch() == {"not-published": 1}
    assert site.data == {"214": ORBIT, "215": REVISED}


@pytest.mark.parametrize(
    ("has_tls", "scheme", "words"),
    [(False, "ftps", "offers no encryption"), (True, "ftps", "is not trusted"), (True, "ftp", "requires encryption")],
)
def test_no_password_is_sent_unless_the_encryption_is_as_asked(site, has_tls, scheme, words):
    site.log_in(LOGIN)
    with ftp_server(site, has_tls and make_certificate(site.folder / "stranger.pem")) as (url, commands):
        site.write(f"{scheme}:{url.partition(':')[2]}/pub/214.sp3")
        assert site.fetch() == {"failed": 1} and words in site.failure
    assert "PASS" not in commands and not site.pauses
