"""The report in a browser, at a laptop's width and a phone's."""

import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.views.main_text import MARKUP, jargon_in
from vcplan_pymoo import load_scenario, pareto, solve
from vcplan_pymoo.operations import build_timetable

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
LAPTOP = {"width": 1366, "height": 768}
PHONE = {"width": 390, "height": 844}
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")


@pytest.fixture(scope="module")
def tab():
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=quiet)
        yield browser.new_page(offline=True, has_touch=True)


@pytest.fixture
def open_report(tab, report_on):
    """Open a report offline. It must raise no error and ask for nothing outside itself."""
    trouble = []
    listeners = {
        "pageerror": lambda error: trouble.append(error),
        "console": lambda message: trouble.append(message.text),
        "request": lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request.url),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)

    def opened(kind, size=LAPTOP):
        tab.set_viewport_size(size)
        tab.goto(report_on(kind).path.as_uri())
        return tab

    yield opened
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert trouble == []


def bottom_of(page, selector):
    return page.evaluate(
        "selector => document.querySelector(selector).getBoundingClientRect().bottom + scrollY", selector
    )


def span_of(page):
    """The minutes after midnight between which the diagram lies, once it has been drawn."""
    page.evaluate("new Promise(requestAnimationFrame)")
    times = re.findall(r"(\d+):(\d+)", page.inner_text("#diagram-span"))
    return [60 * int(hours) + int(minutes) for hours, minutes in times]


def length_of(page):
    start, end = span_of(page)
    return end - start


def spot_on_the_picked_trip(page, share):
    page.locator("#diagram").scroll_into_view_if_needed()
    return page.locator("#diagram .picked").evaluate(
        """(path, share) => {
            const spot = path.getPointAtLength(share * path.getTotalLength()).matrixTransform(path.getScreenCTM());
            return [spot.x, spot.y];
        }""",
        share,
    )


def test_it_opens_with_the_advice_and_the_picture_and_its_script_writes_plain_text(open_report, kind_of_report):
    page = open_report(kind_of_report)
    assert max(bottom_of(page, "#advice"), bottom_of(page, "#demand")) <= LAPTOP["height"]
    page.press("#diagram", "ArrowDown")
    assert "Leaves" in page.inner_text("#trip")
    assert jargon_in("\n".join(page.locator("main, #front").all_inner_texts())) == []
    assert page.locator("#leak").count() == 0
    page.set_viewport_size(PHONE)
    page.evaluate("new Promise(requestAnimationFrame)")
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert bottom_of(page, "#demand") <= 2 * PHONE["height"]
    assert page.evaluate("Promise.all([...document.images].map(image => image.decode())).then(() => true)")
    # It is not shrunk, so its type stays legible.
    assert page.locator("#demand img").evaluate("image => image.clientWidth / image.naturalWidth") >= 1


def test_pointing_at_a_trip_gives_its_times_units_and_load(open_report, report_on):
    page = open_report("day")
    timetable = build_timetable(solve(load_scenario(report_on("day").scenario)), "all")
    trips = timetable.trips().set_index("trip")
    start, end = span_of(page)
    assert f"{start // 60:02d}:{start % 60:02d}" <= trips["departure"].min()
    assert f"{end // 60:02d}:{end % 60:02d}:59" >= trips["arrival"].max()
    page.get_by_role("button", name="Period 08:00").click()
    assert span_of(page) == [480, 540]
    for _ in range(4):
        page.press("#diagram", "ArrowDown")
    by_key = page.inner_text("#trip")
    trip = trips.loc[re.match(r"Trip (\S+):", by_key)[1]]
    assert f"{MARKUP[trip['from_station'] - 1]} at {trip['departure']}" in by_key
    assert f"{MARKUP[trip['to_station'] - 1]} at {trip['arrival']}" in by_key
    assert f"{trip['cars']} cars" in by_key
    assert trip["train_set"].replace("+", ", ") in by_key
    share, riders = map(int, re.search(r"(\d+)% full, with (\d+) on board", by_key).groups())
    assert 50 < share == pytest.approx(riders / trip["cars"], abs=0.5)
    spot = spot_on_the_picked_trip(page, 0.3)
    page.press("#diagram", "Escape")
    expect(page.locator("#trip")).to_be_hidden()
    page.mouse.move(*spot)
    assert page.inner_text("#trip").startswith(f"{by_key}\nHere\nleaves")
    page.mouse.move(0, 0)
    expect(page.locator("#trip")).to_be_hidden()


def test_the_diagram_zooms_and_pans_by_buttons_keys_and_mouse(open_report):
    page = open_report("day")
    whole = span_of(page)
    page.get_by_role("button", name="Zoom in on time").click()
    closer = span_of(page)
    assert whole[0] < closer[0] < closer[1] < whole[1]
    page.press("#diagram", "+")
    assert length_of(page) < 0.7 * (closer[1] - closer[0])
    for _ in range(8):
        page.press("#diagram", "ArrowRight")
    assert span_of(page)[1] == whole[1]
    page.locator("#diagram").hover()
    page.mouse.down()
    page.locator("#diagram").hover(position={"x": 1000, "y": 200})
    page.mouse.up()
    assert span_of(page)[1] < whole[1] - 15
    before = length_of(page)
    page.locator("#diagram").dblclick()
    assert length_of(page) < before / 2
    page.get_by_role("button", name="Zoom in on stations").click()
    assert page.locator("#diagram .station").count() == 2
    page.press("#diagram", "Home")
    assert (span_of(page), page.locator("#diagram .station").count()) == (whole, 4)
    page.select_option("#diagram-colours", "load")
    assert "100% or more" in page.inner_text("#diagram-legend")


