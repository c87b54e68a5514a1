import numpy as np
import pandas as pd
import pytest
from scipy import stats

from vcplan_pymoo.study import statistics
from vcplan_pymoo.study.output.ranks import joined


def runs_of(gaps):
    """From gaps by (scenario, algorithm). Every other indicator ties."""
    rows = [{"scenario": s, "algorithm": a, "gap": gap} for (s, a), values in gaps.items() for gap in values]
    others = dict.fromkeys([*statistics.INDICATORS, "distinct_plans", "seconds", *statistics.WORK], 1.0)
    return pd.DataFrame([others | {"status": "ok", "success": True, "stopped_early": False} | row for row in rows])


def test_quartiles_survive_infinities():
    assert (
        statistics.quartiles(np.array([4.0, 1, 2, 3])).tolist() == np.quantile([1, 2, 3, 4], [0.25, 0.5, 0.75]).tolist()
    )
    assert statistics.quartiles(np.array([1, 2, 3, np.inf, np.inf])).tolist() == [2, 3, np.inf]


def test_holm():
    assert statistics.holm(np.array([0.01, 0.04, 0.03, 0.5])) == pytest.approx([0.04, 0.09, 0.09, 0.5])


def test_pairwise_tests_favour_the_lower_gap():
    good, bad = np.arange(10.0), np.append(np.arange(8.5, 17), np.inf)
    row = statistics.pairwise(runs_of({("s", "bad"): bad, ("s", "good"): good})).iloc[0]
    assert (row["indicator"], row["better"], row["a12"]) == ("gap", "good", pytest.approx(0.01))
    assert row["p_value"] == pytest.approx(stats.mannwhitneyu(good, np.minimum(bad, 99)).pvalue)


def test_friedman_agrees_with_scipy():
    table = np.array([[1, 2, 3], [1, 3, 3], [2, 1, 3], [1, 2, 4.0]])
    runs = runs_of({(f"s{row}", f"a{column}"): [value] for (row, column), value in np.ndenumerate(table)})
    ranks = statistics.friedman(statistics.summary(runs)).query("indicator == 'gap'")
    assert ranks["mean_rank"].tolist() == [1.25, 1.875, 2.875]
    assert ranks["p_value"].iloc[0] == pytest.approx(stats.friedmanchisquare(*table.T).pvalue)


def test_ties_everywhere_give_a_sensible_table():
    runs = runs_of({(scenario, algorithm): [0.0] * 5 for scenario in "st" for algorithm in "abc"})
    tests, ranks = statistics.pairwise(runs), statistics.friedman(statistics.summary(runs))
    assert (set(tests["p_holm"]), set(tests["a12"]), set(tests["better"])) == ({1}, {0.5}, {""})
    assert (set(ranks["mean_rank"]), set(ranks["p_value"])) == ({2}, {1})


def test_the_range_between_infinite_quartiles_is_blank():
    ranges = statistics.summary(runs_of({("s", "a"): [1] + [np.inf] * 8, ("s", "b"): [1, 1, np.inf, np.inf]}))[
        "gap_iqr"
    ]
    assert np.isnan(ranges[0]) and ranges[1] == np.inf


def test_nemenyis_critical_difference_is_that_of_demsars_example():
    # Four algorithms on 14 cases, for which Demšar (2006) gives 1.25.
    runs = runs_of({(f"s{case}", name): [gap] for case in range(14) for gap, name in enumerate("abcd")})
    tests = statistics.nemenyi(statistics.friedman(statistics.summary(runs))).query("indicator == 'gap'")
    assert tests["critical_difference"].tolist() == pytest.approx([1.25] * 6, abs=0.005)
    assert tests["better"].tolist() == ["", "a", "a", "", "b", ""]
    assert joined([1, 2, 3, 4], 1.25) == [(0, 1), (1, 2), (2, 3)]
    assert joined([1, 1.5, 2, 4], 1.25) == [(0, 2)]
