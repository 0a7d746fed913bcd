import gzip
import itertools
import logging
import socket
import threading
import time
from email.utils import formatdate

import httpx
import pytest

from arcstack.core.fetch import transfer
from support.archives import ORBIT, PAGE, PASSWORD, REVISED, answer, basic, in_turn, make_certificate, web_server

LOGIN = f"machine 127.0.0.1 login me password {PASSWORD}"
YEAR = "2009-07-31"


def logins(server):
    return [request.headers["Authorization"] for request in server.requests]


def chunked(body, end=b"0\r\n\r\n"):
    return answer(200, b"%x\r\n%s\r\n%s" % (len(body), body, end), Content_Length=None, Transfer_Encoding="chunked")


def test_passing_faults_are_retried_after_ever_longer_pauses(site, web):
    cut = answer(200, ORBIT[:-4], Content_Length=len(ORBIT))
    web.files["/a"] = in_turn(answer(503, PAGE), cut, chunked(ORBIT[:-4], end=b""), lambda _: None, chunked(ORBIT))
    site.write(web.url + "/a")
    assert site.fetch() == {"new": 1} and site.data == {"a": ORBIT}
    assert all(least <= pause <= 1.25 * least for least, pause in zip((2, 4, 8, 16), site.pauses, strict=True))


def test_retry_after_is_obeyed_or_ends_the_visit(site, web):
    later = formatdate(time.time() + 200, usegmt=True)
    web.files["/214"] = in_turn(answer(429, Retry_After=90), answer(503, Retry_After=later), ORBIT)
    site.write(web.url + "/{doy}")
    assert site.fetch() == {"new": 1} and site.pauses == [90, pytest.approx(200, abs=30)]
    web.otherwise = answer(429, Retry_After=7200)
    site.write(web.url + "/{doy}", end="2008-08-05")
    assert site.fetch() == {"failed": 5} and "pause of 7200 s" in site.failure and len(web.requests) == 4


def test_a_host_that_is_down_is_given_up_and_the_others_are_served(site, web):
    web.files["/a"] = ORBIT
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        down = f"http://127.0.0.1:{closed.getsockname()[1]}"
        others = "".join(f'[[fetch]]\nurl = "{url}"\nto = "data/"\n' for url in (down + "/b", web.url + "/a"))
        site.write(down + "/{mjd}", others, end=YEAR)
        assert site.fetch(days_later=400) == {"failed": 366, "new": 1}
    assert len(site.pauses) == 4
    assert "and 365 more: no connection to 127.0.0.1 (Connection refused), in 5 tries" in site.failure


def test_a_server_that_fails_for_every_file_is_given_up_but_not_for_a_few(site, web):
    web.otherwise = answer(500)
    site.write(web.url + "/{mjd}", "retries = 1", end=YEAR)
    assert site.fetch(days_later=400) == {"failed": 365} and len(web.requests) == 6
    web.files = {"/216": ORBIT, "/214": ORBIT}
    site.write(web.url + "/{doy}", "retries = 0", end="2008-08-05")
    assert site.fetch() == {"failed": 3, "new": 2}


def test_a_silent_server_times_out(site, web):
    done = threading.Event()
    web.files["/a"] = lambda _: done.wait(30)
    site.write(web.url + "/a", "timeout_seconds = 0.05\nretries = 0")
    site.fetch()
    done.set()
    assert "no answer for 0.05 s" in site.failure or "timed out" in site.failure


def test_a_trickle_is_broken_off(site, web, monkeypatch):
    monkeypatch.setattr(transfer, "monotonic", itertools.count(0, 200).__next__)
    web.files["/a"] = ORBIT
    site.write(web.url + "/a")
    assert site.fetch() == {"failed": 1} and "slower than" in site.failure


@pytest.mark.parametrize("length", [10**12, None])
def test_the_size_is_limited_whether_or_not_it_is_announced(site, web, length):
    web.files["/a"] = answer(200, ORBIT * 9, Content_Length=length)
    site.write(web.url + "/a", "max_megabytes = 0.001")
    assert site.fetch() == {"failed": 1} and "larger than 0.001 MiB" in site.failure and not site.pauses


def test_the_bytes_stay_as_sent_and_the_server_names_no_file(site, web):
    packed = gzip.compress(ORBIT)
    web.files["/a.gz"] = answer(302, Location="/elsewhere/b.gz")
    web.files["/elsewhere/b.gz"] = answer(200, packed, Content_Encoding="gzip", Content_Disposition='filename="c"')
    site.write(web.url + "/a.gz")
    assert site.fetch() == {"new": 1} and site.data == {"a.gz": packed}


def test_a_star_takes_the_highest_version_in_the_folder(site, web):
    def listing(*names):
        return ("<html>" + "".join(f'<a href="/orbits/{name}">x</a>' for name in names)).encode()

    web.files = {"/orbits/": listing("214.v1", "214.v2", "2140.v9"), "/orbits/214.v2": ORBIT, "/orbits/214.v3": REVISED}
    site.write(web.url + "/orbits/{doy}.v*", to="data/{doy}.sp3", end="2008-08-02")
    assert site.fetch() == {"new": 1, "not-published": 1} and len(web.requests) == 2
    web.files["/orbits/"] = listing("214.v3", "214.v2")
    assert site.fetch() == {"replaced": 1, "not-published": 1} and site.data == {"214.sp3": REVISED}
    web.files["/orbits/"] = PAGE
    assert site.fetch() == {"failed": 2} and "login page" in site.failure


