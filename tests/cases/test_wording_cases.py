"""Advice gives the present value and which way to move it, and is given only where it can work."""

import re
from pathlib import Path

import pandas as pd
import pytest

from tests import feeds
from tests.builders import NAMES, STATIONS_CSV, TRIPS, small_scenario
from vcplan_pymoo import InputError, NoFeasiblePlanError, evaluate, init, load_scenario, solve
from vcplan_pymoo.exact.reach import beyond_reach
from vcplan_pymoo.model.constraints import MEANINGS
from vcplan_pymoo.model.rules.easing import plan_remedy
from vcplan_pymoo.model.rules.fixing import fixed_choices
from vcplan_pymoo.model.track import formations
from vcplan_pymoo.results.advice import operating_doubts
from vcplan_pymoo.results.delays.wording import passed_on_sentence
from vcplan_pymoo.results.timetables.trial_wording import _tracks_warning
from vcplan_pymoo.results.timetables.violation_wording import SENTENCES
from vcplan_pymoo.results.trips.remedies import remedy_lines
from vcplan_pymoo.results.wording import change_sentence, count_with_share
from vcplan_pymoo.study import run_experiment
from vcplan_pymoo.timetable.rules.violation import Violation

CROWD = Path(__file__).parent / "advice-to-set-a-key-already-set"
DAY = {"at": 6, "count": 28, "every": 30}


def doubts(plan):
    return " ".join(operating_doubts(plan))


def refusal(call, *arguments, **keywords):
    with pytest.raises((InputError, NoFeasiblePlanError)) as caught:
        call(*arguments, **keywords)
    return str(caught.value)


def test_a_limit_on_changes_that_is_set_is_to_be_lowered_and_that_works():
    assert "lower limits.max_length_changes from 2 to 1 or less." in doubts(solve(load_scenario(CROWD)))
    assert doubts(solve(load_scenario(CROWD, {"limits.max_length_changes": 1}))) == ""


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"limits.max_length_changes": 9}, "lower limits.max_length_changes from 9 to 1 or less."),
        ({"limits.max_length_changes": 0}, "keep to limits.max_length_changes, which is 0, where this plan has 2."),
        ({"limits.max_length_changes": None}, "set limits.max_length_changes to 1 or less."),
        ({"limits.max_length_changes": None, "model.formation": "nested"}, 'from "nested" to "joint".'),
    ],
)
def test_advice_on_changes_of_length_follows_the_scenario(settings, advice):
    plan = solve(load_scenario(CROWD)).to_dict()
    assert doubts(evaluate(load_scenario(CROWD, settings), plan)).endswith(advice)


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"fleet__car_capacity": 5}, "raise limits.max_load from 1.2, or raise fleet.max_cars from 3\n"),
        ({"fleet__car_capacity": 5, "fleet__train_lengths": [2]}, "to fleet.train_lengths, which is [2]\n"),
        ({"fleet__cars_owned": 4}, "raise fleet.cars_owned from 4, or raise fleet.available_share from 0.75\n"),
        ({"fleet__cars_owned": 4, "fleet__available_share": 1}, "; raise fleet.cars_owned from 4\n"),
        ({"caps__train_sets": 1}, "; raise caps.train_sets from 1\n"),
        (
            {"limits__min_full_per_hour": 9, "limits__max_departures_per_hour": 8, "model__max_routes": 2},
            "_hour (9) is above limits.",
        ),
    ],
)
def test_an_infeasible_plan_names_only_settings_that_can_move_and_their_values(settings, advice):
    assert advice in refusal(solve, small_scenario(**settings))


def test_every_constraint_and_every_rule_can_be_worded_without_naming_what_is_not_set():
    scenario = small_scenario()
    said = [plan_remedy(scenario, name) for name in MEANINGS]
    rules = [key for key in SENTENCES if key[0] != "hours"]
    said += remedy_lines(scenario, [Violation(kind, rule, 1, 100, other="old") for kind, rule in rules])
    unset = "cars_owned|available_share|max_convoy_cars|max_length_changes|buffer_s|night|last_train|min_load|None"
    assert re.findall(unset, " ".join(said)) == []


