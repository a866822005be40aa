"""Attends to Python on the calling thread, while the library works on others.

Only the calling thread runs signal handlers and reads file objects. So Ctrl-C works whatever the library is
waiting for, and the library's threads never need the GIL or hold a file object's lock: they can be left
behind at any time. This loop is not in Rust because Python ends a daemon thread at exit by unwinding its
stack, which aborts the process if Rust frames are on it.
"""

from typing import Any, TypeVar

from parparaw import _native
from parparaw._errors import Error

T = TypeVar("T")


class Bridge:
    def __init__(self) -> None:
        self.channel = _native.Channel()
        self._files: list[Any] = []
        self._raised: Exception | None = None

    def lend(self, file: object) -> int:
        """Returns the number by which the library asks for the file's bytes."""
        self._files.append(file)
        return len(self._files) - 1

    def run(self, task: _native.Task[T]) -> T:
        """Waits for a task of this bridge's channel. Any exception closes the bridge."""
        try:
            while not task.is_done():
                if request := self.channel.wait():
                    self._serve(request)
            return self._result(task)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self.channel.close()
        self._files.clear()

    def _serve(self, request: _native.Request) -> None:
        file = self._files[request.file]
        try:
            if request.offset is not None:
                file.seek(request.offset)
            request.answer(file.read(request.size))
        except Exception as raised:  # noqa: BLE001
            # Reads run ahead, so this counts only once the library gets that far.
            self._raised = self._raised or raised
            request.fail()

    def _result(self, task: _native.Task[T]) -> T:
        try:
            return task.result()
        except (Error, OSError) as error:
            # An error that has a line was found in bytes that were read well.
            if self._raised is None or getattr(error, "line", None):
                raise
        raise self._raised
