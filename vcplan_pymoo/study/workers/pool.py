"""Many jobs at once, on this machine's cores or on a Dask cluster."""

from __future__ import annotations

import sys
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from typing import Any

from joblib import cpu_count

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.study.workers.process import DIED, Failure, Job, performed

# Each job's place in the list, with its result or its ``Failure``.
Finished = Generator[tuple[int, Any], None, None]
CONNECT_TIMEOUT_S = 15


def on_cores(jobs: Sequence[Job], processes: int) -> Finished:
    """As they finish. ``processes`` is -1 for one a core."""
    processes = cpu_count() if processes < 0 else processes
    threads, cancelled = max(cpu_count() // processes, 1), threading.Event()
    watchers = ThreadPoolExecutor(processes)
    try:
        places = {watchers.submit(performed, job, _say, threads, cancelled): at for at, job in enumerate(jobs)}
        for future in as_completed(places):
            yield places.pop(future), future.result()
    finally:
        cancelled.set()
        watchers.shutdown(cancel_futures=True)


def _say(sentence: str) -> None:
    with suppress(OSError, ValueError):
        print(sentence, file=sys.stderr, flush=True)


def on_cluster(jobs: Sequence[Job], address: str) -> Finished:
    """Each job carries all that it needs, and results come back here, so workers need no shared disk."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask. Install it with: pip install 'dask[distributed]'") from None
    try:
        client = distributed.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). Start one with: dask scheduler") from None
    with client:
        if not client.nthreads():
            _say(f"Waiting for a worker to join {address}.")
        places = {client.submit(_performed_there, job, pure=False): at for at, job in enumerate(jobs)}
        for future in distributed.as_completed(places, loop=client.loop):
            try:
                yield places[future], future.result()
            except distributed.KilledWorker:
                yield places[future], Failure(DIED)
            except Exception as error:
                yield places[future], Failure(f"{type(error).__name__} on the cluster: {error}")


def _performed_there(job: Job) -> Any:
    import distributed

    return performed(job, lambda sentence: distributed.print(sentence, file=sys.stderr, flush=True))
