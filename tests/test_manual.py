"""The notebooks, the examples in the docs and the experiment files all run."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from vcplan_pymoo.study import run_experiment
from vcplan_pymoo.tables.documents import read_toml

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("problems/**/README.md"))]


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=[str(path.relative_to(ROOT)) for path in paths])


def python_blocks(path):
    return re.findall(r"```python\n(.*?)```", path.read_text("utf-8"), re.S)


def anchors(path):
    headings = re.findall(r"^#+ (.+)", path.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@each(sorted(ROOT.glob("notebooks/*.ipynb")))
def test_a_notebook_is_stored_with_outputs_and_runs(path, tmp_path, monkeypatch):
    def pictures(book):
        return sum("image/png" in output.get("data", {}) for cell in book.cells for output in cell.get("outputs", []))

    monkeypatch.delenv("MPLBACKEND")
    book = nbformat.read(path, as_version=4)
    stored = pictures(book)
    NotebookClient(book, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert pictures(book) == stored > 0


@each([page for page in PAGES if python_blocks(page)])
def test_the_python_on_a_page_runs_and_shows_something(path, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(compile("\n".join(python_blocks(path)), str(path), "exec"), {})
    assert capsys.readouterr().out or any(tmp_path.iterdir())


@each(PAGES)
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text("utf-8")):
        file = path.parent / target if target else path
        assert file.exists()
        assert not anchor or anchor in anchors(file), f"{target}#{anchor}"


@each(sorted(ROOT.glob("experiments/**/*.toml")))
def test_an_experiment_file_runs_when_cut_short(path, tmp_path):
    experiment = read_toml(path, 1) | {"seeds": 1, "evaluations": 100}
    for scenario in experiment["scenarios"]:
        if isinstance(scenario, dict) and "respread" in scenario:
            scenario["respread"]["draws"] = 2
    results = run_experiment(experiment, tmp_path, jobs=1, formats=(), progress=False)
    assert set(results.runs["status"]) == {"ok"}
