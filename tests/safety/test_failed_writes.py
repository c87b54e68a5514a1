"""A failed write is exit 2 and one line."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.builders import contents
from vcplan_pymoo import InputError
from vcplan_pymoo.files import write_files

linux_only = pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
INFEASIBLE = "solve --set fleet.cars_owned=100 --json"


def run(command, unbuffered="", **streams):
    return subprocess.run(
        [sys.executable, "-m", "vcplan_pymoo", *command.split()],
        env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
        text=True,
        **({"stderr": subprocess.PIPE} | streams),
    )


@linux_only
@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize("command", ["solve --json", "solve", INFEASIBLE, "--version", "solve --help"])
def test_standard_output_on_a_full_disk(command, unbuffered):
    with Path("/dev/full").open("w") as full:
        done = run(command, unbuffered, stdout=full)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "cannot write (No space left on device)" in done.stderr


@linux_only
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_disk_that_fills_half_way(tmp_path, unbuffered):
    import resource

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    with (tmp_path / "plan.json").open("w") as file:
        done = run("solve --json", unbuffered, stdout=file, preexec_fn=small_disk)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)


@linux_only
def test_closed_output_and_lost_warnings_are_no_success():
    assert run("solve", preexec_fn=lambda: os.close(1)).returncode == 2
    with Path("/dev/full").open("w") as full:
        assert run("solve", stdout=subprocess.DEVNULL, stderr=full).returncode == 2


@linux_only
@pytest.mark.parametrize(("command", "code"), [("solve --json", 0), (INFEASIBLE, 3)])
def test_a_reader_that_stops_early_changes_no_exit_code(command, code):
    reading, writing = os.pipe()
    os.close(reading)
    done = run(command, stdout=writing)
    os.close(writing)
    assert (done.returncode, "Broken" in done.stderr) == (code, False)


@pytest.mark.parametrize(
    ("failure", "raised"), [(OSError(errno.ENOSPC, "No space"), InputError), (KeyboardInterrupt, KeyboardInterrupt)]
)
def test_a_failed_write_leaves_all_the_old_files_and_no_litter(tmp_path, monkeypatch, failure, raised):
    names, synced = ["front.csv", "plan.json"], []
    write_files({tmp_path / name: b"old" for name in names})

    def second_fails(descriptor):
        synced.append(descriptor)
        if len(synced) == 2:
            raise failure

    monkeypatch.setattr(os, "fsync", second_fails)
    with pytest.raises(raised):
        write_files({tmp_path / name: b"new" for name in names})
    assert contents(tmp_path) == dict.fromkeys(names, b"old")


@linux_only
@pytest.mark.parametrize("make", [os.mkdir, os.mkfifo])
def test_only_a_file_is_ever_replaced(vcplan, make):
    make("report.html")
    done = vcplan("report", "--out", "report.html")
    assert (done.code, "cannot write" in done.err, Path("report.html").is_file()) == (2, True, False)


@pytest.mark.parametrize("command", ["init", "generate", "solve --out", "report --out", "solve"])
def test_a_name_that_the_disk_refuses(vcplan, command):
    done = vcplan(*command.split(), "x" * 300)
    assert (done.code, done.err.count("\n")) == (2, 1)
