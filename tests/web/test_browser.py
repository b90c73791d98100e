"""The main paths through the page, in a headless Chromium."""

import shutil
from urllib.parse import urlencode

import pytest

from tests.support import PURE, one

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
expect.set_options(timeout=90_000)
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium"),
    pytest.mark.filterwarnings("ignore::stdb.StdbWarning"),
]
HOSTILE = "<img src=x onerror=alert(1)><a href='x'>&lt; </script> %{x} made up"


@pytest.fixture
def page(db, serve):
    """Return a page that fails the test on a script error, a dialog or a request elsewhere."""
    origin, token = serve()[1].split("/?")
    problems = []
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1200, "height": 1400})
        page.set_default_timeout(90_000)
        page.on("pageerror", lambda error: problems.append(error))
        page.on("dialog", lambda dialog: problems.append(dialog))
        page.on("request", lambda item: item.url.startswith(origin) or problems.append(item.url))
        page.visit = lambda path, /, **more: page.goto(f"{origin}{path}?{token}&{urlencode(more)}")
        yield page
        browser.close()
    assert not problems


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def point_at(page, element):
    box = element.bounding_box()
    position = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(*position, steps=3)
    expect(page.locator(".hovertext")).to_be_visible()
    return position


def test_select_points_preview_exclude_and_refit(page, db):
    page.visit("/")
    page.get_by_role("searchbox").fill("r-1234ze")
    page.keyboard.press("Enter")
    page.get_by_role("link", name="R1234ze(E)", exact=True).click()
    selected = page.locator("#points :checked")
    page.mouse.click(*point_at(page, page.locator(".xy2 .point").first))
    expect(page.locator(".hovertext")).to_contain_text("Zhao 2014")
    expect(selected).to_have_count(1)
    press(page, "Clear the selection")
    area = page.locator(".nsewdrag").last.bounding_box()
    page.mouse.move(area["x"] + 3, area["y"] + 3)
    page.mouse.down()
    page.mouse.move(area["x"] + area["width"] / 5, area["y"] + area["height"] - 3, steps=5)
    page.mouse.up()
    expect(selected).not_to_have_count(0)
    keys = sorted(int(box.input_value()) for box in selected.all())
    coldest = db.sql("FROM measurements WHERE system = 'R1234ze(E)' ORDER BY T_K")[: len(keys)]
    assert keys == sorted(coldest["measurement_id"])
    page.get_by_label("Reason").fill(HOSTILE)
    press(page, "Preview")
    expect(page.get_by_label("before", exact=True)).to_be_checked()
    excluded = "SELECT measurement_id FROM measurements WHERE exclusion_reason = ? ORDER BY 1"
    assert db.sql(excluded, [HOSTILE]).empty
    press(page, "Store this decision")
    press(page, "Refit")
    page.locator("ul").get_by_role("link", name="R1234ze(E)", exact=True).click()
    expect(page.get_by_label("before: recommended, version 1")).to_be_checked()
    assert list(db.sql(excluded, [HOSTILE])["measurement_id"]) == keys
    assert one(db, "SELECT count(*) FROM fits WHERE is_current AND is_stale") == 0


def test_switches_are_kept_in_the_address(page):
    page.visit("/system", name="R32+R134a")
    points, lines = page.locator(".xy .point"), page.locator(".xy .js-line")
    expect(points).not_to_have_count(0)
    point_count = points.count()
    page.get_by_label("w(R32) = 0.224").uncheck()
    expect(points).not_to_have_count(point_count)
    point_count, line_count = points.count(), lines.count()
    page.get_by_role("checkbox", name="pure-mix").check()
    expect(lines).to_have_count(line_count + 3)
    page.goto(page.url)
    expect(lines).to_have_count(line_count + 3)
    expect(points).to_have_count(point_count)


def test_a_finding_is_accepted_by_keyboard_in_a_narrow_window(page, db):
    page.set_viewport_size({"width": 360, "height": 700})
    finding = db.audit(system="R245fa").iloc[0]
    page.visit("/findings", system="R245fa")
    page.locator(".findings a").first.press("Enter")
    expect(page.locator("#points :checked")).to_have_count(len(finding["measurement_ids"]))
    expect(page.locator(".main-svg").first).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    while page.evaluate("document.activeElement.name") != "reason":
        page.keyboard.press("Tab")
    page.keyboard.type("a test\n")
    expect(page.get_by_text("Accepted 1 finding.")).to_be_visible()
    assert one(db, "SELECT finding_key FROM accepted_findings") == finding["finding_key"]
    for path in ("/", "/findings", "/import", "/calculator", "/sql"):
        page.visit(path, query="FROM fits", system="R455A", T=280)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_dropped_file_is_imported_after_its_questions_and_its_text_stays_text(page, db):
    page.visit("/import")
    page.evaluate(
        """text => {
            const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([text], "run.csv"));
            document.dispatchEvent(new DragEvent("drop", {dataTransfer}));
        }""",
        "fluid,T,sigma_mN_m\nR161,0,12.6\nR161,25,9.2\n",
    )
    page.get_by_label("Which paper").fill(HOSTILE)
    page.get_by_label("Which units").fill("T=degC")
    press(page, "Make the dry run again")
    expect(page.get_by_role("checkbox", name=HOSTILE)).to_be_checked()
    ring = page.locator(".xy2 .trace").last.locator(".point").first
    ring.scroll_into_view_if_needed()
    point_at(page, ring)
    assert HOSTILE.replace(" ", "") in page.locator(".hovertext").text_content().replace(" ", "")
    assert page.locator("main img, .canvas a[href]").count() == 0
    assert db.sql("FROM measurements WHERE source = ?", [HOSTILE]).empty
    press(page, "Import")
    expect(page.get_by_text("added 2 as import")).to_be_visible()
    stored = db.sql("FROM measurements WHERE source = ?", [HOSTILE])
    assert list(stored["T_K"]) == pytest.approx([273.15, 298.15])


def test_an_open_page_cannot_decide_after_another_change(page, db, write):
    page.visit("/system", name="R161")
    page.locator("#points input").first.check()
    page.get_by_label("Reason").fill("a test")
    db.import_file(write(PURE, "R161,280,11.3,0.1,made up"))
    press(page, "Preview")
    expect(page.get_by_role("alert")).to_contain_text("the warehouse has changed")
