"""``compare --coupling`` and ``report --coupling``."""

import json

import openpyxl
import pandas as pd
import pytest

from tests.stock import plain
from tests.stock.test_files import SAMPLE
from tests.views.main_text import jargon_in, main_text
from vcplan_pymoo import evaluate, load_scenario
from vcplan_pymoo.cli import main
from vcplan_pymoo.study.trips.coupling import CouplingStudy, coupling_options

KEYS = {"fleet.join_s": 90, "fleet.part_s": 45, "costs.vehicle_km": 2, "costs.cars_in_service": 30}
FLAGS = [part for key, value in KEYS.items() for part in ("--set", f"{key}={value}")]


def test_the_three_options_keep_their_own_rules_and_more_freedom_is_never_dearer(tmp_path, capsys):
    money = {"model.objectives": '["waiting_min", "operating_cost"]', "weights.operating_cost": 2}
    flags = [*FLAGS, *(part for key, value in money.items() for part in ("--set", f"{key}={value}"))]
    flags += ["--evaluations", "300", "--mean-delay", "4", "--runs", "5", "--out", str(tmp_path), "--json"]
    assert main(["compare", "fork", "--coupling", *flags]) == 0
    found = json.loads(capsys.readouterr().out)
    rows = {row["name"]: row for row in found["rows"][1:]}
    assert list(rows) == ["none", "mechanical", "virtual"]
    none, mechanical, virtual = (row["timetabled_weighted"] for row in rows.values())
    assert none >= mechanical > virtual
    assert rows["none"]["convoys"] == rows["none"]["recouplings"] == 0 < rows["virtual"]["convoys"]
    scenario = load_scenario("fork", KEYS | money | {"model.objectives": ["waiting_min", "operating_cost"]})
    scored = {}
    for number, (name, option) in enumerate(coupling_options(scenario).items(), 1):
        scored[name] = evaluate(option, timetable=tmp_path / "timetables" / f"00{number}.csv")
        assert scored[name].feasible
        assert scored[name].weighted == pytest.approx(rows[name]["timetabled_weighted"])
        assert not plain.faults(option, scored[name].to_frame())
        assert rows[name]["delayed_weighted"] > rows[name]["timetabled_weighted"]
    worth = found["virtual_against"]["none"]
    # The fork's trains of 2 to 4 cars are made of single cars.
    units = scored["virtual"].cars_in_service
    cost = {name: 2 * own.vehicle_km + 30 * own.cars_in_service for name, own in scored.items()}
    assert worth["gain"] == pytest.approx(1 - virtual / none)
    assert worth["break_even"] == pytest.approx((cost["none"] - cost["virtual"]) / units)
    assert worth["break_even_in_all"] == pytest.approx((none - virtual) / 2 / units)
    assert worth["delayed_gain"] == pytest.approx(
        1 - rows["virtual"]["delayed_weighted"] / rows["none"]["delayed_weighted"]
    )
    assert pd.read_csv(tmp_path / "compare.csv")["name"].tolist()[1:] == list(rows)


def test_the_report_has_each_option_on_time_and_under_delay(tmp_path, monkeypatch):
    flags = [*FLAGS, "--evaluations", "30", "--mean-delay", "4", "--runs", "3", "--virtual-s", "5", "0"]
    flags += ["--set", "stock=[]", "--set", "model.max_routes=2", "--set", "limits.max_departures_per_hour=12"]
    studies = []
    search = CouplingStudy.of

    def searched_once(*given):
        studies.extend([] if studies else [search(*given)])
        return studies[0]

    monkeypatch.setattr(CouplingStudy, "of", searched_once)
    for name in ("report.html", "report.xlsx"):
        assert main(["report", str(SAMPLE), "--coupling", *flags, "--out", str(tmp_path / name)]) == 0
    page = (tmp_path / "report.html").read_text("utf-8").partition('id="coupling"')[2].partition("</section>")[0]
    sheet = str(list(openpyxl.load_workbook(tmp_path / "report.xlsx")["Coupling"].values))
    for words in ("No coupling", "Mechanical", "Under delay", "90 s to join and 45 s", "5 s to join and 0", "assumed"):
        assert words in page
        assert words in sheet
    assert jargon_in(main_text((tmp_path / "report.html").read_text("utf-8"))) == []


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ([], "fleet.join_s and fleet.part_s"),
        ([*FLAGS, "--with", "fleet.max_cars=3"], "one scenario"),
        ([*FLAGS, "--virtual-s", "-1", "0"], "--virtual-s"),
    ],
)
def test_a_comparison_that_cannot_be_made_is_refused(flags, words, capsys):
    assert main(["compare", "fork", "--coupling", *flags]) == 2
    assert words in capsys.readouterr().err


def test_the_bare_word_none_is_a_kind_of_coupling_and_does_not_bring_back_the_default(capsys):
    assert main(["inspect", "fork", "--set", "fleet.coupling=none"]) == 0
    assert "units never join or part" in capsys.readouterr().out
