"""Runs independent jobs on this machine's cores or on a Dask cluster."""

import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from sips_gym.errors import SipsGymError, SipsGymWarning, check_integer
from sips_gym.extras import require

Result = TypeVar("Result")
Progress: TypeAlias = Callable[[str, int, int], None]
"""Is told what is being done, how many jobs are finished and how many there are."""

_Outcome: TypeAlias = tuple[int, Any, list[str]]
_CONNECT_SECONDS = 20
# Threads of one Dask worker would share the worlds' scratch arrays, and each other's CPU time.
_ONE_JOB_AT_A_TIME = threading.RLock()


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
        with closing(self._locally(tasks) if self.scheduler is None else self._on_cluster(tasks)) as outcomes:
            for done, (index, result, messages) in enumerate(outcomes, 1):
                yield index, result
                report(what, done, len(tasks))
                for message in messages:
                    if message not in given:
                        given.add(message)
                        warnings.warn(message, SipsGymWarning, stacklevel=2)

    def _locally(self, tasks: Sequence[Callable[[], Any]]) -> Generator[_Outcome, None, None]:
        import joblib

        # joblib replaces a worker whose memory has grown, as it does with value tables. No job is lost.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs", module="joblib")
        # In a batch, finished jobs would wait for the rest and be lost with them.
        pool = joblib.Parallel(self.jobs or -1, return_as="generator_unordered", batch_size=1)
        yield from pool(joblib.delayed(_run)(index, task) for index, task in enumerate(tasks))

    def _on_cluster(self, tasks: Sequence[Callable[[], Any]]) -> Generator[_Outcome, None, None]:
        distributed = require("distributed", "cluster")
        try:
            client = distributed.Client(self.scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise SipsGymError(f"cannot reach a Dask scheduler at {self.scheduler!r}: {error}") from None
        with client:
            futures = client.map(_run, range(len(tasks)), tasks, pure=False)
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()


def collecting_warnings(task: Callable[[], Result]) -> tuple[Result, list[str]]:
    """Return a task's result, and the messages of its `SipsGymWarning`s. Other warnings pass through."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SipsGymWarning)
        result = task()
    for other in caught:
        if not issubclass(other.category, SipsGymWarning):
            warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
    return result, list(
        dict.fromkeys(str(w.message) for w in caught if issubclass(w.category, SipsGymWarning))
    )


def _run(index: int, task: Callable[[], Any]) -> _Outcome:
    with _ONE_JOB_AT_A_TIME:
        return index, *collecting_warnings(task)
