"""Converting to a file, and a first look."""

import os
from dataclasses import dataclass
from typing import Any, Literal, Unpack

from parparaw import _native
from parparaw._bridge import Bridge
from parparaw._errors import DataError, warn
from parparaw._native import Batch
from parparaw._options import Options, for_library
from parparaw._read import Source, inputs


@dataclass(frozen=True, kw_only=True)
class Report:
    """The outcome of `convert`."""

    __module__ = "parparaw"

    notes: list[str]
    """What was guessed, skipped or changed."""
    stats: dict[str, Any]
    """What was read and how, with the keys of `--stats`."""


@dataclass(frozen=True, kw_only=True)
class Inspection:
    """What was given or detected about an input. What does not apply to its format is None."""

    __module__ = "parparaw"

    format: str
    delimiter: str | None
    quote: str | None
    escape: str | None
    comment: str | None
    encoding: str
    header: bool
    skip_lines: int
    rows: Batch
    """The first ten good rows."""
    notes: list[str]
    """What was guessed."""
    error: DataError | None
    """The first bad record or value. With one, the types are only a guess."""

    @property
    def schema(self) -> Any:
        """The names and types of the columns as a `pyarrow.Schema`, so it needs pyarrow."""
        from parparaw._schema import to_arrow

        return to_arrow(self.rows)


def convert(
    source: Source,
    output: str | os.PathLike[str],
    *,
    to: Literal["arrow", "arrow-stream", "parquet"] | None = None,
    compression: Literal["none", "lz4", "zstd", "snappy", "gzip"] | None = None,
    parquet_encodings: Literal["compatible", "compact"] | None = None,
    row_group_size: int | str | None = None,
    **options: Unpack[Options],
) -> Report:
    """Writes a table to an Arrow or Parquet file in bounded memory. An old file is replaced only on success.

    The extension of `output` picks the container, unless `to` does. `row_group_size` is in bytes of Arrow data.
    `source` and the options are those of `read_csv`.
    """
    bridge, path = Bridge(), os.path.expanduser(os.fsdecode(output))
    settings = {
        "to": to,
        "compression": compression,
        "parquet_encodings": parquet_encodings,
        "row_group_size": row_group_size,
    }
    task = _native.convert(bridge.channel, inputs(source, bridge), for_library(options), path, settings)
    report = Report(**bridge.run(task))
    if not options.get("quiet"):
        warn(report.notes)
    return report


def inspect(source: Source, **options: Unpack[Options]) -> Inspection:
    """Finds the format and the schema as `open_csv` does, and reads the first rows.

    The arguments are those of `read_csv`. Notes and a bad record are in the result, and neither warned nor raised.
    """
    bridge = Bridge()
    task = _native.inspect(bridge.channel, inputs(source, bridge), for_library(options))
    return Inspection(**bridge.run(task))
