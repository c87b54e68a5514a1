"""A Dask cluster on this machine, whose processes each work in a folder of their own."""

import subprocess
import sys
from contextlib import ExitStack, contextmanager


@contextmanager
def local_cluster(folder, workers):
    """Gives a client, once the workers have joined."""
    from distributed import Client

    address_file = folder / "scheduler.json"
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    roles = [["scheduler", "--port", "0"], *[["worker", "--nthreads", "2", "--no-nanny"]] * workers]
    with ExitStack() as stack:
        for number, role in enumerate(roles):
            (home := folder / f"host{number}").mkdir()
            command = [sys.executable, "-m", "dask", *role, *loopback, "--scheduler-file", address_file]
            stack.callback(stack.enter_context(subprocess.Popen(command, cwd=home)).kill)
        client = stack.enter_context(Client(scheduler_file=str(address_file), timeout=90))
        client.wait_for_workers(workers, timeout=90)
        yield client
