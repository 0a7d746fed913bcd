"""Archives on loopback, and a campaign that fetches from them."""

import base64
import datetime as dt
import hashlib
import ipaddress
import ssl
import threading
from contextlib import contextmanager, suppress
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from arcstack.core.fetch.campaign import fetch_campaign
from support.formats import SP3

ORBIT = SP3.encode()
REVISED = ORBIT.replace(b"6850.000000", b"6850.000001")
PAGE = b"<!DOCTYPE html><html><body><form><input type='password'></form></body></html>"
NOW = dt.datetime(2008, 8, 10, 12, tzinfo=dt.UTC)
PASSWORD = "pa55-w0rd"


def basic(user, password):
    return "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()


def make_certificate(path):
    """Self-made, with its key, for both names of loopback."""
    key, now = ec.generate_private_key(ec.SECP256R1()), dt.datetime.now(dt.UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, path.stem)])
    names = x509.SubjectAlternativeName([x509.DNSName("localhost"), x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    day = dt.timedelta(days=1)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    certificate, pem = builder.add_extension(names, False).sign(key, hashes.SHA256()), serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(certificate.public_bytes(pem) + private)
    return path


def answer(status, body=b"", **headers):
    """A header that is None is left out, and the connection then ends the body."""

    def respond(request):
        request.send_response(status)
        for name, value in ({"Content_Length": len(body)} | headers).items():
            if value is not None:
                request.send_header(name.replace("_", "-"), str(value))
        request.end_headers()
        request.wfile.write(body)

    return respond


def in_turn(*answers):
    """The last one stays."""
    left = list(answers)
    return lambda request: _responder(left.pop(0) if len(left) > 1 else left[0])(request)


def stamped(body, modified):
    """Known by its time alone."""
    stamp = formatdate(modified.timestamp(), usegmt=True)
    whole = answer(200, body, Last_Modified=stamp)
    return lambda request: (answer(304) if request.headers["If-Modified-Since"] == stamp else whole)(request)


def _responder(served):
    if callable(served):
        return served
    tag = f'"{hashlib.sha256(served).hexdigest()}"'
    whole = answer(200, served, ETag=tag)
    return lambda request: (answer(304) if request.headers["If-None-Match"] == tag else whole)(request)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.noted = SimpleNamespace(path=self.path, headers=self.headers, status=None)
        self.server.requests.append(self.noted)
        with suppress(OSError):
            _responder(self.server.files.get(self.path.partition("?")[0], self.server.otherwise))(self)

    def log_request(self, code="-", size="-"):
        self.noted.status = code


@contextmanager
def web_server(certificate=None, host="127.0.0.1"):
    """`files` maps a path to bytes, which get an ETag, or to a function that answers."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.files, server.requests, server.otherwise = {}, [], answer(404, PAGE)
        server.url = f"http{'s' * bool(certificate)}://{host}:{server.server_port}"
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


class Site:
    """A campaign's folder, with a clock that the test moves and a list of the pauses that were not slept."""

    def __init__(self, folder):
        self.folder, self.file, self.now, self.pauses = folder, folder / "campaign.toml", NOW, []

    def write(self, url, more="", to="data/", end="2008-08-01", head=""):
        table = f'[[fetch]]\nurl = "{url}"\nto = "{to}"\n{more}\n'
        self.file.write_text(f"start = 2008-08-01\nend = {end}\n{head}\n{table}", "utf-8")

    def log_in(self, *lines):
        (self.folder / ".netrc").write_text("\n".join(lines) + "\n", "utf-8")
        (self.folder / ".netrc").chmod(0o600)

    def fetch(self, days_later=0, **options):
        self.now += dt.timedelta(days=days_later)
        self.outcome = fetch_campaign(self.file, **options)
        return {state: count for state, count in self.outcome.counts.items() if count}

    @property
    def failure(self):
        (only,) = self.outcome.failures
        return only

    @property
    def data(self):
        return {path.name: path.read_bytes() for path in (self.folder / "data").glob("*") if path.is_file()}