@pytest.mark.parametrize(
    ("settings", "violation", "advice"),
    [
        ({}, ("headway", "too_close", 5, 120), "raise limits.max_departures_per_hour from 30."),
        ({}, ("headway", "too_close", 5, 130), "shorten the longest dwell_s in the station table, or change"),
        ({"limits__buffer_s": 10}, ("headway", "too_close", 5, 130), "from 30, or lower limits.buffer_s from 10."),
        ({"limits__night": "01:00-04:00"}, ("depot", "stabled", 1), "shorten limits.night from 01:00-04:00."),
        ({"fleet__max_convoy_cars": 5}, ("convoy", "too_long", 1, 5), ": raise fleet.max_convoy_cars from 5."),
        ({"limits__max_length_changes": 2}, ("length", "changes", 1, 2), ": raise limits.max_length_changes from 2."),
        ({"fleet__cars_owned": 9}, ("fleet", "units", 1, 2, None, None, None, "old"), ": raise the units of old in"),
        ({"limits__last_train": "23:00"}, ("stranded", "never_carried", 9), "limits.last_train later than 23:00."),
        ({"limits__time_step_s": 60}, ("hours", "time_step", 9, 60), ": lower limits.time_step_s from 60."),
    ],
)
def test_a_remedy_for_a_timetable_fits_the_rule_that_is_broken(settings, violation, advice):
    scenario = small_scenario(model__formation="joint", **settings)
    (line,) = remedy_lines(scenario, [Violation(*violation)])
    assert advice in line


def test_too_few_tracks_are_named_with_their_station_and_number():
    warning = _tracks_warning(small_scenario(), [Violation("tracks", "too_many", 1, 2, station=4)])
    assert "3 at D. If it has more than 2, raise its turnback_tracks" in warning


def test_fewer_are_left_behind_by_a_load_below_the_present_one(vcplan):
    warnings = vcplan("timetable", CROWD, "--period", "all", "--cheapest", 1).err
    assert "lower limits.max_load from 1.2 with --set when you solve, and then evaluate" in warnings


def test_advice_to_search_names_the_commands_that_can(paper):
    assert "timetable, report and delays have no --algorithm" in str(beyond_reach(paper))


def test_a_turnback_that_cannot_be_fixed_is_to_be_freed_before_it_is_ranked(paper):
    cannot_turn = next(name for at, name in enumerate(paper.stations) if at not in paper.line.turnbacks)
    said = refusal(lambda: fixed_choices(paper.with_settings({"model.fixed_turnbacks": [cannot_turn]})))
    assert "Once it is not fixed, vcplan turnbacks shows" in said


def test_a_time_limit_that_is_too_short_gives_both_times(tmp_path):
    spec = {"scenarios": ["shijiazhuang"], "algorithms": ["ga"], "seconds": 5, "max_run_s": 3}
    assert "Raise it from 3 to above 5" in refusal(run_experiment, spec, tmp_path)


def test_a_timetable_at_other_hours_names_a_remedy_that_every_command_has(tmp_path):
    trips = pd.DataFrame({"trip": ["a", "b"], "from_station": 1, "to_station": 4, "departure": ["14:00", "16:00"]})
    said = refusal(evaluate, small_scenario(), timetable=trips.assign(cars=3), start="08:00")
    assert said.endswith("the key start in the scenario, or vcplan evaluate --start.")


def test_the_whole_track_is_offered_only_for_stations_that_it_would_read(tmp_path):
    by_day = feeds.trips("A B C", **DAY) + feeds.trips("A B C D", at=9.1)
    feed = feeds.write(tmp_path / "feed", by_day + feeds.trips("A B C D E", at=25))
    said = feeds.warned(init(tmp_path / "usual", gtfs=feed, route="M"))
    assert "without their calls at 'D', 'E'" in said
    assert "vcplan init --whole-track reads the track to 'D'." in said
    whole = init(tmp_path / "whole", gtfs=feed, route="M", whole_track=True)
    assert whole.stations == ("A", "B", "C", "D")
    assert "without their calls at 'E'" in feeds.warned(whole)
    assert "--whole-track" not in feeds.warned(whole)


def test_hours_without_trains_are_given_with_the_date_that_was_read(tmp_path):
    feed = feeds.write(tmp_path / "feed", feeds.trips(**DAY))
    said = feeds.warned(init(tmp_path / "line", gtfs=feed, route="M", start="02:00", date="2025-03-04"))
    assert re.search(r"hours, 02:00 to 03:00, .*2025-03-04.* choose another with vcplan init --date or --start", said)


def test_a_stored_warning_says_whose_flag_it_names(tmp_path):
    (tmp_path / "stations.csv").write_text(STATIONS_CSV, encoding="utf-8")
    pd.DataFrame(TRIPS, index=NAMES, columns=NAMES).to_csv(tmp_path / "od.csv")
    made = init(tmp_path / "line", stations=tmp_path / "stations.csv", demand=tmp_path / "od.csv", hours=1)
    (stored,) = (each for each in load_scenario(tmp_path / "line").warnings if "--rows" in each)
    assert stored.endswith("run vcplan init again.")
    assert "run vcplan init again" not in feeds.warned(made)


