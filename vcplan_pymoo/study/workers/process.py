"""One job in a process of its own, which is watched, and ended if need be.

The pools of joblib and of Python cannot end one task without breaking all the others.
"""

from __future__ import annotations

import atexit
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import cloudpickle

from vcplan_pymoo.study.workers.serving import DONE, ENDED, IDLE_S, PULSE, RAISED, STARTED, serve

# Ctrl-C is for the parent, which ends its workers.
COMMAND = f"import signal; signal.signal(2, signal.SIG_IGN); from {serve.__module__} import serve; serve()"
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
DIED = "The worker process died, as after a crash or when memory runs out."
# A run is named when it has made no evaluation for so long, and again each time that has doubled.
STALL_S = 30.0
LOOK_S = 0.2


class Job(NamedTuple):
    """Only one with a ``name`` is expected to evaluate."""

    work: Callable[[], Any]
    name: str = ""
    limit_s: float | None = None


class Failure(NamedTuple):
    reason: str
    # Whether the job itself raised an error, and did not die or run out of time.
    is_raised: bool = False


class _Worker:
    def __init__(self, threads: int) -> None:
        self.messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self.used_s = time.monotonic()
        made: queue.SimpleQueue[Any] = queue.SimpleQueue()
        # Linux ends a worker with the thread that started it, so that is the one which lasts as long.
        threading.Thread(target=self._start_and_listen, args=(threads, made), daemon=True).start()
        self._process = made.get()
        if isinstance(self._process, OSError):
            raise self._process

    def _start_and_listen(self, threads: int, made: queue.SimpleQueue[Any]) -> None:
        variables = dict.fromkeys(THREAD_LIMITS, str(threads)) | dict(os.environ)
        variables["PYTHONPATH"] = os.pathsep.join(os.path.abspath(each) for each in sys.path)  # noqa: PTH100
        command = [sys.executable, "-P", "-c", COMMAND]
        try:
            process: Any = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=variables)
        except OSError as error:
            made.put(error)
            return
        made.put(process)
        with suppress(Exception), process:
            while True:
                self.messages.put(pickle.load(process.stdout))
        self.messages.put((ENDED, None))

    @property
    def is_fit(self) -> bool:
        return self._process.poll() is None and time.monotonic() - self.used_s < IDLE_S / 2

    def send(self, work: Callable[[], Any]) -> None:
        order = os.getcwd(), dict(os.environ), cloudpickle.dumps(work)  # noqa: PTH109
        # One that has died says so among its messages.
        with suppress(OSError, ValueError):
            pickle.dump(order, self._process.stdin)
            self._process.stdin.flush()

    def kill(self) -> None:
        self._process.kill()


# They are kept, as each takes seconds to import its libraries.
_idle: list[_Worker] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


@atexit.register
def _end_idle() -> None:
    while _idle:
        _idle.pop().kill()


def _any_worker(threads: int) -> _Worker:
    with suppress(IndexError):
        while not (worker := _idle.pop()).is_fit:
            worker.kill()
        return worker
    return _Worker(threads)


def performed(job: Job, say: Callable[[str], None], threads: int = 1, cancelled: threading.Event | None = None) -> Any:
    """The job's result, or a ``Failure``. ``say`` is told of a run that has stopped evaluating."""
    worker = _any_worker(threads)
    kind = ENDED
    try:
        worker.send(job.work)
        kind, content = _watched(worker, job, say, cancelled or threading.Event())
    finally:
        if kind == ENDED:
            worker.kill()
        else:
            worker.used_s = time.monotonic()
            _idle.append(worker)
    return content if kind == DONE else Failure(content or DIED, is_raised=kind == RAISED)


def _watched(worker: _Worker, job: Job, say: Callable[[str], None], cancelled: threading.Event) -> tuple[str, Any]:
    started_s, evaluated_s, patience_s = None, None, STALL_S
    while not cancelled.is_set():
        try:
            kind, content = worker.messages.get(timeout=LOOK_S)
        except queue.Empty:
            kind, content = "", None
        now_s = time.monotonic()
        if kind in (DONE, RAISED, ENDED):
            return kind, content
        if kind == STARTED:
            started_s = evaluated_s = now_s
        if kind == PULSE:
            evaluated_s = now_s if content else None
        if started_s and job.limit_s and now_s - started_s > job.limit_s:
            return ENDED, f"It was ended after max_run_s = {job.limit_s:g} s."
        if evaluated_s and job.name and now_s - evaluated_s > patience_s:
            remedy = "" if job.limit_s else " To end such runs and finish the rest, set max_run_s in the experiment."
            say(f"Warning: {job.name} has made no evaluation for {patience_s:g} s.{remedy}")
            patience_s *= 2
    return ENDED, None
