"""Holds a file that is read many times, on any machine, to what it was at first. It may only grow."""

import errno
import hashlib
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, BinaryIO, Self
from urllib.parse import urlsplit

from parparaw._read import printable

if TYPE_CHECKING:
    from fsspec import AbstractFileSystem

# What a remote file system fetches at a time. Its own choice can be far more than a sample needs.
_FETCH_SIZE = 4 << 20

# The keys of fsspec's `info`, in lower case, under which stores give something that each write changes.
_VERSION_KEYS = frozenset(
    {"etag", "versionid", "version_id", "generation", "crc"}
    | {"mtime", "lastmodified", "last_modified", "last-modified", "modify", "modificationtime"}
)

_WINDOWS = 16
_WINDOW_SIZE = 64 << 10
_TRIES = 3

# An append sets the time before the length, so for a moment it looks like a rewrite.
_APPEND_SECONDS = 0.1


def shown(path: str) -> str:
    """A file's name. A URL loses its login, and a digest stands for its query, which may tell it from others."""
    name = printable(path)
    url = urlsplit(name) if name.lower().startswith(("http://", "https://")) else None
    if url is None or not (url.query or "@" in url.netloc):
        return name
    digest = hashlib.sha256(url.query.encode()).hexdigest()[:8] if url.query else ""
    return url._replace(netloc=url.netloc.rpartition("@")[2], query="", fragment=digest).geturl()


@dataclass(frozen=True)
class _Metadata:
    size: int
    inode: int | None
    version: dict[str, str]
    # A local file's ctime, which also follows a write whose mtime was put back, but `chmod` too.
    created: str

    @classmethod
    def of(cls, system: "AbstractFileSystem", path: str) -> Self:
        system.invalidate_cache(path)
        info: dict[str, Any] = {key.lower(): value for key, value in system.info(path).items()}
        if info["type"] == "directory":
            raise IsADirectoryError(errno.EISDIR, "it is a directory; a glob names the files in it", path)
        if info["size"] is None:
            raise OSError(f"{shown(path)} has no known size; parparaw.read_csv reads it as a stream")
        version = {key: str(info[key]) for key in sorted(_VERSION_KEYS) if info.get(key) is not None}
        return cls(int(info["size"]), info.get("ino"), version, str(info.get("created")))

    def is_rewrite_of(self, first: Self) -> bool:
        shared = self.version.keys() & first.version.keys()
        return self.size == first.size and any(self.version[key] != first.version[key] for key in shared)


@dataclass(frozen=True)
class Snapshot:
    """A file as it was when `take` saw it. It can be pickled, and differs for each version of the file."""

    system: "AbstractFileSystem"
    path: str
    _host: str
    _metadata: _Metadata
    _fingerprint: bytes

    @classmethod
    def take(cls, system: "AbstractFileSystem", path: str) -> Self:
        # After a rewrite between the two looks, the length would be the old file's and the bytes the new one's.
        # A file that is appended to without pause never holds still, so the last try stands.
        for _ in range(_TRIES):
            metadata = _Metadata.of(system, path)
            fingerprint = _fingerprint(system, path, metadata.size)
            if _Metadata.of(system, path) == metadata:
                break
        return cls(system, path, socket.gethostname(), metadata, fingerprint)

    @property
    def name(self) -> str:
        return shown(self.path)

    @property
    def size(self) -> int:
        """The first length, past which nothing may be read."""
        return self._metadata.size

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        """Raises `OSError` if the file has changed, on entry or on exit. So use what was read only after it."""
        self._check()
        try:
            with self.system.open(self.path, "rb", block_size=_FETCH_SIZE) as file:
                yield file
        except Exception:
            # What looks like bad data may be the bytes of two versions.
            self._check()
            raise
        self._check()

    def _check(self) -> None:
        if change := self._change():
            error = OSError(f"{self.name}: the file {change} while it was being read")
            vars(error).update(file=self.name, line=None, column=None)
            raise error

    def _change(self) -> str | None:
        first, now = self._metadata, _Metadata.of(self.system, self.path)
        if now == first and first.version:
            return None
        if now.inode != first.inode:
            # Another machine may have its own copy under this path, of which only the bytes can tell.
            if socket.gethostname() == self._host:
                return "was replaced"
        elif now.is_rewrite_of(first):
            time.sleep(_APPEND_SECONDS)
            now = _Metadata.of(self.system, self.path)
            if now.is_rewrite_of(first):
                return "was rewritten"
        if now.size < first.size:
            return "shrank"
        return (
            None if _fingerprint(self.system, self.path, first.size) == self._fingerprint else "was rewritten"
        )


def _fingerprint(system: "AbstractFileSystem", path: str, size: int) -> bytes:
    """A hash of the first `size` bytes, or if they are many, of windows spread from their start to their end."""
    if size <= _WINDOWS * _WINDOW_SIZE:
        windows = [(0, size)]
    else:
        last = size - _WINDOW_SIZE
        windows = [(last * number // (_WINDOWS - 1), _WINDOW_SIZE) for number in range(_WINDOWS)]
    digest = hashlib.sha256()
    with system.open(path, "rb", block_size=_WINDOW_SIZE) as file:
        for start, length in windows:
            file.seek(start)
            digest.update(file.read(length))
    return digest.digest()
