"""Commands that make and show scenarios: ``inspect``, ``init``, ``generate`` and ``example``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from vcplan_pymoo.cli.common import add_command, add_set, overrides_of, split_pair
from vcplan_pymoo.cli.parsing import Arguments
from vcplan_pymoo.commands.outcome import Outcome

# Every other option of init and generate goes to the library's function as it is.
NOT_KEYWORDS = ("command", "run", "json", "set", "where", "given", "warnings")


def register(commands: Any) -> None:
    add_command(commands, "inspect", inspect, "Show what was read from a scenario")

    parser = add_command(commands, "init", init, "Write a scenario from your own files, or a template", scenario=False)
    _add_folder(parser)
    line = parser.add_argument_group("the line")
    line.add_argument("--gtfs", type=Path, metavar="FEED", help="a GTFS zip or folder")
    line.add_argument(
        "--route",
        action="append",
        metavar="ID",
        help="the route's id or name; repeat it for a network, or leave it out to list the routes",
    )
    line.add_argument(
        "--date", metavar="DATE", help="the feed's service date (default: the demand's, or an ordinary day like it)"
    )
    line.add_argument("--whole-track", action="store_true", help="also read track that only a few daytime trains run")
    line.add_argument("--stations", type=Path, metavar="FILE", help="or a table with a row a station, or a row a link")
    line.add_argument(
        "--line",
        action="append",
        metavar="NAME",
        help="the line to keep, where that table holds several; repeat it for a network",
    )
    line.add_argument(
        "--sections", type=Path, metavar="FILE", help="lengths and run times, where they are a separate table"
    )
    line.add_argument("--loop", action="store_true", help="the last row's section leads to the first station")
    line.add_argument("--line-sheet", metavar="NAME", help="the sheet of --stations")
    line.add_argument("--sections-sheet", metavar="NAME", help="the sheet of --sections")
    line.add_argument("--line-encoding", metavar="NAME", help="the encoding of those tables")
    line.add_argument("--line-decimal", choices=[".", ","], metavar="MARK", help="their decimal mark, '.' or ','")
    demand = parser.add_argument_group("the demand")
    demand.add_argument(
        "--demand",
        type=Path,
        metavar="FILE",
        help="a matrix, a long table or fare records, as text, a workbook, Parquet, MATLAB or NumPy",
    )
    demand.add_argument(
        "--hours",
        type=float,
        action="append",
        default=[],
        metavar="H",
        help="the time that the counts cover; once, or once for each period",
    )
    demand.add_argument(
        "--where",
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="keep these rows; VALUE may be a,b or 5..22 or 07:30-09:00 (repeatable)",
    )
    demand.add_argument(
        "--by", metavar="COLUMN", help="make a period of each value of this column; timestamps go by the hour"
    )
    demand.add_argument(
        "--bands",
        nargs="*",
        action="extend",
        metavar="COLUMN",
        help="make a period of each count column (default: all)",
    )
    demand.add_argument("--dates", metavar="COLUMN", help="plan for each date in this column, and not for their mean")
    demand.add_argument(
        "--start",
        metavar="HH:MM",
        help="when the demand begins, where the file has no time of day (default: the feed's peak)",
    )
    demand.add_argument(
        "--counted-at",
        choices=["entry", "exit"],
        help="when a day's trips were counted; they move to the time of travel",
    )
    demand.add_argument(
        "--aliases",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="a table name,station; the name * is every off-line station (repeatable)",
    )
    demand.add_argument(
        "--transfers",
        action="store_true",
        help="route trips over all lines of the feed or table, and count the part on this line",
    )
    demand.add_argument(
        "--allow-missing", action="store_true", help="let stations of the line have no match in the demand"
    )
    demand.add_argument("--sum-repeats", action="store_true", help="add up rows for the same trip and time")
    demand.add_argument(
        "--layout", choices=["matrix", "long", "trips", "taps"], help="what the file is (default: told from its values)"
    )
    demand.add_argument("--rows", choices=["origins", "destinations"], help="what the rows of a matrix are")
    demand.add_argument("--sheet", metavar="NAME", help="the sheet, array or file of a zip, by name or number")
    for role in ("origin", "destination", "count", "time", "card"):
        demand.add_argument(f"--{role}-column", metavar="NAME", help=f"the {role} column, by heading or number")
    demand.add_argument("--entry", metavar="COLUMN=VALUE", help="what marks a tap as an entry")
    demand.add_argument("--suppressed", type=float, metavar="N", help="the trips that a cell such as <5 stands for")
    demand.add_argument("--encoding", metavar="NAME", help="such as gb18030 or cp1252")
    demand.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, '.' or ','")

    parser = add_command(commands, "generate", generate, "Write a synthetic scenario", scenario=False)
    _add_folder(parser)
    parser.add_argument("--stations", type=int, default=40, metavar="N", help="10 to 200 (default: 40)")
    parser.add_argument(
        "--shape",
        choices=[
            *("central", "one-ended", "two-peaked", "suburban"),
            *("fork", "crossing", "three-lines", "loop", "loop-with-tail"),
        ],
        default="central",
        help="where the demand lies on one line; or a network; or a loop",
    )
    parser.add_argument("--seed", type=int, default=1, metavar="N", help="each seed gives another line (default: 1)")
    parser.add_argument(
        "--turnback-share",
        type=float,
        default=0.4,
        metavar="SHARE",
        help="of the inner stations (default: 0.4)",
    )
    parser.add_argument(
        "--passing-share",
        type=float,
        default=0.0,
        metavar="SHARE",
        help="of the inner stations, those where an express can pass (default: 0)",
    )
    parser.add_argument("--day", action="store_true", help="18 hourly periods instead of one peak hour")

    about = "Write made-up raw files, such as a feed and counts, to try vcplan on"
    parser = add_command(commands, "example", example, about, scenario=False)
    parser.add_argument("name", nargs="?", metavar="NAME", help="such as town; leave it out to list the examples")
    parser.add_argument("folder", nargs="?", type=Path, metavar="DIR", help="the folder to write (default: NAME)")
    parser.add_argument(
        "--force", action="store_true", help="write into a folder that is not empty; no file of yours is replaced"
    )


def _add_folder(parser: Any) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the folder to write")
    parser.add_argument(
        "--force", action="store_true", help="write into a folder that is not empty, replacing only what vcplan wrote"
    )
    add_set(parser)


def _keywords(options: Arguments) -> dict[str, Any]:
    keywords = {name: value for name, value in vars(options).items() if name not in NOT_KEYWORDS}
    return keywords | {"overrides": overrides_of(options)}


def inspect(options: Arguments) -> Outcome:
    from vcplan_pymoo.commands.scenarios import run_inspect

    return run_inspect(options.scenario, overrides_of(options))


def init(options: Arguments) -> Outcome:
    from vcplan_pymoo.commands.scenarios import run_init

    where: dict[str, list[str]] = {}
    for column, value in (split_pair(text, "--where", "COLUMN=VALUE") for text in options.where):
        where.setdefault(column, []).append(value)
    return run_init(where=where, **_keywords(options))


def generate(options: Arguments) -> Outcome:
    from vcplan_pymoo.commands.scenarios import run_generate

    return run_generate(**_keywords(options))


def example(options: Arguments) -> Outcome:
    from vcplan_pymoo.commands.examples import run_example

    return run_example(options.name, options.folder, options.force)
