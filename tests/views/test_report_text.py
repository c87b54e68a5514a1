"""What a report says, and in which part."""

import html
import re

import openpyxl
import pytest

from tests.builders import small_scenario
from tests.views.main_text import jargon_in, main_text
from vcplan_pymoo import evaluate, load_scenario
from vcplan_pymoo.results.advice import advice_rows
from vcplan_pymoo.views.report.plain_words import plain_finding, plain_text


def appendix_of(report):
    return html.unescape(report.html.partition('<aside id="appendix">')[2].partition("</aside>")[0])


def test_the_main_text_has_one_saving_and_no_jargon_and_the_appendix_has_every_warning(report_on, kind_of_report):
    report = report_on(kind_of_report)
    text = main_text(report.html)
    assert jargon_in(text) == []
    assert len(re.findall(r"costs [\d.]+% (?:less|more)|No saving is given", text)) == 1
    assert report.json["advice"]["headline"] in text.replace("\n", " ")
    assert {kind for kind, _ in jargon_in(appendix_of(report))} >= {"key", "station number"}
    for warning in report.json.get("plan", report.json)["warnings"]:
        assert warning in appendix_of(report)


def test_a_board_learns_what_is_wrong_without_the_keys(report_on):
    paper = main_text(report_on("paper").html)
    assert "the fullest would be 143% full, against the limit of 120%" in paper
    assert "does not itself keep the limits that were set: a train is too long" in paper
    assert "It can be run, but more passengers are left behind than allowed." in paper
    given = report_on("given plan")
    assert "This plan is not feasible: trains are too full" in main_text(given.html)
    assert "It breaks max_load" in appendix_of(given)
    assert "Loads of your plan" in appendix_of(given)


def test_the_plan_that_wins_as_timetabled_is_the_advice_of_page_and_workbook(report_on, vcplan):
    report = report_on("network")
    scenario = load_scenario(report.scenario)
    timed = report.json["as_timetabled"]
    winner = timed["winner"]
    assert report.json["advice"]["plan"]["routes"] == winner["routes"] != report.json["plan"]["routes"]
    text = main_text(report.html)
    assert "\n".join(advice_rows(evaluate(scenario, winner["routes"]))[-1]) in text
    assert f"{winner['as_timetabled']['weighted']:,.0f}" in text
    for figure in (f"{timed['weighted']:,.0f}", f"{report.json['plan']['weighted']:,.1f}"):
        assert (figure in text, figure in appendix_of(report)) == (False, True)
    printed = vcplan("report", report.scenario, "--cheapest", 3, "--out", "plan.xlsx").out
    assert (printed.count(" costs "), "--trips" in printed) == (1, False)
    assert evaluate(scenario, "plan.xlsx").weighted == pytest.approx(winner["weighted"])
    summary = list(openpyxl.load_workbook("plan.xlsx")["Summary"].values)
    assert next(row[2] for row in summary if row[0] == "Weighted cost") == round(winner["as_timetabled"]["weighted"])
    assert jargon_in("\n".join(str(cell) for row in summary for cell in row)) == []


def test_each_alternative_names_its_yardstick(report_on):
    """The case alternatives-labels-mislead: 10% less waiting than the advice may be more than today's."""
    rows = re.findall(r"<b>([^<]*)</b><br>[^<]*</td><td>([\d,.]+)</td>", report_on("today").html)
    waiting = {html.unescape(name): float(minutes.replace(",", "")) for name, minutes in rows}
    assert waiting["At least 10% less waiting than the advised plan"] <= 0.9 * waiting["Advice"]
    assert waiting["No worse than today's service in waiting, vehicle-km and train sets"] <= waiting["Today's service"]
    assert all(name.endswith("than the advised plan") for name in waiting if name.startswith("At least"))


@pytest.mark.parametrize(
    ("written", "read"),
    [
        ("Assumed 6 cars, as a feed does not say. See today.csv.", "Assumed 6 cars, as a feed does not say."),
        ("Assumed that trains turn at the ends, as turnback_s is blank.", "Assumed that trains turn at the ends."),
        ("It is unchecked. Try another --seed.", "It is unchecked."),
        ("Found by nsga2 with seed 3. It is unchecked.", "Found by a search. It is unchecked."),
        ("Trains 9-26 are full. So is station 12. And A (37) is.", ""),
        ("On 2025-08-18, 08:00-09:00 is full at St. Mary_s and Pier (2).", None),
    ],
)
def test_technical_sentences_are_left_out_but_not_those_with_odd_names(written, read):
    scenario = small_scenario(("St. Mary_s", "Pier (2)", "C", "D"))
    assert plain_text(written, scenario) == (written if read is None else read)


def test_a_warning_loses_its_remedy():
    scenario = small_scenario()
    assert plain_finding("Few trains turn at B. Plan from the busiest hour.", scenario) == "Few trains turn at B."
    assert plain_finding("Timetable fault, headway: T1 is too close at station 2.", scenario) == ""
