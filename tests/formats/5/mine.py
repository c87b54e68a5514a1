from vcplan_pymoo import define_figure
from vcplan_pymoo.problems import ParetoProblem


@define_figure(unit="cars", periods="max")
def longest(plans):
    return plans.cars.max(axis=1)


def problem(scenario):
    return ParetoProblem(scenario, encoding="integer")