@pytest.mark.parametrize(
    ("names", "loop", "is_offered"), [("ABCA", False, True), ("ABCB", False, False), ("ABAC", True, False)]
)
def test_a_loop_is_offered_only_where_the_last_station_repeats_the_first(tmp_path, names, loop, is_offered):
    (tmp_path / "stations.csv").write_text("station,km_to_next\n" + "".join(f"{name},1\n" for name in names))
    said = refusal(init, tmp_path / "line", stations=tmp_path / "stations.csv", loop=loop)
    assert "is already in row" in said
    assert ("--loop" in said) == is_offered


def test_hours_that_were_given_are_named_beside_those_that_are_needed(load_files):
    rows = [f"2025-03-0{day},8,{NAMES[0]},{end},5\n" for day in (3, 4, 5) for end in NAMES[1:]]
    said = refusal(load_files, "date,hour,origin,destination,trips\n" + "".join(rows))
    assert "give the hours of them all (3), and not 1, with --hours" in said


def test_hours_that_may_be_too_few_are_to_be_raised_from_those_given(load_files):
    rows = [f"2030-03,8,{NAMES[0]},{end},5\n" for end in NAMES[1:]]
    said = feeds.warned(load_files("month,hour,origin,destination,trips\n" + "".join(rows)))
    assert "raise --hours (demand.hours in a scenario) from 1 to cover them all" in said


def test_bands_are_not_offered_to_one_who_gave_them(tmp_path):
    (tmp_path / "stations.csv").write_text(STATIONS_CSV, encoding="utf-8")
    pd.DataFrame({"origin": NAMES, "destination": NAMES[::-1], "total": 5}).to_csv(tmp_path / "od.csv", index=False)
    files = {"stations": tmp_path / "stations.csv", "demand": tmp_path / "od.csv"}
    assert "is left for --bands to make a period of" in refusal(init, tmp_path / "line", **files, bands=[])


def test_a_timetable_of_an_unknown_period_names_a_remedy_that_every_command_has():
    trips = pd.DataFrame({"trip": ["a"], "from_station": 1, "to_station": 2, "departure": "21:00", "cars": 3})
    said = refusal(evaluate, load_scenario(CROWD), timetable=trips.assign(scope="period", period="noon"))
    assert said.endswith("in its column period, or with vcplan evaluate --period.")


def test_a_night_that_is_too_long_is_given(vcplan):
    done = vcplan("timetable", CROWD, "--period", "all", "--cheapest", 1, "--set", "limits.night=12:00-11:00")
    assert "Shorten limits.night from 12:00-11:00." in done.err


def test_too_many_formations_are_refused_with_the_lengths_allowed(monkeypatch):
    monkeypatch.setattr(formations, "MOST_FORMATIONS", 1)
    said = refusal(load_scenario, CROWD, {"stock": [{"name": "old", "cars": 3}]})
    assert "Allow fewer lengths in [fleet] than 3, 6," in said


def test_stacked_matrices_are_added_up_only_without_by(tmp_path):
    (tmp_path / "stations.csv").write_text(STATIONS_CSV, encoding="utf-8")
    pd.DataFrame(TRIPS + TRIPS).to_csv(tmp_path / "od.csv", header=False, index=False)
    files = {"stations": tmp_path / "stations.csv", "demand": tmp_path / "od.csv"}
    assert "and no --by" in refusal(init, tmp_path / "line", **files, hours=2, sum_repeats=True, by="hour")


def test_the_worst_places_of_delay_are_not_said_to_hold_most_of_it():
    queues_s = dict.fromkeys("ABCDEFGH", 10.0)
    turns = pd.DataFrame({"kind": "turn", "station_name": list(queues_s), "passed_on_s": 5.0})
    lines = passed_on_sentence(turns, queues_s).splitlines()
    assert lines[:2] == [
        "Trains lose 80 s in queues behind late trains.",
        "They lose the most at A (10 s), B (10 s) and C (10 s).",
    ]
    assert "Turns and joins pass on 40 s." in lines
    assert max(map(len, lines)) <= 120


@pytest.mark.parametrize(("count", "text"), [(0, "0 (0.00%)"), (5, "5 (under 0.01%)"), (500, "500 (0.10%)")])
def test_a_few_passengers_are_not_shown_as_a_share_of_nothing(count, text):
    assert count_with_share(count, 500_000) == text


def test_the_distance_that_is_compared_is_that_of_cars():
    change = dict.fromkeys(["waiting_min", "vehicle_km", "train_sets", "weighted"], -0.1)
    assert "the distance that cars run falls by 10.0%" in change_sentence(change)
