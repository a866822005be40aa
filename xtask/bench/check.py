"""Fails unless the file that an entrant wrote has the types and values that pyarrow finds in the input."""

import argparse
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pyarrow as pa
from pyarrow import parquet

from job import Job, parse
from peers import pyarrow_ways


def readers(job: Job, is_ours: bool) -> dict[str, Callable[[], Any]]:
    if job.task == "arrow":
        return {"pyarrow": lambda: pa.ipc.open_file(pa.memory_map(str(job.output))).read_all()}
    if not is_ours:
        return {"pyarrow": lambda: parquet.read_table(job.output)}
    import duckdb
    import polars as pl

    return {
        "pyarrow": lambda: parquet.read_table(job.output),
        "Polars": lambda: pl.read_parquet(job.output).to_arrow(),
        "DuckDB": lambda: duckdb.read_parquet(str(job.output)).to_arrow_table(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ours", action="store_true", help="every peer must be able to read the file")
    job, args = parse(parser)
    reading = replace(job, task="memory")
    expected = pyarrow_ways(reading)[0](reading)
    for name, read in readers(job, args.ours).items():
        table = read()
        types = [
            pa.string() if kind in (pa.large_string(), pa.string_view()) else kind
            for kind in table.schema.types
        ]
        if types != expected.schema.types or not table.cast(expected.schema).equals(expected):
            sys.exit(f"{name} finds other types or values in the {job.task} file than are in {args.input}")


if __name__ == "__main__":
    main()
