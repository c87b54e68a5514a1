"""The train diagram that is coloured by load."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from tests.builders import small_scenario
from tests.cli.test_trips_flag import DAY, shuttle
from vcplan_pymoo import evaluate, load_scenario, solve
from vcplan_pymoo.operations import build_timetable, check_passengers
from vcplan_pymoo.views import plot_train_diagram


def drawn(timetable):
    ax = plot_train_diagram(timetable, Figure().add_subplot(), by_load=True)
    return ax, next(each for each in ax.collections if each.get_array() is not None)


def test_each_section_of_each_copy_has_its_own_load():
    """Every five minutes, 50 ride from end to end, and 250 more over the second km."""
    ax, lines = drawn(evaluate(small_scenario(), timetable=shuttle(300, 4)))
    sections = [
        (*points[1:, 1], round(load, 6)) for points, load in zip(lines.get_segments(), lines.get_array(), strict=True)
    ]
    assert set(sections) == {(0, 1, 0.125), (1, 2, 0.75), (2, 3, 0.125), (3, 2, 0), (2, 1, 0), (1, 0, 0)}
    assert (lines.norm.vmax, len(ax.figure.axes)) == (1.2, 2)


def test_a_convoy_is_one_wider_line_from_where_its_units_join_to_where_they_part():
    hosts = shuttle(300, 2)
    guests = shuttle(300, 2, "S", ("B", "C"), 8 * 3600 + 125).assign(coupled_to=hosts["trip"])
    ax, lines = drawn(evaluate(small_scenario(model__departures="coupled"), timetable=pd.concat([hosts, guests])))
    is_shared = np.array([points[:, 1].mean() for points in lines.get_segments()]) // 1 == 1
    widths = np.array(lines.get_linewidths())
    assert widths[is_shared] == pytest.approx(2 * widths[~is_shared][0])
    assert lines.get_array()[is_shared].max() == pytest.approx(0.75)
    marked = {each.get_label(): set(each.get_ydata()) for each in ax.lines}
    assert marked["Units join"] == marked["Units part"] == {1, 2}


def test_a_day_shows_the_fullest_date():
    timetable = build_timetable(solve(load_scenario(DAY)), "all")
    assert drawn(timetable)[1].get_array().max() == pytest.approx(check_passengers(timetable).peak_load)
