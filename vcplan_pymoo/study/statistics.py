"""Statistics over the runs of an experiment. An infinite value is a run that never got there, and ranks last."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.study.indicators import INDICATORS, Indicator
from vcplan_pymoo.validation import suggestion

ALPHA = 0.05
WORK = ("evaluations", "repair_work", "lower_work")
# Only runs over trips have it, and it is a part of their evaluations.
MOVE_WORK = "move_work"


def quartiles(values: Array) -> Array:
    """The three quartiles along the first axis, interpolated as usual; NumPy's own turn infinities into NaN."""
    ordered = np.sort(values, axis=0)
    positions = np.array([0.25, 0.5, 0.75]) * (len(ordered) - 1)
    low, high = ordered[np.floor(positions).astype(int)], ordered[np.ceil(positions).astype(int)]
    share = (positions % 1).reshape(-1, *[1] * (ordered.ndim - 1))
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(high), high, low + (high - low) * share)


def summary(runs: pd.DataFrame, indicators: Iterable[str] = INDICATORS) -> pd.DataFrame:
    """A row for each scenario and algorithm. Failed runs are counted, and left out of every figure."""
    rows = []
    for (scenario, algorithm), group in runs.groupby(["scenario", "algorithm"], sort=False):
        done = group[group["status"] == "ok"]
        row = {
            "scenario": scenario,
            "algorithm": algorithm,
            "runs": len(done),
            "failed": len(group) - len(done),
        }
        row["success_rate"] = done["success"].astype(float).mean()
        names = (*indicators, "distinct_plans", "seconds", *WORK, *[MOVE_WORK] * (MOVE_WORK in runs))
        columns = {name: done[name].to_numpy(float, na_value=np.nan) for name in names}
        for name, values in columns.items():
            low, median, high = quartiles(values) if len(done) else [np.nan] * 3
            row |= {
                f"{name}_median": median,
                f"{name}_q1": low,
                f"{name}_q3": high,
                f"{name}_iqr": np.nan if np.isinf(low) else high - low,
            }
        row["stopped_early"] = int(done["stopped_early"].sum())
        for name, values in columns.items():
            row[f"{name}_mean"], row[f"{name}_sd"] = _mean_and_sd(values)
        rows.append(row)
    return pd.DataFrame(rows)


def _mean_and_sd(values: Array) -> tuple[float, float]:
    """That of a sample, which one value or an infinite one leaves blank."""
    has_spread = len(values) > 1 and np.isfinite(values).all()
    return values.mean() if len(values) else np.nan, values.std(ddof=1) if has_spread else np.nan


def holm(p_values: Array) -> Array:
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(p_values), 0, -1))
    return np.minimum(adjusted, 1.0)


def pairwise(runs: pd.DataFrame, indicators: Mapping[str, Indicator] = INDICATORS) -> pd.DataFrame:
    """Two-sided Mann-Whitney tests, Holm-corrected within each scenario and indicator.

    ``a12`` is Vargha and Delaney's effect size: the chance that a run of ``first`` beats one of ``second``.
    """
    rows = []
    for scenario, group in runs[runs["status"] == "ok"].groupby("scenario", sort=False):
        for name, indicator in indicators.items():
            sign = 1 if indicator.higher_is_better else -1
            merits = {
                algorithm: sign * own[name].to_numpy(float)
                for algorithm, own in group.groupby("algorithm", sort=False)
                if own[name].notna().all()
            }
            tests = [
                (first, second, *_mann_whitney(merits[first], merits[second]))
                for first, second in combinations(merits, 2)
            ]
            for (first, second, p_value, a12), adjusted in zip(
                tests, holm(np.array([test[2] for test in tests])), strict=True
            ):
                better = "" if adjusted >= ALPHA else first if a12 > 0.5 else second
                rows.append((scenario, name, first, second, p_value, adjusted, a12, better))
    return pd.DataFrame(
        rows, columns=["scenario", "indicator", "first", "second", "p_value", "p_holm", "a12", "better"]
    )


