"""An experiment says what it replaces in its folder, and loses none of it."""

from pathlib import Path

import pandas as pd

from vcplan_pymoo.study import load_results, run_experiment

FIRST = {"name": "First", "scenarios": ["shijiazhuang"], "algorithms": ["ga"], "seeds": 2, "evaluations": 200}


def run(spec, out, formats=()):
    return run_experiment(spec, out, jobs=1, formats=formats, progress=False)


def test_a_different_experiment_names_what_it_replaces(vcplan):
    first = run(FIRST, "out")
    Path("second.toml").write_text('scenarios = ["shijiazhuang"]\nalgorithms = ["exact"]\nseeds = 1\n')
    done = vcplan("experiment", "second.toml", "--out", "out", "--jobs", 1, "--no-plots")
    assert all(text in done.err for text in ("'First'", "replaced", "2 of its 2 runs, of 'ga'", "out/manifest-1.json"))
    pd.testing.assert_frame_equal(load_results("out/manifest-1.json").runs, first.runs)
    assert list(load_results("out").runs["algorithm"]) == ["exact"]
    assert run(FIRST, "out").new_runs == 0


def test_resuming_and_extending_replace_nothing(tmp_path):
    more = FIRST | {"seeds": 3, "algorithms": ["ga", "exact"]}
    assert [run(spec, tmp_path).warnings for spec in (FIRST, FIRST, more)] == [[]] * 3
    assert "leave out 4 of its 6 runs" in run(FIRST, tmp_path).warnings[0]
    assert "leave out 2 of its 2 runs" in run(FIRST | {"evaluations": 300}, tmp_path).warnings[0]


def test_plots_that_go_are_mentioned(tmp_path):
    exact = FIRST | {"algorithms": ["exact"]}
    run(exact, tmp_path, formats=["png"])
    assert "1 earlier plot(s)" in run(exact, tmp_path).warnings[0]


def test_someone_elses_manifest_is_kept(tmp_path):
    (tmp_path / "manifest.json").write_text('{"format": 1, "icons": []}')
    assert "manifest-1.json" in run(FIRST, tmp_path).warnings[0]
    assert (tmp_path / "manifest-1.json").read_text() == '{"format": 1, "icons": []}'


def test_control_characters_in_an_experiments_names(tmp_path):
    results = run(FIRST | {"algorithms": [{"algorithm": "ga", "name": "mi\x1bne"}]}, tmp_path)
    assert (set(results.runs["algorithm"]), "control characters" in results.warnings[0]) == ({"mine"}, True)
