"""Names with a regular prefix or suffix, and the aliases that are suggested for the rest."""

from pathlib import Path

import pytest

from tests.builders import NAMES, TRIPS, as_text, long_rows, matrix_rows
from vcplan_pymoo import InputError

MISSPELT = as_text(long_rows()).replace("Harbour", "Harbor").replace("Old Town", "Altstadt")


@pytest.mark.parametrize("shape", [matrix_rows, long_rows])
@pytest.mark.parametrize(
    "form", ["QJ0{n}: {name}", "{name} Station", "{name} ({n}A)", "{name}站", "{n} - {name}", "M{n}/K{n} {name}"]
)
def test_a_regular_affix_is_left_out_on_either_side(read, shape, form):
    longer = [form.format(name=name, n=n) for n, name in enumerate(NAMES, 1)]
    for in_file, on_line in ((longer, NAMES), (NAMES, longer)):
        scenario = read(shape(in_file), on_line, hours=1)
        assert scenario.periods[0].trips.tolist() == TRIPS
        assert f"prefix or suffix, as in {in_file[0]!r} for {on_line[0]!r}" in " ".join(scenario.warnings)


def test_a_name_that_only_holds_a_stations_stays_off_the_line(read):
    rows = [*long_rows([f"Q{n}: {name}" for n, name in enumerate(NAMES)]), ["Q9: Harbour East", "Q0: North Gate", 50]]
    (period,) = read(rows, hours=1).periods
    assert (period.trips.tolist(), period.off_line) == (TRIPS, 50)


def test_one_station_alone_makes_no_rule(read):
    with pytest.raises(InputError, match="did you mean 'Harbour East'"):
        read(as_text(long_rows()).replace("Harbour", "Harbour East"), hours=1)


def test_suggested_aliases_are_written_for_review(read):
    for _ in range(2):
        with pytest.raises(InputError, match=r"--aliases line-aliases-1.csv"):
            read(MISSPELT, hours=1)
    suggested = Path("line-aliases-1.csv")
    assert suggested.read_text() == "name,station,other candidates\n,Old Town,\nHarbor,Harbour,\n"
    assert not Path("line").exists()
    with pytest.raises(InputError, match="row 2, column 1: 'Old Town' has no name"):
        read(MISSPELT, hours=1, aliases=suggested)

    reviewed = suggested.read_text().replace("\n,", "\nAltstadt,")
    suggested.write_text(reviewed)
    with pytest.raises(InputError, match=r"line-aliases-2.csv"):
        read(MISSPELT, hours=1)
    assert suggested.read_text() == reviewed
    assert read(MISSPELT, hours=1, aliases=suggested).periods[0].trips.tolist() == TRIPS


@pytest.mark.parametrize("shape", [matrix_rows, lambda names: long_rows(names, ("a", "b", "c"))])
def test_names_that_match_nothing_are_listed(read, shape):
    with pytest.raises(InputError, match="Its unmatched names are 'W', 'X', 'Y', 'Z'"):
        read(shape(list("WXYZ")), hours=1)


def test_a_name_that_holds_the_stations_is_suggested_before_a_lookalike(read):
    rows = [*long_rows([*NAMES[:3], "Fish Market - Harbour"]), ["Harbor", "Old Town", 5]]
    with pytest.raises(InputError):
        read(rows, hours=1)
    assert Path("line-aliases-1.csv").read_text().splitlines()[1] == "Fish Market - Harbour,Harbour,Harbor"


def test_a_name_with_two_codes_is_warned_of(read):
    names = [*NAMES, "Zoo"]
    rows = [["code", "from", "to", "trips"], *([f"K{names.index(a)}", a, b, 5] for a in names for b in names)]
    assert "several codes" not in " ".join(read(rows, hours=1).warnings)
    scenario = read([*rows, ["K9", "Harbour", "Zoo", 1]], hours=1, sum_repeats=True)
    assert "'Harbour' has several codes in 'code'" in " ".join(scenario.warnings)
    assert "name the columns of codes, and not 'from'" in " ".join(scenario.warnings)
