"""``vcplan reproduce``."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from vcplan_pymoo.commands.stages import DRAWING, pareto, solve
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.files import csv_bytes, write_files
from vcplan_pymoo.model.settings import PAPER_OBJECTIVES
from vcplan_pymoo.plot_options import plot_options
from vcplan_pymoo.progress import stage
from vcplan_pymoo.readers.scenario.loading import bundled_folder, load_scenario
from vcplan_pymoo.readers.scenario.own_files import protected_files
from vcplan_pymoo.results import wording
from vcplan_pymoo.results.front import Front, front_sentence
from vcplan_pymoo.results.solution import Solution
from vcplan_pymoo.results.solving import EVALUATIONS
from vcplan_pymoo.study.reproduction import PAPER_PLAN, Figure, figures_text, printed_figures
from vcplan_pymoo.views.outputs import front_files, plan_files


@dataclass(frozen=True, eq=False, repr=False)
class Reproduction:
    """The source paper's results beside ours, as `reproduce` returns them.

    Attributes:
        exact: The exact optimum of the paper's case.
        ga: The plan that the paper's GA found.
        nsga2: The front that NSGA-II found.
        files: The files that were written.
    """

    _figures: list[Figure]
    exact: Solution
    ga: Solution
    nsga2: Front
    files: tuple[Path, ...] = ()

    def __repr__(self) -> str:
        return f"<Reproduction: {'matches' if self.matches else 'does NOT match'} the paper>"

    @property
    def matches(self) -> bool:
        """Whether every printed figure is reproduced, and the exact optimum is the paper's plan."""
        return self._same_plan and all(figure.matches for figure in self._figures)

    def to_frame(self) -> pd.DataFrame:
        """The paper's printed figures beside ours.

        Returns:
            A row for each figure, with its `group` and `name`; the value as `printed`; ours as `computed` with the
                paper's two roundings as input, and `unrounded` without them; and whether it `matches`.
        """
        return pd.DataFrame(self._rows()).drop(columns="last_digits")

    def summary(self) -> str:
        """The comparison for a reader.

        Returns:
            The text that `vcplan reproduce` prints.
        """
        names = ["", "The paper's GA", "NSGA-II, best weighted", "Exact"]
        plans = wording.plan_rows([self.ga, self.nsga2.best(), self.exact])
        verdicts = [
            front_sentence(self.nsga2),
            "The paper's plan is the exact optimum of its model."
            if self._same_plan
            else "MISMATCH: the exact optimum is not the paper's plan.",
            "Every printed figure is reproduced." if self.matches else "The paper is NOT reproduced.",
        ]
        blocks = [
            wording.heading(self.exact.scenario),
            figures_text(self._figures),
            wording.text_table(([name, *row] for name, row in zip(names, plans, strict=True)), text_columns=2),
            "\n".join(verdicts),
        ]
        return "\n\n".join(blocks)

    def to_dict(self) -> dict[str, Any]:
        """The comparison for a program.

        Returns:
            The keys `matches`, `note`, `figures`, `exact`, `ga` and `nsga2`, as `vcplan reproduce --json` prints them.
        """
        return {
            "matches": self.matches,
            "note": self.exact.scenario.note,
            "figures": self._rows(),
            "exact": self.exact.to_dict(),
            "ga": self.ga.to_dict(),
            "nsga2": {
                "points": len(self.nsga2),
                "check": asdict(self.nsga2.check) if self.nsga2.check else None,
                "best": self.nsga2.best().to_dict(),
            },
        }

    @property
    def _same_plan(self) -> bool:
        return self.exact.periods[0].plan == PAPER_PLAN

    def _rows(self) -> list[dict[str, Any]]:
        return [asdict(each) | {"printed": float(each.printed), "matches": each.matches} for each in self._figures]


def reproduce(
    out: str | Path | None = None,
    *,
    overrides: Mapping[str, object] | None = None,
    seed: int = 1,
    evaluations: int = EVALUATIONS,
    lower: str = "enumerate",
    formats: Iterable[str] = ("png",),
    width: str | float | None = None,
    dpi: int | None = None,
    titles: bool = True,
) -> Reproduction:
    """Check the source paper's figures, and run its GA beside NSGA-II and the exact solver.

    Args:
        out: A folder for the tables and plots. Without it nothing is written.
        overrides: Scenario keys to change in the paper's case, such as `{"signalling.reaction_s": 4}`.
        seed: The random seed of both searches, from 0.
        evaluations: How many plans each search may score; 20,000 by default.
        lower: How nested cars are found: `"enumerate"`, or `"ga"` for the paper's inner GA.
        formats: The file formats of the plots: any of `"png"`, `"svg"` and `"pdf"`.
        width: The width of every plot, such as `"85mm"`; a number is in inches. By default each has its own.
        dpi: The resolution of PNG files, in dots an inch.
        titles: Whether the plots have titles. A paper gives them captions instead.

    Returns:
        The comparison. A mismatch raises no error: look at its `matches`.

    Raises:
        InputError: An override is wrong, or `out` cannot be written.
        NoFeasiblePlanError: The overrides leave no feasible plan, or a search met none.
    """
    plots = plot_options(formats, width, dpi, titles)
    scenario = load_scenario(bundled_folder() / "shijiazhuang", overrides)
    if scenario.objectives != PAPER_OBJECTIVES:
        raise InputError(
            "The paper has its own three objectives. For others, give model.objectives to solve or pareto."
        )
    search: dict[str, Any] = {"seed": seed, "evaluations": evaluations, "lower": lower}
    done = Reproduction(
        printed_figures(scenario), solve(scenario), solve(scenario, "ga", **search), pareto(scenario, "nsga2", **search)
    )
    if out is None:
        return done
    folder = Path(out)
    overlay, marks = [pareto(scenario, "exact"), done.nsga2], {"The paper's GA": done.ga}
    files = {folder / "figures.csv": csv_bytes(done.to_frame())}
    with stage(DRAWING):
        files |= front_files(folder, done.nsga2, overlay, marks, plots) | plan_files(folder, done.exact, plots)
    return replace(done, files=tuple(write_files(files, protected_files([scenario], folder))))
