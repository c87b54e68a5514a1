"""No run hangs an experiment, and no worker outlives it."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.research.models import SMALL
from tests.study.test_experiment import run
from vcplan_pymoo.algorithms import PaperGA
from vcplan_pymoo.problems import ParetoProblem
from vcplan_pymoo.study.workers import process

SPEC = {"scenarios": [SMALL], "seeds": 2, "evaluations": 200}
# The pattern takes for ever, inside C code that never lets another thread run.
PARENT = """
import os, pathlib, re
from vcplan_pymoo.study.workers.process import Job, performed
def stuck():
    pathlib.Path("pid.part").write_text(str(os.getpid()))
    os.rename("pid.part", "pid")
    re.match("(a+)+b", "a" * 99)
performed(Job(stuck), print)
"""


class Pauses(PaperGA):
    def __init__(self, pause_s):
        super().__init__()
        self.pause_s = pause_s

    def _breed(self):
        time.sleep(self.pause_s * (self.seed == 2 and self.n_gen == 2))
        return super()._breed()


def pausing(pause_s):
    return {"algorithm": Pauses(pause_s), "problem": "weighted"}


class SlowToEnumerate(ParetoProblem):
    def _evaluate(self, x, out, *args, **kwargs):
        time.sleep(3600 * (len(x) > 100))
        super()._evaluate(x, out)


def test_what_passes_max_run_s_is_ended_and_the_rest_finish(tmp_path):
    spec = SPEC | {"algorithms": [pausing(3600), "random"], "max_run_s": 2}
    results = run(spec | {"scenarios": [SlowToEnumerate(SMALL)]}, tmp_path)
    assert results.runs["status"].tolist() == ["ok", "failed", "ok", "ok"]
    assert (
        "Pauses failed on Small (SlowToEnumerate) with seed 2: It was ended after max_run_s = 2 s." in results.warnings
    )
    assert "was not found, so it is unchecked" in results.warnings[-1]
    assert "1 failed" in (tmp_path / "tables.md").read_text()


def test_a_run_that_has_stopped_evaluating_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(process, "STALL_S", 0.5)
    assert set(run(SPEC | {"algorithms": [pausing(1.2)]}, tmp_path).runs["status"]) == {"ok"}
    assert "Pauses with seed 2 on Small has made no evaluation for 0.5 s. To end" in capsys.readouterr().err


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_a_worker_ends_with_its_parent_even_inside_compiled_code(tmp_path):
    with subprocess.Popen([sys.executable, "-c", PARENT], cwd=tmp_path) as parent:
        while not (tmp_path / "pid").exists() and parent.poll() is None:
            time.sleep(0.05)
        pid = int((tmp_path / "pid").read_text())
        assert is_alive(pid)
        parent.kill()
    for _ in range(600):
        if not is_alive(pid):
            return
        time.sleep(0.05)
    os.kill(pid, 9)
    pytest.fail("the worker outlived its parent")
