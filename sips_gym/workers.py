"""Runs independent jobs on this machine's cores or on a Dask cluster."""

import os
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias, TypeVar

from sips_gym.errors import SipsGymError, SipsGymWarning, check_integer
from sips_gym.extras import require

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
        tasks = _with_adapters(tasks)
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
        pool = joblib.Parallel(
            self.jobs or -1,
            return_as="generator_unordered",
            batch_size=1,
            initializer=_end_with,
            initargs=(os.getpid(),),
        )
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


class _WarningCollector:
    """Sends each `SipsGymWarning` to the task whose thread gave it.

    Python's warning settings belong to the whole process, so tasks that overlap share one change to them.
    """

    def __init__(self) -> None:
        self._messages: ContextVar[list[str] | None] = ContextVar("messages", default=None)
        self._lock, self._tasks, self._change = threading.Lock(), 0, ExitStack()

    @contextmanager
    def collecting(self) -> Iterator[list[str]]:
        """Yield the list that this thread's warnings go to."""
        with self._lock:
            if not self._tasks:
                self._change.enter_context(warnings.catch_warnings())
                warnings.simplefilter("always", SipsGymWarning)
                warnings.showwarning = partial(self._show, warnings.showwarning)
            self._tasks += 1
        messages: list[str] = []
        token = self._messages.set(messages)
        try:
            yield messages
        finally:
            self._messages.reset(token)
            with self._lock:
                self._tasks -= 1
                if not self._tasks:
                    self._change.close()

    def _show(self, usual: Callable[..., None], message: Any, category: type[Warning], *place: Any) -> None:
        if issubclass(category, SipsGymWarning) and (messages := self._messages.get()) is not None:
            messages.append(str(message))
        else:
            usual(message, category, *place)


_WARNINGS = _WarningCollector()


def collecting_warnings(task: Callable[[], Result]) -> tuple[Result, list[str]]:
    """Return a task's result, and the messages of its `SipsGymWarning`s. Other warnings pass through."""
    with _WARNINGS.collecting() as messages:
        result = task()
    return result, list(dict.fromkeys(messages))


def _run(index: int, task: Callable[[], Any]) -> _Outcome:
    return index, *collecting_warnings(task)


def _with_adapters(tasks: Sequence[Callable[[], Result]]) -> list[Callable[[], Result]]:
    """Send the adapters that the user registered with each task, since a worker does not run their script."""
    from sips_gym.wrappers.adapters.registry import registered_adapters

    return [partial(_using, registered_adapters(), task) for task in tasks]


def _using(adapters: Sequence[Any], task: Callable[[], Result]) -> Result:
    from sips_gym.wrappers.adapters.registry import use_adapters

    use_adapters(adapters)
    return task()


def _end_with(parent: int) -> None:
    """Make this worker end when its parent does. A parent that is killed cannot stop its workers."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