def test_a_refused_login_is_tried_once_and_a_forbidden_file_costs_only_itself(site, secure):
    secure.otherwise = answer(401)
    site.write(secure.url + "/{doy}", end="2008-08-03")
    assert site.fetch() == {"failed": 3} and "Add `machine 127.0.0.1 login" in site.failure
    site.log_in(LOGIN)
    assert site.fetch() == {"failed": 3} and "refuses the login (HTTP 401)" in site.failure
    assert logins(secure) == [None, basic("me", PASSWORD)] and not site.pauses
    secure.otherwise, secure.files["/216"] = ORBIT, answer(403)
    assert site.fetch() == {"failed": 1, "new": 2} and "HTTP 403 Forbidden" in site.failure


def test_a_login_at_another_host_with_a_cookie_leaves_no_secret_behind(site, secure, certificate, caplog):
    caplog.set_level(logging.DEBUG)
    with web_server(certificate, host="localhost") as portal:
        to_portal = answer(302, Location=portal.url + "/login?state=SECRET")
        secure.otherwise = lambda request: (answer(200, ORBIT) if request.headers["Cookie"] else to_portal)(request)
        secure.files["/back"] = answer(302, Location="/215", Set_Cookie="session=SECRET; Secure; Path=/")
        portal.files["/login"] = answer(302, Location=secure.url + "/back?code=SECRET")
        site.log_in(f"machine localhost login me password {PASSWORD}", "default login all password SECRET")
        site.write(secure.url + "/{doy}?key=SECRET", end="2008-08-02")
        assert site.fetch() == {"failed": 2} and "redirects to localhost" in site.failure and not portal.requests
        said = repr(site.outcome)
        site.write(secure.url + "/{doy}?key=SECRET", 'redirect_hosts = "localhost"', end="2008-08-02")
        assert site.fetch() == {"new": 2}
    assert logins(portal) == [basic("me", PASSWORD)] and not portal.requests[0].headers["Cookie"]
    assert not any(logins(secure)) and secure.requests[-1].path == "/214?key=SECRET"
    said += repr(site.outcome) + caplog.text + "".join(path.read_text() for path in site.folder.rglob("*.json"))
    assert "SECRET" not in said and PASSWORD not in said
    httpx.get(secure.url + "/of-others")
    assert "/of-others" in caplog.text


def test_a_password_does_not_follow_a_redirect_to_another_host(site, secure, certificate):
    site.log_in(LOGIN)
    with web_server(certificate, host="localhost") as mirror:
        secure.files["/a"], mirror.files["/a"] = answer(307, Location=mirror.url + "/a"), ORBIT
        site.write(secure.url + "/a", 'redirect_hosts = ["localhost"]')
        assert site.fetch() == {"new": 1}
    assert (logins(secure), logins(mirror)) == ([basic("me", PASSWORD)], [None])


def test_https_is_never_left_for_http(site, secure, web):
    site.log_in(LOGIN)
    secure.files["/a"], web.files["/a"] = answer(302, Location=web.url + "/a"), ORBIT
    site.write(secure.url + "/a")
    assert site.fetch() == {"failed": 1} and "not https" in site.failure and not web.requests


def test_over_http_a_password_goes_only_to_the_very_address_and_with_a_warning(site, web, monkeypatch):
    (site.folder / "logins").write_text(f"{LOGIN}\nmachine localhost login other password word\n")
    monkeypatch.setenv("NETRC", str(site.folder / "logins"))
    with web_server(host="localhost") as mirror:
        web.files["/a"], mirror.files["/a"] = answer(302, Location=mirror.url + "/a"), answer(401)
        site.write(web.url + "/a", 'redirect_hosts = "localhost"')
        assert site.fetch() == {"failed": 1} and "over https only" in site.failure
    assert (logins(web), logins(mirror)) == ([basic("me", PASSWORD)], [None])
    assert "unencrypted" in site.outcome.warnings[0]


def test_a_broken_netrc_is_reported_without_its_words(site, secure):
    site.log_in("machine 127.0.0.1 login me password two SECRET")
    secure.files["/a"] = ORBIT
    site.write(secure.url + "/a")
    assert site.fetch() == {"new": 1}
    assert "cannot be read" in site.outcome.warnings[0] and "SECRET" not in repr(site.outcome)


def test_an_unknown_certificate_is_refused_at_once(site):
    site.log_in(LOGIN)
    with web_server(make_certificate(site.folder / "stranger.pem")) as stranger:
        site.write(stranger.url + "/{doy}", end="2008-08-03")
        assert site.fetch() == {"failed": 3} and "certificate of 127.0.0.1 is not trusted" in site.failure
    assert not stranger.requests and not site.pauses


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        (answer(302, Location="/a"), "redirects do not end"),
        (answer(302), "HTTP 302"),
        (answer(304), "HTTP 304"),
        (answer(206, ORBIT[:-4]), "HTTP 206"),
    ],
)
def test_odd_answers_are_failures(site, web, reply, words):
    web.files["/a"] = reply
    site.write(web.url + "/a")
    assert site.fetch() == {"failed": 1} and words in site.failure and not site.data
