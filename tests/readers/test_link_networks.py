"""Tables of links that branch or close a ring, and trips that are routed over a table's other lines."""

from itertools import pairwise

import numpy as np
import pytest

from tests.feeds import reloaded, warned
from vcplan_pymoo import InputError, init, load_scenario, solve

# From P, Blue reaches Red at B, and Green at E. A trip to F is quicker by E, and one to A by B.
NETWORK = {"Red": "ABCDEF", "Blue": "QPB", "Green": "PE", "Grey": "YZ"}


def links(tmp_path, lines):
    rows = [f"{name},{a},{b},1,90\n" for name, own in lines.items() for path in own.split() for a, b in pairwise(path)]
    (tmp_path / "links.csv").write_text("line,from,to,km,run_s\n" + "".join(rows))
    return tmp_path / "links.csv"


def lines_of(scenario):
    return {line.name: "".join(line.stations) + "." * line.loop for line in scenario.network.lines}


@pytest.mark.parametrize(
    ("track", "lines"),
    [
        ("ABCD CEF", {"Red": "ABCEF", "Red to D": "ABCD"}),
        ("ABCDA", {"": "ABCD."}),
        ("ABCDEF BXYZE", {"Red": "ABCDEF", "Red via X": "ABXYZEF"}),
        ("ABCDEFC", {"Red": "ABC", "Red loop": "CDEF."}),
    ],
)
def test_links_that_branch_or_loop(tmp_path, track, lines):
    made = init(tmp_path / "line", stations=links(tmp_path, {"Red": track}), line="Red")
    assert lines_of(reloaded(made, tmp_path / "line")) == lines
    assert "do not say where trains run through" in warned(made)


def test_a_scenario_can_name_such_a_table_itself(tmp_path):
    links(tmp_path, {"Red": "ABCD CEF"})
    (tmp_path / "od.csv").write_text("from,to,trips\nA,F,600\nD,E,300\nB,C,10\n")
    (tmp_path / "scenario.toml").write_text('[line]\nstations = "links.csv"\n[demand]\nfile = "od.csv"\nhours = 1\n')
    scenario = load_scenario(tmp_path)
    assert (lines_of(scenario), solve(scenario).feasible) == ({"Line": "ABCEF", "Line to D": "ABCD"}, True)


@pytest.mark.parametrize("seed", range(20))
def test_every_link_of_any_network_lies_on_a_line(tmp_path, seed):
    random = np.random.default_rng(seed)
    names = "ABCDEFGHIJ"
    tree = [(names[random.integers(max(at - 3, 0), at)], names[at]) for at in range(1, len(names))]
    pairs = {frozenset(pair) for pair in [*tree, *(random.choice(list(names), 2, False) for _ in range(seed % 4))]}
    track = " ".join(random.permutation(sorted("".join(sorted(pair)) for pair in pairs)))
    network = init(tmp_path / "line", stations=links(tmp_path, {"Red": track})).network
    assert {frozenset(network.stations[end] for end in ends) for ends in network.ends} == pairs
    assert network.km.tolist() == [1] * len(pairs)


def routed(tmp_path, table, journey):
    (tmp_path / "od.csv").write_text(f"from,to,trips\n{journey},1000\nA,B,1\nB,A,1\n")
    options = {"demand": tmp_path / "od.csv", "hours": 1, "transfers": True, "allow_missing": True}
    scenario = init(tmp_path / "line", stations=table, line="Red", **options)
    return "".join(scenario.stations[end] for end in np.argwhere(scenario.periods[0].trips >= 1000).ravel()), scenario


@pytest.mark.parametrize(("journey", "ride"), [("Q,F", "EF"), ("Q,A", "BA"), ("A,Q", "AB"), ("Q,P", ""), ("Y,F", "")])
@pytest.mark.parametrize("layout", ["links", "stations"])
def test_transfers_from_a_table(tmp_path, journey, ride, layout):
    table = links(tmp_path, NETWORK)
    if layout == "stations":
        rows = (f"{name},{each},{'' if each == own[-1] else 1}\n" for name, own in NETWORK.items() for each in own)
        table.write_text("line,station,km_to_next\n" + "".join(rows))
    found, scenario = routed(tmp_path, table, journey)
    assert (found, scenario.periods[0].moved, scenario.periods[0].off_line) == (
        ride,
        1000 * bool(ride),
        1000 * (not ride),
    )
    assert ("no path for these journeys" in warned(scenario)) == (journey == "Y,F")


def test_a_line_that_cannot_be_read_is_named(tmp_path):
    ride, scenario = routed(tmp_path, links(tmp_path, NETWORK | {"Green": "PE VW"}), "Q,F")
    assert (ride, "No trips were routed over line 'Green'" in warned(scenario)) == ("BF", True)


def test_transfers_need_other_lines(tmp_path):
    with pytest.raises(InputError, match="--transfers needs other lines"):
        routed(tmp_path, links(tmp_path, {"Red": "ABCDEF"}), "A,F")
