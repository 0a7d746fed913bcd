"""The Prefect UI in Chromium."""

from contextlib import contextmanager

from playwright.sync_api import expect

from support.browser import chromium
from support.services import PATIENCE


@contextmanager
def prefect_page(url):
    """Gives the page, and a list of what it tried to load from elsewhere."""
    outside = []
    expect.set_options(timeout=200 * PATIENCE)
    with chromium() as browser:
        page = browser.new_page(base_url=url, viewport={"width": 1400, "height": 900}, timezone_id="UTC")
        page.set_default_timeout(200 * PATIENCE)
        page.route(
            lambda to: not to.startswith(f"{url}/"), lambda route: (outside.append(route.request.url), route.abort())
        )
        yield page, outside
