from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from tests.operating.days import small_day
from vcplan_pymoo import evaluate, load_scenario, solve
from vcplan_pymoo.commands.scenario_folder import write_scenario
from vcplan_pymoo.operations import build_timetable

NAMES = ("=1+1", "http://example.com", "007", "D")


@pytest.fixture
def written(vcplan):
    write_scenario(Path("line"), small_day(names=NAMES))

    def write():
        done = vcplan("report", "line", "--cheapest", 1, "--out", "plan.xlsx")
        assert done.code == 0
        return done

    write()
    return write


def test_the_sheets_hold_the_plan_its_trains_and_its_loads(written):
    book, plan = openpyxl.load_workbook("plan.xlsx"), solve(load_scenario("line"))
    assert book.sheetnames == ["Summary", "Plan", "Trains", "Loads", "Assumptions", "Appendix"]
    summary = {row[0]: row[1:3] for row in list(book["Summary"].values)[::-1]}
    timetable = build_timetable(plan, "all")
    assert summary["Cars"][1] == timetable.cars_in_service
    header, *trains = book["Trains"].values
    assert (header[5:9], len(trains)) == (NAMES, len(timetable.trips()))
    first = timetable.trips().set_index("trip").loc[trains[0][0]]
    assert trains[0][4 + first["from_station"]] == pd.Timedelta(first["departure"])
    assert max(row[6] for row in list(book["Loads"].values)[1:]) == pytest.approx(plan.peak_load)
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)


def test_the_plan_sheet_can_be_edited_and_handed_back_and_the_edit_is_kept(written):
    scenario = load_scenario("line")
    assert evaluate(scenario, "plan.xlsx").weighted == pytest.approx(solve(scenario).weighted)
    assert "edits of yours" not in written().err
    book = openpyxl.load_workbook("plan.xlsx")
    book["Plan"]["D2"] = 13
    book.save("plan.xlsx")
    assert "a copy was kept as plan-edited-1.xlsx" in written().err
    assert evaluate(scenario, "plan-edited-1.xlsx").periods[0].routes[0].per_hour == 13
