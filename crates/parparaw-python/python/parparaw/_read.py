"""Reading in one process."""

import io
import os
import threading
from collections.abc import Iterable
from functools import partial
from typing import Any, Generic, Literal, Protocol, Self, TypeAlias, TypeVar, Unpack, cast, overload

from parparaw import _native
from parparaw._bridge import Bridge
from parparaw._errors import warn
from parparaw._native import Batch, DeviceBatch, Table
from parparaw._options import Options, for_library


class BinaryFile(Protocol):
    def read(self, size: int, /) -> bytes: ...


Input: TypeAlias = str | os.PathLike[str] | bytes | bytearray | memoryview | BinaryFile
Source: TypeAlias = Input | Iterable[Input]
_Batch = TypeVar("_Batch", Batch, DeviceBatch)


def read_csv(source: Source, **options: Unpack[Options]) -> Table:
    """Reads a whole table into memory.

    `source` is a file, a folder, a pattern, a URL, bytes or a binary file object, or a list of these, whose
    columns are matched by name. The options are those of `parparaw.Options`, and what is not set is detected.
    Each guess is told in a `Note` warning. The first bad record or value raises `DataError`, unless `on_error`
    forgives it.

    >>> read_csv(b"city,people\\nOslo,717710\\n")
    <parparaw.Table num_rows=1 {"city": Utf8, "people": Int64}>
    """
    bridge = Bridge()
    table = bridge.run(_native.read(bridge.channel, inputs(source, bridge), for_library(options)))
    if not options.get("quiet"):
        warn(table.notes)
    return table


@overload
def open_csv(
    source: Source, *, on_device: Literal[False] = False, **options: Unpack[Options]
) -> "Reader": ...
@overload
def open_csv(source: Source, *, on_device: Literal[True], **options: Unpack[Options]) -> "DeviceReader": ...
def open_csv(
    source: Source, *, on_device: bool = False, **options: Unpack[Options]
) -> "Reader | DeviceReader":
    """Reads a table as a stream of batches, in bounded memory. The arguments are those of `read_csv`.

    The schema must be known first. So unless every type is declared, this reads paths and bytes through once
    before it returns, and of a file object the first 64 MiB, which then decide.

    With `engine="cuda"`, `on_device=True` leaves the batches in the GPU's memory.

    >>> with open_csv(b"k,v\\n1,2\\n3,4\\n") as reader:
    ...     sum(batch.num_rows for batch in reader)
    2
    """
    bridge = Bridge()
    opening = _native.Stream.open(bridge.channel, inputs(source, bridge), for_library(options), on_device)
    return (DeviceReader if on_device else Reader)(bridge, bridge.run(opening), bool(options.get("quiet")))


class _Batches(Generic[_Batch]):
    def __init__(self, bridge: Bridge, stream: _native.Stream, quiet: bool) -> None:
        self._bridge = bridge
        self._stream = stream
        self._quiet = quiet
        self._turn = threading.RLock()
        self._told: set[str] = set()
        self._exhausted = False
        self._failure: Exception | None = None
        self._tell_notes()

    @property
    def column_names(self) -> list[str]:
        """The names of the columns, in order."""
        return self._stream.column_names

    @property
    def notes(self) -> list[str]:
        """What has been guessed, skipped or changed so far."""
        return self._stream.notes

    @property
    def stats(self) -> dict[str, Any]:
        """What has been read so far and how, with the keys of `--stats`."""
        return self._stream.stats

    def close(self) -> None:
        """Stops the threads and frees their memory. A file object that was the source stays open."""
        if self._stream.is_inherited():
            return
        with self._turn:
            self._bridge.close()
            self._stream.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> _Batch:
        self._refuse_if_inherited()
        with self._turn:
            batch = None if self._exhausted else self._advance()
        if batch is None:
            raise StopIteration
        return batch

    def __arrow_c_schema__(self) -> object:
        return self._stream.export_schema()

    def _refuse_if_inherited(self) -> None:
        if self._stream.is_inherited():
            raise RuntimeError(
                "a reader's threads do not survive fork; call open_csv in the process that reads"
            )

    def _advance(self) -> _Batch | None:
        if self._failure:
            raise self._failure
        try:
            batch, self._stream = self._bridge.run(self._stream.advance(self._bridge.channel))
        except Exception as failure:
            self._failure = failure
            raise
        if batch is None:
            self._exhausted = True
            self.close()
            self._tell_notes()
        return cast("_Batch | None", batch)

    def _tell_notes(self) -> None:
        new = [note for note in self.notes if note not in self._told]
        self._told.update(new)
        if not self._quiet:
            warn(new)


class Reader(_Batches[Batch]):
    """A table's batches in order, parsed a little ahead. Only `open_csv` makes one.

    It can be read once, by iterating or through the Arrow PyCapsule interface. Once an Arrow library has taken
    a batch, handing the reader over again raises `ValueError`. Such a library passes on only the text of an
    exception, so the reader raises the original again at its next use.
    """

    __module__ = "parparaw"

    # Stands for the exported stream that has taken batches.
    _consumer: object | None = None

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        self._refuse_if_inherited()
        if self._failure:
            raise self._failure
        if self._exhausted:
            raise ValueError("the reader has been read to its end; read_csv gives a table that can be reused")
        # DuckDB asks for several streams in one query and reads one, so only reading claims the batches.
        consumer = object()
        self._admit(consumer)
        return self._stream.export(iter(partial(self._next_for, consumer), None))

    def _admit(self, consumer: object) -> None:
        if self._consumer not in (None, consumer):
            raise ValueError(
                "the reader has been partly read by another library, so rows would be missing; "
                "read_csv gives a table that can be reused"
            )

    def _next_for(self, consumer: object) -> Batch | None:
        self._refuse_if_inherited()
        with self._turn:
            self._admit(consumer)
            self._consumer = consumer
            return next(self, None)


class DeviceReader(_Batches[DeviceBatch]):
    """A table's batches in order, in the GPU's memory. Only `open_csv` makes one.

    It can be read once, by iterating. A batch stays valid after the reader is closed.
    """

    __module__ = "parparaw"


def inputs(source: Source, bridge: Bridge) -> list[bytes | str | tuple[str, int]]:
    is_one = isinstance(source, str | bytes | bytearray | memoryview) or hasattr(source, "read")
    if isinstance(source, Iterable) and not is_one:
        return [_input(item, bridge) for item in source]
    return [_input(source, bridge)]


def _input(source: object, bridge: Bridge) -> bytes | str | tuple[str, int]:
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source)
    if isinstance(source, io.TextIOBase):
        raise TypeError("the file object must be binary: open it with 'rb', or pass its .buffer")
    if isinstance(source, str) or (isinstance(source, os.PathLike) and not isinstance(source, io.IOBase)):
        return os.path.expanduser(os.fsdecode(source))
    if hasattr(source, "read"):
        name = getattr(source, "name", None)
        return (printable(name) if isinstance(name, str) and name else "<file object>", bridge.lend(source))
    raise TypeError(f"expected a path, bytes or a binary file object, not {type(source).__name__}")


def printable(name: str) -> str:
    """A file's name without the lone surrogates that stand for bytes that are not UTF-8."""
    return name.encode(errors="backslashreplace").decode()
