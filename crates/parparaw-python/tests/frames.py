"""Holds Dask frames to what one process reads."""

from pathlib import Path
from typing import Any, Unpack

import dask
import pyarrow as pa

import parparaw
import parparaw.dask


def to_arrow(frame: Any) -> pa.Table:
    """Fails unless each partition has the dtypes that the frame declares."""
    partitions = dask.compute(*frame.to_delayed())
    assert all(partition.dtypes.equals(frame.dtypes) for partition in partitions)
    tables = [pa.Table.from_pandas(partition, preserve_index=False) for partition in partitions]
    return pa.concat_tables(tables).replace_schema_metadata()


def assert_reads_as_one_process(
    paths: list[Path], blocksize: int | str | None, **options: Unpack[parparaw.Options]
) -> Any:
    expected = pa.table(parparaw.read_csv(paths, **options))
    frame = parparaw.dask.read_csv(paths, blocksize, **options)
    assert to_arrow(frame).equals(expected)
    return frame
