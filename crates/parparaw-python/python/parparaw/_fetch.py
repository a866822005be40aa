"""Gives the library a task's files, and fetches little more of them than it reads."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from typing import BinaryIO, TypeAlias

from fsspec.implementations.local import LocalFileSystem

from parparaw._bridge import Bridge
from parparaw._listing import REQUESTS
from parparaw._snapshot import Snapshot

# A file's first and last bytes by their offset. They are all that detection reads of most files.
Edges: TypeAlias = Mapping[int, bytes]
Access: TypeAlias = tuple[int | str, int | None]

_HEAD = 96 << 10
_TAIL = 132 << 10
EDGES_SIZE = _HEAD + _TAIL

# A fetch is small at first, and doubles while the file is read in sequence.
_LEAST = 16 << 10
_MOST = 4 << 20


def fetch_edges(file: Snapshot) -> Edges:
    pieces = [(0, file.size)] if file.size <= EDGES_SIZE else [(0, _HEAD), (file.size - _TAIL, _TAIL)]
    return dict(zip((start for start, _ in pieces), file.fetch(pieces), strict=True))


class _Stream:
    """A file that can only be read from its start, opened at the first read."""

    def __init__(self, file: Snapshot) -> None:
        self._file = file
        self._opened: BinaryIO | None = None
        self._left = file.known_size

    def read(self, size: int) -> bytes:
        self._opened = self._opened or self._file.open()
        if self._left is None:
            return self._opened.read(size)
        data = self._opened.read(min(size, self._left)) if self._left else b""
        self._left -= len(data)
        return data

    def close(self) -> None:
        if self._opened:
            self._opened.close()


class _Ranges:
    """A file that is read at any offset. `span` is what is sure to be read of it."""

    def __init__(self, file: Snapshot, span: range, edges: Edges | None, shelf: "_Shelf") -> None:
        self._file, self._span, self._edges, self._shelf = file, span, edges, shelf
        self._coming: Future[Edges] | None = None
        self._opened: BinaryIO | None = None
        self._position = 0
        self._start, self._data = 0, b""

    def prefetch(self, threads: ThreadPoolExecutor) -> None:
        if self._edges is None and self._coming is None and self._file.listed.system.async_impl:
            self._coming = threads.submit(fetch_edges, self._file)

    def seek(self, position: int) -> None:
        self._position = position

    def read(self, size: int) -> bytes:
        if self._edges is None:
            self._shelf.turn_to(self)
            self._edges = self._coming.result() if self._coming else fetch_edges(self._file)
        position = self._position
        for start, data in [(self._start, self._data), *self._edges.items()]:
            if start <= position < start + len(data):
                return data[position - start : position - start + size]
        if position >= self._file.size:
            return b""
        if position in self._span:
            length = self._span.stop - position + _LEAST
        else:
            goes_on = position == self._start + len(self._data) and position - _LEAST not in self._span
            length = max(_LEAST, 2 * len(self._data) * goes_on)
        self._opened = self._opened or self._file.open()
        self._opened.seek(position)
        self._start = position
        self._data = self._opened.read(min(length, _MOST, self._file.size - position))
        if position + len(self._data) == self._file.size:
            self._close_file()
        return self._data[:size]

    def close(self) -> None:
        """Frees all that it holds. It can still be read."""
        self._close_file()
        self._edges, self._coming, self._data = None, None, b""

    def _close_file(self) -> None:
        if self._opened:
            self._opened.close()
        self._opened = None


class _Shelf:
    """Files that are taken up in order. It fetches ahead, and unless they are read again, forgets behind."""

    def __init__(self, threads: ThreadPoolExecutor, forgets: bool) -> None:
        self._threads, self._forgets = threads, forgets
        self._files: list[_Ranges] = []
        self._places: dict[_Ranges, int] = {}

    def add(self, file: _Ranges) -> _Ranges:
        self._places[file] = len(self._files)
        self._files.append(file)
        return file

    def turn_to(self, file: _Ranges) -> None:
        place = self._places[file]
        for later in self._files[place + 1 : place + REQUESTS]:
            later.prefetch(self._threads)
        if self._forgets and place >= REQUESTS:
            self._files[place - REQUESTS].close()


@contextmanager
def lend(
    bridge: Bridge, files: Sequence[Snapshot], span: range, edges: Edges | None = None
) -> Iterator[list[tuple[str, str, Access]]]:
    """The files as `_native.Splitter` takes them. `span` is what is sure to be read of each."""
    with ExitStack() as stack:
        shelf = _Shelf(stack.enter_context(ThreadPoolExecutor(REQUESTS)), forgets=not span)

        def access(file: Snapshot) -> Access:
            if type(file.listed.system) is LocalFileSystem:
                return file.listed.path, file.size
            if file.is_stream:
                return bridge.lend(stack.enter_context(closing(_Stream(file)))), None
            ranges = shelf.add(_Ranges(file, span, edges, shelf))
            return bridge.lend(stack.enter_context(closing(ranges))), file.size

        yield [(file.name, file.listed.below, access(file)) for file in files]
