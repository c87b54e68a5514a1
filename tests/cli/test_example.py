"""``vcplan example``. ``tests/test_tutorial.py`` takes its files on to a report."""

import hashlib
import shlex
import zipfile
from pathlib import Path

import gtfs_guru
import pandas as pd
import pytest

FILES = ["README.txt", "synthetic-counts.csv", "synthetic-gtfs.zip"]


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_the_bytes_are_the_same_on_every_run_and_platform(vcplan):
    assert vcplan("example", "town").code == 0
    digests = {name: hashlib.sha256(content).hexdigest()[:12] for name, content in contents("town").items()}
    assert digests == dict(zip(FILES, ["028f03aff9ae", "fe60def03ee8", "de4b105690f2"], strict=True))


def test_the_feed_is_valid_and_every_file_says_that_it_is_synthetic(vcplan):
    vcplan("example", "town")
    assert [notice.code for notice in gtfs_guru.validate("town/synthetic-gtfs.zip").errors()] == []
    with zipfile.ZipFile("town/synthetic-gtfs.zip") as feed:
        for name in ("agency.txt", "feed_info.txt", "routes.txt"):
            assert b"synthetic" in feed.read(name)
        trips = pd.read_csv(feed.open("trips.txt"))
    assert trips.groupby("service_id")["shape_id"].nunique().to_dict() == {"weekday": 4, "weekend": 2}
    assert Path("town/README.txt").read_text().startswith("SYNTHETIC DATA.")


def test_the_counts_have_two_peaks_and_differ_between_days(vcplan):
    vcplan("example", "town")
    counts = pd.read_csv("town/synthetic-counts.csv")
    by_hour = counts.groupby("hour")["trips"].sum()
    assert min(by_hour[8], by_hour[17]) > 1.5 * by_hour[12]
    assert counts.groupby("date")["trips"].sum().nunique() == 3


@pytest.mark.parametrize("folder", ["raw files/it's", "./-raw"])
def test_the_next_command_works_as_printed(vcplan, folder):
    Path("my-town").write_text("mine")
    written = vcplan("example", "town", folder, "--json").json
    assert sorted(Path(file).name for file in written["files"]) == FILES
    made = vcplan(*shlex.split(written["next"])[1:])
    assert made.code == 0
    assert made.out.startswith("Averwick Metro (synthetic)")
    assert "Trains can turn at 1, 4, 11, 14." in made.out
    assert [line for line in made.err.splitlines() if not line.startswith("warning: Assumed")] == []


def test_no_name_or_an_unknown_one_lists_the_examples(vcplan):
    listing = vcplan("example")
    unknown = vcplan("example", "city")
    assert (listing.code, unknown.code) == (0, 2)
    assert "vcplan example town" in listing.out
    assert listing.out.strip() in unknown.err
    assert list(vcplan("example", "--json").json["examples"]) == ["town"]
    assert list(Path().iterdir()) == []


def test_a_folder_that_is_not_empty_needs_force_and_keeps_the_users_files(vcplan):
    Path("town").mkdir()
    Path("town/notes.txt").write_text("mine")
    assert "town is not empty" in vcplan("example", "town").err
    assert list(contents("town")) == ["notes.txt"]
    assert vcplan("example", "town", "--force").code == 0
    assert vcplan("example", "town", "--force").code == 0
    assert contents("town")["notes.txt"] == b"mine"


def test_force_replaces_no_file_that_was_edited(vcplan):
    vcplan("example", "town")
    Path("town/README.txt").write_text("mine")
    Path("town/synthetic-counts.csv").unlink()
    before = contents("town")
    refused = vcplan("example", "town", "--force")
    assert refused.code == 2
    assert "README.txt" in refused.err
    assert contents("town") == before
