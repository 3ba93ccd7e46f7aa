"""The page in headless Chromium."""

import shutil
import subprocess
from itertools import combinations

import pytest
from report_cases import AWKWARD_NAMES, failed_result, large_result, made_up_result, random_case

from flexgams.report.content import gather
from flexgams.report.html import page_html
from flexgams.report.sheets import SMALLEST_PRINT

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--disable-quic",
]
TEXT_BOXES = """svg => [...svg.querySelectorAll("text")].map(text => {
    const box = text.getBBox(), size = +text.getAttribute("font-size"), y = +text.getAttribute("y");
    return [text.textContent, box.x, y - 0.76 * size, box.x + box.width, y + 0.2 * size];
})"""
LABEL_PIXELS = "svg => 8 * svg.getScreenCTM().a"
FITS = "document.documentElement.scrollWidth <= document.documentElement.clientWidth"


@pytest.fixture(scope="module")
def browser():
    sync_api = pytest.importorskip("playwright.sync_api", reason="needs the playwright package")
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("needs Chromium on the PATH")
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def open_report(browser, tmp_path):
    """Opens a result's page, and afterwards demands that it raised and fetched nothing."""
    path, trouble, pages = tmp_path / "report.html", [], []

    def note_request(request):
        if request.url != path.as_uri() and not request.url.startswith("data:"):
            trouble.append(request.url)

    def open_page(result, **options):
        path.write_text(page_html(gather(result)), encoding="utf-8")
        page = browser.new_page(viewport={"width": 1280, "height": 900}, offline=True, **options)
        pages.append(page)
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda message: trouble.append(message))
        page.on("request", note_request)
        page.goto(path.as_uri())
        return page

    yield open_page
    for page in pages:
        page.close()
    assert trouble == []


def overlapping(svg):
    return [
        (a[0], b[0])
        for a, b in combinations(svg.evaluate(TEXT_BOXES), 2)
        if a[1] < b[3] and b[1] < a[3] and a[2] < b[4] and b[2] < a[4]
    ]


def printed_text(page, path):
    if shutil.which("pdftotext") is None:
        pytest.skip("needs pdftotext, from Poppler")
    page.pdf(path=path, format="A4")
    return subprocess.check_output(["pdftotext", path, "-"], encoding="utf-8")


@pytest.mark.parametrize("script", [True, False])
def test_the_switch_changes_the_diagram_and_the_equipment(open_report, script):
    page = open_report(failed_result(), java_script_enabled=script)
    grid = page.locator(".grid:visible")
    assert "155▼" not in grid.text_content()
    assert "misses by 2.5 K: Bottoms-Reboiler (stage 1)" in page.locator(".verdict").inner_text()
    for name in ("Critical", "Worst", "Nominal"):
        page.locator(".switch").get_by_text(f"{name} point").click()
        assert f"{name} point" in grid.text_content()
        assert ("155▼" in grid.text_content()) == (name != "Nominal")
        titles = page.locator("h3:visible", has_text="Equipment").all_inner_texts()
        assert titles == [f"Equipment, {name.lower()} point"]


def test_hovering_shows_details_and_names_stay_text(open_report):
    page = open_report(failed_result(AWKWARD_NAMES))
    details = page.locator("#details")
    assert details.is_hidden()
    page.locator(".grid:visible .part[aria-label^='Exchanger 2:'] text").first.hover()
    assert f"{AWKWARD_NAMES[0]}: 110 → 110 °C" in details.inner_text()
    assert "60 % of the flow" in details.inner_text()
    assert details.is_visible()
    page.locator("h1").hover()
    assert details.is_hidden()
    assert page.locator("script").count() == 1
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    for name in ("Nominal", "Critical"):
        page.locator(".switch").get_by_text(f"{name} point").click()
        assert [overlapping(svg) for svg in page.locator("svg:visible").all()] == [[], [], []]
    for width in (400, 703):  # a telephone, and A4 paper within its margins
        page.set_viewport_size({"width": width, "height": 900})
        page.emulate_media(media="print" if width == 703 else "screen")
        assert page.evaluate(FITS)


def test_39_streams_are_legible_on_screen_and_in_print(open_report, tmp_path):
    result = large_result()
    page = open_report(result)
    whole, parts = page.locator(".grid:visible svg"), page.locator(".sheet:visible svg")
    assert whole.count() == 0
    assert min(svg.evaluate(LABEL_PIXELS) for svg in parts.all()) >= 10
    page.locator(".switch").get_by_text("Whole").click()
    assert parts.count() == 0
    assert whole.evaluate(LABEL_PIXELS) >= 8.99
    assert overlapping(whole) == []
    assert page.evaluate(FITS)
    page.set_viewport_size({"width": 703, "height": 1000})
    page.emulate_media(media="print")
    assert page.locator(".grid:visible").count() == 0
    sizes = [svg.evaluate(LABEL_PIXELS) * 0.75 for svg in parts.all()]
    assert min(sizes) >= SMALLEST_PRINT - 0.01
    assert page.evaluate(FITS)
    text = printed_text(page, tmp_path / "report.pdf")
    assert "Nominal point, sheet 1 of" in text
    assert "Critical point, sheet 2 of" in text
    assert "Point at a unit" not in text


def test_a_wide_diagram_prints_whole_on_a_turned_page(open_report, tmp_path):
    page = open_report(made_up_result(*random_case(1, matches=15)))
    assert page.locator(".turned").count() == 1
    pages = printed_text(page, tmp_path / "report.pdf").split("\f")
    assert "Nominal cost" in pages[0]
    assert all(text in pages[1] for text in ("Stage 1", "Stage 6", "Temperatures in K"))
