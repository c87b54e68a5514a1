"""All that a release offered is still there. Later work may add to it, and never take away."""

import json
from functools import cache
from pathlib import Path

import pytest

from tests.released import probe

RECORDS = {path.stem: json.loads(path.read_bytes()) for path in sorted(Path(__file__).parent.glob("*.json"))}
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
names, members, flags = map(cache, (probe.names, probe.members, probe.flags))


def released(section):
    entries = [
        pytest.param(key, value, id=f"{commit} {key}")
        for commit, record in RECORDS.items()
        for key, value in record[section].items()
    ]
    return pytest.mark.parametrize(("key", "then"), entries)


def lost(then, now):
    """The items of ``then`` that ``now`` lacks, or has in another order."""
    rest = list(now)
    missing = []
    for item in then:
        if item in rest:
            rest = rest[rest.index(item) + 1 :]
        else:
            missing.append(item)
    return missing


def assert_old_calls_work(then, now):
    old, new = ([each["name"] for each in side if each["kind"] in POSITIONAL] for side in (then, now))
    assert new[: len(old)] == old
    added = {each["name"]: each for each in now}
    for parameter in then:
        kept = added.pop(parameter["name"])
        assert kept["kind"] in (parameter["kind"], "POSITIONAL_OR_KEYWORD")
        assert "default" not in parameter or kept.get("default") == parameter["default"]
    assert [name for name, each in added.items() if "default" not in each and "VAR" not in each["kind"]] == []


@released("names")
def test_public_names_take_the_same_arguments(key, then):
    assert_old_calls_work(then, names()[key])


@released("members")
def test_results_keep_their_attributes_and_methods(key, then):
    now = members()[key]
    assert lost(then, now) == []
    for name, parameters in then.items():
        assert (parameters is None) == (now[name] is None), name
        assert_old_calls_work(parameters or [], now[name] or [])


@released("flags")
def test_commands_keep_their_flags(key, then):
    now = flags()[key]
    for flag, old in then.items():
        new = now[flag]
        assert (new["values"], new["type"]) == (old["values"], old["type"]), flag
        assert new["default"] == old["default"] or not (new["default"] or old["default"]), flag
        assert not new["choices"] or set(old["choices"] or [None]) <= set(new["choices"]), flag
    assert [flag for flag, new in now.items() if new["required"] and not then.get(flag, {}).get("required")] == []


@released("outputs")
def test_commands_keep_their_keys_files_and_columns(key, then):
    now = probe.outputs(key)
    assert now["exit code"] == then["exit code"]
    assert lost(then["keys"].split(), now["keys"].split()) == []
    for file, contents in then["files"].items():
        assert lost(contents.split(), now["files"][file].split()) == [], file


@released("figures")
def test_the_exact_solver_gives_the_same_figures(key, then):
    now = probe.figures(key)
    for name, value in then.items():
        assert now[name] == (pytest.approx(value, rel=1e-9) if isinstance(value, float) else value), name


@pytest.mark.parametrize("commit", RECORDS)
def test_reproduce_prints_the_same(commit):
    assert lost(RECORDS[commit]["reproduction"], probe.reproduction()) == []
