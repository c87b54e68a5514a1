"""Running an experiment's runs on this machine's cores, or on a Dask cluster."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.study.run import Run, execute

Finished = Iterator[tuple[str, dict[str, Any]]]
DIED = {"error": "The worker process died, as after a crash or when memory runs out."}
CONNECT_TIMEOUT_S = 15


def on_cores(runs: list[Run], jobs: int) -> Finished:
    """Records as they finish. A run that kills its process is reported, and the rest go on."""
    waiting = {run.key: run for run in runs}
    while waiting:
        try:
            for key, record in _pool(list(waiting.values()), jobs):
                del waiting[key]
                yield key, record
        except BrokenExecutor:
            # Runs start in order, so the culprit is among the first that are unfinished. Alone, it shows.
            for key in list(waiting)[: 2 * effective_n_jobs(jobs)]:
                try:
                    yield from _pool([waiting.pop(key)], jobs)
                except BrokenExecutor:
                    yield key, DIED


def _pool(runs: list[Run], jobs: int) -> Finished:
    # With one job joblib would work in this process, which a run could kill. So two take one run at a time.
    options = {"n_jobs": 2, "pre_dispatch": 1} if effective_n_jobs(jobs) == 1 else {"n_jobs": jobs}
    parallel = Parallel(**options, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    return parallel(delayed(_execute_in)(Path.cwd(), dict(os.environ), run) for run in runs)


def _execute_in(folder: Path, variables: dict[str, str], run: Run) -> tuple[str, dict[str, Any]]:
    """A worker outlives an experiment, and the caller may since have moved or set a variable."""
    os.chdir(folder)
    for name in os.environ.keys() - variables.keys():
        del os.environ[name]
    os.environ.update(variables)
    return execute(run)


def on_cluster(runs: list[Run], address: str) -> Finished:
    """Each run carries its scenario, and records come back here, so workers need the package but no shared disk."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask. Install it with: pip install 'dask[distributed]'") from None
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). Start one with: dask scheduler") from None
    with client:
        if not client.nthreads():
            print(f"Waiting for a worker to join {address}.", file=sys.stderr)
        keys = {client.submit(execute, run, pure=False): run.key for run in runs}
        for future in as_completed(keys, loop=client.loop):
            try:
                yield future.result()
            except KilledWorker:
                yield keys[future], DIED
            except Exception as error:
                yield keys[future], {"error": f"{type(error).__name__} on the cluster: {error}"}
