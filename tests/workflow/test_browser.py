"""The report in Chromium, on a phone and in print."""

import shutil
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from playwright.sync_api import sync_playwright

from tests.workflow.reef import GROUPS, STUDY

OPEN_EVERY_FOLD = "document.querySelectorAll('details').forEach(fold => fold.open = true)"
BROKEN_FIGURES = """async () => {
    for (const image of document.images) image.loading = "eager";
    await Promise.allSettled([...document.images].map(image => image.decode()));
    return [...document.images].filter(image => !image.naturalWidth).map(image => image.alt);
}"""


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


def faults(browser, report):
    """Whatever a reader with a phone and no network would find wrong."""
    page, found = browser.new_page(viewport={"width": 400, "height": 800}, offline=True), []
    page.on("console", lambda message: found.append(f"console: {message.text}"))
    page.on("pageerror", lambda error: found.append(f"error: {error}"))
    page.on("request", lambda asked: asked.is_navigation_request() or found.append("request"))
    page.goto(report.as_uri())
    page.evaluate(OPEN_EVERY_FOLD)
    found += [f"figure: {name}" for name in page.evaluate(BROKEN_FIGURES)]
    if page.evaluate("document.documentElement.scrollWidth") > 400:
        found.append("scrolls sideways")
    ids = page.evaluate("[...document.querySelectorAll('[id]')].map(each => each.id)")
    for link in map(urlsplit, page.evaluate("[...document.links].map(each => each.href)")):
        path = Path(unquote(link.path))
        is_lost_in_page = path == report and link.fragment and unquote(link.fragment) not in ids
        if link.scheme == "file" and (not path.exists() or is_lost_in_page):
            found.append(f"link: {path.name}#{link.fragment}")
    return found


def test_the_report_needs_no_network_and_fits_a_phone(browser, finished_reef):
    assert faults(browser, finished_reef.results / "report.html") == []


def test_each_kind_of_fault_would_be_seen(browser, tmp_path):
    (page := tmp_path / "bad.html").write_text(
        '<img src="gone.png" alt="gone"><a href="gone.csv">a</a><a href="#gone">b</a>'
        '<div style="width: 500px">c</div><script>gone()</script>'
    )
    found = faults(browser, page)
    kinds = {"console", "error", "request", "figure", "link", "scrolls sideways"}
    assert {fault.partition(":")[0] for fault in found} == kinds
    assert {"link: gone.csv#", "link: bad.html#gone"} <= set(found)


def test_names_show_as_typed_and_every_figure_is_printed(browser, finished_reef):
    page = browser.new_page(offline=True)
    page.goto((finished_reef.results / "report.html").as_uri())
    assert page.inner_text("h1") == STUDY["title"]
    assert GROUPS[1] in page.inner_text("#findings")
    page.emulate_media(media="print")
    shown = page.evaluate("[...document.images].map(image => image.checkVisibility())")
    assert set(shown) == {True}
