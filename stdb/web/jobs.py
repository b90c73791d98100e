"""Work that outlasts a request, such as a refit. Its page shows its progress, then its result."""

import logging
import secrets
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from stdb.api.browsing import running
from stdb.common.errors import StdbError
from stdb.common.user_warnings import collecting_warnings

_MAX_KEPT = 30


class _ServerStopped(BaseException):
    """This ends a job at its next step. Like KeyboardInterrupt, it is no error of the work."""


@dataclass
class Job:
    """A piece of work, whose result is the variables of a template."""

    title: str
    command: str
    template: str
    variables: dict[str, Any]
    key: str = field(default_factory=lambda: secrets.token_hex(8))
    progress: tuple[str, int, int] = ("Starting", 0, 0)  # a description, steps done, and the total
    warnings: list[str] = field(default_factory=list)
    error: Exception | None = None
    finished: threading.Event = field(default_factory=threading.Event)

    def run(self, work: Callable[[], dict[str, Any]], stopping: threading.Event) -> None:
        def record(description: str, done: int, total: int) -> None:
            if stopping.is_set():
                raise _ServerStopped
            self.progress = description, done, total

        try:
            with collecting_warnings() as self.warnings, running(self.command, record):
                self.variables |= work()
        except _ServerStopped:
            self.error = StdbError("the server was stopped; start it again, and repeat this step")
        except Exception as error:
            self.error = error
            if not isinstance(error, StdbError):
                logging.getLogger(__name__).exception("%s failed", self.command)
        finally:
            self.finished.set()


class Jobs:
    """The newest jobs of the server."""

    def __init__(self) -> None:
        self._jobs: dict[str, Job] = {}
        self._lock = threading.Lock()
        self.stopping = threading.Event()

    def start(self, job: Job, work: Callable[[], dict[str, Any]]) -> None:
        with self._lock:
            finished = [key for key, other in self._jobs.items() if other.finished.is_set()]
            for key in finished[:-_MAX_KEPT]:
                del self._jobs[key]
            self._jobs[job.key] = job
        # Python must wait for the thread at its exit, or DuckDB would abort the process.
        threading.Thread(target=job.run, args=[work, self.stopping], daemon=False).start()

    def get(self, key: str) -> Job | None:
        return self._jobs.get(key)
