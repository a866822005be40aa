"""Splits files exactly across a Dask cluster, even where quotes hold line breaks. It needs `parparaw[dask]`.

Workers summarise byte ranges without their context, and the client composes the summaries. That tells each
range where its first record starts. Workers then survey the ranges' values, and the client merges the
findings, so that every partition is read with the same types.
"""

import errno
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice, pairwise
from typing import Any, TypeAlias, TypeVar, Unpack
from uuid import uuid4

from parparaw import _native
from parparaw._bridge import Bridge
from parparaw._errors import Error, Note, OptionError, warn
from parparaw._options import TextOptions, for_library
from parparaw._snapshot import Snapshot

try:
    import dask
    import dask.dataframe as dd
    import fsspec
    import pandas as pd
    import pyarrow as pa
    from dask.utils import parse_bytes
except ImportError as missing:
    missing.add_note("pip install 'parparaw[dask]' installs what parparaw.dask needs")
    raise

__all__ = ["read_csv"]

T = TypeVar("T")
Location: TypeAlias = str | os.PathLike[str]

[_NOTHING_BEFORE] = _native.compose([])


def read_csv(
    path: Location | Sequence[Location],
    blocksize: int | str | None = "64MiB",
    storage_options: Mapping[str, Any] | None = None,
    **options: Unpack[TextOptions],
) -> dd.DataFrame:
    """Reads files into a Dask DataFrame with Arrow-backed dtypes, with a partition for each `blocksize` bytes.

    `path` is a path, an fsspec URL, a glob or a list of them, and `storage_options` go to fsspec. Several files
    become one frame, with columns matched by name. With `blocksize=None` each file is one partition. The
    options are those of `parparaw.Options`.

    Before this returns, the workers read the files twice, or once if every type is declared. A file that
    grows is read to its first length, and one that is replaced or rewritten raises `OSError`.
    """
    block = _parse_blocksize(blocksize)
    files = _list_files(path, storage_options, options)
    starts = _on_workers(file.probe for file in files)
    ranges = _cut(files, [None if start.obstacle else block for start in starts])
    if any(start.needs_survey for start in starts):
        findings = _native.merge(_on_workers(part.survey for part in ranges))
    else:
        findings = _native.merge([start.findings for start in starts])
    schemas, notes = zip(*_on_workers(partial(file.describe, findings) for file in files), strict=True)

    for start, of_file in zip(starts, notes, strict=True):
        if start.obstacle and block:
            of_file.append(f"the file is read as one partition, because {start.obstacle}")
    quiet = bool(options.get("quiet"))
    if not quiet:
        warn(_merge_notes(files, notes))
    meta = _to_pandas(schemas[0].empty_table())
    frame: dd.DataFrame = dd.from_map(
        _Range.read, ranges, args=[findings, quiet], meta=meta, label="read-csv"
    )
    return frame


@dataclass(frozen=True)
class _Start:
    """What the start of a file shows."""

    obstacle: str | None
    needs_survey: bool
    findings: bytes


@dataclass(frozen=True)
class _File:
    """A file and how to read it. The methods run on workers."""

    # Dask names tasks by their arguments, so this also keeps it from reusing the results of an older file.
    snapshot: Snapshot
    options: dict[str, Any]

    @property
    def name(self) -> str:
        return self.snapshot.name

    @property
    def size(self) -> int:
        return self.snapshot.size

    @contextmanager
    def open(self) -> Iterator[tuple[Bridge, _native.Splitter]]:
        # Dask runs a task on each core already.
        options = {"threads": 1} | self.options
        with self.snapshot.open() as file:
            bridge = Bridge()
            bridge.lend(file)
            yield bridge, bridge.run(_native.Splitter.open(bridge.channel, self.name, self.size, options))

    def probe(self) -> _Start:
        with self.open() as (bridge, splitter):
            findings = bridge.run(splitter.survey(_NOTHING_BEFORE, 0))
            return _Start(splitter.obstacle(), splitter.needs_survey(), findings)

    def summarize(self, start: int, end: int) -> bytes:
        with self.open() as (bridge, splitter):
            return bridge.run(splitter.summarize(start, end))

    def describe(self, findings: bytes) -> tuple[pa.Schema, list[str]]:
        with self.open() as (bridge, splitter):
            bridge.run(splitter.settle(findings))
            return pa.schema(splitter), splitter.notes()


