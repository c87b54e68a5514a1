"""Opening an experiment's stored results, for the test of each format."""

import shutil

import pandas as pd

from vcplan_pymoo.study import load_results


def assert_gives_its_tables(folder, scratch, count, corrected=lambda name, table: None):
    """Open the results without their tables, write those again and compare. Returns the results."""
    results = load_results(shutil.copytree(folder, scratch / "stored", ignore=shutil.ignore_patterns("*.csv")))
    results.write(scratch / "again", formats=())
    tables = sorted(folder.glob("*.csv"))
    assert len(tables) == count
    for table in tables:
        corrected(table.name, then := pd.read_csv(table))
        pd.testing.assert_frame_equal(pd.read_csv(scratch / "again" / table.name)[then.columns], then)
    return results
