"""Headless Chromium, for the report and the app."""

import contextlib
import os
import shutil

import pytest

QUIET = [
    *["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"],
    *["--disable-background-networking", "--disable-component-update"],
]


@contextlib.contextmanager
def chromium(folder):
    from selenium import webdriver

    program = shutil.which("chromium") or shutil.which("chromium-browser")
    driver = shutil.which("chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    profile = f"--user-data-dir={folder}"
    for flag in [*QUIET, profile, *["--no-sandbox"] * is_root]:
        options.add_argument(flag)
    with pytest.MonkeyPatch.context() as patch:
        # With both paths given, selenium has nothing to fetch; this makes sure of it.
        patch.setenv("SE_OFFLINE", "true")
        with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
            yield chrome


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as chrome:
        yield chrome
