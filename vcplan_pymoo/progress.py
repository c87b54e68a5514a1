"""Progress on standard error, for a terminal alone.

The command line opens a display with ``showing``. Other code says what it is busy with, by ``stage``, ``counting`` and
``tracked``, which nest, and do nothing without a display. They only keep a list, which a thread of the display's draws,
so that it also moves while the work is inside a library.
"""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

Item = TypeVar("Item")
# A command that is done by then shows nothing, and does not import Rich's display.
DELAY_S = 1.4
FRAME_S = 0.2
# A bar that is done sooner would only flicker.
BAR_DELAY_S = 0.3


class Advance(Protocol):
    def __call__(self, amount: float = 1) -> None: ...


class _Stage:
    def __init__(self, description: str, total: float | None = None) -> None:
        self.description = description if description.isprintable() else repr(description)
        self.total, self.done, self.began_s = total, 0.0, time.monotonic()

    def advance(self, amount: float = 1) -> None:
        self.done += amount


# The stages under way, the outermost first. It is empty where there is no display.
_stages: list[_Stage] = []
# For the command under way, if it has no display: what it has announced.
_announced: list[set[str]] = []
# In a worker: what tells the experiment that a run's search goes on, or has ended.
listeners: list[Callable[[bool], None]] = []


def pulse(is_searching: bool) -> None:
    for listener in listeners:
        listener(is_searching)


@contextmanager
def showing(description: str) -> Iterator[None]:
    """A display that appears if the work takes long, and is gone when it ends."""
    if _stages:
        yield
    elif _is_terminal():
        with _display(_Stage(description), DELAY_S, stays=False):
            yield
    else:
        _announced.append(set())
        try:
            yield
        finally:
            _announced.pop()


@contextmanager
def announced(description: str) -> Iterator[None]:
    """A stage that would look like a hang, so a command without a display says it too, in one line."""
    if _announced and description not in _announced[-1]:
        _announced[-1].add(description)
        # It is for whoever watches the process, and no part of the output that a calling program may collect.
        if sys.__stderr__:
            with suppress(OSError, ValueError):
                print(f"{description}.", file=sys.__stderr__, flush=True)
    with stage(description):
        yield


@contextmanager
def stage(description: str) -> Iterator[None]:
    """Name work that cannot be counted. It also decorates a function."""
    with _under_way(_Stage(description)):
        yield


@contextmanager
def counting(description: str, total: float, *, always: bool = False) -> Iterator[Advance]:
    """A bar, and the function that moves it on.

    With ``always`` it needs no display: on a terminal or in a notebook it opens its own at once, which stays.
    """
    bar = _Stage(description, total)
    is_alone = always and not _stages and (_is_terminal() or "ipykernel" in sys.modules)
    with _display(bar, 0, stays=True) if is_alone else _under_way(bar):
        yield bar.advance


def tracked(items: Sequence[Item], description: str) -> Iterable[Item]:
    """The items, with a bar that counts them."""

    def counted() -> Iterator[Item]:
        with counting(description, len(items)) as advance:
            for item in items:
                yield item
                advance()

    return counted() if _stages else items


def _is_terminal() -> bool:
    return bool(sys.stderr and sys.stderr.isatty())


@contextmanager
def _under_way(own: _Stage) -> Iterator[None]:
    if _stages:
        _stages.append(own)
    try:
        yield
    finally:
        # A loop that was left early may be closed after its display.
        if own in _stages:
            _stages.remove(own)


@contextmanager
def _display(whole: _Stage, delay_s: float, stays: bool) -> Iterator[None]:
    ended = threading.Event()

    def draw() -> None:
        if ended.wait(delay_s) and not stays:
            return
        with _with_priority():
            rows = _rich_rows(stays)
        if not (rows.console.is_interactive or rows.console.is_jupyter):
            return
        # The work goes on even if its terminal has gone.
        with suppress(OSError), rows:
            shown: dict[_Stage, TaskID] = {}
            _draw_frame(rows, shown, whole)
            while not ended.wait(FRAME_S):
                _draw_frame(rows, shown, whole)
            if stays:
                _draw_frame(rows, shown, whole)

    thread = threading.Thread(target=draw, name="vcplan progress", daemon=True)
    thread.start()
    try:
        _stages.append(whole)
        yield
    finally:
        ended.set()
        _stages.clear()
        thread.join()


@contextmanager
def _with_priority() -> Iterator[None]:
    """An import lets go of the interpreter at each file, and beside busy work it would wait seconds in all."""
    usual_s = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        yield
    finally:
        sys.setswitchinterval(usual_s)


def _rich_rows(stays: bool) -> Progress:
    from rich.console import Console, RenderableType
    from rich.progress import BarColumn, Progress, ProgressColumn, SpinnerColumn, Task, TextColumn, TimeRemainingColumn

    class WithCursor(Console):
        def show_cursor(self, show: bool = True) -> bool:
            """It is never hidden, so no signal can leave the terminal without it."""
            return False

    class ForBars(ProgressColumn):
        def __init__(self, render: Callable[[Task], RenderableType]) -> None:
            super().__init__()
            self._render = render

        def render(self, task: Task) -> RenderableType:
            return "" if task.total is None else self._render(task)

    console = WithCursor(stderr=True, markup=False, emoji=False, highlight=False)
    return Progress(
        SpinnerColumn("line" if console.options.ascii_only else "dots"),
        TextColumn("{task.description}", markup=False),
        TextColumn("{task.fields[elapsed_s]:.0f} s", "progress.elapsed", "right"),
        ForBars(BarColumn(24)),
        ForBars(lambda task: f"{task.completed:,.0f}/{task.total:,.0f}"),
        ForBars(TimeRemainingColumn(compact=True)),
        console=console,
        auto_refresh=False,
        transient=not stays,
        redirect_stdout=False,
    )


def _draw_frame(rows: Progress, shown: dict[_Stage, TaskID], whole: _Stage) -> None:
    """The first row has the time of the whole, and names the innermost stage. Each bar has a row below it."""
    now_s, inner = time.monotonic(), _stages[1:]
    bars = [each for each in inner if each.total is not None and now_s - each.began_s >= BAR_DELAY_S]
    named = [whole, *(each for each in inner if each.total is None)][-1]
    for gone in shown.keys() - {whole, *bars}:
        rows.remove_task(shown.pop(gone))
    for each in (whole, *bars):
        description = (named if each is whole else each).description
        elapsed: dict[str, Any] = {"elapsed_s": now_s - each.began_s}
        if each not in shown:
            shown[each] = rows.add_task(description, total=each.total, completed=int(each.done), **elapsed)
        rows.update(shown[each], description=description, completed=each.done, **elapsed)
    rows.refresh()
