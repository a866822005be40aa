"""Holds a file that is read many times, on any machine, to what it was at first. It may only grow."""

import errno
import hashlib
import socket
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, BinaryIO, Self

from parparaw._errors import escaped
from parparaw._listing import Listed, side_by_side

# The keys of fsspec's `info`, in lower case, under which stores give something that each write changes.
_VERSION_KEYS = frozenset(
    {"etag", "versionid", "version_id", "generation", "crc"}
    | {"mtime", "lastmodified", "last_modified", "last-modified", "modify", "modificationtime"}
)

# The span of any file.
WHOLE = range(1 << 62)

_WINDOWS = 16
_WINDOW_SIZE = 64 << 10
_TRIES = 3

# An append sets the time before the length, so for a moment it looks like a rewrite.
_APPEND_SECONDS = 0.1


@dataclass(frozen=True)
class _Metadata:
    size: int | None
    inode: int | None
    version: dict[str, str]
    # A local file's ctime, which also follows a write whose mtime was put back, but `chmod` too.
    created: str

    @classmethod
    def of(cls, listed: Listed) -> Self:
        system, path = listed.system, listed.path
        system.invalidate_cache(path)
        info: dict[str, Any] = {key.lower(): value for key, value in system.info(path).items()}
        if info["type"] == "directory":
            raise IsADirectoryError(
                errno.EISDIR, "it is a directory on a worker, but not on the client", path
            )
        size = None if info.get("size") is None else int(info["size"])
        version = {key: str(info[key]) for key in sorted(_VERSION_KEYS) if info.get(key) is not None}
        return cls(size, info.get("ino"), version, str(info.get("created")))

    def is_rewrite_of(self, first: Self) -> bool:
        shared = self.version.keys() & first.version.keys()
        return self.size == first.size and any(self.version[key] != first.version[key] for key in shared)


@dataclass(frozen=True)
class Snapshot:
    """A file as it was when `take` saw it. It can be pickled, and differs for each version of the file."""

    listed: Listed
    is_stream: bool
    """It can only be read from its start."""
    _host: str
    _metadata: _Metadata
    _fingerprint: tuple[bytes, ...] = ()
    """A hash of each window."""

    @classmethod
    def take(cls, listed: Listed) -> Self:
        # After a rewrite between the two looks, the length would be the old file's and the bytes the new one's.
        # A file that is appended to without pause never holds still, so the last try stands.
        for _ in range(_TRIES):
            metadata = _Metadata.of(listed)
            file = cls(listed, metadata.size is None, socket.gethostname(), metadata)
            if listed.is_web and not file.is_stream and not file._has_ranges():
                file = replace(file, is_stream=True)
            file = replace(file, _fingerprint=file._hash(file._windows()))
            if _Metadata.of(listed) == metadata:
                break
        return file

    @property
    def name(self) -> str:
        return self.listed.name

    @property
    def known_size(self) -> int | None:
        """The first length, past which nothing may be read. A stream may not tell it."""
        return self._metadata.size

    @property
    def size(self) -> int:
        return self.known_size or 0

    def open(self) -> BinaryIO:
        """It fetches exactly what is read. What it gives counts only once the file is found `unchanged`."""
        settings: dict[str, Any] = {"cache_type": "none"}
        if self.listed.is_web:
            settings |= {"block_size": 0} if self.is_stream else {"size": self.size}
        file: BinaryIO = self.listed.system.open(self.listed.path, "rb", **settings)
        return file

    def fetch(self, pieces: Sequence[tuple[int, int]]) -> Iterator[bytes]:
        """The bytes at each offset and length."""
        with self.open() as file:
            for start, length in pieces:
                if not self.is_stream:
                    file.seek(start)
                data = b""
                while len(data) < length and (more := file.read(length - len(data))):
                    data += more
                yield data

    def _has_ranges(self) -> bool:
        try:
            list(self.fetch([(1, 1)] if self.size > 1 else []))
        except ValueError:
            return False
        return True

    def _windows(self) -> list[tuple[int, int]]:
        """All bytes, or if they are many, pieces that are spread from their start to their end."""
        if self.is_stream:
            return [(0, min(self.size or _WINDOW_SIZE, _WINDOW_SIZE))]
        if self.size <= _WINDOWS * _WINDOW_SIZE:
            return [(at, min(_WINDOW_SIZE, self.size - at)) for at in range(0, self.size, _WINDOW_SIZE)]
        last = self.size - _WINDOW_SIZE
        return [(last * number // (_WINDOWS - 1), _WINDOW_SIZE) for number in range(_WINDOWS)]

    def _hash(self, windows: Sequence[tuple[int, int]]) -> tuple[bytes, ...]:
        return tuple(hashlib.sha256(data).digest() for data in self.fetch(windows)) if windows else ()

    def _matches(self, span: range) -> bool:
        """Whether the windows that start in the span have their bytes, or if there are none, the one before."""
        windows = list(zip(self._windows(), self._fingerprint, strict=True))
        reached = [window for window in windows if span and window[0][0] < span.stop]
        chosen = dict([window for window in reached if window[0][0] >= span.start] or reached[-1:])
        return self._hash(list(chosen)) == tuple(chosen.values())

    def check(self, span: range) -> None:
        """Raises `OSError` if the file has changed. Where the store gives no version, only `span` is compared."""
        if change := self._change(span):
            error = OSError(f"{escaped(self.name)}: the file {change} while it was being read")
            vars(error).update(file=self.name, line=None, column=None)
            raise error

    def _change(self, span: range) -> str | None:
        first, now = self._metadata, _Metadata.of(self.listed)
        if now == first:
            return None if first.version or self._matches(span) else "was rewritten"
        if now.inode != first.inode:
            # Another machine may have its own copy under this path, of which only the bytes can tell.
            if socket.gethostname() == self._host:
                return "was replaced"
        elif now.is_rewrite_of(first):
            time.sleep(_APPEND_SECONDS)
            now = _Metadata.of(self.listed)
            if now.is_rewrite_of(first):
                return "was rewritten"
        if now.size is not None and now.size < self.size:
            return "shrank"
        return None if self._matches(WHOLE) else "was rewritten"


@contextmanager
def unchanged(files: Sequence[Snapshot], span: range) -> Iterator[None]:
    """Raises `OSError` on exit if one of the files has changed. So use what was read only after it."""
    listed = [file.listed for file in files]
    try:
        yield
    except Exception:
        # What looks like bad data may be the bytes of two versions.
        side_by_side(lambda file: file.check(WHOLE), files, listed)
        raise
    side_by_side(lambda file: file.check(span), files, listed)
