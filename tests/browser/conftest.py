import os

import pytest

from tests.browser import driver


@pytest.fixture(scope="session")
def browser():
    if driver.CHROMIUM is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on PATH")
    with driver.chromium() as started:
        yield started


@pytest.fixture(scope="session")
def lab_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("jupyterlab")


@pytest.fixture(scope="session")
def jupyterlab(browser, lab_folder):
    with driver.jupyterlab(lab_folder) as (address, token, _):
        yield address, token


@pytest.fixture
def page(browser):
    with driver.offline_page(browser) as opened:
        yield opened
        assert opened.blocked == []
