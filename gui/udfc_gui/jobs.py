"""One slow job at a time, in a thread, each of which STOP can cancel."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from PyQt5.QtCore import QObject, pyqtSignal

from udfc_rt.errors import UdfcError, UnsafeOutputs, describe


class _Cancelled(Exception):
    pass


class Worker(QObject):
    failed = pyqtSignal(str)
    noted = pyqtSignal(str)
    went_unsafe = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.activity: tuple[str, float | None] | None = None
        """What a long job is doing now."""
        self.unsafe: str | None = None
        """Why the outputs may still be on, until the user has seen to them."""
        self._thread = ThreadPoolExecutor(1, "udfc-monitor")
        self._jobs: list[Future[None]] = []
        self._cancels = self._cancels_before_job = 0

    @property
    def busy(self) -> bool:
        self._jobs = [job for job in self._jobs if not job.done()]
        return bool(self._jobs)

    @property
    def _is_cancelled(self) -> bool:
        return self._cancels != self._cancels_before_job

    def submit(self, job: Callable[[], object], cancellable: bool = True) -> Future[None]:
        cancels = self._cancels

        def guarded() -> None:
            self._cancels_before_job = cancels
            try:
                # Whatever was asked for before a Stop, such as Engage, must not happen after it.
                if not (cancellable and self._is_cancelled):
                    job()
            except UnsafeOutputs as error:
                self.warn_unsafe(str(error))
            except Exception as error:
                # A job whose loop was stopped under it complains of that.
                is_echo = cancellable and self._is_cancelled and isinstance(error, UdfcError)
                if isinstance(error, _Cancelled) or is_echo:
                    self.noted.emit("Cancelled.")
                else:
                    self.failed.emit(describe(error))
            finally:
                self.activity = None

        self._jobs.append(self._thread.submit(guarded))
        return self._jobs[-1]

    def warn_unsafe(self, text: str) -> None:
        self.unsafe = text
        self.went_unsafe.emit(text)

    def progress(self, label: str, fraction: float | None) -> None:
        if self._is_cancelled:
            raise _Cancelled
        self.activity = (label, fraction) if label else None

    def cancel(self) -> None:
        """The job in hand, at its next report of progress, and those that wait."""
        self._cancels += 1

    def shut_down(self) -> None:
        self._thread.shutdown()
