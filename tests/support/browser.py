"""Fixtures that drive an installed Chromium. No browser is ever downloaded, and without one the tests are skipped.

A test takes `open_page`, and calls it with the path of a page. It fails if the page logs an error, throws one, breaks
its content security policy, or asks for anything but itself.
"""

import contextlib
import shutil
from pathlib import Path
from urllib.parse import urlsplit

import pytest

LAPTOP = {"width": 1280, "height": 800}
PHONE = {"width": 390, "height": 800}
_PROGRAMS = ("chromium", "chromium-browser", "google-chrome")
_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
_PATIENCE_MS = 30_000


def why_no_browser():
    """The reason why no page can be opened here, or an empty text."""
    try:
        import playwright.sync_api  # noqa: F401
    except ImportError:
        return "needs the Python package playwright"
    return "" if any(map(shutil.which, _PROGRAMS)) else "needs Chromium; on Debian, `apt-get install chromium`"


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    program = next(filter(None, map(shutil.which, _PROGRAMS)))
    with sync_playwright() as driver, driver.chromium.launch(executable_path=program, args=_OFFLINE) as started:
        yield started


class Pages:
    """Opens pages, and gathers in `problems` what goes wrong on them. A test that expects one takes it out."""

    def __init__(self, browser):
        self._browser, self._contexts = browser, []
        self.problems = []

    def __call__(self, where, fragment="", **options):
        """Open a file, or the address of a test's own server on 127.0.0.1, and return playwright's page.

        The options are those of playwright's `new_context`, such as `viewport=PHONE` or `java_script_enabled=False`.
        """
        address = where.resolve().as_uri() if isinstance(where, Path) else where
        home = urlsplit(address)
        assert home.scheme == "file" or home.hostname == "127.0.0.1"

        def is_outside(url):
            asked = urlsplit(url)
            if asked.scheme in ("data", "blob"):
                return False
            return asked[:3] != home[:3] if home.scheme == "file" else asked[:2] != home[:2]

        def refuse(route):
            self.problems.append(f"asked for {route.request.url}")
            route.abort()

        context = self._browser.new_context(**{"viewport": LAPTOP, **options})
        self._contexts.append(context)
        context.set_default_timeout(_PATIENCE_MS)
        context.route(is_outside, refuse)
        page = context.new_page()
        page.on("console", lambda message: self.problems.append(message.text) if message.type == "error" else None)
        page.on("pageerror", lambda error: self.problems.append(f"{error}\n{error.stack}"))
        page.goto(f"{address}#{fragment}" if fragment else address)
        return page

    def close(self):
        for context in self._contexts:
            context.close()


@pytest.fixture(scope="module")
def browser():
    """It ends with the module, because playwright keeps an event loop running that would disturb other tests."""
    if reason := why_no_browser():
        pytest.skip(reason)
    with chromium() as started:
        yield started


@pytest.fixture
def open_page(browser):
    pages = Pages(browser)
    yield pages
    pages.close()
    assert pages.problems == []
