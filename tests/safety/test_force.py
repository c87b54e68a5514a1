"""``init --force`` replaces only what vcplan wrote, and never leaves a mix of two scenarios."""

import errno
import os
import shutil
from itertools import count
from pathlib import Path

import pytest

from tests.builders import NAMES, STATIONS_CSV, contents
from vcplan_pymoo import InputError, init, load_scenario

# Each has other settings, stations or files than the one before it.
HOUR = {"where": {"hour": 8}}
TWO_HOURS = {"overrides": {"fleet.max_cars": 8}}
DAY = {"by": "hour"}


@pytest.fixture
def make(tmp_path):
    (tmp_path / "line.csv").write_text(STATIONS_CSV, encoding="utf-8")
    (tmp_path / "od.csv").write_text("hour,from,to,n\n8,{0},{3},500\n9,{0},{3},700\n".format(*NAMES))
    sources = {"stations": tmp_path / "line.csv", "demand": tmp_path / "od.csv", "allow_missing": True}
    return lambda folder, options: init(folder, **sources, **options, force=True)


@pytest.mark.parametrize("command", ["init", "generate"])
@pytest.mark.parametrize("name", ["demand.csv", "stations.csv", "scenario.toml"])
def test_a_file_of_the_users_own_is_never_replaced(vcplan, tmp_path, command, name):
    Path("mine").mkdir()
    Path("mine", name).write_text("my only copy")
    done = vcplan(command, "mine", "--force")
    assert (done.code, contents(tmp_path)) == (2, {f"mine/{name}": b"my only copy"})
    assert name in done.err


def test_a_users_file_beside_a_scenario_that_does_not_name_it(make, tmp_path):
    make(tmp_path / "line", DAY)
    (tmp_path / "line/demand.csv").write_text("my export")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"demand\.csv' would be written over"):
        make(tmp_path / "line", HOUR)
    assert contents(tmp_path) == before


def test_an_unedited_scenario_is_replaced_without_litter(make, tmp_path):
    folder = tmp_path / "line"
    for options, files in [(HOUR, ["demand.csv"]), (DAY, ["demand", "01-0800.csv", "02-0900.csv"])] * 2:
        assert not any("copies" in warning for warning in make(folder, options).warnings)
        assert {path.name for path in folder.rglob("*")} == {"scenario.toml", "stations.csv", *files}


@pytest.mark.parametrize("name", ["demand.csv", "stations.csv", "scenario.toml"])
def test_edits_are_kept_as_copies(vcplan, name):
    vcplan("init", "line")
    for number in (1, 2):
        with Path("line", name).open("a") as file:
            file.write(f"edit {number}, which is not even valid\n")
        before = {file: text for file, text in contents(Path("line")).items() if "/" not in file}
        done = vcplan("init", "line", "--force")
        assert (done.code, contents(Path(f"line/replaced-{number}"))) == (0, before)
        assert name in done.err and f"replaced-{number}" in done.err
    assert "replaced" not in vcplan("solve", "line").err


def test_a_variant_that_reads_the_replaced_tables_is_named_and_kept(make, tmp_path):
    folder = tmp_path / "line"
    before = make(folder, DAY).fingerprint()
    shutil.copy(folder / "scenario.toml", folder / "variant.toml")
    assert "'variant.toml' are replaced too" in make(folder, HOUR).warnings[-1]
    assert load_scenario(folder / "replaced-1/variant.toml").fingerprint() == before


def test_a_scenario_of_the_first_release_is_replaced_with_copies(make, tmp_path):
    stored = Path(__file__).parents[1] / "formats/1/day"
    make(shutil.copytree(stored, tmp_path / "line"), HOUR)
    assert contents(tmp_path / "line/replaced-1") == contents(stored)
    assert load_scenario(tmp_path / "line").periods[0].trips.sum() == 500


@pytest.mark.parametrize(("old", "new"), [(HOUR, TWO_HOURS), (HOUR, DAY), (DAY, HOUR)])
def test_a_kill_at_any_step_leaves_the_old_scenario_or_the_new(make, tmp_path, monkeypatch, old, new):
    folder, moments = tmp_path / "line", []
    before = make(folder, old).fingerprint()

    def watched(step):
        def run(*arguments, **keywords):
            moments.append(shutil.copytree(folder, tmp_path / f"moment{len(moments)}"))
            return step(*arguments, **keywords)

        return run

    with monkeypatch.context() as patch:
        for name in ("replace", "unlink", "rmdir"):
            patch.setattr(os, name, watched(getattr(os, name)))
        after = make(folder, new).fingerprint()
    assert {load_scenario(moment).fingerprint() for moment in moments} == {before, after}
    assert before != after
    for moment in moments:
        make(moment, new)
        assert load_scenario(moment).fingerprint() == after


def test_a_failure_at_any_step_says_which_scenario_is_left(make, tmp_path, monkeypatch):
    after, replace, left = make(tmp_path / "new", TWO_HOURS).fingerprint(), os.replace, []
    for failing in range(6):
        folder, calls = tmp_path / f"line{failing}", count()
        make(folder, HOUR)
        before = contents(folder)

        def locked(source, target, calls=calls, failing=failing):
            if next(calls) == failing:
                raise OSError(errno.EACCES, "Permission denied")
            replace(source, target)

        with monkeypatch.context() as patch, pytest.raises(InputError, match="Permission denied") as raised:
            patch.setattr(os, "replace", locked)
            make(folder, TWO_HOURS)
        left.append("new" if "The new scenario is whole" in str(raised.value) else "old")
        if left[-1] == "old":
            assert contents(folder) == before
        else:
            scenario = load_scenario(folder)
            assert (scenario.fingerprint(), "subfolder" in scenario.warnings[0]) == (after, True)
    assert left == ["old"] * 3 + ["new"] * 3
