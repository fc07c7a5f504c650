"""A report in Chromium, with no network."""

import shutil
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from playwright.sync_api import sync_playwright

LAPTOP, PHONE = {"width": 1280, "height": 800}, {"width": 390, "height": 800}
OPEN_EVERY_FOLD = "document.querySelectorAll('details').forEach(fold => fold.open = true)"
BROKEN_FIGURES = """async () => {
    await Promise.allSettled([...document.images].map(image => image.decode()));
    return [...document.images].filter(image => !image.naturalWidth).map(image => image.alt);
}"""
FIRST_SCREEN = {"figure": "#answer img", "finding": ".headline .finding", "trust": ".trust strong"}


@contextmanager
def chromium():
    if not (program := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


def opened(browser, report, **options):
    """The page, and a list that gains each of its errors and requests."""
    page, found = browser.new_page(viewport=LAPTOP, offline=True, **options), []
    page.on("console", lambda message: found.append(f"console: {message.text}"))
    page.on("pageerror", lambda error: found.append(f"error: {error}"))
    page.on("request", lambda asked: asked.is_navigation_request() or found.append("request"))
    page.goto(report.as_uri())
    return page, found


def faults(browser, report):
    """Whatever a reader would find wrong, on a laptop and then on a phone."""
    page, found = opened(browser, report)
    for name, selector in FIRST_SCREEN.items():
        box = (own := page.query_selector(selector)) and own.bounding_box()
        if not box or box["height"] < 10 or box["y"] + box["height"] > LAPTOP["height"]:
            found.append(f"first screen: {name}")
    page.set_viewport_size(PHONE)
    for plot in page.locator(".plot").all():
        plot.scroll_into_view_if_needed()
        plot.locator(".js-line").first.wait_for(state="attached")
    page.evaluate(OPEN_EVERY_FOLD)
    found += [f"figure: {name}" for name in page.evaluate(BROKEN_FIGURES)]
    if page.evaluate("document.documentElement.scrollWidth") > PHONE["width"]:
        found.append("scrolls sideways")
    ids = page.evaluate("[...document.querySelectorAll('[id]')].map(each => each.id)")
    for link in map(urlsplit, page.evaluate("[...document.links].map(each => each.href)")):
        path = Path(unquote(link.path))
        is_lost_in_page = path == report and link.fragment and unquote(link.fragment) not in ids
        if link.scheme == "file" and (not path.exists() or is_lost_in_page):
            found.append(f"link: {path.name}#{link.fragment}")
    page.close()
    return found


def assert_readable(*reports):
    """It skips where there is no Chromium, so call it last."""
    with chromium() as browser:
        assert {report: found for report in reports if (found := faults(browser, report))} == {}
