"""Scans files lazily in Polars. It needs `parparaw[polars]`."""

import io
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, Unpack

from parparaw import _native
from parparaw._bridge import Bridge
from parparaw._errors import warn
from parparaw._options import Options, for_library
from parparaw._read import Reader, Source, inputs

try:
    import polars as pl
    from polars.io.plugins import register_io_source
except ImportError as missing:
    missing.add_note("pip install 'parparaw[polars]' installs what parparaw.polars needs")
    raise

__all__ = ["scan_csv"]


def scan_csv(source: Source, **options: Unpack[Options]) -> pl.LazyFrame:
    """Makes a `LazyFrame` that converts only the columns and rows that a query needs, each time it runs.

    The arguments are those of `parparaw.read_csv`. The types hold for every value, so before this returns it
    reads the source once, unless every type is declared or `infer_rows` is given.
    """
    bridge, quiet = Bridge(), bool(options.get("quiet"))
    scan = bridge.run(
        _native.Scan.open(bridge.channel, inputs(_in_memory(source), bridge), for_library(options))
    )
    if not quiet:
        warn(scan.notes())
    return register_io_source(partial(_frames, scan, quiet), schema=pl.Schema(scan))


def _in_memory(source: Any) -> Any:
    """A file object's bytes in its place, since Polars reads later, on its own threads, and many times."""
    if isinstance(source, io.TextIOBase | str | bytes | bytearray | memoryview):
        return source
    if hasattr(source, "read"):
        return source.read()
    return list(map(_in_memory, source)) if isinstance(source, Iterable) else source


def _frames(
    scan: _native.Scan,
    quiet: bool,
    columns: list[str] | None,
    predicate: pl.Expr | None,
    limit: int | None,
    _batch_size: int | None,
) -> Iterator[pl.DataFrame]:
    bridge = Bridge()
    with Reader(bridge, bridge.run(scan.read(bridge.channel, columns, limit)), quiet=True) as reader:
        for batch in reader:
            frame = pl.DataFrame(batch)
            yield frame if predicate is None else frame.filter(predicate)
    if not quiet:
        told = set(scan.notes())
        warn(note for note in reader.notes if note not in told)
