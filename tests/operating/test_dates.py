"""Several dates: reading them, and what is said of each."""

from pathlib import Path

import numpy as np
import pytest

from tests.builders import STATIONS_CSV, TRIPS, as_text, long_rows, matrix_rows
from vcplan_pymoo import InputError, Plan, evaluate, init, load_scenario, solve

DAYS = {"2025-08-11": 1.0, "2025-08-12": 1.5, "2025-08-18": 0.5}
PLAN = Plan(full_per_hour=6, full_cars=2)


def dated_rows(hours=(8, 9)):
    header, *rows = long_rows()
    return [["date", "hour", *header]] + [
        [day, hour, a, b, count * factor] for day, factor in DAYS.items() for hour in hours for a, b, count in rows
    ]


@pytest.fixture
def made(tmp_path):
    def make(rows, **options):
        (tmp_path / "stations.csv").write_text(STATIONS_CSV, encoding="utf-8")
        (tmp_path / "od.csv").write_text(as_text(rows), encoding="utf-8")
        first = init(tmp_path / "line", stations=tmp_path / "stations.csv", demand=tmp_path / "od.csv", **options)
        again = load_scenario(tmp_path / "line")
        assert again.dates == first.dates
        np.testing.assert_allclose(again.highest_flows, first.highest_flows, atol=1e-6)
        return again

    return make


def test_init_writes_a_file_for_each_date_and_period(made, tmp_path):
    scenario = made(dated_rows(), dates="date", by="hour")
    assert (scenario.dates, scenario.hours.tolist()) == (tuple(DAYS), [1, 1])
    np.testing.assert_allclose(scenario.periods[1].by_date, np.multiply.outer(list(DAYS.values()), TRIPS))
    assert len(list((tmp_path / "line/demand").rglob("*.csv"))) == 6


def test_stacked_matrices_may_be_dates_too(made):
    header, *_ = matrix_rows()
    rows = [
        [day, *row]
        for day, factor in DAYS.items()
        for row in matrix_rows(trips=(factor * np.array(TRIPS)).tolist())[1:]
    ]
    scenario = made([["date", *header], *rows], dates="date", hours=2)
    assert (scenario.dates, scenario.periods[0].hours, scenario.periods[0].by_date[1, 0, 1]) == (tuple(DAYS), 2, 180)


def test_a_mean_of_dates_keeps_its_hour(made):
    scenario = made(dated_rows([9]), where={"date": "2025-08-11..2025-08-18"})
    assert (scenario.dates, scenario.periods[0].hours, scenario.periods[0].start_h) == ((), 1, 9)
    np.testing.assert_allclose(scenario.periods[0].trips, TRIPS)
    assert any("3 dates were averaged" in warning and "--dates" in warning for warning in scenario.warnings)


@pytest.mark.parametrize(
    ("where", "dates", "periods"),
    [
        ({"date": "2025-08-11..2025-08-12,2025-08-18"}, 3, 4),
        ({"date": "2025-08-11,2025-08-18"}, 2, 4),
        ({"date": "Aug 11, 2025, Aug 18, 2025"}, 2, 4),
        ({"hour": "7..8,17..18"}, 3, 3),
    ],
)
def test_a_filter_keeps_every_part_of_a_list(made, where, dates, periods):
    scenario = made(dated_rows((7, 8, 12, 17)), where=where, dates="date", by="hour")
    assert (len(scenario.dates), len(scenario.periods)) == (dates, periods)


def test_a_date_without_rows_in_a_period_is_warned_of(made):
    scenario = made([row for row in dated_rows() if row[:2] != ["2025-08-12", 8]], dates="date", by="hour")
    assert scenario.periods[0].by_date.sum(axis=(1, 2)).tolist() == [7462.5, 0, 3731.25]
    assert any("'08:00' has no rows on '2025-08-12'" in warning for warning in scenario.warnings)


def test_dates_that_cover_different_hours_are_refused(made):
    with pytest.raises(InputError, match="covers 2 h on 2025-08-11, but 1 h on 2025-08-12"):
        made([row for row in dated_rows() if row[:2] != ["2025-08-12", 8]], dates="date")


@pytest.mark.parametrize(("counted_at", "sign"), [("exit", 1), ("entry", -1)])
def test_counts_move_by_half_their_ride(made, counted_at, sign):
    """The ride from end to end takes 455 s, and between the first two stations 100 s."""
    rows = [["hour", "origin", "destination", "count"]]
    rows += [[hour, "North Gate", end, 3600 * (hour == 8)] for hour in (7, 8, 9) for end in ("Harbour", "Café Noël")]
    scenario = made(rows, by="hour", counted_at=counted_at, allow_missing=True)
    found = np.array([period.trips[0, [3, 1]] for period in scenario.periods])
    np.testing.assert_allclose(found[::sign], [[227.5, 50], [3372.5, 3550], [0, 0]])


