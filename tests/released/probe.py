"""Describes the surface of the installed package, as JSON.

Run at a released commit, it makes that release's record: ``python tests/released/probe.py tests/released/COMMIT.json``.
A record is never made again. This file and the test beside it need nothing else of the checkout, so that they can
also be run against the wheel.
"""

import argparse
import contextlib
import csv
import dataclasses
import importlib
import inspect
import io
import json
import sys
import tempfile
from functools import cache
from pathlib import Path

import vcplan_pymoo as vcplan
from vcplan_pymoo import cli, operations, problems, study

PACKAGES = ("", ".algorithms", ".cli", ".operations", ".problems", ".study", ".views")
BUNDLED = (
    *("shijiazhuang", "shijiazhuang-flexible", "synthetic-day"),
    *("synthetic-central-40", "synthetic-one-ended-100", "synthetic-two-peaked-200"),
    "fork",
)
EXPERIMENT = {"scenarios": ["shijiazhuang"], "algorithms": ["ga", "nsga2"], "seeds": 2, "evaluations": 2000}
PLAN = "--short-from 9 --short-to 26 --short-per-hour 18 --full-per-hour 6 --short-cars 3 --full-cars 3"
INPUTS = {
    "stations.csv": "station,km_to_next,turnback_s,lat,lon\nA,1,90,50,8\nB,1,90,50,8.014\nC,,90,50,8.028\n",
    "od.csv": "hour,origin,destination,count\n7,A,B,9000\n7,C,A,500\n8,A,B,3000\n8,B,C,700\n",
    "study.toml": "".join(f"{key} = {json.dumps(value)}\n" for key, value in EXPERIMENT.items()),
}
INIT_DAY = "init day --stations stations.csv --demand od.csv --by hour --set model.short_turn=required"
COMMANDS = (
    "reproduce --out out",
    "solve --out out",
    "solve --algorithm ga --evaluations 2000",
    "solve --set fleet.cars_owned=100",
    "solve nowhere",
    f"evaluate {PLAN}",
    "pareto --evaluations 2000 --out out",
    "sweep --vary demand.scale=1,3 --out out",
    "inspect",
    "init out",
    "generate out",
    "experiment study.toml --jobs 1 --out out",
    "timetable --out out",
    "report --out out/report.html",
    "inspect day",
    "solve day --out out",
    "pareto day --algorithm exact --out out",
    "timetable day --out out",
    "timetable day --period all --cheapest 2 --out out",
    "solve day --timetabled --cheapest 2",
    "report day --cheapest 1 --out out/plan.xlsx",
    "compare day --with fleet.max_cars=5 --timetabled --out out",
    "turnbacks --station 5 --out out",
    "solve fork --out out",
    "timetable fork --cheapest 1 --out out",
)


def parameters(function):
    return [
        {"name": each.name, "kind": each.kind.name}
        | ({} if each.default is each.empty else {"default": repr(each.default)})
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]


def names():
    """Each public name, with its parameters."""
    found = {}
    for package in (importlib.import_module(f"vcplan_pymoo{suffix}") for suffix in PACKAGES):
        for name in package.__all__:
            item = getattr(package, name)
            plain_error = isinstance(item, type) and not inspect.isfunction(item.__init__)
            found[f"{package.__name__}.{name}"] = [] if plain_error else parameters(item)
    return found


def members():
    """What the objects that public names return have to offer: parameters for a method, None for an attribute."""
    scenario = vcplan.load_scenario("shijiazhuang")
    solution, front = vcplan.solve(scenario), vcplan.pareto(scenario, evaluations=2000)
    timetable = operations.build_timetable(solution)
    day = vcplan.solve(vcplan.load_scenario("synthetic-day"))
    with tempfile.TemporaryDirectory() as out:
        results = study.run_experiment(EXPERIMENT, out, jobs=1, formats=(), progress=False)
    objects = {
        "scenario": scenario,
        "scenario.line": scenario.line,
        "scenario.periods[0]": scenario.periods[0],
        "solution": solution,
        "solution.periods[0]": solution.periods[0],
        "solution.periods[0].plan": solution.periods[0].plan,
        "solution.constraints[0]": solution.constraints[0],
        "front": front,
        "front[0]": front[0],
        "front.check": front.check,
        "timetable": timetable,
        "day timetable": operations.build_timetable(day, "all"),
        "solution.routes[0]": solution.routes[0],
        "scenario.readings[0]": scenario.readings[0],
        "reproduction": vcplan.reproduce(evaluations=500),
        "passenger check": operations.check_passengers(timetable),
        "experiment results": results,
        "NoFeasiblePlanError": vcplan.NoFeasiblePlanError(""),
        "WeightedProblem": problems.WeightedProblem(scenario),
        "ParetoProblem": problems.ParetoProblem(scenario),
        "LoadBalanceProblem": problems.LoadBalanceProblem(scenario, full_per_hour=12),
    }
    return {label: _own_members(item) for label, item in objects.items()}