def against_control(tests: pd.DataFrame, control: str | None) -> pd.Series:
    """For those of the ``pairwise`` tests that include the control: p, Holm-corrected over those alone."""
    own = tests[(tests["first"] == control) | (tests["second"] == control)]
    adjusted = pd.Series(np.nan, tests.index)
    for _, family in own.groupby(["scenario", "indicator"]):
        adjusted[family.index] = holm(family["p_value"].to_numpy(float))
    return adjusted


def _mann_whitney(first: Array, second: Array) -> tuple[float, float]:
    from scipy import stats

    ranks = stats.rankdata(np.concatenate([first, second]))
    if np.ptp(ranks) == 0:
        return 1.0, 0.5
    test = stats.mannwhitneyu(ranks[: len(first)], ranks[len(first) :])
    return float(test.pvalue), float(test.statistic / (len(first) * len(second)))


def friedman(medians: pd.DataFrame, indicators: Mapping[str, Indicator] = INDICATORS) -> pd.DataFrame:
    """Mean ranks of the medians across scenarios, 1 being best, with Friedman's test corrected for ties.

    The test needs two scenarios and two algorithms, and is blank otherwise. SciPy's needs three, and no full tie.
    """
    from scipy import stats

    rows = []
    for name, indicator in indicators.items() if len(medians) else ():
        table = medians.pivot(index="scenario", columns="algorithm", values=f"{name}_median")[
            medians["algorithm"].unique()
        ]
        table = table.dropna(how="all").dropna(axis=1, how="all").dropna()
        if table.empty:
            continue
        ranks = stats.rankdata(table.to_numpy(float) * (-1 if indicator.higher_is_better else 1), axis=1)
        blocks, count = ranks.shape
        centred = ranks - (count + 1) / 2
        statistic = p_value = np.nan
        if blocks > 1 and count > 1:
            statistic = (count - 1) * (centred.sum(axis=0) ** 2).sum() / (centred**2).sum() if centred.any() else 0.0
            p_value = stats.chi2.sf(statistic, count - 1)
        rows += [
            (name, algorithm, rank, blocks, statistic, p_value)
            for algorithm, rank in zip(table, ranks.mean(axis=0), strict=True)
        ]
    return pd.DataFrame(rows, columns=["indicator", "algorithm", "mean_rank", "scenarios", "statistic", "p_value"])


def nemenyi(ranks: pd.DataFrame) -> pd.DataFrame:
    """The post-hoc test of each pair's mean ranks. One is ``better`` only where Friedman's test is significant too."""
    from scipy import stats

    rows = []
    for name, group in ranks[ranks["p_value"].notna()].groupby("indicator", sort=False):
        count, mean_rank = len(group), dict(zip(group["algorithm"], group["mean_rank"], strict=True))
        error = np.sqrt(count * (count + 1) / (12 * group["scenarios"].iloc[0]))
        critical = stats.studentized_range.isf(ALPHA, count, np.inf) * error
        for first, second in combinations(mean_rank, 2):
            difference = mean_rank[first] - mean_rank[second]
            p_value = float(stats.studentized_range.sf(abs(difference) / error, count, np.inf))
            better = "" if max(p_value, group["p_value"].iloc[0]) >= ALPHA else first if difference < 0 else second
            rows.append((name, first, second, difference, critical, p_value, better))
    columns = ["indicator", "first", "second", "rank_difference", "critical_difference", "p_value", "better"]
    return pd.DataFrame(rows, columns=columns)


def chosen_rival(searches: Sequence[str], against: str | None) -> str | None:
    """The search against which the others are marked: by default the first."""
    if against is not None and against not in searches:
        raise InputError(f"against must name one of the searches; found {against!r}. {suggestion(against, searches)}")
    return against or next(iter(searches), None)