def test_moved_counts_never_leave_the_day(made):
    scenario = made(dated_rows(), by="hour", dates="date", counted_at="exit")
    np.testing.assert_allclose(sum(each.by_date for each in scenario.periods)[1], 3 * np.array(TRIPS))
    with pytest.raises(InputError, match="between the periods of one day"):
        made(dated_rows([8]), dates="date", counted_at="exit", force=True)


@pytest.fixture
def listed(tmp_path):
    def load(toml):
        (tmp_path / "stations.csv").write_text(STATIONS_CSV, encoding="utf-8")
        for name, factor in (("mon", 1), ("tue", 1.5), ("wed", 0.5)):
            (tmp_path / f"{name}.csv").write_text(
                as_text(matrix_rows(trips=(factor * np.array(TRIPS)).tolist())), "utf-8"
            )
        (tmp_path / "scenario.toml").write_text(toml + "\n[fleet]\nmin_cars = 1\nmax_cars = 6")
        return load_scenario(tmp_path)

    return load


TWO_FILES = '[demand]\nfile = ["mon.csv", "tue.csv"]\nhours = 1'


def test_evaluate_gives_each_date_and_the_room_for_more(listed, vcplan):
    """Monday has 3,795.5 on its busiest section, and six trains of two cars take 4,464."""
    plan = evaluate(listed(TWO_FILES), PLAN)
    assert [(each["date"], each["within_max_load"]) for each in plan.by_date] == [("mon", True), ("tue", False)]
    assert [each["demand_margin"] for each in plan.by_date] == pytest.approx([4464 / 3795.5 - 1, 4464 / 5693.25 - 1])
    assert (plan.feasible, plan.demand_margin) == (False, pytest.approx(4464 / 5693.25 - 1))
    assert plan.waiting_min == pytest.approx(1.25 * 7462.5 * 5)
    out = vcplan("evaluate", Path(), "--full-per-hour", 6, "--full-cars", 2, "--details").out
    assert "Demand would have to fall by 21.6%" in out
    assert "+17.6%" in out


def test_the_margin_is_where_the_plan_stops_being_feasible(listed, tmp_path):
    plan = solve(listed(TWO_FILES))
    scales = (1 + plan.demand_margin + step for step in (-1e-6, 1e-6))
    assert [evaluate(load_scenario(tmp_path, {"demand.scale": own}), plan).feasible for own in scales] == [True, False]


def test_the_computed_baseline_carries_the_highest_date(listed):
    scenario = listed(TWO_FILES).with_settings({"fleet.baseline_cars": 1})
    assert solve(scenario).baseline.full_per_hour == 16


def periods(*files):
    return "\n".join(f'[[periods]]\nname = "p{at}"\nhours = 1\nfile = {own!r}' for at, own in enumerate(files))


def test_a_period_with_one_file_is_the_same_on_every_date(listed):
    scenario = listed(periods("wed.csv", ["mon.csv", "tue.csv"]))
    assert (scenario.dates, scenario.periods[0].by_date.sum(axis=(1, 2)).tolist()) == (("mon", "tue"), [3731.25] * 2)


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        (periods(["mon.csv", "tue.csv", "wed.csv"], ["mon.csv", "tue.csv"]), "'p1' has 2 date.*same dates"),
        (TWO_FILES + '\ndates = ["a", "a"]', "demand.dates has 1 different name"),
        (TWO_FILES + "\ndates = [2025-08-11]", "for 2 date"),
        (TWO_FILES + '\ndates = "a,b"', "demand.dates should be a list in square brackets"),
        ("[demand]\nfile = []\nhours = 1", "demand.file: give the name of a file, or a list"),
    ],
)
def test_lists_that_do_not_fit_are_refused(listed, toml, message):
    with pytest.raises(InputError, match=message):
        listed(toml)


def test_named_days_keep_the_files_order_and_take_no_other_names(load_files):
    header, *rows = long_rows()
    days = {"Mon": 1, "Tue": 1.1, "Fri": 1.2}
    text = as_text([["day", *header], *([day, a, b, n * factor] for day, factor in days.items() for a, b, n in rows)])
    scenario = load_files(text, overrides={"demand.date_column": "day"})
    assert scenario.dates == tuple(days)
    assert scenario.periods[0].by_date.sum(axis=(1, 2)) == pytest.approx([7462.5 * each for each in days.values()])
    with pytest.raises(InputError, match="names the dates itself"):
        load_files(text, overrides={"demand.date_column": "day", "demand.dates": ["a", "b", "c"]})


def test_dates_are_numbered_where_the_periods_files_disagree(listed):
    assert listed(periods(["mon.csv", "tue.csv"], ["wed.csv", "mon.csv"])).dates == ("date 1", "date 2")


@pytest.mark.parametrize(
    ("files", "warning"),
    [
        (["mon.csv", "wed.csv"], "The date 'wed' has 3,731 trips, where the others have about 7,462."),
        (["mon.csv", "mon.csv"], "The dates 'date 1' and 'date 2' have the very same trips."),
    ],
)
def test_a_date_that_is_cut_short_or_given_twice_is_warned_of(listed, files, warning):
    assert any(each.startswith(warning) for each in listed(f"[demand]\nhours = 1\nfile = {files}").warnings)
