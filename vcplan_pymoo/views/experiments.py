"""An experiment's convergence and attainment, on one of its scenarios."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from matplotlib.figure import Figure

from vcplan_pymoo.drawing.figures import given_figure
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.study.output.attainment import attainment_size, draw_attainment
from vcplan_pymoo.study.output.progress import draw_convergence, progress_size
from vcplan_pymoo.study.output.scenario_runs import TRACKED, ScenarioRuns
from vcplan_pymoo.study.results import Results
from vcplan_pymoo.validation import suggestion


def plot_convergence(
    results: Results,
    figure: Figure | None = None,
    *,
    scenario: str | None = None,
    algorithms: str | Sequence[str] | None = None,
    indicator: str | None = None,
) -> Figure:
    """Draw the median run of each algorithm as the budget is spent, with the quartiles.

    The quartiles are a shaded band for up to four algorithms, and a bar through each marker for more.

    Args:
        results: What `run_experiment` or `load_results` returns.
        figure: An empty figure to draw on. By default a new pyplot figure is made.
        scenario: The scenario's name. It may be left out where the experiment has only one.
        algorithms: The names of those to draw, in order. By default it is every search whose progress is known.
        indicator: `"gap"` or `"hypervolume_ratio"`. By default each that the scenario has gets a panel.

    Returns:
        The figure.

    Raises:
        InputError: A name is unknown, or the results hold nothing to draw for it.
    """
    runs = _chosen_runs(results, figure, scenario, algorithms)
    untracked = [name for name in runs.names if name not in runs.tracked_names]
    if not runs.tracked_indicators or (untracked and algorithms is not None):
        names = ", ".join(map(repr, untracked or runs.names))
        raise InputError(f"The results hold no progress of {names}. Choose other algorithms, or use plot_attainment.")
    indicators = runs.tracked_indicators
    if indicator is not None:
        _chosen([indicator], TRACKED, "indicator")
        if indicator not in indicators:
            raise InputError(f"This scenario has no {indicator}. Use indicator={indicators[0]!r}.")
        indicators = [indicator]
    figure = given_figure(figure, progress_size(len(indicators)))
    draw_convergence(runs, indicators, figure)
    return figure


def plot_attainment(
    results: Results,
    figure: Figure | None = None,
    *,
    scenario: str | None = None,
    algorithms: str | Sequence[str] | None = None,
    objectives: Sequence[str] | None = None,
) -> Figure:
    """Draw what half of each algorithm's runs attain on each pair of objectives, shaded from the best run to the worst.

    Up to four algorithms share their panels. Of more, each has panels of its own, with the others behind it in grey.

    Args:
        results: What `run_experiment` or `load_results` returns.
        figure: An empty figure to draw on. By default a new pyplot figure is made.
        scenario: The scenario's name. It may be left out where the experiment has only one.
        algorithms: The names of those to draw, in order. By default it is every search.
        objectives: Two or more of the scenario's objectives, by name. By default it is all of them.

    Returns:
        The figure.

    Raises:
        InputError: A name is unknown, or the scenario has no front.
    """
    runs = _chosen_runs(results, figure, scenario, algorithms)
    if not runs.has_front:
        raise InputError("This scenario has no front to attain. Use plot_convergence.")
    names = list(runs.labels) if objectives is None else _chosen(objectives, runs.labels, "objective")
    if len(names) < 2:
        raise InputError(f"objectives must name two or more of: {', '.join(runs.labels)}.")
    labels = {name: runs.labels[name] for name in names}
    figure = given_figure(figure, attainment_size(runs, labels))
    draw_attainment(runs, labels, figure)
    return figure


def _chosen_runs(
    results: Results, figure: object, scenario: str | None, algorithms: str | Sequence[str] | None
) -> ScenarioRuns:
    if not isinstance(results, Results):
        raise InputError(
            f"results must be what run_experiment returns; found a {type(results).__name__}. "
            "Open a folder with load_results."
        )
    if figure is not None and not hasattr(figure, "subfigures"):
        raise InputError(
            f"figure must be a matplotlib figure; found a {type(figure).__name__}. Give a scenario as scenario=NAME."
        )
    known = [each["name"] for each in results.manifest["scenarios"]]
    if scenario is None and known[1:]:
        raise InputError(f"This experiment has {len(known)} scenarios. Name one, as in scenario={known[0]!r}.")
    scenario = known[0] if scenario is None else _chosen([scenario], known, "scenario")[0]
    names = None if algorithms is None else _chosen(algorithms, results._searches, "search")
    runs = ScenarioRuns(results, scenario, names)
    missing = [name for name in names or [] if name not in runs.names]
    if missing or not runs.names:
        whose = repr(missing[0]) if missing else "a search"
        raise InputError(f"No run of {whose} finished on {scenario!r}. See the status and error in results.runs.")
    return runs


def _chosen(given: object, known: Iterable[str], kind: str) -> list[str]:
    """One name or several, each once."""
    known = list(known)
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not names:
        raise InputError(f"No {kind} is chosen. Choose from: {', '.join(known)}.")
    for name in names:
        if name not in known:
            raise InputError(f"No {kind} here is named {name!r}. {suggestion(str(name), known)}")
    return list(dict.fromkeys(map(str, names)))
