"""The library's calls that most commands make, each with its name for the progress display."""

from vcplan_pymoo.progress import stage
from vcplan_pymoo.readers.scenario import loading
from vcplan_pymoo.results import solving

load_scenario = stage("Reading the scenario")(loading.load_scenario)
needs_trips = loading.needs_trips
solve = stage("Finding the best plan")(solving.solve)
pareto = stage("Finding the front")(solving.pareto)
DRAWING = "Drawing the plots"
