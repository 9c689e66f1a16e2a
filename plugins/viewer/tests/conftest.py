import pytest

import mo3core
from player import Page
from support import HAS_CHROMIUM, chromium, needs


@pytest.fixture(scope="module")
def browser():
    needs("Chromium or its driver", HAS_CHROMIUM)
    with chromium() as driver:
        yield driver


@pytest.fixture
def show(browser, tmp_path):
    def open_page(trace, **options):
        mo3core.save_trace(trace, tmp_path / "a.html", **options)
        browser.get((tmp_path / "a.html").as_uri())
        return Page(browser)

    yield open_page
    assert browser.get_log("browser") == []
