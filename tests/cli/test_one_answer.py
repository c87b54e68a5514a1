"""What `solve` and `evaluate` print: one answer, on one screen."""

import re
import shlex
import unicodedata
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vcplan_pymoo import evaluate, solve
from vcplan_pymoo.commands.screen import ESSENTIAL, MINOR, Brief, Part, fitted
from vcplan_pymoo.files import SaidOnce
from vcplan_pymoo.model.constraints import MEANINGS
from vcplan_pymoo.results.answer import answer_by_model
from vcplan_pymoo.results.answer.by_model import BREACHES
from vcplan_pymoo.results.answer.timetabled import FAULTS
from vcplan_pymoo.timetable.rules.violation import KINDS

# On the fork, the second cheapest plan wins as timetabled.
WITH_A_WINNER = ("solve", "fork", "--timetabled", "--cheapest", 3)


def rows(*texts):
    """On a terminal of 120 columns."""
    lines = [line for text in texts for line in text.splitlines()]
    widths = [sum(1 + (unicodedata.east_asian_width(letter) == "W") for letter in line) for line in lines]
    return sum(max(-(-width // 120), 1) for width in widths)


def pasted(done, purpose):
    return shlex.split(re.search(rf"^To {purpose}: vcplan (.*)", done.out, re.M)[1])


@pytest.mark.parametrize(
    "command",
    [
        "solve",
        "solve fork",
        "solve synthetic-day --timetabled --cheapest 1",
        "solve suite/12-three-lines-day --evaluations 500",
        "evaluate synthetic-day --full-per-hour 2 --full-cars 9",
    ],
)
def test_an_answer_fits_one_screen_with_one_saving_and_one_table(vcplan, command):
    done = vcplan(*command.split())
    assert done.code == 0
    assert rows(done.out, done.err) <= 40
    assert len(re.findall(r"% (?:less|more) than", done.out)) == done.out.count("Weighted cost") == 1


def test_many_long_warnings_are_cut_and_counted_and_details_and_json_have_them_whole(vcplan):
    warnings = [f"Warning {number} {'is long ' * 40}and ends here." for number in range(30)]
    command = ("solve", "--set", f"warnings={warnings}")
    done = vcplan(*command)
    assert rows(done.out, done.err) <= 40
    assert "Weighted cost" in done.out
    everything = vcplan(*command, "--json").json["warnings"]
    assert set(warnings) < set(everything)
    left_out = int(re.search(r"There are (\d+) more warnings. --details", done.err)[1])
    assert left_out + len(done.err.splitlines()) - 1 == len(everything)
    assert vcplan(*command, "--details").err.splitlines() == [f"warning: {each}" for each in everything]


texts = st.lists(st.sampled_from(["short", "word " * 30, "站" * 200, "x" * 900]), min_size=1, max_size=30).map(
    "\n".join
)


@settings(max_examples=60)
@given(st.lists(texts, min_size=5, max_size=5), st.lists(texts.map(lambda text: text[:700]), max_size=25))
def test_any_answer_fits_and_a_warning_that_comes_once_stays_whole(paragraphs, warnings):
    parts = [Part([text], rank) for text, rank in zip(paragraphs, (1, ESSENTIAL, 1, ESSENTIAL, MINOR), strict=True)]
    once = SaidOnce("A copy was kept as " + "folder/" * 20)
    text, said = fitted(Brief(parts, ["Next"]), ["Wrote it"], [once, *warnings])
    assert rows(text, *(f"warning: {each}" for each in said)) <= 40
    assert once in said
    assert ("--details" in said[-2]) if set(warnings) - set(said) else len(said) == len(warnings) + 1


def test_details_add_all_that_the_summary_has(vcplan, day):
    brief = vcplan("solve", "synthetic-day").out
    detailed = vcplan("solve", "synthetic-day", "--details").out
    assert all(block in detailed for block in solve(day).summary().split("\n\n"))
    assert ("Weights:" in brief, detailed.count(day.name)) == (False, 1)
    assert detailed.splitlines()[:6] == brief.splitlines()[:6]
    assert re.search(r"05:00-23:00 +Full-length, S1 to S32 +2 to 6 +7.5 to 10 min", brief)


def test_the_headline_names_all_that_is_worse_for_riders_and_nothing_else(vcplan):
    """The paper's plan halves the trains of the first eight stations, and fills its full-length trains to 143%."""
    content = vcplan("solve", "--json").json
    advice = content["advice"]
    assert advice["worse_for_riders"] == ["longest_gap_min", "crowding_min", "peak_load"]
    assert advice["saving"] == pytest.approx(-content["change"]["weighted"])
    more = content["crowding_min"] / content["baseline"]["crowding_min"] - 1
    assert vcplan("solve").out.splitlines()[3:5] == [
        "By the model, the advised plan costs 5.3% less than the computed baseline.",
        "It is worse for riders in the longest gap between trains (10.0 min against 5.0), "
        f"crowding ({more:.1%} more) and the fullest train (143% against 119%).",
    ]


@pytest.mark.parametrize(
    ("per_hour", "cars", "worse"),
    [
        (12, 6, []),
        (14, 6, []),
        (14, 5, ["crowding_min", "peak_load"]),
        (10, 8, ["wait_each_min", "longest_gap_min"]),
    ],
)
def test_each_count_is_set_against_the_baselines_twelve_trains_of_six_cars(paper, per_hour, cars, worse):
    answer = answer_by_model(evaluate(paper, {"full_per_hour": per_hour, "full_cars": cars}))
    assert answer.to_dict()["worse_for_riders"] == worse
    assert answer.headline[1].startswith("It is worse" if worse else "It is no worse")


def test_stations_that_lose_are_named_though_the_mean_wait_falls(vcplan, paper):
    """Before the ninth station the paper's plan has 6 trains an hour for the baseline's 12: 5 min for 2.5.

    At Sports Field its full trains leave people behind.
    """
    advice = vcplan("solve", "--timetabled", "--cheapest", 1, "--json").json["advice"]
    assert advice["figures"]["wait_each_min"] < advice["baseline"]["wait_each_min"]
    assert list(advice["longer_waits_min"]) == [*paper.stations[:8], "Sports Field"]
    assert advice["longer_waits_min"][paper.stations[0]] == pytest.approx(2.5, abs=0.01)
    assert "the wait at 9 of the 26 stations (up to 2.5 min more, at " in advice["headline"]


def test_a_convoy_is_one_departure_in_the_longest_gap(fork):
    """Ten trains an hour go to the airport, and twelve leave the harbour."""
    assert answer_by_model(solve(fork)).comparison.own["longest_gap_min"] == 6


def test_every_broken_limit_has_plain_words():
    assert (set(BREACHES), {*FAULTS, "cap"}) == (set(MEANINGS), set(KINDS))


def test_the_plan_that_wins_as_timetabled_is_the_only_advice(vcplan):
    content = vcplan(*WITH_A_WINNER, "--json").json
    winner = content["as_timetabled"]["winner"]
    assert content["gap"] == 0
    assert content["advice"]["plan"]["routes"] == winner["routes"] != content["routes"]
    saving = 1 - winner["as_timetabled"]["weighted"] / content["as_timetabled"]["baseline"]["weighted"]
    out = vcplan(*WITH_A_WINNER).out
    assert f"As timetabled, the advised plan costs {saving:.1%} less" in out
    assert [int(rate) for rate in re.findall(r"Run (\d+) trains", out)] == [
        each["per_hour"] for each in winner["routes"]
    ]
    assert "This is the" not in out
    detailed = vcplan(*WITH_A_WINNER, "--details")
    assert "which is not the advice" in detailed.out
    left_behind = re.findall(r"In the (model's choice|advised plan): .* leaves (\d+)", detailed.err)
    figures = content["as_timetabled"], content["advice"]["figures"]
    assert [int(count) for _, count in left_behind] == [round(each["left_behind"]) for each in figures]


def test_the_next_command_can_be_pasted_and_gives_the_advised_plans_trains(vcplan):
    command = (*WITH_A_WINNER, "--set", "name='A fork of mine'", "--out", "my plans")
    advice = vcplan(*command, "--json").json["advice"]
    trains = vcplan(*pasted(vcplan(*command), "write its timetable"), "--json").json
    assert trains["as_timetabled"]["weighted"] == pytest.approx(advice["figures"]["weighted"])
    assert trains["plan"]["scenario"] == "A fork of mine"


def test_timetable_says_first_that_the_models_choice_is_not_the_advice(vcplan):
    opening = vcplan("timetable", "fork", "--cheapest", 3, "--out", "out").out.split("\n\n")[1]
    assert "is the advice. For its trains, add --plan out/best_timetabled.csv" in opening


def test_searched_trips_fit_too_and_their_report_is_of_the_same_trips(vcplan):
    done = vcplan("solve", "fork", "--trips", "--evaluations", 200, "--out", "out")
    assert rows(done.out, done.err) <= 40
    assert "unchecked" in done.out
    _, *given = pasted(done, "make a report")
    scored = vcplan("evaluate", *given, "--json").json
    assert f"costs {scored['advice']['saving']:.1%} less" in done.out
    trips = [int(count) for count in re.findall(r"^08:00-09:00 +\w+ +(\d+)", done.out, re.M)]
    assert (len(trips), sum(trips)) == (2, scored["trips"])


def test_the_name_of_a_kept_copy_is_never_cut(vcplan):
    folder = Path("a long name " * 9)
    folder.mkdir()
    (folder / "plan.csv").write_text("mine")
    done = vcplan("solve", "--set", f"warnings={[f'Warning {number}.' for number in range(30)]}", "--out", folder)
    assert f"a copy was kept as {folder / 'plan-edited-1.csv'}." in done.err