def _own_members(item):
    ours = [kind for kind in type(item).__mro__ if kind.__module__.startswith("vcplan_pymoo")]
    fields = [field.name for field in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else vars(item)
    named = {*fields, *(name for kind in ours for name in vars(kind))}
    return {
        name: parameters(value) if inspect.ismethod(value := getattr(item, name)) else None
        for name in sorted(named)
        if not name.startswith("_")
    }


def flags():
    (commands,) = (each for each in cli.build_parser()._actions if isinstance(each, argparse._SubParsersAction))
    return {
        command: {
            (action.option_strings or [action.metavar])[-1]: {
                "values": action.nargs,
                "type": getattr(action.type, "__name__", "str"),
                "choices": action.choices and list(action.choices),
                "default": action.default,
                "required": action.required,
            }
            for action in parser._actions
        }
        for command, parser in commands.choices.items()
    }


def _run(command):
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(io.StringIO()):
        code = cli.main(command.split())
    return code, printed.getvalue()


def _keys(content, prefix=""):
    """Dotted paths to the keys of some JSON."""
    if isinstance(content, list):
        return {key for item in content for key in _keys(item, f"{prefix}[]")}
    if not isinstance(content, dict):
        return set()
    return {key for name, item in content.items() for key in {f"{prefix}.{name}", *_keys(item, f"{prefix}.{name}")}}


def _contents(path):
    """The columns of a CSV file or the keys of a JSON file, as one line."""
    if path.suffix == ".csv":
        return " ".join(next(csv.reader(path.read_text("utf-8").splitlines())))
    return " ".join(sorted(_keys(json.loads(path.read_bytes())))) if path.suffix == ".json" else ""


def outputs(command):
    """A command's exit code, the keys that it prints, and the files that it writes."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, text in INPUTS.items():
            Path(name).write_text(text)
        if " day" in command:
            _run(INIT_DAY)
        code, printed = _run(f"{command} --json")
        # Stored runs are named by hashes that depend on the versions of libraries.
        written = [path for path in Path("out").rglob("*.*") if path.parent.name not in ("runs", "references")]
        return {
            "exit code": code,
            "keys": " ".join(sorted(_keys(json.loads(printed)))),
            "files": {path.as_posix(): _contents(path) for path in sorted(written)},
        }


def figures(name):
    """The exact solver's answers on a bundled scenario."""
    scenario = vcplan.load_scenario(name)
    best, front = vcplan.solve(scenario), vcplan.pareto(scenario, "exact")
    found = {"points": len(front), "is_subset": front.is_subset, "supported": int(front.supported.sum())}
    for label, values in (("least", front.points.min(0)), ("most", front.points.max(0)), ("sum", front.points.sum(0))):
        found |= {f"{label} {objective}": value for objective, value in zip(best.weights, values.tolist(), strict=True)}
    found |= {f"weight {objective}": weight for objective, weight in best.weights.items()}
    found |= {f"saving {part}": value for part, value in (best.saving or {}).items()}
    for label, plan in (("optimum", best), ("baseline", best.baseline)):
        flat = plan.to_dict()
        found |= {f"{label} {key}": value for key, value in flat.items() if isinstance(value, int | float)}
        for number, period in enumerate(plan.periods, 1):
            found[f"{label} period {number}"] = _decisions(period)
    return found


def _decisions(period):
    if period.full_per_hour is None:
        return json.dumps([route.to_dict() for route in period.routes])
    return " ".join(map(str, dataclasses.astuple(period.plan)[:6]))


@cache
def reproduction():
    """What ``vcplan reproduce`` prints."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return _run("reproduce")[1].replace("\\", "/").splitlines()


if __name__ == "__main__":
    surface = {
        "names": names(),
        "members": members(),
        "flags": flags(),
        "outputs": {command: outputs(command) for command in COMMANDS},
        "figures": {name: figures(name) for name in BUNDLED},
        "reproduction": reproduction(),
    }
    # A line for each entry keeps the record short enough to read.
    sections = [
        f'"{title}": {{\n'
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        if isinstance(entries, dict)
        else f'"{title}": {json.dumps(entries, indent=1)}'
        for title, entries in surface.items()
    ]
    with Path(sys.argv[1]).open("x", encoding="utf-8") as record:
        record.write("{\n" + ",\n".join(sections) + "\n}\n")
