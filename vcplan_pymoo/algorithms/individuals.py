"""The way between a population as arrays and pymoo's individuals."""

from __future__ import annotations

from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.repair import NoRepair, Repair

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.problems.batch import Batch, with_violation
from vcplan_pymoo.problems.genes import Genome

REPORTED = ("objectives", "imbalance", "by_period")


def batch_of(genome: Genome, population: Population, keys: tuple[str, ...] = ("F", "G", "H", "CV")) -> Batch:
    members = population.tolist()
    values = {key: np.array([getattr(member, key) for member in members]) for key in keys}
    values |= {key: np.array([m.data[key] for m in members]) for key in REPORTED if all(key in m.data for m in members)}
    return Batch(genome.genes_of([member.X for member in members]), values, members[0].config["cv_eps"])


def population_of(genome: Genome, batch: Batch) -> Population:
    population = unevaluated(genome, batch.genes)
    fill(population, batch.values)
    return population


def unevaluated(genome: Genome, genes: Array) -> Population:
    config = Individual.default_config()
    population = np.empty(len(genes), dtype=object)
    population[:] = [Individual(config, X=solution) for solution in genome.solutions_of(genes)]
    return population.view(Population)


def repaired_by(repair: Repair | None, problem: Any, genome: Genome, genes: Array, **kwargs: Any) -> Array:
    """By one of pymoo's repairs, which works on individuals."""
    if repair is None or type(repair) is NoRepair:
        return genes
    return genome.genes_of(repair(problem, unevaluated(genome, genes), **kwargs).get("X")).copy()


def fill(population: Population, values: dict[str, Array]) -> None:
    members = population.tolist()
    for key, rows in values.items():
        if hasattr(Individual, key):
            for member, row in zip(members, rows, strict=True):
                setattr(member, key, row)
        else:
            for member, row in zip(members, rows, strict=True):
                member.data[key] = row
    for member in members:
        member.evaluated.update(values)


class BatchEvaluator(Evaluator):
    """pymoo's evaluator, but with the violation worked out for the whole population at once."""

    def _eval(self, problem: Any, pop: Population, evaluate_values_of: list[str], **kwargs: Any) -> None:
        solutions = np.array([member.X for member in pop.tolist()])
        values = problem.evaluate(solutions, return_values_of=evaluate_values_of, return_as_dictionary=True, **kwargs)
        fill(pop, with_violation(values) if {"F", "G", "H"} <= values.keys() else values)
