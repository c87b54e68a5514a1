"""A worker's own side: it takes jobs from standard input, answers on standard output, and ends with its parent."""

from __future__ import annotations

import ctypes
import os
import pickle
import queue
import signal
import sys
import threading
import time
from contextlib import suppress
from typing import IO, Any

from vcplan_pymoo import progress
from vcplan_pymoo.errors import InputError

STARTED, PULSE, DONE, RAISED, ENDED = "started", "pulse", "done", "raised", "ended"
# A worker that has had no job for so long gives its memory back.
IDLE_S = 300
PULSE_S = 0.5
PR_SET_PDEATHSIG = 1


def serve() -> None:
    _end_with_parent()
    orders, answers = _private_pipes()
    jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_receive, args=(orders, jobs), daemon=True).start()
    reporter = _Reporter(answers)
    progress.listeners.append(reporter.pulse)
    with suppress(queue.Empty, BrokenPipeError):
        while True:
            folder, variables, packed = jobs.get(timeout=IDLE_S)
            _work(folder, variables, packed, reporter)
    os._exit(0)


def _end_with_parent() -> None:
    """The end of the pipe does so too, but only once Python gets a turn, which a compiled loop may never give."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, int(signal.SIGKILL))


def _private_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """A user's code may read or print, and must get nothing of these."""
    orders, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2 if sys.stderr else nothing, 1)
    return orders, answers


def _receive(orders: IO[bytes], jobs: queue.SimpleQueue[Any]) -> None:
    try:
        while True:
            jobs.put(pickle.load(orders))
    finally:
        os._exit(0)


class _Reporter:
    def __init__(self, answers: IO[bytes]) -> None:
        self._answers = answers
        self._lock = threading.Lock()
        self._last_pulse_s = 0.0

    def send(self, kind: str, content: Any = None) -> None:
        message = pickle.dumps((kind, content))
        with self._lock:
            self._answers.write(message)
            self._answers.flush()

    def pulse(self, is_searching: bool) -> None:
        now_s = time.monotonic()
        if not is_searching or now_s - self._last_pulse_s > PULSE_S:
            self._last_pulse_s = now_s * is_searching
            self.send(PULSE, is_searching)


def _work(folder: str, variables: dict[str, str], packed: bytes, reporter: _Reporter) -> None:
    try:
        # A worker outlives an experiment, and the caller may since have moved or set a variable.
        os.chdir(folder)
        for name in os.environ.keys() - variables.keys():
            del os.environ[name]
        os.environ.update(variables)
        work = pickle.loads(packed)
        reporter.send(STARTED)
        reporter.send(DONE, work())
    except (Exception, SystemExit) as error:
        reporter.send(RAISED, str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}")