@dataclass(frozen=True)
class _Range:
    """The records that start after the bytes that `before` summarises, and below `end`."""

    file: _File
    before: bytes
    end: int

    def survey(self) -> bytes:
        with self.file.open() as (bridge, splitter):
            return bridge.run(splitter.survey(self.before, self.end))

    def read(self, findings: bytes, quiet: bool) -> pd.DataFrame:
        with self.file.open() as (bridge, splitter):
            bridge.run(splitter.settle(findings))
            told = splitter.notes()
            table = bridge.run(splitter.read(self.before, self.end))
        if not quiet:
            _warn_client(f"{self.file.name}: {note}" for note in table.notes if note not in told)
        return _to_pandas(pa.table(table))


def _parse_blocksize(blocksize: int | str | None) -> int | None:
    block = None if blocksize is None else parse_bytes(blocksize)
    if block is not None and block < 1:
        raise OptionError("blocksize needs at least 1 byte")
    return block


def _list_files(
    path: Location | Sequence[Location], storage_options: Mapping[str, Any] | None, options: TextOptions
) -> list[_File]:
    keywords = for_library(options)
    system, _, paths = fsspec.get_fs_token_paths(path, storage_options=dict(storage_options or {}))
    if not paths:
        raise FileNotFoundError(errno.ENOENT, "no file matches", path)
    for name in ("limit", "rejects"):
        if len(paths) > 1 and keywords.get(name) is not None:
            raise OptionError(f"{name} takes a single file, because workers read several apart")
    snapshots = _on_workers(partial(Snapshot.take, system, path) for path in paths)
    return [_File(snapshot, keywords) for snapshot in snapshots]


def _cut(files: Sequence[_File], blocks: Sequence[int | None]) -> list[_Range]:
    """Cuts each file into blocks of its size, and finds what comes before each. The last needs no summary."""
    starts = [range(0, file.size, block or file.size) for file, block in zip(files, blocks, strict=True)]
    cuts = list(zip(files, starts, strict=True))
    tasks = (partial(file.summarize, *span) for file, starts in cuts for span in pairwise(starts))
    summaries = iter(_on_workers(tasks))
    ranges = []
    for file, offsets in cuts:
        befores = _native.compose(list(islice(summaries, len(offsets) - 1)))
        ends = [*offsets[1:], file.size]
        ranges += [_Range(file, before, end) for before, end in zip(befores, ends, strict=True)]
    return ranges


def _on_workers(tasks: Iterable[Callable[[], T]]) -> list[T]:
    """Runs the tasks. Of those that find fault with the input, the first in order raises, not the fastest."""
    calls = [dask.delayed(_attempt)(task, dask_key_name=f"parparaw-{uuid4().hex}") for task in tasks]
    results: list[T] = []
    for result in dask.compute(*calls):
        if isinstance(result, Error):
            raise result
        results.append(result)
    return results


def _attempt(task: Callable[[], T]) -> T | Error:
    try:
        return task()
    except Error as error:
        return error


def _merge_notes(files: Sequence[_File], notes: Sequence[list[str]]) -> Iterator[str]:
    """Each note once, after the files that it concerns unless that is all of them."""
    concerned: dict[str, list[str]] = {}
    for file, of_file in zip(files, notes, strict=True):
        for note in of_file:
            concerned.setdefault(note, []).append(file.name)
    for note, names in concerned.items():
        more = f" and {len(names) - 1} more" if len(names) > 1 else ""
        yield note if len(names) == len(files) else f"{names[0]}{more}: {note}"


def _warn_client(notes: Iterable[str]) -> None:
    # A worker's own warnings would end in its log.
    if distributed := sys.modules.get("distributed"):
        for note in notes:
            distributed.warn(note, Note)
    else:
        warn(notes)


def _to_pandas(table: pa.Table) -> pd.DataFrame:
    """With NumPy's dtypes, the integers of a partition that has a null would become floats."""
    return table.to_pandas(types_mapper=pd.ArrowDtype)
