"""Running sites on local processes or on Dask, a few at a time so that memory stays flat."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from itertools import islice

from voronoicontour.errors import ContourError, require
from voronoicontour.jobs.batch.sites import Result, Site, failed_result

Work = Callable[[Site], Result]
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# Windows cannot wait on more processes than this.
_MOST_ON_WINDOWS = 61
# Seconds that a scheduler has to answer, and then to gain its first worker.
_PATIENCE = 10


@contextmanager
def _one_thread_each() -> Iterator[None]:
    """Let new processes inherit one BLAS thread, as the cores are already shared out by site."""
    added = [name for name in _THREAD_SETTINGS if name not in os.environ]
    os.environ.update(dict.fromkeys(added, "1"))
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()

    def watch() -> None:
        if parent is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _crash_result(site: Site, error: BaseException) -> Result:
    return failed_result(site, f"The work on this site stopped ({type(error).__name__}: {error}).")


def run_locally(work: Work, sites: Iterable[Site], workers: int) -> Iterator[tuple[Site, Result]]:
    """Yield results as they come. If a process dies, the sites under way are redone one by one."""
    waiting = deque(sites)
    if sys.platform == "win32":
        workers = min(workers, _MOST_ON_WINDOWS)
    with _one_thread_each():
        while waiting:
            suspects = yield from _until_broken(work, waiting, workers)
            for site in suspects:
                if (yield from _until_broken(work, deque([site]), 1)):
                    message = "Its process died, twice. It may need more memory than there is."
                    yield site, failed_result(site, message)


def _until_broken(
    work: Work, waiting: deque[Site], workers: int
) -> Generator[tuple[Site, Result], None, list[Site]]:
    """Yield results until no site waits or a process dies; return the sites then under way."""
    running: dict[Future[Result], Site] = {}
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _follow_parent)
    try:
        while waiting or running:
            while waiting and len(running) < 2 * workers:
                future = pool.submit(work, waiting[0])
                running[future] = waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                if isinstance(error := future.exception(), BrokenProcessPool):
                    raise error
                site = running.pop(future)
                yield site, future.result() if error is None else _crash_result(site, error)
    except BrokenProcessPool:
        return list(running.values())
    finally:
        pool.shutdown(cancel_futures=True)
    return []


def run_on_dask(work: Work, sites: Iterable[Site], address: str) -> Iterator[tuple[Site, Result]]:
    """Yield results as they come. The scheduler itself moves the work of a lost worker."""
    distributed = require("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ContourError(
            f"No Dask scheduler answers at {address!r} ({error}). Start one with `dask scheduler`, "
            "or leave out --scheduler to use local processes."
        ) from None
    waiting = iter(sites)
    running: dict[object, Site] = {}
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            raise ContourError(
                f"The scheduler at {address} has no workers. Start one with `dask worker "
                f"{address}`, or leave out --scheduler to use local processes."
            ) from None
        finished = distributed.as_completed(loop=client.loop)

        def top_up() -> None:
            room = 2 * max(sum(client.nthreads().values()), 1) - len(running)
            for site in islice(waiting, max(room, 0)):
                future = client.submit(work, site, pure=False)
                running[future] = site
                finished.add(future)

        try:
            top_up()
            for future in finished:
                site = running.pop(future)
                if future.cancelled():
                    raise OSError("it cancelled the work")
                fault = future.exception()
                yield site, future.result() if fault is None else _crash_result(site, fault)
                future.release()
                top_up()
        except OSError as error:
            raise ContourError(
                f"The scheduler at {address} was lost ({error}). Run again: finished sites are "
                "kept."
            ) from None
