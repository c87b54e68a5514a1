import io
import json
import sys
import threading

import pytest

from vcplan_pymoo import progress
from vcplan_pymoo.cli import main
from vcplan_pymoo.commands import scenarios
from vcplan_pymoo.commands.outcome import Outcome
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.progress import counting, showing, stage, tracked

ERASE_LINE, HIDE_CURSOR = "\x1b[2K", "\x1b[?25l"


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self._written = threading.Condition()

    def isatty(self):
        return True

    def write(self, text):
        with self._written:
            self._written.notify_all()
            return super().write(text)

    def wait_for(self, *texts):
        """Until one frame has them all. The time-out only keeps a failure from hanging."""
        with self._written:
            assert self._written.wait_for(lambda: all(text in self.after_last_erasing() for text in texts), 30)

    def after_last_erasing(self):
        return self.getvalue().rpartition(ERASE_LINE)[2]


@pytest.fixture
def open_terminal(monkeypatch):
    """pytest sets standard error again after the fixtures, so a test opens its terminal itself."""

    def opened(kind="xterm", delay_s=0):
        for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("TERM", kind)
        monkeypatch.setenv("COLUMNS", "100")
        for name, value in {"DELAY_S": delay_s, "BAR_DELAY_S": 0, "FRAME_S": 0.002}.items():
            monkeypatch.setattr(progress, name, value)
        monkeypatch.setattr(sys, "stderr", Terminal())
        return sys.stderr

    return opened


def test_stages_and_bars_nest(open_terminal):
    terminal = open_terminal()
    with showing("Whole"):
        for item in tracked("abc", "Letters"):
            if item == "c":
                with stage("Inner"), counting("Steps", 2000) as advance:
                    advance()
                    advance(1200)
                    terminal.wait_for("Inner", "Letters", "2/3", "Steps", "1,201/2,000")
        with counting("Later", 1):
            terminal.wait_for("Whole", "Later")
            assert "Letters" not in terminal.after_last_erasing()
    assert terminal.after_last_erasing() == ""


def test_a_name_stays_text(open_terminal):
    terminal = open_terminal()
    with showing("Whole"), stage("[/bold] :smile: \x1b[31m"):
        terminal.wait_for("[/bold] :smile: \\x1b[31m")


@pytest.mark.parametrize(
    ("error", "code", "left"),
    [
        (None, 0, "warning: Doubt.\n"),
        (InputError("Bad."), 2, "error: Bad.\n"),
        (KeyboardInterrupt(), 130, "Interrupted.\n"),
    ],
)
def test_a_commands_display_is_gone_before_it_prints(open_terminal, monkeypatch, capsys, error, code, left):
    def slow(*_):
        for _ in tracked([1], "Items"):
            terminal.wait_for("vcplan inspect", "Items")
            if error:
                raise error
        return Outcome({"done": True}, "Done.", ["Doubt."])

    terminal = open_terminal()
    monkeypatch.setattr(scenarios, "run_inspect", slow)
    assert main(["inspect", "--json"]) == code
    assert terminal.after_last_erasing() == left and HIDE_CURSOR not in terminal.getvalue()
    assert code == 130 or json.loads(capsys.readouterr().out)


def test_quick_work_shows_nothing(open_terminal):
    terminal = open_terminal(delay_s=3600)
    with showing("Whole"):
        assert list(tracked([1, 2], "Items")) == [1, 2]
    assert terminal.getvalue() == ""


def test_python_shows_only_a_bar_that_asks_for_it_and_that_one_stays(open_terminal):
    terminal, items = open_terminal(), [1, 2]
    with stage("Inner"), counting("Steps", 2) as advance:
        advance()
        assert tracked(items, "Items") is items
    assert terminal.getvalue() == ""
    with counting("Runs", 2, always=True) as advance:
        advance(2)
    terminal.wait_for("Runs", "2/2")


def test_nothing_goes_to_a_file_or_a_dumb_terminal(open_terminal, monkeypatch):
    dumb = open_terminal("dumb")
    with counting("Runs", 2, always=True):
        pass
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setattr(sys, "stderr", file := io.StringIO())
    with showing("Whole"), counting("Runs", 2, always=True):
        assert "vcplan progress" not in [thread.name for thread in threading.enumerate()]
    assert dumb.getvalue() == file.getvalue() == ""