def test_fingers_pinch_drag_and_tap_the_diagram(open_report):
    page = open_report("day", PHONE)
    assert span_of(page) == [480, 540]
    page.press("#diagram", "ArrowDown")
    name = page.inner_text("#trip b")
    x, y = spot_on_the_picked_trip(page, 0.3)
    page.press("#diagram", "Escape")
    page.touchscreen.tap(x, y)
    assert page.inner_text("#trip b") == name
    screen = page.context.new_cdp_session(page)

    def touch(*moves):
        for step, xs in enumerate(moves):
            points = [{"x": each, "y": y, "id": finger} for finger, each in enumerate(xs)]
            screen.send(
                "Input.dispatchTouchEvent", {"type": "touchMove" if step else "touchStart", "touchPoints": points}
            )
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    touch([210, 270], [195, 285], [180, 300])
    assert length_of(page) == pytest.approx(30, abs=2)
    start = span_of(page)[0]
    touch([300], [250], [150])
    assert span_of(page)[0] > start + 10


def test_the_diagram_has_each_line_and_marks_convoys_and_expresses(open_report):
    page = open_report("express")
    for key in ("In a convoy", "Units part", "Stop of an express", "Held while another train passes", "Passing place"):
        assert key in page.inner_text("#diagram-legend")
    page.get_by_role("button", name="Whole period").press("Tab")
    reached = [page.inner_text("#trip b")]
    while not reached[-1].startswith("Trip C1:") and len(reached) < 8:
        page.keyboard.press("ArrowDown")
        reached.append(page.inner_text("#trip b"))
    assert reached[0].startswith("Trip L1:")
    assert "with C2, from A to C" in page.inner_text("#trip")
    spot = spot_on_the_picked_trip(page, 0.05)
    for name in ("C2", "C1"):
        page.mouse.click(*spot)
        assert page.inner_text("#trip b").startswith(f"Trip {name}:")
    page = open_report("loop")
    assert sorted(page.locator("#diagram .station").all_text_contents()) == list("AABCDEFGH")
    page.select_option("#diagram-line", "Tail")
    assert sorted(page.locator("#diagram .station").all_text_contents()) == list("CDEJK")


def test_picking_a_point_shows_its_service_and_the_table_sorts(open_report, paper):
    page = open_report("paper")
    assert page.inner_text("#selected-title") == "Advice"
    front = pareto(paper, "exact")
    chart = page.locator("#charts svg").first
    chart.locator("[data-plan='2']").click()
    assert f"{front[0].waiting_min:,.1f}" in page.inner_text("#selected-figures")
    assert f"{front[0].short_from_name} to Xiwang\t3\t4 min" in page.inner_text("#selected-service")
    chart.press("ArrowUp")
    assert f"{front[1].waiting_min:,.1f}" in page.inner_text("#selected-figures")
    for reverse in (False, True):
        page.get_by_role("button", name="Waiting").click()
        column = [float(text.replace(",", "")) for text in page.locator("#plans td:nth-child(2)").all_inner_texts()]
        assert len(column) == 20
        assert column == sorted(column, reverse=reverse)
    page.press("#plans [aria-current]", "Home")
    assert page.inner_text("#selected-title") == "Computed baseline"
    page.keyboard.press("ArrowDown")
    assert f"{column[1]:,.1f}" in page.inner_text("#selected-figures")


def test_a_days_and_a_networks_alternatives_show_their_service_by_name(open_report):
    page = open_report("day")
    assert page.title() == f"Service plan: {MARKUP[0]}"
    page.locator("#plans tbody tr").last.click()
    assert page.inner_text("#selected-title") == page.locator("#plans tbody b").last.inner_text()
    assert re.search(rf"07:00-\d\d:00\tFull-length, {MARKUP[0]} to {MARKUP[3]}", page.inner_text("#selected-service"))
    assert MARKUP[1] in page.inner_text("#dates")
    page = open_report("network")
    assert f"{MARKUP[0]} - Airport, along line {MARKUP[2]}" in page.inner_text("#selected-routes")
    assert f"Between {MARKUP[0]} and Junction" in page.inner_text("#selected-sentences")


def test_the_charts_follow_the_objectives(open_report):
    page = open_report("given plan")
    assert page.locator("#charts svg").count() == 6
    assert MARKUP[0] in page.locator("#charts svg").first.text_content()
    page.get_by_role("button", name="Fullest").click()
    column = [float(text.rstrip("%")) for text in page.locator("#plans td:nth-child(3)").all_inner_texts()]
    assert column == sorted(column) != column[::-1]


def test_tab_goes_through_the_page_in_a_few_visible_stops(open_report):
    page = open_report("paper")
    stops = []
    for _ in range(40):
        page.keyboard.press("Tab")
        stops.append(
            page.evaluate("[document.activeElement.localName, getComputedStyle(document.activeElement).outlineStyle]")
        )
        if stops[-1][0] == "body":
            break
    names = [name for name, _ in stops]
    assert (names[-1], names.count("svg"), names.count("tr")) == ("body", 4, 1)
    assert {outline for _, outline in stops[:-1]} == {"solid"}


def test_on_paper_every_line_is_drawn_and_nothing_is_cut_off(open_report):
    page = open_report("network", {"width": 680, "height": 1000})
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    try:
        assert page.locator("#diagram-print .trains:visible").count() == 4
        assert page.locator("[data-action]:visible").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 680
    finally:
        page.emulate_media(media="null")
