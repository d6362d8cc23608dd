"""Headless Chromium, as found on PATH."""

import os
import shutil
from contextlib import contextmanager

import pytest

_KEEP_OFF_THE_NETWORK = (
    *("--disable-gpu", "--disable-quic", "--no-first-run"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
)


@contextmanager
def chromium():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        give_up = pytest.fail if os.environ.get("OPDPP_REQUIRE_TOOLS") == "1" else pytest.skip
        give_up("the dashboard's browser tests need chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_KEEP_OFF_THE_NETWORK)
        try:
            yield browser
        finally:
            browser.close()
