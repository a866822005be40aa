"""Finds the files that paths, folders, patterns and URLs stand for in fsspec, by the library's rules."""

import errno
import hashlib
import os
import posixpath
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import partial
from typing import Any, TypeAlias, TypeVar
from urllib.parse import urlsplit

from fsspec import AbstractFileSystem
from fsspec.core import url_to_fs
from fsspec.implementations.local import LocalFileSystem

from parparaw._native import Pattern
from parparaw._read import printable

T = TypeVar("T")
R = TypeVar("R")
Location: TypeAlias = str | os.PathLike[str]

# The requests to a store that one process has under way.
REQUESTS = 16


@dataclass(frozen=True)
class Listed:
    system: AbstractFileSystem
    path: str
    name: str
    """As the user spelt it, for messages and `filename`."""
    below: str = ""
    """The path from the folder that was listed, which names the partitions."""

    @property
    def is_local(self) -> bool:
        return isinstance(self.system, LocalFileSystem)

    @property
    def is_web(self) -> bool:
        return bool({"http", "https"} & set(_protocols(self.system)))


def side_by_side(function: Callable[[T], R], items: Sequence[T], files: Sequence[Listed]) -> list[R]:
    """Maps the items, on threads if their files mean waiting for a store that takes many requests at once."""
    if len(items) < 2 or not all(file.system.async_impl for file in files):
        return list(map(function, items))
    with ThreadPoolExecutor(REQUESTS) as threads:
        return list(threads.map(function, items))


def list_files(
    path: Location | Sequence[Location], storage_options: Mapping[str, Any] | None, as_a_glob: bool
) -> list[Listed]:
    """`as_a_glob`, a pattern such as `*.csv` also takes the files whose names start with `_` or `.`."""
    locations = [path] if isinstance(path, str | os.PathLike) else path
    named = [_locate(os.fsdecode(location), storage_options or {}) for location in locations]
    files = [
        file for found in side_by_side(partial(_expand, as_a_glob=as_a_glob), named, named) for file in found
    ]
    if not files:
        raise _no_match(path)
    return files


def _protocols(system: AbstractFileSystem) -> Sequence[str]:
    return [system.protocol] if isinstance(system.protocol, str) else system.protocol


def _no_match(path: object) -> OSError:
    return FileNotFoundError(errno.ENOENT, "no file matches", path)


def _locate(location: str, storage_options: Mapping[str, Any]) -> Listed:
    system, path = url_to_fs(location, **storage_options)
    file = Listed(system, path, printable(os.path.expanduser(location)))
    if file.is_web:
        return replace(file, name=shown(path))
    return (
        replace(file, name=printable(path))
        if "::" in location or (file.is_local and "://" in location)
        else file
    )


def shown(url: str) -> str:
    """A URL's name. It loses its login, and a digest stands for its query, which may tell it from others."""
    parts = urlsplit(printable(url))
    digest = hashlib.sha256(parts.query.encode()).hexdigest()[:8] if parts.query else ""
    return parts._replace(netloc=parts.netloc.rpartition("@")[2], query="", fragment=digest).geturl()


def _expand(named: Listed, as_a_glob: bool) -> list[Listed]:
    """What is neither a folder nor a pattern is a file, though only the workers may have it."""
    system, path = named.system, named.path
    if named.is_web:
        # The web has no folders, but fsspec matches a pattern against the links on a page.
        if "*" not in path.partition("?")[0]:
            return [named]
        if not (urls := sorted(system.glob(path))):
            raise _no_match(named.name)
        return [Listed(system, url, shown(url)) for url in urls]
    names = path.rstrip("/").split("/")
    if system.isdir(path):
        depth = len(names)
    elif not Pattern.is_in(path) or system.exists(path):
        return [named]
    else:
        starts = (at for at, name in enumerate(names) if Pattern.is_in(name))
        depth = next((at for at in starts if not system.isdir("/".join(names[: at + 1]))), len(names))
    base, levels = "/".join(names[:depth]) or system.root_marker, names[depth:]
    pattern = Pattern(printable("/".join(levels)))
    try:
        paths = dict(_walk(named, base, "", pattern))
        picked = _pick(pattern, list(paths), levels if as_a_glob else [])
    except FileNotFoundError:
        raise _no_match(named.name) from None
    except IsADirectoryError as error:
        raise IsADirectoryError(errno.EISDIR, str(error), named.name) from None
    folder = named.name
    for _ in levels:
        folder = folder.rstrip("/")
        folder = folder[: folder.rfind("/") + 1]
    return [Listed(system, paths[below], posixpath.join(folder, below), below) for below in picked]


def _pick(pattern: Pattern, files: list[str], glob: Sequence[str]) -> list[str]:
    """What the library picks, and the hidden files that `glob` matches if it says how their names end."""

    def is_matched(names: list[str]) -> bool:
        is_deep_enough = len(names) >= len(glob) - glob.count("**")
        return names[-1].startswith(("_", ".")) and is_deep_enough and fnmatchcase(names[-1], glob[-1])

    hidden = (
        {file for file in files if is_matched(file.split("/"))} if glob and glob[-1][-1] != "*" else set()
    )
    try:
        picked = pattern.pick(files)
    except FileNotFoundError:
        if not hidden:
            raise
        picked = []
    return sorted(hidden.union(picked), key=lambda file: file.split("/"))


def _walk(named: Listed, folder: str, below: str, pattern: Pattern) -> Iterator[tuple[str, str]]:
    """Each file's path below the base, and its whole path. Links are followed."""
    named.system.invalidate_cache(folder)
    for entry in named.system.ls(folder, detail=True):
        path = entry["name"].rstrip("/")
        relative = below + printable(path.rpartition("/")[2])
        if path == folder.rstrip("/"):
            continue
        is_link = named.is_local and entry.get("islink")
        if not (os.path.isdir(path) if is_link else entry["type"] == "directory"):
            if is_link or entry["type"] != "other":
                yield relative, path
        elif pattern.enters(relative):
            if is_link and any(os.path.samefile(path, above) for above in _folders_above(path, below)):
                raise OSError(errno.ELOOP, "the link leads back to a folder above it", path)
            yield from _walk(named, path, f"{relative}/", pattern)


def _folders_above(path: str, below: str) -> Iterator[str]:
    for _ in range(below.count("/") + 1):
        yield (path := posixpath.dirname(path))
