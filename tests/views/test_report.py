import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from tests.builders import small_scenario
from tests.figures import own
from tests.operating.days import small_day
from vcplan_pymoo import load_scenario, pareto, solve
from vcplan_pymoo.commands.scenario_folder import write_scenario
from vcplan_pymoo.model.demand import over_dates

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
MARKUP = ("</script><b id=leak>A", '<img id=leak src=x onerror="document.title=1">', "C & {{ 7*7 }}", "<!--D")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")


@pytest.fixture
def open_report(vcplan, tmp_path):
    """Open a scenario's report offline. It must raise no error and ask for nothing outside itself."""
    trouble = []
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=quiet)

        def opened(scenario, *flags, width=1280):
            assert vcplan("report", scenario, *(flags or ["--cheapest", 1]), "--out", "report.html").code == 0
            page = browser.new_page(viewport={"width": width, "height": 900}, offline=True)
            page.on("pageerror", lambda error: trouble.append(error))
            page.on(
                "request", lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request.url)
            )
            page.goto((tmp_path / "report.html").as_uri())
            return page

        yield opened
    assert trouble == []


def test_clicking_a_point_shows_its_plan_and_the_table_sorts(open_report, paper):
    page = open_report("shijiazhuang")
    assert page.inner_text("#selected-title").startswith("Recommended: 9-26, 18/h")
    assert "143%" in page.inner_text("#warnings")
    quickest = pareto(paper, "exact")[0]
    page.locator("#charts svg").first.locator("[data-plan='2']").click()
    assert f"{quickest.waiting_min:,.1f}" in page.inner_text("#selected-figures")
    assert f"{quickest.short_from_name} to Xiwang: {quickest.short_per_hour}/h" in page.inner_text("#selected-routes")
    for reverse in (False, True):
        page.get_by_role("button", name="Waiting").click()
        column = [float(text.replace(",", "")) for text in page.locator("#plans td:nth-child(2)").all_inner_texts()]
        assert len(column) == 20
        assert column == sorted(column, reverse=reverse)


def test_markup_in_names_stays_text(open_report, tmp_path):
    write_scenario(tmp_path / "line", replace(small_scenario(MARKUP), name=MARKUP[0]))
    page = open_report("line")
    page.locator("#plans tbody tr").last.click()
    assert page.locator("#leak").count() == 0
    assert page.title() == f"Service plan: {MARKUP[0]}"
    assert f"{MARKUP[0]} to {MARKUP[3]}" in page.inner_text("#selected-routes")
    assert MARKUP[2] in page.inner_text("#assumptions")


def test_a_day_fits_a_phone(open_report):
    page = open_report("synthetic-day", width=375)
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 4
    assert "subset" in page.inner_text("#front")
    rows = page.locator("#plans tbody tr").all_inner_texts()
    assert 5 <= len(rows) <= 12
    assert len({row.partition(":")[0] for row in rows}) == len(rows)
    assert all("cars 0" in row for row in rows)
    page.locator("#plans tbody tr").last.click()
    assert "A train every" in page.inner_text("#selected-routes")


def test_a_day_opens_with_the_advice_and_the_figures_as_timetabled(open_report, tmp_path):
    scenario = small_day((0.3, 3, 0.3), MARKUP)
    periods = tuple(over_dates([each, each.scaled(1.1)], MARKUP[:2]) for each in scenario.periods)
    write_scenario(tmp_path / "day", replace(scenario, periods=periods))
    page, plan = open_report("day"), solve(load_scenario(tmp_path / "day"))
    peak = plan.periods[1].routes[0]
    assert f"08:00-09:00\tFull-length, {MARKUP[0]} to {MARKUP[3]}\t{peak.cars}\t" in page.inner_text("#advice")
    assert page.inner_text("#headline").startswith("As timetabled, the plan needs")
    assert "A passenger waits" in page.inner_text("#headline")
    assert MARKUP[1] in page.inner_text("#dates")
    assert "more demand on every date" in page.inner_text("#recommendation")
    assert "for the whole day" in page.inner_text("#passengers h2")
    assert (page.locator("#leak").count(), page.locator("#infeasible").count()) == (0, 0)


def test_an_infeasible_plan_says_so_first(open_report):
    page = open_report("shijiazhuang", "--full-per-hour", 6, "--full-cars", 3)
    assert page.inner_text("#recommendation > p").startswith("This plan is not feasible. It breaks max_load")
    assert page.inner_text("#loads h2") == "Loads of your plan"


def test_a_networks_page_shows_its_routes_and_what_coupling_is_worth(open_report, fork, tmp_path):
    lines = tuple(
        replace(line, name=name, stations=(MARKUP[0], *line.stations[1:]))
        for line, name in zip(fork.lines, MARKUP[1:], strict=False)
    )
    write_scenario(tmp_path / "network", replace(fork, line=lines[0], lines=lines))
    page = open_report("network")
    assert "Convoys cut the weighted cost by 18.14%" in page.inner_text("#convoys")
    assert "the model's floor of 53,725" in page.inner_text("#passengers")
    assert (page.locator("#routes img").count(), page.locator("#trains img").count()) == (1, 2)
    assert page.locator("#leak").count() == 0
    assert f"{MARKUP[0]} - Airport, along line {MARKUP[2]}: 10/h × 2 cars" in page.inner_text("#selected-routes")


def test_the_page_follows_the_objectives(open_report, tmp_path):
    (tmp_path / "mine.py").write_text(Path(own.__file__).read_text().replace('"Standing"', repr(MARKUP[0])))
    objectives = "model.objectives=standing_min,peak_load,vehicle_km,cars_in_service"
    page = open_report("shijiazhuang", "--cheapest", 1, "--set", "model.figures=mine.py", "--set", objectives)
    assert (page.locator("#charts svg").count(), page.locator("#leak").count()) == (6, 0)
    assert MARKUP[0] in page.locator("#charts svg").first.text_content()
    assert MARKUP[0] in page.inner_text("#headline")
    page.get_by_role("button", name="Fullest").click()
    column = [float(text.rstrip("%")) for text in page.locator("#plans td:nth-child(3)").all_inner_texts()]
    assert column == sorted(column) != column[::-1]
