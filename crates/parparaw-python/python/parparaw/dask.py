"""Splits files exactly across a Dask cluster, even where quotes hold line breaks. It needs `parparaw[dask]`."""

import operator
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Unpack
from uuid import uuid4

from parparaw._errors import Note, warn
from parparaw._options import TextOptions

try:
    import dask
    import dask.dataframe as dd
    import pandas as pd
    import pyarrow as pa
    from dask.utils import parse_bytes

    from parparaw._listing import Location
    from parparaw._parts import Part
    from parparaw._plan import plan
except ImportError as missing:
    missing.add_note("pip install 'parparaw[dask]' installs what parparaw.dask needs")
    raise

__all__ = ["read_csv"]


def read_csv(
    path: Location | Sequence[Location],
    blocksize: int | str | None = "64MiB",
    storage_options: Mapping[str, Any] | None = None,
    **options: Unpack[TextOptions],
) -> dd.DataFrame:
    """Reads files into a Dask DataFrame with Arrow-backed dtypes, with a partition for each `blocksize` bytes.

    `path` is a file, a folder, a pattern, an fsspec URL or a list of them, and `storage_options` go to fsspec.
    Several files become one frame, with columns matched by name, and small ones share a partition. With
    `blocksize=None` each file is one partition. The options are those of `parparaw.Options`.

    Before this returns, the workers read the files once, unless every type is declared. A file that grows is
    read to its first length, and one that is replaced or rewritten raises `OSError`.
    """
    block = None if blocksize is None else parse_bytes(blocksize)
    planned, quiet = (
        plan(_run, path, block, storage_options, options, as_a_glob=True),
        bool(options.get("quiet")),
    )
    if not quiet:
        warn(planned.notes)
    meta = _to_pandas(planned.schema.empty_table())
    frame: dd.DataFrame = dd.from_map(
        _read, planned.parts, args=[planned.known, quiet], meta=meta, label="read-csv"
    )
    return frame


def _run(tasks: Sequence[Callable[[], Any]]) -> Sequence[Any]:
    calls = [dask.delayed(operator.call)(task, dask_key_name=f"parparaw-{uuid4().hex}") for task in tasks]
    results: Sequence[Any] = dask.compute(*calls)
    return results


def _read(part: Part, known: bytes, quiet: bool, columns: Sequence[str] | None = None) -> pd.DataFrame:
    """Dask passes the `columns` that a query needs."""
    table, notes = part.read(known, columns)
    if not quiet:
        _warn_client(notes)
    return _to_pandas(table)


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
