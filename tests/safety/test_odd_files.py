"""Deep nesting, control characters and other things that no sound file holds."""

from pathlib import Path
from xml.dom import minidom

import pytest

from tests.builders import NAMES, STATIONS_CSV, as_text, long_rows, matrix_rows, write_feed
from vcplan_pymoo import InputError, init, load_scenario


@pytest.mark.parametrize("depth", [60, 400, 2000])
@pytest.mark.parametrize(
    ("command", "form"),
    [
        ("inspect deep", "name = {lists}"),
        ("inspect deep", "{keys} = 1"),
        ("experiment deep", "seeds = {lists}"),
        ("experiment deep", 'algorithms = ["ga"]\n[[scenarios]]\nscenario = "shijiazhuang"\nset.{keys} = 1'),
        ("evaluate --plan deep", "{lists}"),
        ("solve --set name={lists}", ""),
        ("solve --set {keys}=1", ""),
        ("init line --set fleet.max_cars={lists}", ""),
    ],
)
def test_deep_nesting(vcplan, command, form, depth):
    parts = {"lists": "[" * depth + "]" * depth, "keys": ".".join("a" * depth)}
    Path("deep").write_text(form.format(**parts))
    done = vcplan(*command.format(**parts).split())
    assert (done.code, done.err.count("\n"), "nested" in done.err) == (2, 1, True)
    assert not form or "deep: " in done.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"format = {'9' * 5000}", "not valid TOML"),
        ('[demand]\nfile = "a"\n[line]\nstations = "a\\u0000"', "not a possible name"),
        ('"\\u001b[2J" = 1', r"unknown key \x1b[2J"),
        ("".join(f'[[periods]]\nname = "{n}"\nfile = "a"\n' for n in range(289)), "past the limit of 288"),
    ],
    ids=["huge number", "null in a path", "escape in a key", "289 periods"],
)
def test_a_clear_error_and_no_traceback(vcplan, text, message):
    Path("odd.toml").write_text(text)
    done = vcplan("inspect", "odd.toml")
    assert (done.code, message in done.err) == (2, True)


def test_control_characters_reach_neither_the_terminal_nor_a_plot(vcplan):
    odd = ["North\x1b Gate\x07", "Café\x9b Noël", "Old \u202eTown", "Harbour\ufffe"]
    Path("stations.csv").write_text(STATIONS_CSV.replace(NAMES[0], odd[0]).replace(NAMES[3], odd[3]), encoding="utf-8")
    Path("od.csv").write_text(as_text(matrix_rows(odd)), encoding="utf-8")
    Path("scenario.toml").write_text(
        'name = "Li\\u001bne"\nnote = "No\\u0000te"\nwarnings = ["Be\\u0008ware"]\n'
        '[[periods]]\nname = "Pe\\u0007ak"\nfile = "od.csv"\nhours = 1\n'
    )
    scenario = load_scenario(".")
    assert (scenario.name, scenario.note, scenario.periods[0].name) == ("Line", "Note", "Peak")
    assert (list(scenario.line.stations), scenario.periods[0].trips.sum()) == (NAMES, 7462.5)
    done = vcplan("solve", ".", "--out", "out", "--format", "svg")
    assert (done.out + done.err).replace("\n", "").isprintable()
    assert "stations.csv, row 2, column 1: control characters were dropped from 'North Gate'" in done.err
    assert [minidom.parse(str(path)).documentElement.tagName for path in Path("out").glob("*.svg")] == ["svg"] * 3


def test_control_characters_in_a_feed_and_in_a_folders_name(tmp_path):
    feed = write_feed(tmp_path / "feed", stops=lambda text: text.replace("Gamma", "Gam\x1bma"))
    assert init(tmp_path / "line", gtfs=feed, route="R").line.stations[2] == "Gamma"
    init(tmp_path / "my\x1bline")
    assert load_scenario(tmp_path / "my\x1bline").name == "myline"


def test_a_control_character_does_not_join_two_numbers(load_files):
    with pytest.raises(InputError, match="expected a number"):
        load_files(as_text(long_rows()).replace("1340", "13\x0840"))


def test_a_null_character_is_refused_with_its_line(load_files):
    with pytest.raises(InputError, match="line 4 holds a null character"):
        load_files(as_text(long_rows()), STATIONS_CSV.replace("Old", "O\0ld"))


@pytest.mark.parametrize("name", ["localtime", "posixrules", "Factory", "Mars/Olympus"])
def test_a_time_zone_must_name_a_place(vcplan, name):
    done = vcplan("timetable", "--timezone", name)
    assert (done.code, "time zone" in done.err) == (2, True)
