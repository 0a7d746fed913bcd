"""The Prefect UI in Chromium, which is kept off the network."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from support.services import PATIENCE

_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def prefect_page(url):
    """Gives the page, and a list of what it tried to load from elsewhere."""
    chromium, outside = shutil.which("chromium") or shutil.which("chromium-browser"), []
    assert chromium, "Chromium is not installed"
    expect.set_options(timeout=200 * PATIENCE)
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium, args=_FLAGS) as browser:
        page = browser.new_page(base_url=url, viewport={"width": 1400, "height": 900}, timezone_id="UTC")
        page.set_default_timeout(200 * PATIENCE)
        page.route(
            lambda to: not to.startswith(f"{url}/"), lambda route: (outside.append(route.request.url), route.abort())
        )
        yield page, outside
