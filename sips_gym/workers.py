"""Runs independent jobs on this machine's cores or on a Dask cluster."""

import multiprocessing
import operator
import os
import signal
import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, TypeAlias, TypeVar

from sips_gym.errors import SipsGymError, check_integer
from sips_gym.extras import require
from sips_gym.warning import warn, warnings_withheld
from sips_gym.wrappers.adapters.registry import Matcher, registered_adapters, use_adapters

Result = TypeVar("Result")
Progress: TypeAlias = Callable[[str, int, int], None]
"""A callback that takes a description of the work, the number of jobs finished and their total."""

_Outcome: TypeAlias = tuple[int, Any, list[str]]
_CONNECT_SECONDS = 20  # long enough for a scheduler that is still starting


@dataclass(frozen=True)
class Workers:
    """Where jobs run.

    Attributes:
        jobs: How many local processes to use. By default, one for each core.
        scheduler: The address of a Dask scheduler, to use instead.
        progress: Called at the start and after each job.
    """

    jobs: int | None = None
    scheduler: str | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None:
            check_integer("jobs", self.jobs, 1)
            if self.scheduler is not None:
                raise SipsGymError("give either jobs or a scheduler: a cluster has its own workers")

    def run(self, what: str, tasks: Sequence[Callable[[], Result]]) -> Iterator[tuple[int, Result]]:
        """Yield each task's index and result as it finishes. Each distinct warning is given here, once."""
        if not tasks:
            return
        report = self.progress or (lambda *_: None)
        report(what, 0, len(tasks))
        given: set[str] = set()
        jobs = [partial(_run, registered_adapters(), index, task) for index, task in enumerate(tasks)]
        with closing(self._locally(jobs) if self.scheduler is None else self._on_cluster(jobs)) as outcomes:
            for done, (index, result, messages) in enumerate(outcomes, 1):
                yield index, result
                report(what, done, len(tasks))
                for message in messages:
                    if message not in given:
                        given.add(message)
                        warn(message)

    def _locally(self, jobs: Sequence[Callable[[], _Outcome]]) -> Generator[_Outcome, None, None]:
        import joblib

        # joblib replaces a worker whose memory has grown, as it does with value tables. No job is lost.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs", module="joblib")
        # After an error or Ctrl-C, it advises asking for fewer jobs.
        warnings.filterwarnings("ignore", r"\d+ tasks (which were still|have been)", module="joblib")
        # In a batch, finished jobs would wait for the rest and be lost with them.
        pool = joblib.Parallel(
            self.jobs or -1,
            return_as="generator_unordered",
            batch_size=1,
            initializer=_start_worker,
            initargs=(_pipe_to_workers(os.getpid())[0],),
        )
        with ExitStack() as stack:
            with nullcontext() if self.jobs == 1 else _interrupts_blocked():  # while the workers start
                outcomes = stack.enter_context(closing(pool(joblib.delayed(job)() for job in jobs)))
            yield from outcomes

    def _on_cluster(self, jobs: Sequence[Callable[[], _Outcome]]) -> Generator[_Outcome, None, None]:
        distributed = require("distributed", "cluster")
        try:
            client = distributed.Client(self.scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise SipsGymError(f"cannot reach a Dask scheduler at {self.scheduler!r}: {error}") from None
        with client:
            futures = client.map(operator.call, jobs, pure=False)
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()


def _run(adapters: Sequence[Matcher], index: int, task: Callable[[], Any]) -> _Outcome:
    """Run a task with the adapters that the user registered, since a worker does not run their script."""
    use_adapters(adapters)
    with warnings_withheld() as messages:
        return index, task(), messages


@cache
def _pipe_to_workers(process: int) -> tuple[Any, Any]:
    """Return the ends of a pipe that nothing is written to, and that closes when this process ends.

    A process has just one, since joblib reuses its workers only if their arguments are the same.
    """
    return multiprocessing.Pipe(duplex=False)


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """Put off Ctrl-C. Processes that start meanwhile inherit the block, and so never print its traceback."""
    if not hasattr(signal, "pthread_sigmask"):  # as on Windows
        yield
        return
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as joblibs_tracker

    for tracker in (resource_tracker, joblibs_tracker):
        tracker.ensure_running()  # Starting one lifts the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(parent: Any) -> None:
    """Leave Ctrl-C to the parent, and end when its pipe closes: a killed parent cannot stop its workers."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            parent.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
