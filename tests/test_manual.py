"""The notebooks, the examples in the docs and the experiment files all run."""

import dataclasses
import inspect
import pkgutil
import re
import tomllib
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import vcplan_pymoo
from tests.released import probe
from vcplan_pymoo.study import run_experiment, synthetic_scenario
from vcplan_pymoo.study.experiment_file import FORMAT
from vcplan_pymoo.tables.documents import read_toml

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*/*.md")), *sorted(ROOT.glob("problems/**/README.md"))]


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
    for cell in book.cells:
        cell.source = re.sub(r'"seeds": \d\d', '"seeds": 3', cell.source)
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


def test_every_page_and_notebook_is_in_the_navigation_under_its_kind():
    navigation = (ROOT / "mkdocs.yml").read_text("utf-8").partition("\nnav:\n")[2]
    sections = dict(re.findall(r"^  - ([\w-]+):\n((?:    .*\n)+)", navigation, re.M))
    assert list(sections) == ["Start", "Tutorials", "How-to", "Reference", "Methods", "Evidence", "Develop"]
    for title, listed in sections.items():
        pages = {path.relative_to(ROOT).as_posix() for path in ROOT.glob(f"docs/{title.lower()}/*.md")}
        assert set(re.findall(r"docs/\S+", listed)) == pages
    assert all(f"notebooks/{book.name}" in sections["Tutorials"] for book in ROOT.glob("notebooks/*.ipynb"))
    assert not list(ROOT.glob("docs/*.md"))


def test_the_limits_have_one_page():
    with_limits = [page for page in ROOT.glob("docs/*/*.md") if "limits" in anchors(page)]
    assert with_limits == [ROOT / "docs/reference/limits.md"]


@each(sorted(ROOT.glob("experiments/**/*.toml")))
def test_an_experiment_file_runs_when_cut_short(path, tmp_path):
    experiment = read_toml(path, FORMAT) | {"seeds": 1, "evaluations": 100}
    if path.stem == "suite":  # tests/formats runs the whole suite.
        experiment["scenarios"] = ["suite/05-fork"]
    if experiment.get("trips"):  # The starts of a day take a minute, and a stock evaluation is slow.
        line = synthetic_scenario(10, "central", 1).with_settings({"limits.max_departures_per_hour": 10})
        experiment |= {"scenarios": [line], "evaluations": 4}
    for scenario in experiment["scenarios"]:
        if path.parent.name == "networks":  # Its scenario is made from files that are not ours.
            scenario["scenario"] = "fork"
            scenario["set"] = {"model": scenario.get("set", {}).get("model", {}) | {"max_routes": 2}}
        if isinstance(scenario, dict) and "respread" in scenario:
            scenario["respread"]["draws"] = 2
        for values in scenario.get("vary", {}).get("weights", {}).values() if isinstance(scenario, dict) else ():
            del values[2:]
    results = run_experiment(experiment, tmp_path, jobs=1, formats=(), progress=False)
    assert set(results.runs["status"]) == {"ok"}


def public_items():
    """Every public name, and the classes of what they return, as the API reference lists them."""
    listed = re.findall(r"^::: (\S+)", (ROOT / "docs/reference/api.md").read_text("utf-8"), re.M)
    return {name: pkgutil.resolve_name(name) for name in listed}


def test_the_api_reference_lists_every_public_name():
    assert set(probe.names()) <= set(public_items())


def undocumented(item):
    text, is_class = inspect.getdoc(item) or "", inspect.isclass(item)
    if dataclasses.is_dataclass(item):
        names = [name for name in inspect.get_annotations(item) if not name.startswith("_")]
    elif is_class and ("Attributes:" in text or not inspect.isfunction(item.__init__)):
        names = []  # Users receive these, and do not make them.
    else:
        names = [name for name in inspect.signature(item).parameters if name != "self"]
    missing = [name for name in names if not re.search(rf"^ +\**{name}: \S", text, re.M)]
    return missing + ["the result"] * (not is_class and "Returns:" not in text)


@pytest.mark.parametrize("name", public_items())
def test_public_docstrings_give_every_parameter_and_the_result(name):
    item = public_items()[name]
    assert undocumented(item) == []
    # The methods of an algorithm are pymoo's, and are described there.
    for member in vars(item) if inspect.isclass(item) and ".algorithms." not in name else ():
        if not member.startswith("_") and inspect.isfunction(method := getattr(item, member)):
            assert undocumented(method) == [], member


def test_the_readmes_answer_is_what_its_command_prints(vcplan):
    command, quoted = re.search(r"```console\n\$ vcplan (.*?)\n(.*?)```", PAGES[0].read_text("utf-8"), re.S).groups()
    (passage,) = filter(None, quoted.split("…\n"))
    assert passage in vcplan(*command.split()).out


def test_citations_give_the_current_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert project["version"] == vcplan_pymoo.__version__
    assert f"\nversion: {project['version']}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"version {project['version']}." in (ROOT / "docs/start/citing.md").read_text("utf-8")
