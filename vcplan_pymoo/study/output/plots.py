"""The figures of a results section, five for each scenario, and the ranks across them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import moocore
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from vcplan_pymoo.drawing import style
from vcplan_pymoo.drawing.lettering import plain
from vcplan_pymoo.drawing.panels import draw_pairwise, marker_look, pairwise_size, panels
from vcplan_pymoo.files import Files
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.plot_options import PlotOptions
from vcplan_pymoo.study.indicators import INDICATORS
from vcplan_pymoo.study.output.ranks import draw_ranks, ranks_size
from vcplan_pymoo.study.output.tables import MOST_LISTED
from vcplan_pymoo.study.records.status import BEST_FOUND
from vcplan_pymoo.study.result_tables import ResultTables
from vcplan_pymoo.study.statistics import quartiles
from vcplan_pymoo.study.suite import BEST_KNOWN

WIDE = (11.0, 4.6)
PERCENT = FuncFormatter(lambda share, _: f"{100 * share:.4g}%")
HYPERVOLUME_TARGETS = (0.9, 0.95, 0.99, 0.999)

Drawing = Callable[[Figure], None]


class _Reference(NamedTuple):
    label: str
    remark: str


REFERENCES = {
    "whole front": _Reference("Exact front", ""),
    "subset": _Reference("Exact front (subset)", "The reference is a subset of the exact front."),
    BEST_FOUND: _Reference("Best front found", "The reference front is the best that any run found, and is unchecked."),
    BEST_KNOWN: _Reference("Best known front", "The reference front is the suite's best known, and is unchecked."),
}


def plot_files(results: ResultTables, folder: Path, plots: PlotOptions, jobs: int) -> Files:
    # The caller's style travels with each figure, as another process would start from the defaults.
    looks = {key: matplotlib.rcParams[key] for key in matplotlib.rcParams if key != "backend"}
    tasks = [
        delayed(_drawn)(draw, size, title, stem, plots, looks) for draw, size, title, stem in _figures(results, folder)
    ]
    drawn = Parallel(jobs if len(tasks) > 2 else 1, max_nbytes=None)(tasks)
    return {path: content for files in drawn for path, content in files.items()}


def _drawn(draw: Drawing, size: style.Size, title: str, stem: Path, plots: PlotOptions, looks: dict[Any, Any]) -> Files:
    with matplotlib.rc_context(looks):
        return style.figure_files(draw, size, title, stem, plots)


def _figures(results: ResultTables, folder: Path) -> Iterator[tuple[Drawing, style.Size, str, Path]]:
    sizes = results.optima.groupby("group")["scenario"].size()
    for number, scenario in enumerate(results.manifest["scenarios"], 1):
        view = _ScenarioView(results, scenario["name"])
        if view.exact.empty or (sizes[scenario["group"]] > MOST_LISTED and not view.names):
            continue
        drawings = (
            {"reachable": (view.reachable, pairwise_size(len(view.labels)))} if view.reference == "whole front" else {}
        )
        if view.names:
            drawings |= {
                "convergence": (view.convergence, WIDE),
                "boxes": (view.boxes, (12.5, 2.2 + 0.38 * len(view.names))),
                "ecdf": (view.ecdf, WIDE),
                "attainment": (view.attainment, pairwise_size(len(view.labels))),
            }
        subset = REFERENCES[view.reference].remark
        title = "\n".join(filter(None, [scenario["name"], f"{scenario['note']} {subset}".strip()]))
        slug = re.sub(r"[^A-Za-z0-9]+", "-", scenario["name"]).strip("-")[:60]
        for name, (draw, size) in drawings.items():
            yield draw, size, title, folder / f"{number:02d}-{slug}-{name}"
    for name, tests in results.posthoc.groupby("indicator", sort=False):
        ranks = results.friedman[results.friedman["indicator"] == name]
        title = f"{INDICATORS[name].label}: mean ranks over {ranks['scenarios'].iloc[0]} scenarios"
        draw = partial(draw_ranks, ranks, tests["critical_difference"].iloc[0])
        yield draw, ranks_size(len(ranks)), title, folder / f"critical-difference-{name}"


class _ScenarioView:
    def __init__(self, results: ResultTables, scenario: str) -> None:
        def own(table: pd.DataFrame) -> pd.DataFrame:
            return table[table["scenario"] == scenario]

        self.manifest = {key: results.manifest[key] for key in ("evaluations", "target_gap")}
        self._is_charged = any(each.get("charged") for each in results.manifest["algorithms"])
        self._best = "the best timetable" if results._is_for_trips else "the optimum"
        self._order = results._searches
        self.labels = results._objectives[scenario]
        self.runs = own(results.runs).query("status == 'ok'")
        self.progress, self.fronts, self.exact = (
            own(results.convergence),
            own(results.fronts),
            own(results.exact_fronts),
        )
        self.names = [name for name in self._order if name in set(self.runs["algorithm"])]
        self.reference = next(iter(self.exact["reference"]), "")

    def _each(self, table: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
        for name in self.names:
            yield (
                table[table["algorithm"] == name],
                {"label": plain(name)} | style.series(self._order.index(name)),
            )

    def _label(self, indicator: str) -> str:
        return INDICATORS[indicator].label.replace("the optimum", self._best)

    def _finish(self, figure: Figure) -> None:
        for ax in figure.axes:
            style.tidy(ax)
        style.legend_below(figure, figure.axes[0], columns=5 if figure.axes[1:] else 3)

    def _evaluations_axis(self, ax: Axes, start: float) -> None:
        ax.set_xlim(start, 1.1 * self.manifest["evaluations"])
        ax.set(xscale="log", xlabel="Evaluations" + ", with the work that is charged" * self._is_charged)

    def convergence(self, figure: Figure) -> None:
        """The median and the band between the quartiles."""
        axes = figure.subplots(1, 2)
        for ax, name in zip(axes, ("gap", "hypervolume_ratio"), strict=True):
            for rows, line in self._each(self.progress):
                table = rows.pivot(index="seed", columns="evaluations", values=name)
                low, median, high = quartiles(table.to_numpy(float))
                ax.plot(table.columns, median, marker="." if len(median) == 1 else "", **line)
                ax.fill_between(
                    table.columns,
                    low,
                    high,
                    where=np.isfinite(high),
                    color=line["color"],
                    alpha=0.13,
                    linewidth=0,
                )
            self._evaluations_axis(ax, min(100, self.manifest["evaluations"] / 2))
            ax.set(ylabel=f"{self._label(name)} (median, IQR)")
        axes[0].set_yscale("symlog", linthresh=1e-3, linscale=0.5)
        axes[0].set_ylim(-1e-4, max(axes[0].get_ylim()[1], 2e-3))
        axes[0].yaxis.set_major_formatter(PERCENT)
        self._finish(figure)

    def boxes(self, figure: Figure) -> None:
        names = ("gap", "hypervolume_ratio", "igd_plus", "front_share")
        for ax, name in zip(figure.subplots(1, 4, sharey=True), names, strict=True):
            for place, (rows, line) in enumerate(self._each(self.runs)):
                _box(ax, rows[name].to_numpy(float), place, line["color"])
            ax.set_xlabel(self._label(name))
            ax.locator_params(axis="x", nbins=4)
            if "%" in INDICATORS[name].style:
                ax.xaxis.set_major_formatter(PERCENT)
            style.tidy(ax)
        figure.axes[0].set_yticks(range(len(self.names)), list(map(plain, self.names)))
        figure.axes[0].set_ylim(len(self.names) - 0.5, -0.5)

    def ecdf(self, figure: Figure) -> None:
        """Run lengths: the share of runs at the target gap, and of (run, hypervolume target) pairs that are met."""
        weighted, front = figure.subplots(1, 2, sharey=True)
        budget = self.manifest["evaluations"]
        for rows, line in self._each(self.runs):
            lengths = rows["evaluations_to_target"].to_numpy(float)
            steps = np.unique([1, *lengths[np.isfinite(lengths)], budget])
            weighted.step(steps, (lengths <= steps[:, None]).mean(axis=1), where="post", **line)
        for rows, line in self._each(self.progress):
            table = rows.pivot(index="seed", columns="evaluations", values="hypervolume_ratio")
            front.step(
                table.columns,
                (table.to_numpy()[..., None] >= HYPERVOLUME_TARGETS).mean(axis=(0, 2)),
                where="post",
                **line,
            )
        weighted.set(
            ylabel=f"Runs within {self.manifest['target_gap']:.2%} of {self._best}",
            ylim=(-0.03, 1.03),
        )
        front.set_ylabel(f"Hypervolume targets met\n({', '.join(map(str, HYPERVOLUME_TARGETS))})")
        weighted.yaxis.set_major_formatter(PERCENT)
        for ax in (weighted, front):
            self._evaluations_axis(ax, min(10, budget / 2))
        self._finish(figure)

    def attainment(self, figure: Figure) -> None:
        """On each pair of objectives, what half of the runs attain, shaded from the best run to the worst."""
        exact = self.exact[list(self.labels)].to_numpy(float)
        span = np.maximum(np.ptp(exact, axis=0), 0.05 * np.abs(exact).max(axis=0) + 1e-9)
        low, high, far = (
            exact.min(axis=0) - 0.06 * span,
            exact.max(axis=0) + 0.2 * span,
            exact.max(axis=0) + 100 * span,
        )
        for ax, pair in panels(figure, self.labels):
            for (rows, line), (runs, _) in zip(self._each(self.fronts), self._each(self.runs), strict=True):
                # Every run gets a far point, so that one with nothing feasible counts as attaining nothing.
                points = np.vstack([rows[list(self.labels)].to_numpy(float), np.tile(far, (len(runs), 1))])[:, pair]
                seeds = np.concatenate([rows["seed"].to_numpy(int), runs["seed"].to_numpy(int)])
                _surfaces(ax, points, seeds, far[pair], line)
            best = exact[moocore.is_nondominated(exact[:, pair])][:, pair]
            label = REFERENCES[self.reference].label
            ax.plot(*best.T, "o", color="black", markersize=3 if len(best) < 100 else 1.2, label=label)
            ax.set(xlim=(low[pair[0]], high[pair[0]]), ylim=(low[pair[1]], high[pair[1]]))
        figure.axes[min(len(figure.axes) - 1, 1)].set_title(
            "Median attainment, shaded from the best run to the worst", fontsize=10
        )
        self._finish(figure)

    def reachable(self, figure: Figure) -> None:
        points, reached = self.exact[list(self.labels)].to_numpy(float), self.exact["supported"].to_numpy(bool)
        hidden = marker_look(f"No weighting reaches it: {(~reached).sum()}", "x", style.VERMILION, 5)
        draw_pairwise(
            [
                (points[~reached], hidden),
                (points[reached], marker_look(f"Optimal for some weights: {reached.sum()}", "o", style.BLUE, 5)),
            ],
            self.labels,
            figure,
        )


def _box(ax: Axes, values: Array, place: int, colour: str) -> None:
    finite = values[np.isfinite(values)]
    if len(finite):
        looks: dict[str, Any] = {
            "boxprops": {"facecolor": colour, "alpha": 0.45},
            "medianprops": {"color": "black", "linewidth": 2},
            "flierprops": {"markersize": 3},
        }
        ax.boxplot(
            [finite],
            positions=[place],
            orientation="horizontal",
            widths=0.6,
            patch_artist=True,
            manage_ticks=False,
            **looks,
        )
    if len(finite) < len(values):
        ax.text(
            0.99,
            place - 0.33,
            f"{len(values) - len(finite)} with nothing feasible",
            transform=ax.get_yaxis_transform(),
            ha="right",
            va="center",
            fontsize=7,
        )


def _surfaces(ax: Axes, points: Array, seeds: Array, far: Array, line: dict[str, Any]) -> None:
    order = np.argsort(seeds, kind="stable")
    sets = np.unique(seeds, return_inverse=True)[1][order] + 1
    across = np.unique(points[:, 0])

    def height(percentile: float) -> Array:
        surface = moocore.eaf(points[order], sets, percentiles=[percentile])
        surface = surface[np.argsort(surface[:, 0])]
        return np.concatenate([[far[1]], surface[:, 1]])[surface[:, 0].searchsorted(across, "right")]

    ax.fill_between(
        across,
        height(100 / sets.max() / 2),
        height(100),
        step="post",
        color=line["color"],
        alpha=0.09,
        linewidth=0,
    )
    ax.step([across[0], *across], [far[1], *height(50)], where="post", linewidth=1.3, **line)
