"""Splits files exactly across Spark's executors, even where quotes hold line breaks. It needs `parparaw[spark]`."""

import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack
from uuid import uuid4

from parparaw._errors import warn
from parparaw._options import TextOptions

try:
    import pyarrow as pa
    from pyspark.sql import DataFrame, SparkSession
    from pyspark.sql.datasource import DataSource, DataSourceReader, InputPartition
    from pyspark.sql.pandas.types import from_arrow_schema

    from parparaw import _spark_types
    from parparaw._listing import Location
    from parparaw._parts import Part
    from parparaw._plan import plan
except ImportError as missing:
    missing.add_note("pip install 'parparaw[spark]' installs what parparaw.spark needs")
    raise

__all__ = ["read_csv"]


def read_csv(
    spark: SparkSession,
    path: Location | Sequence[Location],
    blocksize: int | str | None = "64MiB",
    storage_options: Mapping[str, Any] | None = None,
    **options: Unpack[TextOptions],
) -> DataFrame:
    """Reads files into a Spark DataFrame, with a partition for each `blocksize` bytes.

    The arguments after the session are those of `parparaw.dask.read_csv`, and every executor needs this package.
    Spark does not tell a Python source which columns a query needs, so name them in `columns`. A type that Spark
    lacks becomes the nearest that loses nothing, with a note.
    """
    planned = plan(partial(_run, spark), path, blocksize, storage_options, options)
    quiet = bool(options.get("quiet"))
    if not quiet:
        # An executor cannot warn the driver, so the survey tells of what will be left out.
        warn([*planned.notes, *planned.notes_on_records, *_spark_types.notes(planned.schema)])
    name, parts, known = f"parparaw_{uuid4().hex}", planned.parts, planned.known
    struct = from_arrow_schema(_spark_types.schema(planned.schema), prefer_timestamp_ntz=True)

    # Options are text and show in Spark's logs, so the plan travels in a class of its own.
    class Source(DataSource):  # type: ignore[misc]
        @classmethod
        def name(cls) -> str:
            return name

        def schema(self) -> Any:
            return struct

        def reader(self, schema: Any) -> "_Reader":
            return _Reader(list(parts), known, quiet)

    spark.dataSource.register(Source)
    return spark.read.format(name).load()


def _run(spark: SparkSession, tasks: Sequence[Callable[[], Any]]) -> Sequence[Any]:
    results: Sequence[Any] = spark.sparkContext.parallelize(tasks, len(tasks)).map(operator.call).collect()
    return results


@dataclass
class _Reader(DataSourceReader):  # type: ignore[misc]
    parts: list[Part]
    known: bytes
    quiet: bool

    def partitions(self) -> list[InputPartition]:
        return [InputPartition(part) for part in self.parts]

    def read(self, partition: InputPartition) -> Iterator[pa.RecordBatch]:
        table, notes = partition.value.read(self.known)
        if not self.quiet:
            warn(notes)
        return map(_spark_types.convert, table.to_batches())
