"""Runs independent jobs on this machine's cores or on a Dask cluster."""

import operator
import os
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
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
_WATCH_SECONDS = 0.5  # how often a worker asks whether its parent is still there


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
        # In a batch, finished jobs would wait for the rest and be lost with them.
        pool = joblib.Parallel(
            self.jobs or -1,
            return_as="generator_unordered",
            batch_size=1,
            initializer=_end_with,
            initargs=(os.getpid(),),
        )
        yield from pool(joblib.delayed(job)() for job in jobs)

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


def _end_with(parent: int) -> None:
    """Make this worker end when its parent does. A parent that is killed cannot stop its workers."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
