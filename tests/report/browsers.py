"""Fixtures that open a page from disk in a headless browser."""

import os
import shutil
from functools import partial
from importlib.util import find_spec

import pytest


def program(name, driver, *commands):
    """Give the browser's path. Without it or its driver the test is skipped, unless browsers are required."""
    named = os.environ.get(variable := f"PYINDSCAL_{name.upper()}")
    found = next(filter(None, map(shutil.which, [named] if named else commands)), None)
    if found is None or find_spec(driver) is None:
        stop = pytest.fail if os.environ.get("PYINDSCAL_REQUIRE_BROWSER") else pytest.skip
        stop(f"needs the package {driver}, and {name} on PATH or its path in {variable}")
    return found


@pytest.fixture(scope="module")
def chromium():
    path = program("Chromium", "playwright", "chromium", "chromium-browser", "google-chrome", "chrome")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=path, args=["--disable-background-networking"])
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def firefox(tmp_path_factory):
    path = program("Firefox", "marionette_driver", "firefox-esr", "firefox")
    from tests.report.firefox import Firefox

    browser = Firefox(path, str(tmp_path_factory.mktemp("firefox")))
    yield browser
    browser.driver.cleanup()


@pytest.fixture
def visit(chromium):
    """Opens a page, and fails the test if it logs anything, opens a dialog or asks for anything else."""
    events, pages = [], []

    def visit(path, width=1200, scripts=True):
        options = {"offline": True, "java_script_enabled": scripts, "has_touch": width < 600}
        page = chromium.new_page(viewport={"width": width, "height": 800}, **options)
        pages.append(page)
        for kind in ("console", "pageerror"):
            page.on(kind, events.append)
        page.on("dialog", lambda dialog: (events.append(dialog), dialog.dismiss()))
        own = (path.as_uri(), "data:")
        page.on("request", lambda request: request.url.startswith(own) or events.append(request.url))
        page.goto(path.as_uri())
        page.touch = partial(touch, page)
        return page

    yield visit
    for page in pages:
        page.close()
    assert events == []


def touch(page, *paths):
    """Put a finger down at the start of each path, move them together, and lift them."""
    session = page.context.new_cdp_session(page)
    for step, places in enumerate([*zip(*paths, strict=True), ()]):
        kind = "touchEnd" if not places else "touchMove" if step else "touchStart"
        fingers = [{"x": x, "y": y} for x, y in places]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})


@pytest.fixture(scope="module", params=["chromium", "firefox"])
def browser_name(request):
    return request.param


@pytest.fixture
def browse(browser_name, request):
    """Opens a page in each browser in turn."""
    return (
        request.getfixturevalue("visit")
        if browser_name == "chromium"
        else request.getfixturevalue("firefox").open
    )
